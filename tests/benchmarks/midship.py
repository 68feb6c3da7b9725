"""The published method and the default strategy on the full midship.

Usage: python tests/benchmarks/midship.py WORK [PART...]
The parts are auto, published and surrogates, which are the default, and one_shot and enumeration.
"""

import sys

import numpy as np

import hullopt
from bdf_tools.scantlings import Scantlings
from hullopt.auto.strategy import NEIGHBOURHOOD, Auto
from hullopt.published.surrogate import fit_published, published_rank
from runs import best_within, extra_solves, measured_run, row, verdict, work_folder

FEW = 5  # designs solved after the enumeration
TRAINING, TESTING = 21, 12


def published_run(study, work, name, **search):
    return measured_run(study, work / name, strategy="published", **search)


def table_row(name, quantities, solves, seconds):
    q = quantities
    counts = q.yielded, q.buckled, f"{q.deflection:.1f}", f"{q.vcg:.0f}"
    row(name, f"{q.gap_percent:.2f}", f"{q.mass:.1f}", *counts, solves, f"{seconds / 60:.1f}")


def published(study, work):
    result, log = published_run(study, work, "published")
    row("Design", "Gap", "Mass", "Yielded", "Buckled", "Deflection", "VCG", "Solves", "Minutes")
    table_row("Initial", result.initial, 1, 0)
    ends = [step.after_solve for step in result.refinements] + [result.solves]
    counts = [5] + [step.parameters for step in result.refinements]
    for count, end in zip(counts, ends, strict=True):
        seconds = max(time for _, _, solves, time in log["events"] if solves <= end)
        table_row(f"{count} parameters", best_within(result, end), end, seconds)
    print(f"The best design is solve {best_within(result, result.solves).solve}.")
    gain = best_within(result, ends[0]).gap_percent - result.best.gap_percent
    return verdict(f"refinement lowers the gap by {gain:.2f} points", gain > 1)


def one_shot(study, work):
    shot, _ = published_run(study, work, "one-shot", refinement="one-shot")
    table_row(f"One-shot, {len(shot.parameters)}", shot.best, shot.solves, shot.seconds["total"])
    return verdict("feasible", shot.feasible)


def enumeration(study, work):
    result, _ = published_run(study, work, "five", max_parameters=5)
    checked = hullopt.check(work / "five" / "refined.toml")
    best = result.best.model_dump(exclude={"worsened", "thickness_step"}, exclude_none=True)
    same = all(np.isclose(getattr(checked, k), v, rtol=1e-6) for k, v in best.items())
    surrogate = hullopt.load_predictor(work / "five")._surrogate
    with extra_solves(study, work / "enumerated") as run:
        every = Auto(run).explorer.space().everything()
        ranking = run.evaluator.goal.penalization.ranking(surrogate.predict(every))
        run.evaluator.solve(map(run.refinements.current.design, every[ranking[:FEW]]))
        enumerated = run.evaluator.best.quantities.gap_percent
    sized, _ = measured_run(study, work / "five-auto", max_parameters=5)
    print(f"auto with five parameters: gap {sized.best.gap_percent:.2f} in {sized.solves} solves")
    claim = f"gap {result.best.gap_percent:.2f}, against {enumerated:.2f} from {len(every)} designs"
    return verdict("a fresh check reproduces the best design", same) & verdict(
        claim, result.best.gap_percent <= enumerated + 0.5
    )


def auto(study, work):
    result, _ = measured_run(study, work / "auto")
    free, _ = measured_run(study, work / "free", max_parameters=result.model.patches)
    baseline, _ = published_run(study, work, "published")
    early, seconds = best_within(result, 10), result.seconds
    table_row("auto, within 10 solves", early, early.solve, np.nan)
    for name, run in (("auto", result), ("auto, every plate free", free)):
        table_row(f"{name}, {len(run.parameters)}", run.best, run.solves, run.seconds["total"])
    print(seconds)
    loss = result.best.gap_percent - free.best.gap_percent
    return verdict(
        "lighter than published within 10 solves", early.mass < baseline.best.mass
    ) & verdict(f"{loss:.2f} points above every plate free", loss <= 0.3)


def surrogates(study, work):
    """Print how many buckling flags each surrogate gets wrong. No target is set for this."""
    measured_run(study, work / "auto")
    refined = work / "auto" / "refined.toml"
    compare_flags("initial parameters, whole catalogues", study, work / "surrogates", np.inf)
    compare_flags("refined, near the best design", refined, work / "surrogates-near", NEIGHBOURHOOD)


def compare_flags(name, study, out, ratio):
    with extra_solves(study, out) as run:
        problem, parameters, evaluator = run.problem, run.refinements.current, run.evaluator
        start, explorer = evaluator.initial, Auto(run).explorer
        space = explorer.space().around(parameters.values(start.design), ratio)
        drawn = space.random(TRAINING + TESTING - 1, np.random.default_rng(0))
        solves = [start, *evaluator.solve(map(parameters.design, drawn))]
        evaluator.solved = {solved.key: solved for solved in solves}
        testing = explorer.learner.samples()[TRAINING:]
        evaluator.solved = {solved.key: solved for solved in solves[:TRAINING]}
        hull, training = explorer.learner.basis(), explorer.learner.samples()
        fits = (
            fit_published(hull, training, published_rank(hull, training)),
            explorer.learner.fitter()(training),
        )

        def wrong_flags(surrogate, sample):
            stresses = surrogate.stress(sample.values), sample.load_stress()
            guess, truth = (
                problem.checks.failures(Scantlings(sample.thickness), s)[1] for s in stresses
            )
            return (guess != truth).sum()

        old, new = ([wrong_flags(fit, sample) for sample in testing] for fit in fits)
    print(f"{name}: median {np.median(new)} against {np.median(old)}")
    print(f"{name}: mean {np.mean(new):.1f} against {np.mean(old):.1f}")
    print(f"{name}: {sum(new) / sum(old):.2f} times as many wrong flags as published")


if __name__ == "__main__":
    folder = work_folder(__doc__)
    path = hullopt.write_example("midship", folder / "model", "full")
    parts = {part.__name__: part for part in (auto, published, surrogates, one_shot, enumeration)}
    met = [parts[name](path, folder) for name in sys.argv[2:] or list(parts)[:3]]
    sys.exit(False in met)
