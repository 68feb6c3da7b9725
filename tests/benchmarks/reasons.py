"""The reasons of a run, against solves with one plate or row a size less.

python tests/benchmarks/reasons.py STUDY OUT [--each 10] [--max-solves N]

It runs the study into OUT, or goes on from there, and tries a seeded sample of each kind of reason.
Use it on the example midship's scantlings.toml, and on a study that `init` drafts for a floater.
"""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

import hullopt
from runs import extra_solves, row, verdict

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.thinner import Thinner, is_crowded_out, reasons_in, rivals_of

SEED = 0


def kind_of(reason):
    check = reason.check
    if reason.held_by != "check":
        return reason.held_by + ", with others" * is_crowded_out(reason)
    return "check" + " elsewhere" * check.elsewhere + ", too close to call" * check.in_doubt


def is_confirmed(reason, outcome, thinner, reasons):
    objective = thinner.goal.objective
    match reason.held_by:
        case "check":
            return outcome.usage > reason.check.allowed
        case "limit" if is_crowded_out(reason):
            together = thinner.solve(reason, rivals_of(reason, reasons))
            return reason.limit.key in {*together.broken} - {*outcome.broken}
        case "limit":
            return reason.limit.key in outcome.broken
        case "weld":
            return "thickness_step" in outcome.broken
        case "objective":
            return objective(outcome.quantities) >= objective(thinner.best.quantities)
    # By itself it is free. A design that is outside a limit stays so.
    return {*outcome.broken} <= {
        limit.key for limit in thinner.goal.broken(thinner.best.quantities)
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--each", type=int, default=10)
    parser.add_argument("--max-solves", type=int)
    given = parser.parse_args()
    result = hullopt.run(given.study, given.out, max_solves=given.max_solves)
    print(f"Finding the reasons took {result.seconds.get('reasons', 0)} s, without derivatives.")
    kinds, confirmed, every = defaultdict(list), {}, reasons_in(given.out)
    for reason in every:
        kinds[reason.kind, kind_of(reason)].append(reason)
    row("Part", "Held by", "Count", "Tried", "Confirmed", "Median error of usage", "Worst")
    with extra_solves(given.study, given.out) as run:
        thinner, rng = Thinner(run), np.random.default_rng(SEED)
        for kind, reasons in sorted(kinds.items()):
            lighter = [reason for reason in reasons if reason.less is not None]
            tried = [lighter[index] for index in rng.permutation(len(lighter))[: given.each]]
            pairs = [(reason, thinner.solve(reason)) for reason in tried]
            confirmed[kind] = [is_confirmed(*pair, thinner, every) for pair in pairs]
            errors = [abs(r.check.estimate - o.usage) for r, o in pairs if r.check] or [np.nan]
            spread = (f"{error:.4f}" for error in (np.median(errors), max(errors)))
            row(*kind, len(reasons), len(tried), sum(confirmed[kind]), *spread)
    held = confirmed.get(("plate", "check"), [False])
    return verdict(f"solves confirm {sum(held)} of {len(held)} plates held by a check", all(held))


if __name__ == "__main__":
    sys.exit(not main())
