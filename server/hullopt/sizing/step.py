"""One step of sizing: propose a design, reanalyse it cheaply, and correct it, before any solve."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from bdf_tools.arrays import Ints
from hullopt.problem.design.design import Design
from hullopt.problem.design.space import DesignSpace
from hullopt.problem.goal import Evaluation, Goal
from hullopt.problem.limits.thickness_step import ThicknessStep
from hullopt.problem.limits.usage import NoWorse, WorstUsage
from hullopt.problem.problem import Analysis
from hullopt.problem.quantities import Quantities
from hullopt.sizing.formulation import ConstraintMargins, Formulation, MoveLimits
from hullopt.sizing.joint import propose_jointly
from hullopt.sizing.levels import groups_of
from hullopt.sizing.local_model import Approximation, Topology
from hullopt.sizing.program import picked
from hullopt.sizing.sensitivities import Sensitivities
from hullopt.sizing.star_search import MOST_ROWS, THICKNESSES, StarSearch

_SHRINKING = (1, 0.4, 0.15)  # of the move limits, in the attempts of one step
_MISS_WEIGHT = 1.5
_CHEAP_MISSES = 1  # before a small model's step turns to mending
_NARROW_MISS = 0.01  # an overshoot that a shorter step would hardly reduce
_MENDING = 3  # repairs, after which thinning no longer pays
_LONG = np.log(1.8)  # a radius
_WILD = 0.4  # an overshoot at which a long step is shortened, and not corrected
_REPAIR = 1.5  # the share of the sized mass that mends a unit of overshoot
_NEIGHBOURS = 5  # patches that grow with each one that fails
_LOCAL_LIMITS = WorstUsage, NoWorse, ThicknessStep
_LOCAL, _MENDABLE = 0.1, 0.12  # an extent and an overshoot that are left to the next step
_MAX_NEIGHBOURS = 20_000
REACH = 2  # options on either side, if there are not too many neighbours then


@dataclass(frozen=True)
class Trial:
    design: Design
    mass: float  # as predicted; here and below, it stands for `Goal.objective`
    quantities: Quantities | None = None  # as reanalysed
    shrinking: float = 1
    overshoot: float = 0
    extent: float = 1  # the share of the sized mass that has to grow to mend it


@dataclass(frozen=True)
class Step:
    goal: Goal
    topology: Topology
    gradients: Sensitivities
    present: Evaluation
    mass_to_beat: float  # infinite while no design is feasible
    stop_if_spent: Callable[[], None]

    def take(self, limits: MoveLimits, caution: ConstraintMargins) -> Trial | None:
        """Return the design to solve next, or None if there is none that promises anything."""
        space, fallback, last_window = self.goal.problem.space, None, np.empty(0, np.int64)
        if space.rows and np.isfinite(self.mass_to_beat):
            caution = replace(caution, most_doublings=0)
        elif self._has_hot_spots:  # its reanalyses miss by those, and not for want of steel
            caution = replace(caution, most_doublings=caution.misses)
        for shrinking in _SHRINKING:
            shrunk = limits.scaled(shrinking)
            window = shrunk.window(space, self.gradients.thickness, space.max_parameters)
            if not space.rows and np.array_equal(window, last_window):
                break
            trials, last_window = self._trials(window, shrunk.radius.mean(), caution), window
            if not trials:
                break
            if not self.gradients.corrections:
                return trials[0]
            promising = [trial for trial in trials if trial.mass < self.mass_to_beat]
            if not promising and not self.gradients.is_cheap:
                break
            if not promising:
                continue
            best = replace(min(promising, key=self._rank), shrinking=shrinking)
            if self._is_progress(best):
                return best
            # Derivatives from another point may still help, if there is reason to try.
            if self.gradients.is_cheap or np.isinf(self.mass_to_beat):
                fallback = best
            elif best.overshoot < _NARROW_MISS:
                break
        return self._doubtful_neighbour(caution) or fallback

    def _doubtful_neighbour(self, caution: ConstraintMargins) -> Trial | None:
        space, gradients = self.goal.problem.space, self.gradients
        present = space.design_of(gradients.analysis.scantlings)
        if present is None or not gradients.is_cheap or np.isinf(self.mass_to_beat):
            return None
        if len(space.rows) > MOST_ROWS or not (space.rows or neighbourhood(space, present)[1]):
            return None
        reach = THICKNESSES if space.rows else REACH
        window = np.clip(present.choice + np.array([[-reach], [reach]]), 0, space.counts - 1)
        model = Approximation(
            self.topology, gradients, gradients.analysis, window, self.goal.grading
        )
        formulation = Formulation(model, self.goal.bounded, ConstraintMargins(caution.least_margin))
        if space.rows:
            return self._lighter_stars(formulation, present)
        least_gain = self.goal.objective(self.present.quantities) - self.mass_to_beat
        neighbours = doubtful_neighbours(formulation, present, least_gain)
        for design in islice(neighbours, gradients.extra_reanalyses):
            self.stop_if_spent()
            found = self.goal.quantities(gradients.reanalyse(space.scantlings(design)))
            if self.goal.feasible(found) and self.goal.objective(found) < self.mass_to_beat:
                return Trial(design, self.goal.objective(found), found)
        return None

    def _lighter_stars(self, formulation: Formulation, present: Design) -> Trial | None:
        goal, search, best = self.goal, StarSearch(formulation, present), None
        for design in islice(iter(search.next_design, None), self.gradients.extra_reanalyses):
            self.stop_if_spent()
            analysis = self.gradients.reanalyse(goal.problem.space.scantlings(design))
            found = goal.quantities(analysis)
            passes, objective = search.learn(analysis, goal.feasible(found)), goal.objective(found)
            if passes and objective < (best.mass if best else self.mass_to_beat):
                best = Trial(design, objective, found)
        return best

    def _trials(self, window: Ints, radius: float, caution: ConstraintMargins) -> list[Trial]:
        """Anchor the local model at each reanalysed design in turn, until one is feasible."""
        gradients, space = self.gradients, self.goal.problem.space
        analysis, found = gradients.analysis, self.present.quantities
        trials: list[Trial] = []
        # A first proposal errs as a long move does, which anchoring removes. So the second is as
        # free as the first, unless the step is short and reanalyses are dear.
        free = int(radius > _LONG or gradients.is_cheap)
        forgiven = _CHEAP_MISSES if gradients.is_cheap else 0
        if gradients.corrections and caution.misses > forgiven and self.present.overshoot:
            # Mend the last step's miss, and so keep its gain, before going on.
            free, caution = 0, replace(caution, repairs=_MENDING)
        seen, first = {analysis.scantlings.digest()}, None
        for correction in range(max(gradients.corrections, 1)):
            self.stop_if_spent()
            model = Approximation(
                self.topology, gradients, analysis, window, self.goal.grading, first
            )
            if not first and not gradients.is_cheap and self.goal.problem.bar_designer:
                first = model
            design, change = propose_jointly(
                Formulation(model, self.goal.bounded, caution), radius, not correction
            )
            del model  # its trials take half a gigabyte on a ship
            scantlings, mass = space.scantlings(design), self.goal.objective(found) + change
            if scantlings.digest() in seen or mass >= self.mass_to_beat:
                break
            if not gradients.corrections:
                return [Trial(design, mass)]
            seen.add(scantlings.digest())
            analysis = gradients.reanalyse(scantlings)
            found = self.goal.quantities(analysis)
            overshoot = self.goal.overshoot(analysis)
            extent = self._extent(analysis, found)
            trials.append(Trial(design, self.goal.objective(found), found, 1, overshoot, extent))
            is_wild = radius > _LONG and overshoot > max(_WILD, self.present.overshoot)
            is_local = extent < _LOCAL and overshoot < _MENDABLE and self.present.feasible
            if is_wild or (correction >= free and (is_local or self.goal.feasible(found))):
                break
            analysis = self.goal.with_strongest_options(analysis, waiving_rows=True)
            if correction >= free:
                warier = caution.after(self.goal, found, _MISS_WEIGHT)
                caution = replace(warier, repairs=caution.repairs + 1)
        return trials

    @property
    def _has_hot_spots(self) -> bool:
        """Those at changes of profile defy prediction, but are cheaply mended after a solve."""
        return bool(self.goal.problem.space.rows) and not self.gradients.is_cheap

    def _extent(self, analysis: Analysis, found: Quantities) -> float:
        goal, space = self.goal, self.goal.problem.space
        if not self._has_hot_spots:
            return 1
        if not all(isinstance(limit, _LOCAL_LIMITS) for limit in goal.broken(found)):
            return 1
        failing = (analysis.counted_usage > goal.allowable).any(axis=0)
        mass = space.weights.mass * self.gradients.thickness
        zones = np.unique(self.topology.zone[failing])
        by_zone = np.append(mass, mass.mean())[np.minimum(zones, len(mass))]
        return min(_NEIGHBOURS * by_zone.sum() / mass.sum(), 1)

    def _rank(self, trial: Trial) -> tuple[bool, float]:
        """The feasible come first. The others count as what they would weigh once mended."""
        assert trial.quantities
        if self.goal.feasible(trial.quantities):
            return False, trial.mass
        if self._has_hot_spots:  # a lost support multiplies a usage, and costs no more to mend
            return True, self._mended(trial.mass, min(trial.overshoot, 1) * trial.extent)
        if np.isinf(self.mass_to_beat) and not self.present.feasible:
            return True, trial.overshoot  # the limits may be out of reach at any mass
        return True, self._mended(trial.mass, trial.overshoot)

    def _is_progress(self, trial: Trial) -> bool:
        found, overshoot = self.present.quantities, self.present.overshoot
        is_infeasible, merit = self._rank(trial)
        present = Trial(trial.design, self.goal.objective(found), found, overshoot=overshoot)
        _, present_merit = self._rank(present)
        return not is_infeasible or merit < min(present_merit, self.mass_to_beat)

    def _mended(self, mass: float, overshoot: float) -> float:
        sized = float(self.goal.problem.space.weights.mass @ self.gradients.thickness)
        return mass + _REPAIR * sized * overshoot


def neighbourhood(space: DesignSpace, present: Design) -> tuple[Ints, int]:
    """Return each patch's group, and the options to try on either side; 0 if there are too many."""
    root = space.parameters.of_patch
    all_free = space.max_parameters >= len(root)
    group = np.arange(len(root)) if all_free else groups_of(present.choice, root)
    count = int(group.max()) + 1
    return group, next((r for r in (REACH, 1) if (2 * r + 1) ** count <= _MAX_NEIGHBOURS), 0)


# With few groups and a coarse catalogue, the local model can be wrong about the best design.
def doubtful_neighbours(
    formulation: Formulation, present: Design, least_gain: float
) -> Iterator[Design]:
    """Yield designs that would gain at least so much, the likeliest to be feasible first."""
    space = formulation.model.problem.space
    group, reach = neighbourhood(space, present)
    count = int(group.max()) + 1
    wanted = present.choice[:, None] + np.arange(-reach, reach + 1)
    options = np.clip(wanted, 0, space.counts[:, None] - 1)
    # What the members without a row ask of their plates is as doubtful as the rest.
    formulation = formulation.without_least_sizes()
    program = formulation.program(options, options == wanted).merged(group).pruned()
    here = np.full(count, reach)

    columns = np.array(list(itertools.product(range(2 * reach + 1), repeat=count)))
    gain = program.cost_of(here) - picked(program.cost, columns).sum(axis=1)
    columns = columns[gain * formulation.mass > least_gain]
    move = program.size - picked(program.size, here)[:, None]
    of_tables = program.use - picked(program.use, here)[..., None]
    change = np.concatenate([of_tables, program.slopes.toarray()[..., None] * move])
    # A term that is linear in a move errs by about its size times that move.
    error = np.abs(change * move)

    taken = np.eye(2 * reach + 1)[columns].reshape(len(columns), move.size)
    excess = program.excess(here) + taken @ change.reshape(-1, move.size).T
    doubt = taken @ error.reshape(-1, move.size).T
    with np.errstate(divide="ignore", invalid="ignore"):
        unlikeliness = np.where(excess > 0, excess / doubt, 0).max(axis=1, initial=0)
    order = np.argsort(unlikeliness, kind="stable")[: np.count_nonzero(unlikeliness < 1)]
    for index in order:
        yield Design(options[np.arange(len(group)), columns[index, group]], present.profile)
