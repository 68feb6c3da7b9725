"""Stations: each edge of the mesh at which a beam or a web stands on plating, and its section."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import unit
from bdf_tools.model import Beams, Deck, ProfileType
from hullopt.arrays import divided, greatest, matches, summed
from hullopt.structure.beam_lines import BeamLines
from hullopt.structure.joints import Joints, shell_moduli
from hullopt.structure.mesh import SMOOTH, dot
from hullopt.structure.model import Sections
from hullopt.structure.webs import MAX_FLANGE, Webs

NEGLIGIBLE_FLANGE = 0.05  # of the web's area: such a rod is a dummy for stress output


@dataclass(frozen=True)
class Stations:
    """Arrays by station. Heights count from the plating's midplane, along its normal."""

    side: Ints
    beam: Ints  # -1 where the member is made of shells
    up: Floats  # (n, 3); the normal, in the beam's element axes
    up_in_basic: Floats  # (n, 3)
    node_height: Floats  # of the beam's nodes, which may be its own
    # A member of shells. The matrices (n, n_shells) give areas and moments from thicknesses.
    web: csr_array
    flange: csr_array
    first_moment: csr_array
    second_moment: csr_array
    depth: Floats  # of the deeper web, if there is one on each side of the plating
    tip_height: Floats  # of that web's far edge
    tip_beam: Ints  # the beam on that edge
    flange_width: Floats
    profile: Ints
    material: Ints
    young: Floats

    def __getitem__(self, chosen: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def sections(self, thickness: Floats, beams: Beams, plating: Floats) -> Sections:
        """Return the sections as modelled. `plating` is the thickness at each station."""
        count = len(self.side)
        area, inertia, height = np.zeros((3, count))
        profile, dimensions = self.profile.copy(), np.zeros((count, 4))
        of = np.flatnonzero(self.beam >= 0)
        area[of], inertia[of], height[of], profile[of], dimensions[of] = self._of_beams(of, beams)
        of = np.flatnonzero(self.depth > 0)
        area[of], inertia[of], height[of], profile[of], dimensions[of] = self._of_shells(
            of, thickness, beams, plating[of]
        )
        flat = profile == ProfileType.FLAT_BAR
        dimensions[flat, 2:] = 0
        complete = np.where(flat, dimensions[:, :2].min(axis=1), dimensions.min(axis=1)) > 0
        profile[~complete] = ProfileType.UNKNOWN
        dimensions[profile == ProfileType.UNKNOWN] = 0
        return Sections(area, inertia, height, self.young, profile, dimensions)

    def _of_beams(self, of: Ints, beams: Beams) -> tuple[Floats, Floats, Floats, Ints, Floats]:
        beam, (_, y, z) = self.beam[of], self.up[of].T
        first, second, product = beams.inertia[beam].T
        inertia = first * y**2 + second * z**2 + 2 * product * y * z
        height = self.node_height[of] + dot(beams.offsets[beam].mean(axis=1), self.up_in_basic[of])
        height += dot(beams.neutral_axis[beam], self.up[of, 1:])
        # The formulas for a profile do not hold for one that lies on its side.
        upright = (2 * inertia >= 0.99 * (first + second)) | (np.abs(y) > SMOOTH) & (
            beams.profile[beam] != ProfileType.FLAT_BAR
        )
        profile = np.where(upright, beams.profile[beam], ProfileType.UNKNOWN)
        return beams.area[beam], inertia, height, profile, beams.dimensions[beam]

    def _of_shells(
        self, of: Ints, thickness: Floats, beams: Beams, plating: Floats
    ) -> tuple[Floats, Floats, Floats, Ints, Floats]:
        web, flange, first, second = (
            (matrix @ thickness)[of]
            for matrix in (self.web, self.flange, self.first_moment, self.second_moment)
        )
        width, profile, tip_area = self.flange_width[of], self.profile[of], np.zeros(len(of))
        tipped = np.flatnonzero(self.tip_beam[of] >= 0)
        tip = self.tip_beam[of[tipped]]
        tip_area[tipped] = beams.area[tip]
        faced = (width[tipped] == 0) & (beams.area[tip] > NEGLIGIBLE_FLANGE * web[tipped])
        face_plate = (beams.profile[tip] == ProfileType.FLAT_BAR) & (
            profile[tipped] != ProfileType.UNKNOWN
        )
        profile[tipped[faced]] = np.where(face_plate[faced], ProfileType.TEE, ProfileType.UNKNOWN)
        width[tipped[faced]] = beams.dimensions[tip[faced], 0]

        area = web + flange + tip_area
        height = divided(first + tip_area * self.tip_height[of], area)
        inertia = (second + tip_area * self.tip_height[of] ** 2 - area * height**2).clip(0)
        flange_thickness = divided(flange + tip_area, width)
        clear = self.depth[of] - (plating + flange_thickness) / 2
        dimensions = np.column_stack([clear, web / self.depth[of], width, flange_thickness])
        return area, inertia, height, profile, dimensions


def find_stations(
    deck: Deck, joints: Joints, lines: BeamLines, webs: Webs, sides: Ints
) -> Stations:
    """Describe the member on each of `sides`: its webs or else its beam, and none at a wall."""
    count, rays = len(sides), webs.rays
    normal = joints.normal(sides)
    beam_on = np.append(lines.edge_beam, -1)[lines.on(joints.edge)]
    beam = np.where(webs.webbed[sides] | webs.walled[sides], -1, beam_on[sides])

    held, holder = joints.crossings[webs.webbed[joints.crossings[:, 0]]].T
    station, crossing = matches(sides, held)
    root = holder[crossing]
    rise = -dot(joints.outward[root], normal[station])  # height over distance along the web
    top = rise * rays.depth[root]
    web, stretch = matches(root, rays.start)
    near, far = (rays.reach[stretch] * rise[web, None]).T
    breadth = np.diff(rays.reach[stretch])[:, 0]

    flanged, outstand = _flanges(joints, webs, root)
    piece, flange_stretch = matches(outstand, rays.start)
    owner = flanged[piece]
    # The crown of a hat is shared by its two webs.
    flange_breadth = np.diff(rays.reach[flange_stretch])[:, 0] / (1 + webs.closed[root[owner]])

    def matrix(of_web: Floats, of_flange: Floats) -> csr_array:
        places = station[np.r_[web, owner]], rays.shell[np.r_[stretch, flange_stretch]]
        values = np.r_[of_web * breadth, of_flange * flange_breadth]
        result = csr_array((values, places), shape=(count, len(joints.axes)))
        result.eliminate_zeros()
        return result

    depth = greatest(station, rays.depth[root], count)
    main = np.flatnonzero(rays.depth[root] == depth[station])
    tip_height, tip_beam = np.zeros(count), np.full(count, -1)
    tip_height[station[main]], tip_beam[station[main]] = top[main], beam_on[rays.end[root[main]]]
    outstands = np.bincount(station[flanged], minlength=count)
    profile = np.array(
        [ProfileType.FLAT_BAR, ProfileType.ANGLE, ProfileType.TEE, ProfileType.UNKNOWN]
    )
    profile = profile[np.minimum(outstands, 3)]
    askew = summed(station, (np.abs(rise) < SMOOTH) | webs.closed[root], count) > 0
    profile[askew | (np.bincount(station, minlength=count) != 1)] = ProfileType.UNKNOWN
    material = np.append(deck.beams.material, -1)[beam]
    material[station[main]] = deck.shells.material[joints.shell[root[main]]]
    young = np.append(deck.materials.young, 0)[material]
    young[station[main]] = shell_moduli(deck)[joints.shell[root[main]]]
    ones, zeros = np.ones(1), np.zeros(1)
    return Stations(
        side=sides,
        beam=beam,
        up=_in_element_axes(deck, beam, normal),
        up_in_basic=normal,
        node_height=_node_heights(deck, joints, beam, sides),
        web=matrix(ones, zeros),
        flange=matrix(zeros, ones),
        first_moment=matrix((near + far) / 2, top[owner]),
        second_moment=matrix((near**2 + near * far + far**2) / 3, top[owner] ** 2),
        depth=depth,
        tip_height=tip_height,
        tip_beam=tip_beam,
        flange_width=summed(station[owner], flange_breadth, count),
        profile=profile,
        material=material,
        young=young,
    )


def _flanges(joints: Joints, webs: Webs, root: Ints) -> tuple[Ints, Ints]:
    """Return a position in `root` and the side of a flange, for each flange on those webs."""
    rays = webs.rays
    web, crossing = matches(rays.end[root], joints.crossings[:, 0])
    outstand = joints.crossings[crossing, 1]
    # The plate beyond a step is no flange.
    narrow = rays.depth[outstand] <= MAX_FLANGE * rays.depth[root[web]]
    return web[narrow], outstand[narrow]


def _node_heights(deck: Deck, joints: Joints, beam: Ints, sides: Ints) -> Floats:
    height, of = np.zeros(len(beam)), np.flatnonzero(beam >= 0)
    reach = deck.nodes.xyz[deck.beams.nodes[beam[of]]] - deck.nodes.xyz[joints.ends[sides[of]]]
    height[of] = dot(reach.mean(axis=1), joints.normal(sides[of]))
    return height


def _in_element_axes(deck: Deck, beam: Ints, vectors: Floats) -> Floats:
    beams, of = deck.beams, np.flatnonzero(beam >= 0)
    ends = deck.nodes.xyz[beams.nodes[beam[of]]] + beams.offsets[beam[of]]
    x = unit(ends[:, 1] - ends[:, 0])
    z = unit(np.cross(x, beams.orientation[beam[of]]))
    result = np.zeros(vectors.shape)
    result[of] = np.column_stack([dot(axis, vectors[of]) for axis in (x, np.cross(z, x), z)])
    return result
