"""Default runs from the command to the report, against an earlier release and a factorization.

Usage: python tests/benchmarks/whole_runs.py WORK midship CHECKOUT_OF_18232FA
       python tests/benchmarks/whole_runs.py WORK ship [study] [scantlings]

Each run is a process of its own, so its time includes start-up. "Cold" is the first run after an
installation, which compiles the numerical kernels.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import psutil

import hullopt
from bdf_tools import read_deck
from hullopt.fem.factorizers import best_factorizer
from hullopt.fem.members import SizedElements
from hullopt.fem.system import System
from runs import row, verdict, work_folder

SPEED_UP = 3
SHIP_TARGETS = {"study": (3, 8), "scantlings": (8, 12)}  # factorizations' time, and GB


def timed_run(study, out, kernels, checkout=None):
    """Return the seconds, the peak memory in GB, and result.json."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(kernels)}
    if checkout:
        roots = (checkout, checkout / "server", checkout / "plugin")
        environment["PYTHONPATH"] = os.pathsep.join(map(str, roots))
    command = [sys.executable, "-m", "hullopt", "run", study, "--out", out]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, cwd=out.parent, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.05)
    return time.perf_counter() - start, peak / 1e9, json.loads((out / "result.json").read_text())


def bare_factorization(path):
    """Return the seconds of one in double precision, without its ordering."""
    members = SizedElements.of(read_deck(path))
    upper, factorizer = (
        System(members, members.deck.subcases[0]).matrix(members),
        best_factorizer()(),
    )
    factorizer.factorize(upper)
    start = time.perf_counter()
    factorizer.factorize(upper)
    seconds = time.perf_counter() - start
    factorizer.close()
    return seconds


def print_run(name, seconds, gigabytes, result):
    stages = {stage: time for stage, time in result["seconds"].items() if stage != "total"}
    stages["start-up"] = seconds - result["seconds"]["total"]
    longest = sorted(stages.items(), key=lambda stage: -stage[1])[:8]
    mass, where = (
        result["best"]["mass"],
        ", ".join(f"{stage} {time:.1f}" for stage, time in longest),
    )
    row(name, f"{seconds:.1f}", f"{gigabytes:.1f}", result["solves"], f"{mass:.1f}", where)


def midship(work, checkout):
    study, seconds = hullopt.write_example("midship", work / "midship", "full"), {}
    for code, folder in (("18232fa", checkout), ("now", None)):
        for start in ("cold", "warm"):
            found = timed_run(study, work / f"{code}-{start}", work / f"kernels-{code}", folder)
            print_run(f"{code}, {start}", *found)
            seconds[code, start] = found[0]
    cold, warm = (seconds["18232fa", start] / seconds["now", start] for start in ("cold", "warm"))
    return verdict(f"{warm:.1f} times as fast, and {cold:.1f} when cold", warm >= SPEED_UP)


def ship(work, names):
    folder, met = hullopt.write_example("ship", work / "ship", "full").parent, True
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # which gives its memory back
        bare = pool.submit(bare_factorization, folder / "hull.bdf").result()
    for name in names or SHIP_TARGETS:
        seconds, gigabytes, result = timed_run(
            folder / f"{name}.toml", work / name, work / "kernels"
        )
        print_run(name, seconds, gigabytes, result)
        factorizations, memory = SHIP_TARGETS[name]
        claim = f"{seconds / bare:.1f} times a factorization of {bare:.0f} s"
        met &= verdict("feasible", result["feasible"])
        met &= verdict(claim, seconds <= factorizations * bare)
        met &= verdict(f"peak memory {gigabytes:.1f} GB", gigabytes <= memory)
    return met


if __name__ == "__main__":
    parent, arguments = work_folder(__doc__).resolve(), sys.argv[2:]
    is_ship = arguments[:1] == ["ship"] and {*arguments[1:]} <= SHIP_TARGETS.keys()
    if not is_ship and (arguments[:1], len(arguments)) != (["midship"], 2):
        sys.exit(__doc__)
    parent.mkdir(parents=True, exist_ok=True)
    work = Path(tempfile.mkdtemp(dir=parent))  # a run that resumes would take no time
    row("Run", "Seconds", "GB", "Solves", "Mass", "The longest stages, in seconds")
    sys.exit(
        not (ship(work, arguments[1:]) if is_ship else midship(work, Path(arguments[1]).resolve()))
    )
