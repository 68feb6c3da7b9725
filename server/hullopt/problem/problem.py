"""A study made ready to evaluate: its designs, its checks, and what a solve of one shows."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.scantlings import FlatBars, Scantlings
from bdf_tools.solution import Probe, ShellStress
from hullopt.arrays import number
from hullopt.problem.design.bar_design import TONNES_A_PIECE, BarDesigner, Charge
from hullopt.problem.design.bars import Bars, list_bars
from hullopt.problem.design.cost_model import CostModel
from hullopt.problem.design.grades import GradeChoices
from hullopt.problem.design.rows import find_rows
from hullopt.problem.design.space import DesignSpace
from hullopt.problem.eigenvalues import LowestMode
from hullopt.rules.checks import Checks, build_checks
from hullopt.rules.sizes import BarCredit
from hullopt.rules.usage import Usage
from hullopt.structure.joints import butt_welds
from hullopt.structure.patches import cut_patches
from hullopt.study.limit_settings import ANY_NODE
from hullopt.study.study import Study


@dataclass(frozen=True, eq=False)
class Analysis:
    """One design, solved and checked."""

    scantlings: Scantlings
    stress: ShellStress
    beam_forces: Floats | None
    translation: Floats  # (n_subcases, n_nodes, 3); float32, as the store keeps it
    vertical: Floats  # (n_subcases, n_nodes)
    usage: Usage
    counted: Bools  # (n_members,); within the scope of the limits
    bars: Bars = field(default_factory=Bars)
    modes: dict[str, LowestMode] = field(default_factory=dict)  # by the key of its limit

    @property
    def member_usage(self) -> Floats:
        """The worst usage (n_families, n_members). The first members are the shells."""
        return self.usage.value

    @cached_property
    def counted_usage(self) -> Floats:
        """The worst usage, with zero outside the scope of the limits."""
        return self.member_usage * self.counted

    def failing_shells(self, family: int) -> Bools:
        """Mark the counted shells that fail a family of checks."""
        return self.counted_usage[family, : len(self.scantlings.thickness)] > 1


@dataclass(frozen=True)
class Problem:
    study: Study
    space: DesignSpace
    checks: Checks
    grades: GradeChoices | None = None

    @classmethod
    def of_study(cls, study: Study) -> Self:
        patches, checks = cut_patches(study), build_checks(study)
        rows = find_rows(study, checks.structure, patches)
        space = DesignSpace.of_study(study, patches, rows)
        problem = cls(study, space, checks, GradeChoices.of_study(study, space, checks.structure))
        if problem.has_prices:
            problem.cost_model.description  # noqa: B018 - a missing price is refused before a solve
        if problem.bar_designer and len(study.deck.bars):
            problem = replace(problem, space=replace(space, kept_bars=problem.bar_designer.kept))
        return problem

    @property
    def minimizes_cost(self) -> bool:
        return self.study.settings.search.objective == "cost"

    @property
    def has_prices(self) -> bool:
        return self.minimizes_cost or self.study.settings.cost is not None

    @cached_property
    def cost_model(self) -> CostModel:
        return CostModel(self.study, self.checks.structure, self.space.patch_of_shell)

    @cached_property
    def bar_designer(self) -> BarDesigner | None:
        if not any(scope.designs_bars and scope.shells.size for scope in self.checks.scopes):
            return None
        charge = Charge(1, 0, TONNES_A_PIECE * self.study.units.tonne)
        if self.minimizes_cost:
            charge = Charge(self.cost_model.typical, self.cost_model.weld, self.cost_model.bar)
        return BarDesigner(self.checks, self._bar_credit, charge)

    @cached_property
    def _bar_credit(self) -> BarCredit:
        return BarCredit(self.study, self.checks.structure)

    def welded_shells(self, thickness: Floats) -> Ints:
        """Return a shell on either side (n, 2) of each butt weld that a design may change.

        A patch counts as one plate for each `thickness` that its shells have.
        """
        shells, patch = self.study.deck.shells, self.space.patch_of_shell
        plate = number(patch, np.unique(thickness, return_inverse=True)[1])
        welds = butt_welds(self.checks.structure.joints, np.where(shells.plain, plate, -1))
        shell_of_plate = np.zeros(plate.max() + 1, np.int64)
        shell_of_plate[plate] = np.arange(len(plate))
        pairs = shell_of_plate[welds]
        return pairs[(patch[pairs] >= 0).any(axis=1)]

    def analyse(
        self,
        scantlings: Scantlings,
        stress: ShellStress,
        beam_forces: Floats | None,
        motion: Floats,
    ) -> Analysis:
        """Give a design the bars that it needs, where the study designs any, and check it."""
        return self.check(self.with_bars(scantlings, stress)[0], stress, beam_forces, motion)

    def check(
        self,
        scantlings: Scantlings,
        stress: ShellStress,
        beam_forces: Floats | None,
        motion: Floats,
    ) -> Analysis:
        """Check a design with the grades and bars that it has.

        `motion` is (n_subcases, n_nodes, 3 or 6), in the basic system.
        """
        translation = np.asarray(motion[..., :3], np.float32)
        vertical = translation[..., self.study.settings.vertical_axis]
        usage = self.checks.usage(scantlings, stress, beam_forces)
        return Analysis(
            scantlings,
            stress,
            beam_forces,
            translation,
            vertical,
            usage,
            self.checks.counted_members,
            list_bars(self.checks, self._bar_credit, scantlings, stress),
        )

    def with_bars(self, scantlings: Scantlings, stress: ShellStress) -> tuple[Scantlings, FlatBars]:
        """Return the design with bars in the panels that need them, and those of its bars that
        the study designs."""
        if not (designer := self.bar_designer):
            return scantlings, FlatBars()
        panels = designer.panels(scantlings, stress)
        scantlings = panels.fitted(panels.needed())
        bars = self.study.deck.bars_of(scantlings)
        return scantlings, bars[np.arange(len(designer.kept), len(bars))]

    def describe(self, analysis: Analysis, family: int, member: int) -> str:
        """Say which element a member is, what may size it, and what its usage comes from."""
        deck, usage, at = self.study.deck, analysis.usage, (family, member)
        element = np.r_[deck.shells.ids, deck.beams.ids][member]
        if member >= usage.n_shells:
            is_sized = self.space.rows.of_beam[member - usage.n_shells] >= 0
            kind = "a beam" if is_sized else "a beam that the study does not size"
        elif (parameter := self.study.parameter_of_shell[member]) < 0:
            kind = "in no parameter"
        else:
            own = self.study.settings.parameters[parameter]
            at_end = analysis.scantlings.thickness[member] >= max(own.thicknesses)
            kind = f'in "{own.name}"' + ", at the end of its catalogue" * bool(at_end)
        return (
            f"element {element} ({kind}), with a usage of {usage.value[at]:.4g} in "
            f"{self.checks.families[family]} ({self.checks.names[family][usage.check[at]]}) "
            f"in {self.checks.load_cases[usage.case[at]].label}"
        )

    def deflection_node(self, start: Analysis, analysis: Analysis) -> int:
        """Return the position of the node whose deflection counts in a design."""
        given = self.study.settings.limits.deflection_node
        if isinstance(given, int):
            return int(self.study.deck.nodes.ids.searchsorted(given))
        deciding = analysis if given == ANY_NODE else start
        return int(np.abs(deciding.vertical).max(axis=0).argmax())

    def probe(self, start: Analysis | None) -> Probe | None:
        """Return the unit force at the deflection node, once that node is known."""
        settings = self.study.settings
        node_id = settings.limits.deflection_node
        if start:
            node_id = int(self.study.deck.nodes.ids[self.deflection_node(start, start)])
        return Probe(node_id, settings.vertical_axis) if isinstance(node_id, int) else None
