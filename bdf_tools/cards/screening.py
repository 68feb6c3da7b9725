"""Checks that each card which no reader takes is harmless to a static solve."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from bdf_tools.cards.beams import BEAMS
from bdf_tools.cards.bulk import NAMED_IDS, Bulk, Cards
from bdf_tools.cards.loads import LOADS
from bdf_tools.cards.masses import MASSES, SHELL_TYPES
from bdf_tools.cards.shells import SHELLS
from bdf_tools.control import Control
from bdf_tools.model import Omission
from bdf_tools.vocabulary.cards import CARDS, OTHER_ELEMENTS, OTHER_LOADS
from bdf_tools.vocabulary.table import Treatment

ELEMENTS = (*SHELLS, *BEAMS, "CSHEAR", "CELAS1", "CELAS2", "CBUSH")
_HARMLESS_TABLES = ("UNITS", "INDTA", "SPECSEL", "SPSEL")  # of DTI: labels, sorting, spectra
_CONSTRAINT_SETS = ("S", "SB", "SG", "SZ", "R", "M", "MP", "MR")  # Nastran's own sets of freedoms


def screen_cards(bulk: Bulk, control: Control) -> None:
    """Record the cards that would change the answer, unless their own readers do."""
    for name in bulk.names:
        group = CARDS[name]
        if group.treatment is Treatment.REFUSED and group is not OTHER_LOADS:
            bulk.cards(name).omit(group.reason, unchecked=group is OTHER_ELEMENTS)
    tables, sets = bulk.cards("DTI"), bulk.cards("USET", "USET1")
    tables[~np.isin(tables.words(1), _HARMLESS_TABLES)].omit("this table is not supported")
    is_constraint = np.isin(sets.words(1), _CONSTRAINT_SETS)
    sets[is_constraint].omit("it changes one of Nastran's own sets of constraints")
    if control.material_temperature and any(name.startswith("MATT") for name in bulk.names):
        reason = "materials that depend on temperature are not supported"
        control.omit("TEMPERATURE", control.material_temperature, reason)
    if not any(case.selected for case in control.cases) and len(loads := bulk.cards(*LOADS)):
        control.omit("LOAD", loads.place(0), "the case control selects no load or constraint")


def tied_to_pshells(bulk: Bulk) -> tuple[Omission, ...]:
    """Return the cards that find their shells by property id, and so change a static answer."""
    found = []
    for name in np.intersect1d(bulk.names, [*MASSES, "CWELD", "CFAST", "BCPROP"]):
        cards = bulk.cards(name)
        keys = np.c_[cards.words(2), cards.words(3), cards.words(4)]
        tied = np.isin(keys, ["PSHELL", "PARTPAT", "PROP", "MIXED"]).any(axis=1)
        if name in MASSES:
            tied = (tied | _names_a_pshell(cards)) & (keys[:, 2] != "ALL")
        if len(cards := cards[tied | (name == "BCPROP")]):
            found.append(cards.as_omission("it selects shells by property"))
    return tuple(found)


def _names_a_pshell(cards: Cards) -> np.ndarray:
    """Mark the NSM cards for laminates that select PSHELLs too, by their ids or by a range."""
    listed, numbers = cards.listed(3)
    reaching = np.isin(listed.words(numbers), ["THRU", "TO", *cards.bulk.cards("PSHELL").words(1)])
    return np.isin(cards.words(2), SHELL_TYPES) & np.isin(cards.index, listed.index[reaching])


def merged(omissions: list[Omission]) -> tuple[Omission, ...]:
    """Join omissions with the same card and reason, which several subcases may have recorded."""
    alike = defaultdict(list)
    for omission in dict.fromkeys(omissions):
        alike[omission.card, omission.reason].append(omission)
    return tuple(
        replace(
            same[0],
            count=sum(one.count for one in same),
            ids=tuple(dict.fromkeys(id_ for one in same for id_ in one.ids))[:NAMED_IDS],
        )
        for same in alike.values()
    )
