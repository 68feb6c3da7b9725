"""The items of the checks as they would be with a trial profile and thickness."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.model import ProfileType
from bdf_tools.profiles import Profile
from bdf_tools.resizing import section_of
from hullopt.arrays import divided, lowest_item
from hullopt.rules.basis import Sizes
from hullopt.rules.limit_state import State
from hullopt.rules.limit_states.beam_yield import Cut
from hullopt.rules.limit_states.pillars import Pillar
from hullopt.rules.limit_states.plate_buckling import Plate
from hullopt.rules.limit_states.shell_yield import StressedShell
from hullopt.rules.net_scantlings import mean_wall, net
from hullopt.rules.stiffened_plating import Stiffener
from hullopt.sizing.row_options import RowOptions

# A stress follows the inverse of a section to these powers, as it shrinks and as it grows. A power
# of 1 holds the force and 0 the strain.
Powers = tuple[float, float]
CAUTIOUS: Powers = (0.85, 0.7)
HOPEFUL: Powers = (0.8, 1.0)

_TINY = 1e-30


@dataclass(frozen=True)
class _Trials:
    """Pairs of a thickness and a profile, each for one row."""

    row: Ints
    thickness: Floats  # net, over the present one
    profile: Ints  # a position in the rows' profiles
    # Factors on the stresses: along the row, across it, and of its bending.
    along: Floats
    across: Floats
    bending: Floats
    height: Floats
    corroded: Floats  # the factor on the stresses of its beams, by the share that corrodes


class Resizer:
    """`thickness` (n_patches, n_thicknesses) holds those that are tried."""

    def __init__(
        self, offered: RowOptions, thickness: Floats, sizes: Sizes, powers: Powers
    ) -> None:
        self._offered, self._sizes, self._powers, model = offered, sizes, powers, offered.model
        self._rows = rows = model.problem.space.rows
        ratio = np.vstack([thickness / model.thickness[:, None], np.ones(thickness.shape[1])])
        self.patch_ratio = ratio[rows.patch]  # (n_rows, n_thicknesses), over the present one
        # Where a row stands on other patches too, those are taken to thin with it, but not to grow.
        self.ratio = np.minimum(self.patch_ratio, self.patch_ratio ** rows.own_share[:, None])
        self.plating = (rows.plating @ model.analysis.scantlings.thickness)[:, None, None]
        corrosion, count = model.problem.checks.corrosion, len(rows)
        beam = lowest_item(
            rows.of_beam[rows.of_beam >= 0], np.zeros((rows.of_beam >= 0).sum()), count
        )
        beam = np.flatnonzero(rows.of_beam >= 0)[beam]
        self._addition = corrosion.of_beams[beam]
        self._is_raised = corrosion.raises_stress[model.n_shells + beam]
        walls = mean_wall(sizes.beams, corrosion.spans)[beam]
        self._share = net(walls, self._addition) / walls
        lost = divided(rows.plating @ corrosion.of_shells, self.plating[:, 0, 0])[:, None]
        self._net_ratio = net(self.ratio, lost) / net(np.ones(1), lost)

    def trials(self, row: Ints, column: Ints, option: Ints) -> _Trials:
        along, across, bending = self._factors
        profile = self._rows.first[row] + self._offered.options[row, option]
        is_raised, walls = self._is_raised[row], self._walls[profile]
        thinned = np.where(is_raised, (self.ratio / self._net_ratio)[row, column], 1)
        share = net(walls, self._addition[row]) / walls
        return _Trials(
            row=row,
            thickness=self._net_ratio[row, column],
            profile=profile,
            along=along[row, column, option] * thinned,
            across=across[row, column] * thinned,
            bending=bending[row, column, option] * thinned,
            height=self._offered.sections.height[row, option],
            corroded=np.where(is_raised, self._share[row] / share / thinned, 1),
        )

    @cached_property
    def force_ratios(self) -> Floats:
        """The force in each row's beams (n_rows, n_options), over the present one."""
        old, new, plating = self._offered.present, self._offered.sections, self.plating[:, 0]
        whole = (new.area + plating) / (old.area + plating)
        return new.area / old.area * whole ** -np.where(whole < 1, *self._powers)

    @cached_property
    def _walls(self) -> Floats:
        """The mean thickness of each profile's walls."""
        girth = self._outlines["web_height"] + self._outlines["flange_width"]
        tubes = [one.dimensions[1] if one.shape == "tube" else 0 for one in self._rows.profiles]
        return divided(self._outlines["area"], girth) + tubes

    def _net_outline(self, trials: _Trials) -> dict[str, Any]:
        outline = {name: values[trials.profile] for name, values in self._outlines.items()}
        for name in ("web_thickness", "flange_thickness"):
            outline[name] = net(outline[name], self._addition[trials.row])
        return outline

    @cached_property
    def _factors(self) -> tuple[Floats, Floats, Floats]:
        old, new = self._offered.present[:, None], self._offered.sections[:, None]
        plating = self.plating * self.ratio[:, :, None]
        ratios = (
            (new.area + plating) / (old.area + self.plating),
            self.ratio,
            new.modulus_with(plating) / old.modulus_with(self.plating),
        )
        along, across, bending = (r ** -np.where(r < 1, *self._powers) for r in ratios)
        return along, across, bending

    @cached_property
    def reach(self) -> Floats:
        """The log of the most (n_rows,) that a stress may rise."""
        along, across, _ = self._factors
        return np.log(np.maximum(along.max(axis=(1, 2)), across.max(axis=1)).clip(1.02))

    @cached_property
    def _outlines(self) -> dict[str, Any]:
        """One real stiffener of each profile, as the checks' items describe it."""
        names = "profile web_height web_thickness flange_width flange_thickness area inertia"
        return dict(
            zip(names.split(), np.array([*map(_outline, self._rows.profiles)]).T, strict=True)
        )

    def _stiffener(self, item: Stiffener, trials: _Trials, *_: Any) -> Stiffener:
        return item._replace(
            **self._net_outline(trials),
            eccentricity=trials.height,
            plating=item.plating * trials.thickness,
            sx=item.sx * trials.along,
            sy=item.sy * trials.across,
            tau=item.tau * trials.across,
        )

    def _plate(self, item: Plate, trials: _Trials, state: State, _: Ints) -> Plate:
        # A panel knows nothing of a girder, and only the area and inertia of a bare section.
        has_stiffener = item.web_height + item.area > 0
        outline = {name: v * has_stiffener for name, v in self._net_outline(trials).items()}
        stresses = {
            name: getattr(item, name) * (trials.along if name.startswith("sx") else trials.across)
            for name in state.demands
        }
        outline |= dict.fromkeys(("area", "inertia", "eccentricity"), 0 * item.area)
        return item._replace(**outline, **stresses, thickness=item.thickness * trials.thickness)

    def _shell(
        self, item: StressedShell, trials: _Trials, state: State, items: Ints
    ) -> StressedShell:
        angle = self._sizes.layout.panels.angle[state.members.indices[items]]
        cos, sin = np.cos(angle), np.sin(angle)
        along = item.xx * cos**2 + item.yy * sin**2 + 2 * item.xy * cos * sin
        extra = (trials.along - trials.across) * along
        stresses = {name: getattr(item, name) * trials.across for name in state.demands}
        for name, share in (("xx", cos**2), ("yy", sin**2), ("xy", cos * sin)):
            stresses[name] += extra * share
        return item._replace(**stresses)

    def _cut(self, item: Cut, trials: _Trials, *_: Any) -> Cut:
        """The section stays, and the forces are those that give it the new stresses."""
        old, plating = self._offered.present[trials.row, 0], self.plating[trials.row, 0, 0]
        # A beam beside the neutral axis bends by an axial force too.
        per_moment = old.area * old.height * plating / (old.area + plating) / old.inertia
        moment = np.nan_to_num(np.hypot(item.moment_1, item.moment_2)) + _TINY
        share = np.minimum(per_moment * moment / (np.abs(item.axial) + _TINY), 1)
        bending = trials.bending
        wider = self._outlines["area"][trials.profile] * self._rows.lumped[trials.row] / old.area
        web = wider ** -np.where(wider < 1, *self._powers)
        return item._replace(
            axial=item.axial * trials.corroded * (trials.along + share * (bending - trials.along)),
            **{name: getattr(item, name) * web for name in ("shear_1", "shear_2")},
            **{name: getattr(item, name) * bending * trials.corroded for name in Cut._fields[-3:]},
        )

    def _pillar(self, item: Pillar, trials: _Trials, *_: Any) -> Pillar:
        used, index = np.unique(trials.profile, return_inverse=True)
        sections = [section_of(self._rows.profiles[position]) for position in used]
        listed = [(s.area, *s.inertia, s.torsion, np.hypot(*s.neutral_axis)) for s in sections]
        area, first, second, product, torsion, shear_centre = np.array(listed)[index].T
        is_open = np.array([section.shape in ("L", "T") for section in sections])[index]
        force = trials.along * trials.corroded * area / item.area
        return item._replace(
            area=area,
            inertia=(first + second) / 2 - np.hypot((first - second) / 2, product),
            force_a=item.force_a * force,
            force_b=item.force_b * force,
            torsional_rigidity=item.young / 2.6 * torsion,
            warping=np.where(is_open, 0, np.nan),
            polar_inertia=first + second,
            shear_centre=shear_centre,
        )


RESIZERS: dict[type, Callable[..., Any]] = {
    Stiffener: Resizer._stiffener,
    Plate: Resizer._plate,
    StressedShell: Resizer._shell,
    Cut: Resizer._cut,
    Pillar: Resizer._pillar,
}


def _outline(profile: Profile) -> tuple[float, ...]:
    (shape, sizes), count = profile.library_shape, profile.count
    bare = profile.area / count, profile.inertia / count
    if shape == "TUBE":
        return ProfileType.UNKNOWN, 0, 0, 0, 0, *bare
    if shape == "BAR":
        return ProfileType.FLAT_BAR, sizes[1], sizes[0] / count, 0, 0, *bare
    width, height, flange, web = sizes
    kind = section_of(profile).profile
    kind = ProfileType.TEE if kind == ProfileType.ANGLE and count < 1 else kind
    return kind, height - flange, web / count, width / count, flange, *bare
