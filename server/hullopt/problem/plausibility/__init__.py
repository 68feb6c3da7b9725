"""What would make a result meaningless, though the deck solves and the study is well formed.

Each finding names the place, the likely cause and the remedy. What can only be a mistake is
refused. The rest are warnings, since an odd study may still be the one that its author wants.
"""

from collections.abc import Iterable

from hullopt.errors import InputError
from hullopt.problem.goal import Goal
from hullopt.problem.plausibility.bounds import bound_findings, node_findings
from hullopt.problem.plausibility.finding import Finding
from hullopt.problem.plausibility.loads import axis_findings, response_findings, unloaded_findings
from hullopt.problem.plausibility.numbers import number_findings, unit_findings
from hullopt.study.study import Study

__all__ = ["Finding", "refuse_meaningless", "review_start", "review_study"]


def refuse_meaningless(findings: Iterable[Finding]) -> None:
    """Raise the first finding that leaves a run nothing to optimize."""
    for finding in findings:
        if finding.stops_run:
            raise InputError(finding.message)


def review_study(study: Study) -> list[Finding]:
    """Return what can be told without a solve. Raise InputError for what cannot be meant."""
    deck = study.deck
    found = [*unit_findings(deck, study.units), *number_findings(study), *unloaded_findings(deck)]
    if mistakes := [f"{study.path.name}, {each.message}" for each in found if each.is_mistake]:
        raise InputError("\n".join(mistakes[:10]))
    return found


def review_start(goal: Goal) -> list[Finding]:
    """Return what the solve of the deck as it stands adds to `review_study`."""
    study, start = goal.problem.study, goal.start
    found = list(response_findings(study.deck, study.units, start))
    if not start.translation.any():
        return found
    # Either explains a deflection far below its limit, which then needs no warning of its own.
    misread = [*axis_findings(study, start.translation)] or [*node_findings(goal)]
    return [*found, *misread, *bound_findings(goal, skip={"deflection"} if misread else set())]
