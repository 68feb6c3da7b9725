"""The check that one size less would bring nearest to its allowable usage, for each part.

The real checks are applied to trial scantlings, under stresses that rise by an assumed power. For
the few items that then govern a part, exact derivatives take the place of that assumption, as far
as they are affordable. The same derivatives tell what every other part does to those items.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from bdf_tools.solution import ShellStress
from hullopt.arrays import greatest, lowest_item, number, rank_within
from hullopt.problem.problem import Analysis
from hullopt.rules.usage import UsageGradients
from hullopt.sizing.exact import Exact
from hullopt.sizing.reasons.parts import PLATE_POWER, Parts

# One member in one family of checks, with one part a size less. A part of -1 stands for none.
ESTIMATE = np.dtype(
    [
        *((name, np.int64) for name in ("part", "family", "member")),
        ("check", np.int64),  # the one that would govern
        ("usage", float),
        ("error", float),  # the likely one, in log usage; 0 for a check that reads no stress
        ("is_exact", bool),  # it rests on a derivative
    ]
)
Estimates = NDArray[Any]

_PER_PART = 4  # items that are looked at closely
_WINDOW = 0.25  # in log usage, below a part's worst; no other item can govern it
_CROWDING = 0.04  # in log usage; taken off an item's claim for each worse one of the same check
_DECIDED = 1e3  # added to the claim of an item that breaks a limit
_EXACT_ERROR, _ASSUMED_ERROR = 0.15, 0.6  # as shares of what the stresses add to a log usage
_ERROR_ALONG = 1.5  # the same for a beam along a thinner plate, whose stress may even fall
_NOISE = 2e-4  # in log usage; a smaller effect on a distant member is not believed
_NO_USAGE = 1e-9


@dataclass(frozen=True, eq=False)
class NearestChecks:
    """`allowable` (n_families, n_members) is infinite where no limit minds a member's failing."""

    parts: Parts
    analysis: Analysis
    allowable: Floats
    max_derivatives: int

    @cached_property
    def allowed(self) -> Floats:
        """The allowable or, for a member that passes and need not, 1."""
        return np.where(
            np.isinf(self.allowable) & (self.analysis.member_usage <= 1), 1, self.allowable
        )

    @cached_property
    def own(self) -> Estimates:
        """For each part, the nearest among its members. For the first size, as they stand."""
        found = self._refined[0]
        return self._nearest(found, self._claim(found))

    @cached_property
    def elsewhere(self) -> Estimates:
        """For each part, the member among all others that it would carry furthest over."""
        found = self._refined[1]
        return self._nearest(found, self.excess(found))

    def excess(self, found: Estimates) -> Floats:
        """Return the log of each usage over the allowed one."""
        allowed = self.allowed[found["family"], found["member"]]
        return np.log(found["usage"] / allowed + _NO_USAGE)

    def breaks(self, found: Estimates) -> NDArray[np.bool_]:
        return (found["part"] >= 0) & (
            found["usage"] > self.allowable[found["family"], found["member"]]
        )

    def _claim(self, found: Estimates) -> Floats:
        return self.excess(found) + _DECIDED * self.breaks(found)

    def _nearest(self, found: Estimates, claim: Floats) -> Estimates:
        absent = np.zeros(1, ESTIMATE)
        absent["part"] = -1
        return np.append(found, absent)[lowest_item(found["part"], -claim, len(self.parts))]

    @cached_property
    def _refined(self) -> tuple[Estimates, Estimates]:
        """The estimates for each part's own members, and for the others that it would fail."""
        parts, analysis = self.parts, self.analysis
        found = np.concatenate([self._tried(trial) for trial in np.unique(parts.trial).tolist()])
        at = found["family"], found["member"]
        cases = analysis.usage.case[at]
        first, place = np.unique(
            number(analysis.usage.item[at], cases), return_index=True, return_inverse=True
        )[1:]
        responses = analysis.stress, analysis.beam_forces
        checks = parts.model.problem.checks
        rows = checks.chosen(
            analysis.scantlings, *responses, analysis.usage.item[at][first], cases[first]
        ).linearize()
        assumed = self._assumed(rows, cases[first], place, parts.trial[found["part"]])
        is_plate, is_beam = found["part"] < parts.n_plates, found["member"] >= parts.model.n_shells
        share = np.where(is_plate & is_beam, _ERROR_ALONG, _ASSUMED_ERROR)
        found["error"] = share * np.abs(assumed)
        gradients = parts.model.gradients
        if not isinstance(gradients, Exact):
            return found, found[:0]

        chosen = self._worth_a_derivative(found, place)
        through_stress = np.zeros((0, len(parts)))
        if len(chosen):
            slopes = gradients.through_responses(rows[chosen], cases[first][chosen])
            through_stress = parts.changes(slopes, PLATE_POWER)
        has_row = np.flatnonzero(np.isin(place, chosen) & parts.has_derivatives[found["part"]])
        rise = through_stress[chosen.searchsorted(place[has_row]), found["part"][has_row]]
        found["usage"][has_row] *= np.exp(rise - assumed[has_row])
        # The next profile is a long way off, so a derivative hardly narrows a row's own forces.
        least_error = (found["error"] * (is_beam & ~is_plate))[has_row]
        found["error"][has_row] = np.maximum(_EXACT_ERROR * np.abs(rise), least_error)
        found["is_exact"][has_row] = True
        # A guess does not overrule the derivatives of likelier items.
        is_served = np.isin(found["part"], found["part"][has_row])
        kept = found["is_exact"] | (found["error"] == 0) | ~is_served

        watched = found[first[chosen]]
        watched["usage"] = rows.usage[chosen]
        distant = [self._distant(watched, through_stress), *self._from_sizing()]
        return found[kept], np.concatenate(distant)

    def _tried(self, trial: int) -> Estimates:
        """Return the likeliest items of the parts in one trial; in -1, of those at their least."""
        parts, analysis, usage = self.parts, self.analysis, self.analysis.usage
        chosen = parts.trial == trial
        if trial >= 0:
            on_shells, on_beams = (
                np.exp(each).astype(np.float32) for each in parts.assumed_rise(chosen)
            )
            stress, forces = analysis.stress, analysis.beam_forces
            usage = parts.model.problem.checks.usage(
                parts.lightened(analysis.scantlings, chosen),
                ShellStress(
                    on_shells[:, None] * stress.membrane, on_shells[:, None] * stress.bending
                ),
                None if forces is None else on_beams[:, None] * forces,
            )
        pairs = parts.members[np.flatnonzero(chosen)].tocoo()
        family, pair = np.nonzero(analysis.usage.item[:, pairs.col] >= 0)
        found: Estimates = np.zeros(len(pair), ESTIMATE)
        found["part"], found["member"] = np.flatnonzero(chosen)[pairs.row[pair]], pairs.col[pair]
        found["family"], at = family, (family, found["member"])
        found["usage"], found["check"] = usage.value[at], usage.check[at]
        # What a part leaves exactly as it is does not hold it.
        is_affected = (usage.value[at] != analysis.member_usage[at]) | (trial < 0)
        return self._likeliest(found[is_affected & (found["check"] >= 0)])

    def _likeliest(self, found: Estimates) -> Estimates:
        excess, breaks = self.excess(found), self.breaks(found)
        worst = greatest(found["part"], excess, len(self.parts), -np.inf)
        found = found[breaks | (excess > worst[found["part"]] - _WINDOW)]
        # Of a stiffener and the panels that fail with it, the stiffener is named.
        found = found[np.lexsort((-found["member"], -self._claim(found)))]
        item = self.analysis.usage.item[found["family"], found["member"]]
        found = found[np.sort(np.unique(number(found["part"], item), return_index=True)[1])]
        alike = rank_within(number(found["part"], found["family"], found["check"]))
        found = found[np.argsort(_CROWDING * alike - self._claim(found), kind="stable")]
        return found[rank_within(found["part"]) < _PER_PART]

    def _assumed(self, rows: UsageGradients, cases: Ints, place: Ints, trial: Ints) -> Floats:
        """Return what the assumed stresses of its trial added to each log usage."""
        analysis, added = self.analysis, np.zeros(len(place))
        factors = self.parts.model.problem.checks.combinations[cases]
        shells = _shares(rows.by_membrane, analysis.stress.membrane, factors)
        shells += _shares(rows.by_bending, analysis.stress.bending, factors)
        forces = analysis.beam_forces
        beams = None if forces is None else _shares(rows.by_beam_forces, forces, factors)
        for each in np.unique(trial[trial >= 0]).tolist():
            on_shells, on_beams = self.parts.assumed_rise(self.parts.trial == each)
            by_row = shells @ on_shells.repeat(3)
            if beams is not None:
                by_row += beams @ np.tile(on_beams, 2).ravel()
            added[trial == each] = by_row[place[trial == each]]
        return added

    def _worth_a_derivative(self, found: Estimates, place: Ints) -> Ints:
        """Return rows, in ascending order. Those whose verdict is most in doubt come first."""
        excess, is_least = self.excess(found), self.parts.option[found["part"]] == 0
        doubt = np.abs(excess) / (found["error"] + _NO_USAGE)
        # A part at its least size has no verdict, but others may relieve it.
        doubt[is_least] = np.abs(excess[is_least]) / _CROWDING
        wanted = np.flatnonzero(np.where(is_least, excess > -_CROWDING, found["error"] > 0))
        ranked = place[wanted[np.lexsort((doubt[wanted], rank_within(found["part"])[wanted]))]]
        distinct = ranked[np.sort(np.unique(ranked, return_index=True)[1])]
        return np.sort(distinct[: self.max_derivatives])

    def _from_sizing(self) -> Iterator[Estimates]:
        """Use the derivatives that sizing has taken, where they are of the governing check."""
        gradients, usage = self.parts.model.gradients, self.analysis.usage
        if len(gradients.places):
            case, family, member = gradients.by_case.locate(gradients.places)
            at, theirs = (family, member), gradients.analysis.usage
            same = (usage.case[at] == case) & (theirs.case[at] == case)
            same &= usage.check[at] == theirs.check[at]
            watched = np.zeros(len(case), ESTIMATE)
            watched["family"], watched["member"], watched["usage"] = *at, usage.value[at]
            rise = self.parts.changes(gradients.usage_slopes[same], PLATE_POWER)
            yield self._distant(watched[same], rise)

    def _distant(self, watched: Estimates, rise: Floats) -> Estimates:
        """Pair members with the other parts whose `rise` (n, n_parts) takes them over an limit."""
        room = self.allowable[watched["family"], watched["member"]] / (watched["usage"] + _NO_USAGE)
        is_own = self.parts.members[:, watched["member"]].T.toarray() > 0
        row, part = np.nonzero((rise > np.maximum(np.log(room), _NOISE)[:, None]) & ~is_own)
        found = watched[row]
        found["part"], found["is_exact"] = part, True
        found["check"] = self.analysis.usage.check[found["family"], found["member"]]
        found["usage"] *= np.exp(rise[row, part])
        found["error"] = _EXACT_ERROR * rise[row, part] + _NOISE
        return found


def _shares(slopes: sparse.csr_array, responses: Floats, factors: Floats) -> sparse.csr_array:
    """Turn the derivatives by some responses into those by their logs.

    `factors` (n, n_subcases) give each item's load case.
    """
    terms = slopes.tocoo()
    by_subcase = np.nan_to_num(responses.reshape(len(responses), -1)[:, terms.col])
    values = (by_subcase * factors[terms.row].T).sum(axis=0)
    return sparse.csr_array((terms.data * values, (terms.row, terms.col)), slopes.shape)
