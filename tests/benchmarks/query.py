"""The batched query against plain vectorized numpy, on the full midship.

Both surrogates are fitted to 21 solves. Both queries start from the same coefficients, so the
Gaussian processes are not timed. Exits with 1 if counts differ, or a large batch misses the target.
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from bdf_tools.geometry import basic_to_plane
from bdf_tools.scantlings import Scantlings
from hullopt.examples import write_example
from hullopt.fem import StaticSolver
from hullopt.problem.problem import Problem
from hullopt.published.failure_query import FailureQuery
from hullopt.published.power_law import fit_power_law
from hullopt.published.surrogate import (
    PublishedSurrogate,
    Sample,
    SurrogateBasis,
    fit_published,
    published_rank,
)
from hullopt.study.study import load_study
from hullopt.threads import thread_count
from support.plain_query import PlainQuery

TARGET, LARGE_BATCH = 50, 2000
SOLVES, COMPARED, ROUNDING = 21, 100, 1e-4


def solve_samples(problem, designs):
    solver, samples = StaticSolver(problem.study.deck), []
    for values in designs:
        thickness = problem.space.scantlings(problem.space.parameters.design(values)).thickness
        solution = solver.solve(Scantlings(thickness))
        deflections = solution.displacement[:, 0, 2]
        samples.append(Sample(values, thickness, deflections, np.zeros(5), keeper(solution.stress)))
    solver.close()
    return samples


def keeper(stress):
    return lambda: stress


def fit_both(problem, samples):
    shells, parameters = problem.study.deck.shells, problem.space.parameters
    weights = problem.space.weights.merged(parameters.of_patch)
    group = problem.space.parameter_of_shell(parameters)
    hull = SurrogateBasis(problem.checks.tiled, weights, group, shells.thickness, shells.axes)
    no_trend = np.zeros((len(samples[0].deflections), len(parameters)))
    return {
        "auto": fit_power_law(hull, samples, no_trend),
        "published": fit_published(hull, samples, published_rank(hull, samples)),
    }


def seconds(call, *arguments):
    """The least time of a few calls."""
    times = []
    while len(times) < 3 or sum(times) < 0.5:
        start = time.perf_counter()
        call(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def disagreements(plain, counts, coefficients, designs):
    """The designs whose counts differ by more than the shells within rounding of a limit."""
    usages = np.array(list(map(plain.usages, coefficients, designs))) * plain.checks.counted
    least, most = ((usages > 1 + margin).sum(axis=2) for margin in (ROUNDING, -ROUNDING))
    return int(((counts < least) | (counts > most)).any(axis=1).sum())


def compare(name, surrogate, batches):
    hull = surrogate.structure
    published = isinstance(surrogate, PublishedSurrogate)
    to_plane = basic_to_plane(hull.axes) if published else None
    arguments = hull.checks, surrogate.modes, hull.parameter_of_shell, hull.fixed_thickness
    arguments += (to_plane, (0, 0) if published else surrogate.powers)
    fused, plain, passed = FailureQuery(*arguments), PlainQuery(*arguments), True
    print(f"\n{name}: modes {surrogate.modes.shape}, {thread_count()} threads")
    print("designs  numpy ms/design  fused ms/design   ratio  disagreeing")
    for designs in batches:
        coefficients = surrogate.coefficients(designs).astype(np.float32)
        some = np.unique(np.linspace(0, len(designs) - 1, COMPARED).astype(int))
        counts = np.column_stack(fused.count(coefficients, designs)[:2])
        wrong = disagreements(plain, counts[some], coefficients[some], designs[some])
        slow = seconds(plain.count, coefficients[some], designs[some]) / len(some)
        fast = seconds(fused.count, coefficients, designs) / len(designs)
        print(
            f"{len(designs):7} {1e3 * slow:16.2f} {1e3 * fast:16.4f} {slow / fast:7.0f}"
            f"  {wrong} of {len(some)}"
        )
        passed &= not wrong and (len(designs) < LARGE_BATCH or slow / fast >= TARGET)
    return passed


def main():
    with tempfile.TemporaryDirectory() as folder:
        problem = Problem.of_study(load_study(write_example("midship", Path(folder), "full")))
    every = np.array(list(itertools.product(*problem.space.parameters.catalogues)))
    drawn = np.random.default_rng(0).permutation(every)
    nearest = np.argsort(np.linalg.norm(np.log(every / np.median(every, axis=0)), axis=1))
    batches = [drawn[-1:], every[nearest[:100]], drawn[-LARGE_BATCH:], every]
    surrogates = fit_both(problem, solve_samples(problem, drawn[:SOLVES]))
    passed = [compare(name, surrogate, batches) for name, surrogate in surrogates.items()]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
