"""Selecting elements by a list of ids and ranges, such as "1:500 720 800:900:2"."""

import re

import numpy as np

from bdf_tools.arrays import Ints
from hullopt.errors import InputError

MAX_SPANNED = 200_000_000  # by the ranges of one list, with overlaps counted again


def select_ids(text: str, ids: Ints, kind: str = "shell") -> Ints:
    """Return the positions in the ascending `ids` that `text` names. A range may have holes."""
    text = re.sub(r"^\s*(elements?|elm)\b", "", text, flags=re.IGNORECASE)
    text = re.sub(r"\s*(:|thru)\s*", ":", text, flags=re.IGNORECASE)
    found, passed = np.zeros(len(ids), bool), 0
    for word in dict.fromkeys(text.replace(",", " ").split()):
        match = re.fullmatch(r"(\d{1,18})(?::(\d{1,18})(?::([1-9]\d{0,17}))?)?", word)
        if not match:
            raise InputError(f'"{word}" is not an id or a range. Write them as "1:500 720".')
        first, last, step = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        span = slice(*ids.searchsorted([first, last + 1]))
        if (passed := passed + len(ids[span])) > MAX_SPANNED:
            raise InputError(
                f"its ranges span over {MAX_SPANNED:,} {kind}s in all. Join those that overlap."
            )
        named = (ids[span] - first) % step == 0
        if not named.any():
            raise InputError(f"the deck has no {kind} with an id in {word}. Correct the list.")
        found[span] |= named
    return np.flatnonzero(found)
