"""First parameters for a deck: its properties by material, name, orientation and position."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints, significant
from bdf_tools.model import Deck

MAX_GROUPS = 12
MAX_WITH_MATERIALS = 18  # once the groups are divided by material, unless there are more of those

_MAX_PROPOSED, _MAX_KEPT = 24, 200  # thicknesses in a catalogue: of our own, and of the deck's
_THINNEST_PLATE_MM = 5
# Words that pre-processors put in names of their own making.
_EMPTY_WORDS = {"pshell", "prop", "property", "pid", "p", "t", "mm", "thk", "default", "auto"}
_TAG = re.compile(r"(?<![^\W_])[a-z]\d+")  # such as the T15 and M4 of DECK_T15_M4
_EMPTY_NAMES = {"plate", "shell", "nastran"}
# By a region's name: the word that tells it from others of one stem, and its description.
_REGIONS = {
    "bottom": ("bottom", "level, near the base"),
    "decks": ("middle", "level, at mid-height"),
    "top deck": ("top", "level, near the top"),
    "side shell": ("side", "upright, fore and aft, outboard"),
    "longitudinals": ("longitudinal", "upright, fore and aft, inboard"),
    "transverses": ("transverse", "upright, across the ship"),
    "plating": ("other", "curved, or facing several ways"),
    "": ("", ""),
}


@dataclass(frozen=True)
class PropertyGroup:
    name: str
    reason: str
    property_ids: list[int]
    shells: Bools


@dataclass(frozen=True)
class _Property:
    id: int
    stem: str  # its name without numbers; empty if that says nothing
    region: str
    thickness: float
    material: int  # its id


_Key = Callable[[_Property], tuple[str, str, float]]  # a stem, a region and a thickness


def propose_groups(deck: Deck, vertical: int = 2) -> list[PropertyGroup]:
    """Take the finest grouping that has few groups, each of one material."""
    properties = _describe(deck, vertical)
    # Plating without mass is there to carry loads in, and a run has nothing to gain from it.
    with_mass = set(np.unique(deck.shells.property_ids[deck.shells.density > 0]).tolist())
    properties = [item for item in properties if item.id in with_mass] or properties
    keys: list[_Key] = [
        lambda p: (p.stem, p.region, p.thickness if p.region == "plating" and not p.stem else 0),
        lambda p: (p.stem, p.region, 0),
        lambda p: (p.stem, "" if p.stem else p.region, 0),
        lambda p: (p.stem.partition(" ")[0], "" if p.stem else p.region, 0),
        lambda p: ("", p.region, 0),
    ]
    key = next((key for key in keys if _is_few(properties, key)), lambda p: ("", "", 0))
    members: dict[tuple[str, str, float, int], list[int]] = defaultdict(list)
    for item in properties:
        stem, region, thickness = key(item)
        members[stem, region, thickness, item.material].append(item.id)
    plates = Counter(label[:3] for label in members)  # how many materials each has
    stems, labels = Counter(stem for stem, *_ in plates), Counter(k[:2] for k in plates)
    groups: list[PropertyGroup] = []
    for (stem, region, thickness, material), ids in members.items():
        word, description = _REGIONS[region]
        name = f"{stem} {word}" if stem and stems[stem] > 1 else stem or region or "plating"
        name += f" {thickness:g}" if labels[stem, region] > 1 else ""
        divided = plates[stem, region, thickness] > 1
        name += f" material {material}" if divided else ""
        name += f" {ids[0]}" if name in [group.name for group in groups] else ""
        reasons = (
            stem and f'name ("{stem}")',
            description and f"position ({description})",
            f"material (MAT1 {material})" if divided else "",
        )
        shells = np.isin(deck.shells.property_ids, ids) & deck.shells.plain
        groups.append(PropertyGroup(name, " and ".join(filter(None, reasons)), ids, shells))
    return groups


def _is_few(properties: list[_Property], key: _Key) -> bool:
    by_material = {(key(item), item.material) for item in properties}
    return len(set(map(key, properties))) <= MAX_GROUPS and len(by_material) <= MAX_WITH_MATERIALS


def propose_catalogue(present: Floats, mm: float) -> list[float]:
    """Return round thicknesses about 10 % apart, from half the thinnest to twice the thickest."""
    # Means of T1..T4 can have more digits than a Nastran field holds.
    present = np.unique([significant(value, 12) for value in np.unique(present)])
    low, high = present[0] / 2, present[-1] * 2
    if present[0] >= _THINNEST_PLATE_MM * mm:
        low = max(low, _THINNEST_PLATE_MM * mm)
    count = min(_MAX_PROPOSED, round(np.log(high / low) / np.log(1.1)) + 1)
    values = np.geomspace(low, high, count)
    step = 5 * 10 ** np.floor(np.log10(values / 50) + 1e-9)  # 0.5 for the values from 5 to 50
    rounded = {significant(value, 6) for value in np.round(values / step) * step}
    return sorted(rounded.union(present.tolist() if len(present) <= _MAX_KEPT else []))


def _describe(deck: Deck, vertical: int) -> list[_Property]:
    shells = deck.shells
    plain = shells.plain
    ids, first, index = np.unique(shells.property_ids[plain], True, return_inverse=True)
    thickness = _mean(index, shells.area[plain], shells.thickness[plain])
    materials = deck.materials.ids[shells.material[plain][first]].tolist()
    columns = zip(ids.tolist(), _regions(deck, index, vertical), thickness, materials, strict=True)
    return [
        _Property(pid, _stem(deck.property_names.get(pid, "")), region, significant(t, 4), material)
        for pid, region, t, material in columns
    ]


def _regions(deck: Deck, index: Ints, vertical: int) -> list[str]:
    """Name the region of each property. The first horizontal axis is taken as the length."""
    shells, axes = deck.shells, [*(axis for axis in range(3) if axis != vertical), vertical]
    area, normal = shells.area[shells.plain], shells.axes[shells.plain, 2]
    _, y, z = shells.centroid[shells.plain].T[axes]
    centreline = 0 if y.min() * y.max() <= 0.1 * np.ptp(y) ** 2 else (y.min() + y.max()) / 2
    outboard = np.abs(y - centreline) / (np.abs(y - centreline).max() or 1)
    height = (z - z.min()) / np.ptp(z) if np.ptp(z) else np.full(len(z), 0.5)
    across, along, level = (_mean(index, area, normal[:, axis] ** 2) > 0.7 for axis in axes)
    height, outboard = _mean(index, area, height), _mean(index, area, outboard)
    tests = {
        "bottom": level & (height < 0.15),
        "top deck": level & (height > 0.9),
        "decks": level,
        "side shell": along & (outboard > 0.8),
        "longitudinals": along,
        "transverses": across,
    }
    return np.select(list(tests.values()), list(tests), "plating").tolist()


def _mean(index: Ints, area: Floats, values: Floats) -> Floats:
    return np.bincount(index, area * values) / np.bincount(index, area)


def _stem(name: str) -> str:
    name = _TAG.sub(" ", name.lower())
    words = [word for word in re.findall(r"[^\W\d_]+", name) if word not in _EMPTY_WORDS]
    stem = " ".join(words)[:60].strip()
    return "" if stem in _EMPTY_NAMES else stem
