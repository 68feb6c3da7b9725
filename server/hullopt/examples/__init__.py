"""Generic hulls for examples, tests and benchmarks."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from hullopt.errors import InputError
from hullopt.examples.example import SCANTLINGS, ExampleLimits
from hullopt.examples.hull import Hull
from hullopt.examples.midship import MIDSHIPS, Midship
from hullopt.examples.ship import SHIPS, Ship

__all__ = ["SCANTLINGS", "ExampleLimits", "Hull", "Midship", "write_example"]

_EXAMPLES: dict[str, Mapping[str, Midship | Ship]] = {"midship": MIDSHIPS, "ship": SHIPS}


def write_example(
    kind: Literal["midship", "ship"],
    folder: str | os.PathLike[str],
    size: Literal["small", "full"] = "small",
) -> Path:
    """Write hull.bdf, study.toml and scantlings.toml into `folder`, and return study.toml's path.

    Files that are already there must match the example: one that differs is never overwritten.
    """
    example = _EXAMPLES.get(kind, {}).get(size)
    if example is None:
        raise InputError(
            f'There is no "{size}" "{kind}" example. Choose midship or ship, and small or full.'
        )
    return example.write(Path(folder))
