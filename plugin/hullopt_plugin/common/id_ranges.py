"""Lists of ids as pre-processors write them: "1:500 720"."""

from __future__ import annotations

from typing import Iterable, Sequence


def id_ranges(ids: Iterable[int]) -> list[Sequence[int]]:
    """Return ascending ids as unbroken runs."""
    runs: list[list[int]] = []
    for number in ids:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return [range(first, last + 1) for first, last in runs]


def format_range(run: Sequence[int]) -> str:
    return f"{run[0]}:{run[-1]}" if len(run) > 1 else str(run[0])


def format_ids(ids: Iterable[int]) -> str:
    """Write ascending ids, with each unbroken run as a range."""
    return " ".join(map(format_range, id_ranges(ids)))
