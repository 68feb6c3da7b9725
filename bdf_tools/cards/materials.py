"""Materials, and the ids that materials and properties of every kind take up."""

import numpy as np

from bdf_tools.arrays import Ints
from bdf_tools.cards.bulk import NAMED_IDS, Bulk, Cards, positions
from bdf_tools.model import Materials

_STRUCTURAL = tuple(
    "MAT1 MAT2 MAT3 MAT8 MAT9 MAT9OR MAT11 MAT12 MATORT MATHE MATHP MATUSR MATDIGI".split()  # noqa: SIM905
)
_NOT_PROPERTIES = ("PARAM", "PLOAD", "PLOTEL", "PRESAX", "POINT", "PANEL", "PAERO", "PSET", "PVAL")
# The fields that hold the ids of further properties on one card.
_FURTHER_IDS = {"PELAS": [5], "PVISC": [5], "PDAMP": [3, 5, 7], "PMASS": [3, 5, 7]}


def read_materials(bulk: Bulk) -> Materials:
    cards, ids = bulk.cards("MAT1").by_id(merge_copies=True)
    young, shear, poisson = cards.vectors(2).T
    has_young, has_shear, has_poisson = (cards.given(at) for at in (2, 3, 4))
    cards.refuse(~has_young & ~has_shear, "has neither E nor G. Give one.")
    cards.refuse(poisson <= -1, "has a Poisson's ratio of {}. Correct it.", poisson)
    # One blank constant follows from E = 2 (1 + nu) G. Two blank ones are both zero.
    young = np.where(~has_young & has_poisson, 2 * (1 + poisson) * shear, young)
    shear = np.where(~has_shear & has_poisson, young / (2 * (1 + poisson)), shear)
    derived = ~has_poisson & has_young & (shear != 0)
    poisson = np.where(derived, young / (2 * np.where(derived, shear, 1)) - 1, poisson)
    has_limits = ~np.char.isalpha(cards.words(9))  # OptiStruct may put a keyword there
    stress_limits = np.zeros((len(cards), 3))
    stress_limits[has_limits] = np.abs(cards[has_limits].vectors(9))  # SC may be written negative
    return Materials(ids, young, shear, poisson, cards.reals(5), stress_limits)


def find_materials(cards: Cards, wanted: Ints, materials: Materials) -> Ints:
    """Return positions among the MAT1 cards: -1 for an id of 0 or another kind of material."""
    require_defined(cards, wanted, optional=True)
    return positions(wanted, materials.ids)


def require_defined(cards: Cards, wanted: Ints, optional: bool = False) -> None:
    """Refuse a card whose `wanted` id is that of no structural material."""
    cards.find(wanted, np.unique(cards.bulk.cards(*_STRUCTURAL).ints(1)), "material", optional)


def omit_users(elements: Cards, properties: Cards, remedy: str) -> None:
    """Record elements whose properties, one for each, are not supported."""
    labels = [f"{kind} {pid}" for kind, pid in zip(*_kinds_and_ids(properties), strict=True)]
    _omit_for(elements, labels, remedy)


def omit_for_material(elements: Cards, owners: Cards, number: int | Ints, remedy: str) -> None:
    """Record elements whose material, in the field `number` of `owners`, is not supported."""
    kinds, ids = _kinds_and_ids(owners.bulk.cards(*_STRUCTURAL))
    kind_of = dict(zip(ids, kinds, strict=True))
    rows = zip(owners.ints(number).tolist(), *_kinds_and_ids(owners), strict=True)
    labels = [f"{kind_of[mid]} {mid} on {owner} {pid}" for mid, owner, pid in rows]
    _omit_for(elements, labels, remedy)


def _kinds_and_ids(cards: Cards) -> tuple[list[str], list[int]]:
    fields = cards.bulk.fields
    return fields.names[fields.kind[cards.index]].tolist(), cards.ints(1).tolist()


def _omit_for(elements: Cards, labels: list[str], remedy: str) -> None:
    distinct = list(dict.fromkeys(labels))
    named = ", ".join(distinct[:NAMED_IDS])
    if len(distinct) > NAMED_IDS:
        named += f" and {len(distinct) - NAMED_IDS} more"
    verb = "is" if len(distinct) == 1 else "are"
    elements.omit(f"{named} {verb} not supported; {remedy}", unchecked=True)


def property_cards(bulk: Bulk) -> Cards:
    names = [name for name in bulk.names if name[0] == "P" and not name.startswith(_NOT_PROPERTIES)]
    cards = bulk.cards(*names)
    return cards[np.char.isdigit(cards.words(1))]


def property_ids(bulk: Bulk) -> Ints:
    """Return every property id in use, ascending."""
    ids = [property_cards(bulk).ints(1)]
    for name, numbers in _FURTHER_IDS.items():
        ids += [bulk.cards(name).ints(number, 0) for number in numbers]
    return np.setdiff1d(np.concatenate(ids), [0])


def pick(values: np.ndarray, rows: Ints, absent: float = 0) -> np.ndarray:
    """Return `values[rows]`, with `absent` where a row is -1."""
    return np.concatenate([values, np.full((1, *values.shape[1:]), absent, values.dtype)])[rows]
