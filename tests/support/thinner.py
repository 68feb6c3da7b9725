"""Holding a run's reasons against solves of its best design with one part a size less."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hullopt.problem.design.design import Design
from hullopt.solvers.builtin import BuiltinRunner
from hullopt.store.fields import read_fields
from hullopt.store.reasons import Reasons


class Outcome(NamedTuple):
    quantities: object
    broken: list  # the keys of the limits
    usage: float  # of the reason's element, in the grades and bars that the reason is for


def reasons_in(out):
    return Reasons.unpacked(read_fields(out).reasons).parts


def is_crowded_out(reason):
    return reason.held_by == "limit" and not reason.limit.is_broken


def rivals_of(reason, reasons):
    """The parts that are said to make better use of the room in this one's limit."""

    def worth(each):
        return each.saving / each.limit.share

    return [
        other
        for other in reasons
        if other.held_by == "nothing" or (is_crowded_out(other) and worth(other) > worth(reason))
    ]


class Thinner:
    """`run` is open on a run's folder. These solves are not stored."""

    def __init__(self, run):
        self.goal, self.space = run.evaluator.goal, run.problem.space
        self.best = run.settle()
        self.built = run.evaluator.analysis(self.best.key)
        self.utmost = self.goal.with_strongest_options(self.built)
        self.runner = BuiltinRunner(self.space.deck)

    def solve(self, reason, along_with=()):
        goal, deck, checks = self.goal, self.space.deck, self.goal.problem.checks
        choice, profile = self.best.design.choice.copy(), self.best.design.profile
        profile = None if profile is None else profile.copy()
        for each in (reason, *along_with):
            (choice if each.kind == "plate" else profile)[each.number - 1] -= 1
        scantlings = self.space.scantlings(Design(choice, profile))
        found = self.runner.analyse(scantlings).solution
        responses = found.stress, found.beam_forces, found.displacement
        # The design may be over max_parameters, which `Goal.analyse` would leave ungraded.
        analyse = goal.grading.settle if goal.grading else goal.problem.analyse
        quantities = goal.quantities(analyse(scantlings, *responses))
        usage = np.nan
        if check := reason.check:
            same = (self.utmost if check.with_strongest_options else self.built).scantlings
            same = replace(scantlings, grade=same.grade, grades=same.grades, division=same.division)
            member = np.flatnonzero(np.r_[deck.shells.ids, deck.beams.ids] == check.element)[0]
            family = next(i for i, names in enumerate(checks.names) if check.name in names)
            usage = checks.usage(same, *responses[:2]).value[family, member]
        return Outcome(quantities, [limit.key for limit in goal.broken(quantities)], float(usage))
