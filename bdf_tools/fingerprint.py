"""A hash of everything that decides a deck's results, except shell thicknesses and property ids."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from bdf_tools.cards.bulk import Bulk, Cards
from bdf_tools.cards.materials import pick
from bdf_tools.cards.shells import SHELLS
from bdf_tools.fields import characters
from bdf_tools.model import ShellCards, Shells
from hullopt_plugin.common.lines import code_of

_BLOCK = 50_000  # cards at a time, to bound memory
_RESIZED_FIELDS = [2, 10, 11, 12, 13, 14]  # PID, TFLAG and T1..T4


def fingerprint(bulk: Bulk, lines: list[bytes], shells: Shells, cards: ShellCards) -> str:
    """Hash the model, so that decks that differ only in plate thicknesses share their solves."""
    digest = hashlib.sha256()

    def add(*arrays: ArrayLike) -> None:
        for array in arrays:
            digest.update(np.ascontiguousarray(array, "<f8").tobytes())

    def add_fields(listed: Cards, numbers: np.ndarray) -> None:
        letters = characters(listed.raw(numbers))
        inked = letters > ord(" ")
        digest.update(letters[inked].tobytes())
        add(numbers * 64 + inked.sum(axis=1))

    for line in lines[: bulk.text.bulk.start]:
        statement = b"".join(code_of(line).upper().split())
        if statement and not statement.startswith((b"TITL", b"SUBT", b"LABE")):
            digest.update(statement + b"\n")
    for name in bulk.names:
        if name == "PSHELL":
            continue
        digest.update(name.encode())
        every = bulk.cards(name)
        for start in range(0, len(every), _BLOCK):
            block = every[start : start + _BLOCK]
            listed, numbers = block.listed(1)
            if name in SHELLS:
                plain = cards.of_mat1[shells.ids.searchsorted(block.ints(1))]
                resized = plain[block.index.searchsorted(listed.index)]
                kept = ~(resized & np.isin(numbers, _RESIZED_FIELDS))
                listed, numbers = listed[kept], numbers[kept]
            add_fields(listed, numbers)

    # A shell's PSHELL counts by content, and its fibre distances as shares of the thickness.
    pshells, _ = bulk.cards("PSHELL").by_id()
    scale = np.where(cards.pshell_thickness > 0, cards.pshell_thickness, 1)[:, None]
    shares = np.floor(cards.pshell_fibres / scale * 1e5 + 0.382)  # no round share is on a step
    content = [pshells.reals(at, np.nan) for at in (2, 4, 5, 6, 7, 8, 11)]
    add(pick(np.nan_to_num(np.column_stack([*content, shares]), nan=-1e300), cards.pshell))
    # A PCOMPG counts by its fields alone, and not by its thickness.
    by_fields = np.isin(shells.property_ids, bulk.cards("PCOMPG").ints(1)) & ~cards.own_thickness
    add(np.where(cards.of_mat1 | by_fields, 0, shells.thickness))
    add_fields(*pshells[cards.pshell[cards.pshell >= 0]].listed(12))
    return digest.hexdigest()
