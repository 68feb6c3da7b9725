"""A repeat solve against its time in the factorizer, buckling against a repeat solve, and memory.

Usage: python tests/benchmarks/repeat_solve.py [DECK]    (by default the full midship)
"""

import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from bdf_tools import read_deck
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe
from hullopt.examples import write_example
from hullopt.fem import StaticSolver, factorizer_name
from hullopt.fem.factorizers import best_factorizer

REPEATS, MAX_RATIO, MAX_GIGABYTES, MAX_BUCKLING = 5, 1.3, 4, 5


class PeakMemory(threading.Thread):
    gigabytes = 0.0

    def run(self):
        process = psutil.Process()
        while True:
            self.gigabytes = max(self.gigabytes, process.memory_info().rss / 1e9)
            time.sleep(0.05)


def timed(work, *arguments):
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def time_the_factorizer():
    """Return a list that gets the duration of each factorization and back-substitution."""
    durations, factorizer = [], best_factorizer()

    def recording(method):
        def call(*arguments):
            result, seconds = timed(method, *arguments)
            durations.append(seconds)
            return result

        return call

    factorizer.factorize = recording(factorizer.factorize)
    factorizer.solve = recording(factorizer.solve)
    return durations


def main(path):
    memory = PeakMemory(daemon=True)
    memory.start()
    deck, inside = read_deck(path), time_the_factorizer()
    print(f"{len(deck.shells.ids):,} shells, {len(deck.beams.ids):,} beams, {factorizer_name()}")
    solver, seconds = timed(StaticSolver, deck)
    print(f"Set-up: {seconds:.2f} s")
    with closing(solver):
        first, seconds = timed(solver.solve, deck.scantlings)
        print(f"First solve, with the ordering: {seconds:.2f} s")
        probe = Probe(deck.nodes.ids[np.abs(first.displacement[0, :, 2]).argmax()], 2)
        random, ratios, repeats = np.random.default_rng(0), [], []
        for _ in range(REPEATS):
            thickness = deck.shells.thickness * random.uniform(0.8, 1.5, len(deck.shells.ids))
            inside.clear()
            _, seconds = timed(solver.solve, Scantlings(thickness), probe)
            repeats.append(seconds)
            ratios.append(seconds / sum(inside))
            print(f"Repeat solve: {seconds:.2f} s, of which the factorizer {sum(inside):.2f} s")
        analysis, costs = solver.analyse(deck.scantlings), []
        for n_modes in (1, 4):
            modes, seconds = timed(analysis.buckling, n_modes)
            costs.append(seconds / np.median(repeats))
            print(
                f"{n_modes} buckling modes of each subcase, from {modes.factors.min():.4f}: "
                f"{seconds:.2f} s, or {costs[-1]:.1f} repeat solves (at most {MAX_BUCKLING})"
            )
    ratio = np.median(ratios)
    print(f"Median ratio: {ratio:.2f} (at most {MAX_RATIO})")
    print(f"Peak memory: {memory.gigabytes:.2f} GB (under {MAX_GIGABYTES} for the midship)")
    quick = ratio <= MAX_RATIO and max(costs) <= MAX_BUCKLING
    return quick and (memory.gigabytes < MAX_GIGABYTES or len(sys.argv) > 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        if len(sys.argv) > 1:
            deck = Path(sys.argv[1])
        else:
            deck = write_example("midship", Path(folder), "full").with_name("hull.bdf")
        sys.exit(not main(deck))
