"""The coverage of a design's checks, in counts of shells and beams."""

from typing import Any

import numpy as np

from bdf_tools.arrays import Ints
from hullopt.problem.problem import Analysis, Problem
from hullopt.store.coverage import AssumptionEntry, CheckedMembers, Coverage, Gap, MemberCount

_EXAMPLES = 5


def count_coverage(problem: Problem, analysis: Analysis) -> Coverage:
    deck = problem.study.deck
    found = problem.checks.coverage(analysis.scantlings, analysis.stress, analysis.beam_forces)
    ids, n_shells = np.append(deck.shells.ids, deck.beams.ids), len(deck.shells.ids)

    def count(members: Ints) -> dict[str, Any]:
        shells, examples = np.count_nonzero(members < n_shells), ids[members[:_EXAMPLES]].tolist()
        return {"shells": shells, "beams": len(members) - shells, "examples": examples}

    checks = []
    for title, check in found.checks.items():
        members = np.flatnonzero(check.members)
        checks.append(
            CheckedMembers(
                **count(members[np.argsort(-check.usage[members], kind="stable")]),
                check=title,
                family=problem.checks.families[check.family],
                failing=np.count_nonzero(check.usage > 1),
                worst_usage=check.usage.max(),
            )
        )
    gaps = []
    for index, reason in enumerate(found.reasons):
        family, members = np.nonzero(found.gaps == index)
        gaps.append(Gap(**count(members), family=problem.checks.families[family[0]], reason=reason))
    return Coverage(
        checks=checks,
        gaps=gaps,
        unchecked=MemberCount(**count(np.flatnonzero(found.has_none))),
        doubts=[
            AssumptionEntry(
                **count(np.append(doubt.shells, n_shells + doubt.beams)), reason=doubt.reason
            )
            for doubt in problem.checks.structure.assumptions
        ],
    )
