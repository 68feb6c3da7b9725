"""The plating as a surface: its shells, and the seams along which they are hinged."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.geometry import shell_geometry, unit
from hullopt.arrays import best_partners, components, marked, pairs_within
from hullopt.structure.mesh import corner_nodes, dot, edge_keys, side_ends

SQUARE = np.cos(np.radians(95))  # the sharpest turn that a seam may have


@dataclass(frozen=True)
class Surface:
    """Shells and seams. Corner k of shell i, and the side that starts there, are number 4 i + k."""

    xyz: Floats
    corners: Ints  # (n, 4) nodes; a triangle ends with its first again
    area: Floats
    centroid: Floats
    axes: Floats  # (n, 3, 3)
    seams: Ints  # (n_seams, 2); sides, each in one seam at most
    straightness: Floats  # (n_seams,); the cosine of the turn
    crossed: Bools  # (n_seams,); more plating meets there

    @property
    def normal(self) -> Floats:
        return self.axes[:, 2]

    def regions(self, joined: Bools) -> Ints:
        """Number the regions that the `joined` seams hold together."""
        first, second = self.seams[joined].T // 4
        return components(first, second, len(self.area))

    def alike(self, label: Ints | Floats) -> Bools:
        """Return the seams whose two shells have the same label."""
        return np.equal(*label[self.seams.T // 4])

    def seam_ends(self, seams: Ints) -> Floats:
        """Return the places (2, n, 3) of the ends of some seams."""
        side = self.seams[seams, 0]
        return self.xyz[self.corners.flat[np.array([side, following(side)])]]

    def meeting_corners(self, joined: Bools) -> tuple[Ints, Ints]:
        """Return the corners (2, n) at both ends of the `joined` seams, in each of their shells."""
        first, second = self.seams[joined].T
        own, other = np.array([first, following(first)]), np.array([second, following(second)])
        same_way = self.corners.flat[first] == self.corners.flat[second]
        return own, np.where(same_way, other, other[::-1])

    def vertices(self, joined: Bools) -> Ints:
        """Number the corners (n, 4) so that those which `joined` seams unite are equal."""
        own, other = self.meeting_corners(joined)
        triangle = 4 * np.flatnonzero(self.corners[:, 0] == self.corners[:, 3])
        links = np.r_[own.ravel(), triangle], np.r_[other.ravel(), triangle + 3]
        return components(*links, self.corners.size).reshape(-1, 4)

    def part(self, chosen: Bools) -> tuple[Self, Ints]:
        """Return the surface of some shells, and the positions that its seams have in this one."""
        kept = np.flatnonzero(chosen[self.seams // 4].all(axis=1))
        shell, corner = np.divmod(self.seams[kept], 4)
        part = replace(
            self,
            corners=self.corners[chosen],
            area=self.area[chosen],
            centroid=self.centroid[chosen],
            axes=self.axes[chosen],
            seams=4 * (np.cumsum(chosen) - 1)[shell] + corner,
            straightness=self.straightness[kept],
            crossed=self.crossed[kept],
        )
        return part, kept


def following(corner: Ints) -> Ints:
    """Return the next corner of the same shell."""
    return corner & ~3 | (corner + 1) & 3


def find_surface(xyz: Floats, nodes: Ints) -> Surface:
    """Find the seams. Where several shells meet, the two most nearly in line get the seam."""
    area, centroid, axes = shell_geometry(xyz, nodes)
    ends = side_ends(nodes)
    side = np.flatnonzero((ends[:, 0] != ends[:, 1]) & np.repeat(area > 0, 4))
    ends = ends[side]
    outward = unit(np.cross(xyz[ends[:, 1]] - xyz[ends[:, 0]], axes[side // 4, 2]))
    first, second = pairs_within(edge_keys(ends))
    cosine = -dot(outward[first], outward[second])
    mate = best_partners(first, second, cosine, len(side))
    is_seam = (mate[first] == second) & (cosine > SQUARE)
    crossed = marked(np.r_[first[~is_seam], second[~is_seam]], len(side))[first[is_seam]]
    seams = side[np.column_stack([first[is_seam], second[is_seam]])]
    return Surface(xyz, corner_nodes(nodes), area, centroid, axes, seams, cosine[is_seam], crossed)
