"""The default strategy after 10 solves against the published method's end, on smaller hulls.

Usage: python tests/benchmarks/strategies.py WORK [SEEDS]
"""

import sys

from hulls import HULLS

import hullopt
from hullopt.store.result import read_result
from runs import best_within, row, run_side_by_side, verdict, work_folder


def runs_of(name, study, seed, work):
    return [
        (study, work / f"{name}-{seed}-{strategy}", {"strategy": strategy, "seed": seed})
        for strategy in ("published", "auto")
    ]


def compare(name, study, seed, work):
    baseline, result = (read_result(out) for _, out, _ in runs_of(name, study, seed, work))
    early = best_within(result, 10)
    row(
        name,
        seed,
        f"{baseline.best.gap_percent:.2f}" + ("" if baseline.feasible else ", infeasible"),
        baseline.solves,
        f"{early.gap_percent:.2f}" if early else "none feasible",
        f"{result.best.gap_percent:.2f}",
        result.solves,
    )
    return bool(early and early.mass < baseline.best.mass)


if __name__ == "__main__":
    work = work_folder(__doc__)
    small = hullopt.write_example("midship", work / "small", "small")
    cases = [("small", small, seed) for seed in range(int((sys.argv[2:] or [1])[0]))]
    cases += [(name, write(work / name), 0) for name, write in HULLS.items()]
    run_side_by_side([run for case in reversed(cases) for run in runs_of(*case, work)])
    row("Hull", "Seed", "Published gap", "Solves", "Auto gap at 10", "Auto gap", "Solves")
    wins = [compare(*case, work) for case in cases]
    sys.exit(not verdict(f"auto is lighter in {sum(wins)} of {len(wins)} runs", all(wins)))
