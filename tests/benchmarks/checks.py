"""Recognition and every check against one solve, and the calls that the optimizer repeats.

Usage: python tests/benchmarks/checks.py [midship|ship]    (at full size; by default the midship)
"""

import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from hullopt.examples import write_example
from hullopt.fem import StaticSolver
from hullopt.rules.checks import build_checks
from hullopt.study.rule_settings import BucklingSettings, LocalSettings, YieldSettings
from hullopt.study.study import load_study

ROWS = 20_000
EVERY_CHECK = dict.fromkeys(("stiffeners", "girders", "pillars", "average"), True)


def timed(work, *arguments):
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def solve(deck):
    with closing(StaticSolver(deck)) as solver:
        return solver.solve(deck.scantlings)


def studies(given):
    yield "as written", given
    for rule in ("dnv-sec13", "rp-c201", "ur-s35"):
        tables = {
            "buckling": BucklingSettings(rule=rule, **EVERY_CHECK),
            "yield_": YieldSettings(beams=True),
            "local": LocalSettings(pressure="deck", min_thickness=4),
        }
        yield f"all, {rule}", replace(given, settings=given.settings.model_copy(update=tables))


def measure(study, solution):
    """Return the seconds of recognition, the first usage, another design's usage, and its rows."""
    start, responses = study.deck.scantlings, (solution.stress, solution.beam_forces)
    checks, recognition = timed(build_checks, study)
    _, first = timed(checks.usage, start, *responses)
    thinner = replace(start, thickness=0.98 * start.thickness)
    usage, again = timed(checks.usage, thinner, *responses)
    worst = np.argsort(-usage.value, axis=None)[: min(ROWS, np.count_nonzero(usage.value))]
    _, rows = timed(
        checks.linearize, thinner, *responses, usage.item.flat[worst], usage.case.flat[worst]
    )
    return recognition, first, again, rows


def main(name, folder):
    small = load_study(write_example(name, folder / "small", "small"))
    measure(small, solve(small.deck))  # loads the compiled code
    given = load_study(write_example(name, folder / "full", "full"))
    solution, solving = timed(solve, given.deck)
    print(f"{len(given.deck.shells.ids):,} shells, {len(given.deck.beams.ids):,} beams")
    print(f"One solve: {solving:.2f} s")
    ratios = []
    for label, study in studies(given):
        recognition, first, again, rows = measure(study, solution)
        ratios.append((recognition + first) / solving)
        print(
            f"{label:15} recognition {recognition:.2f} s and checks {first:.2f} s: "
            f"{ratios[-1]:.2f} solves. Again {again:.2f} s; {ROWS:,} rows {rows:.2f} s"
        )
    return max(ratios) < 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not main(sys.argv[1] if sys.argv[1:] else "midship", Path(folder)))
