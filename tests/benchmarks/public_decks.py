"""Default runs on hulls and wings that others drew. HULLOPT_SHARED must name the public decks.

Usage: python tests/benchmarks/public_decks.py WORK [sizing] [floater-oc4] [floater-emulf]
"""

import os
import sys
from pathlib import Path

import numpy as np

import hullopt
from hullopt.store.fields import read_fields
from runs import measured_run, row, verdict, work_folder

BEST_KNOWN = {"self-weight": 0.025179, "wingbox": 39.947, "swept-wing": 3357.6}
ROUNDING = 1e-4


def sizing(shared, work):
    row("Study", "Mass", "Best known", "Over it", "Solves")
    met = True
    for name, known in BEST_KNOWN.items():
        study = shared / "cases" / "sizing" / f"{name}.toml"
        result, _ = measured_run(study, work / name, max_solves=15)
        row(
            name,
            f"{result.best.mass:.5g}",
            known,
            f"{result.best.mass / known - 1:+.2%}",
            result.solves,
        )
        met &= result.feasible and result.best.mass <= 1.01 * known
    return verdict("within 1 % in 15 solves", met)


def floater(shared, work, name):
    """`init`, and then `run`, with nothing edited."""
    [deck], study = (shared / "decks" / name).glob("*.bdf"), work / f"{name}.toml"
    if not study.exists():
        hullopt.init_study(deck, study)
    result, _ = measured_run(study, work / name, max_solves=12)
    start, best, fields = result.initial, result.best, read_fields(work / name)
    row("Hull", "Steel (t)", "Saved", "Worst usage", "Failing members", "Solves", "Minutes")
    row(
        name,
        f"{start.steel_mass / 1e3:,.0f} to {best.steel_mass / 1e3:,.0f}",
        f"{1 - best.steel_mass / start.steel_mass:.1%}",
        f"{start.worst_usage:.2f} to {best.worst_usage:.2f}",
        f"{start.failing} to {best.failing}",
        result.solves,
        f"{result.seconds['total'] / 60:.1f}",
    )
    usages = fields.usage[..., fields.shells].swapaxes(0, 1)
    worse = sum((after > np.maximum(before, 1) + ROUNDING).sum() for before, after in usages)
    print(f"The worst usage of a plate under pressure is {usages[2, -1].max():.3f}.")
    return (
        verdict("feasible and lighter", result.feasible and best.steel_mass < start.steel_mass)
        & verdict(f"{worse} shells are worse", not worse)
        & verdict(f"the largest new step is {best.thickness_step}", best.thickness_step <= 2)
    )


if __name__ == "__main__":
    work, shared = work_folder(__doc__), Path(os.environ["HULLOPT_SHARED"]).resolve()
    work.mkdir(parents=True, exist_ok=True)
    parts = sys.argv[2:] or ["sizing", "floater-oc4", "floater-emulf"]
    met = [sizing(shared, work) if p == "sizing" else floater(shared, work, p) for p in parts]
    sys.exit(not all(met))
