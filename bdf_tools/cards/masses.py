"""The non-structural mass that the case control selects with NSM."""

from dataclasses import dataclass, replace

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.cards.bulk import Bulk, Cards, members
from bdf_tools.cards.constraints import select
from bdf_tools.control import Control
from bdf_tools.geometry import shell_geometry
from bdf_tools.model import Beams, Nodes, ShearPanels, Shells

MASSES = ("NSM", "NSM1", "NSML", "NSML1")
SHELL_TYPES = ("PSHELL", "PCOMP", "PCOMPG")
# The elements that each TYPE of property stands for. Nastran treats those of one row alike.
_LINE_TYPES = {
    ("PBAR", "PBARL"): "CBAR",
    ("PBEAM", "PBEAML", "PBCOMP"): "CBEAM",
    ("PROD",): "CROD",
    ("PTUBE",): "CTUBE",
    ("CONROD",): "CONROD",
}
_ANY_ID = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Entries:
    """The id ranges on NSM cards. Ranges with one `share` divide a lumped mass among them."""

    cards: Cards
    low: Ints
    high: Ints
    values: Floats
    share: Ints


def with_selected_mass(
    bulk: Bulk, control: Control, nodes: Nodes, shells: Shells, panels: ShearPanels, beams: Beams
) -> tuple[Shells, ShearPanels, Beams]:
    """Return the elements with that mass added to the one that their properties give."""
    cases = control.solved_cases
    selecting = [case for case in cases if case.set_id("NSM")]
    if not selecting:
        return shells, panels, beams
    if len({case.set_id("NSM") for case in cases}) > 1:
        place = selecting[-1].selected["NSM"].place
        control.omit("NSM", place, "it must be the same in all subcases")
    entries = read_entries(select(bulk, selecting[0].set_id("NSM"), "NSMADD", *MASSES))
    item, element = _targets(entries, shells, panels, beams)

    ends = nodes.xyz[beams.nodes] + beams.offsets
    length = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    size = np.r_[shells.area, shell_geometry(nodes.xyz, panels.nodes)[0], length]
    is_line = element >= len(size) - len(length)
    intensity = _intensity(entries, item, size[element], is_line)
    added = np.bincount(element, intensity, len(size))
    on_shells, on_panels, on_beams = np.split(added, np.cumsum([len(shells.ids), len(panels.ids)]))
    tapers = replace(
        beams.tapers, extra_mass=beams.tapers.extra_mass + on_beams[beams.tapers.beams]
    )
    return (
        replace(shells, extra_mass=shells.extra_mass + on_shells),
        replace(panels, extra_mass=panels.extra_mass + on_panels),
        replace(beams, extra_mass=beams.extra_mass + on_beams, tapers=tapers),
    )


def read_entries(cards: Cards) -> Entries:
    """Read NSM and NSML (pairs of id and value), and NSM1 and NSML1 (a value, then ids or ALL)."""
    listed, numbers = cards.listed(3)
    weighted = listed.index[listed.words(numbers) == "DISTR"]
    Cards(cards.bulk, weighted).omit("a distribution by mass or volume is not supported")
    cards = cards[~np.isin(cards.index, weighted)]

    pairs, numbers = cards[cards.are("NSM", "NSML")].listed(3)
    index, first = np.unique(np.c_[pairs.index, numbers - (numbers - 1) % 2], axis=0).T
    pairs = Cards(cards.bulk, index)
    lists = cards[cards.are("NSM1", "NSML1")]
    every = lists[lists.words(4) == "ALL"]
    ranged, low, high = lists[lists.words(4) != "ALL"].ranges(4)
    lists = Cards(cards.bulk, np.r_[ranged.index, every.index])
    return Entries(
        cards=Cards(cards.bulk, np.r_[pairs.index, lists.index]),
        low=np.r_[pairs.ints(first), low, np.zeros(len(every), np.int64)],
        high=np.r_[pairs.ints(first), high, np.full(len(every), _ANY_ID)],
        values=np.r_[pairs.reals(first + 1, None), lists.reals(3, None)],
        share=np.r_[np.arange(len(pairs)), len(pairs) + lists.index],
    )


def _targets(
    entries: Entries, shells: Shells, panels: ShearPanels, beams: Beams
) -> tuple[Ints, Ints]:
    """Return each entry with each of its elements, among the shells, then panels, then beams."""
    bulk = entries.cards.bulk
    ids = np.r_[shells.ids, panels.ids, beams.ids]
    panel_cards = bulk.cards("CSHEAR")
    panel_cards = panel_cards[np.isin(panel_cards.ints(1), panels.ids)].by_id()[0]
    property_ids = np.r_[shells.property_ids, panel_cards.ints(2, panels.ids), beams.property_ids]
    is_shell = np.arange(len(ids)) < len(shells.ids)
    candidates: dict[tuple[str, ...], Bools] = {
        ("ELEMENT",): np.ones(len(ids), bool),
        SHELL_TYPES: is_shell,
        ("PSHEAR",): np.isin(ids, panels.ids),
        **{types: np.isin(ids, bulk.cards(name).ints(1)) for types, name in _LINE_TYPES.items()},
    }
    kind = entries.cards.words(2)
    known = np.isin(kind, [name for types in candidates for name in types])
    entries.cards[~known].omit("its TYPE is not supported")
    items, elements = [], []
    for types, chosen in candidates.items():
        keys = ids if types[0] in ("ELEMENT", "CONROD") else property_ids
        rows = np.flatnonzero(chosen)[np.argsort(keys[chosen])]
        own = np.flatnonzero(np.isin(kind, types))
        item, found = members(entries.low[own], entries.high[own], keys[rows])
        items.append(own[item])
        elements.append(rows[found])
    return np.concatenate(items), np.concatenate(elements)


def _intensity(entries: Entries, item: Ints, size: Floats, is_line: Bools) -> Floats:
    """Return the mass per area or length that each entry `item` puts on its element."""
    cards, share = entries.cards[item], entries.share[item]
    lumped = cards.are("NSML", "NSML1")
    mixed = np.isin(share, np.intersect1d(share[is_line], share[~is_line]))
    cards[lumped & mixed].omit("it divides one mass between areas and lengths")
    return entries.values[item] / np.where(lumped, np.bincount(share, size)[share], 1)
