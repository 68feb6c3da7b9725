"""Reading and writing large decks: python tests/benchmarks/decks.py

Time for each element may grow 1.5 times from 100,000 to 500,000 elements, in under 3 GB.
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil

from bdf_tools import read_deck, write_deck

ROW = 250  # elements across the plate


def write_plate(path, elements, free):
    """A stiffened plate: two thirds shells, each under pressure, and one third bars."""

    def card(name, *fields):
        if free:
            return ",".join(map(str, (name, *fields))) + "\n"
        return name.ljust(8) + "".join(f"{field:>8}" for field in fields) + "\n"

    shells = elements * 2 // 3
    with path.open("w") as file:
        file.write("SOL 101\nCEND\nLOAD = 1\nBEGIN BULK\nMAT1,1,2.06+5,,.3,7.85-9\n")
        file.write("PSHELL,1,1,10.,1,,1\nPBARL,2,1,,BAR\n,10.,100.\n")
        for node in range(shells + shells // ROW + ROW + 3):
            row, column = divmod(node, ROW + 1)
            file.write(card("GRID", node + 1, "", f"{70 * row}.", f"{70 * column}.", "0."))
        for shell in range(shells):
            first = shell + shell // ROW + 1
            file.write(
                card("CQUAD4", shell + 1, 1, first, first + 1, first + ROW + 2, first + ROW + 1)
            )
            file.write(card("PLOAD4", 1, shell + 1, f"{shell % 997}.-5"))
            if shell % 2:
                file.write(card("CBAR", shells + shell, 2, first, first + 1, "0.", "0.", "1."))
                file.write(card("+", "", "", "0.", "0.", "55.", "0.", "0.", "55."))


def peak_gigabytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e9
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e6)


def measure(elements, free):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plate.bdf"
        write_plate(path, elements, free)
        start = time.process_time()
        deck = read_deck(path)
        read = time.process_time()
        thickness = 5 + np.arange(len(deck.shells.ids)) // 100 % 40 / 2
        write_deck(deck, thickness, path.with_name("new.bdf"))
        return read - start, time.process_time() - read, peak_gigabytes()


def main():
    met = True
    for free in (False, True):
        results = []
        for elements in (100_000, 500_000):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                read, write, memory = pool.submit(measure, elements, free).result()
            print(
                f"{elements:,} elements, {'free' if free else 'small'} field: "
                f"read {read:.1f} s, write {write:.1f} s, {memory:.2f} GB"
            )
            results.append(np.array([read, write]) / elements)
        growth = results[1] / results[0]
        print(f"Growth for each element: reading {growth[0]:.2f}, writing {growth[1]:.2f}")
        met &= growth.max() <= 1.5 and memory < 3
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
