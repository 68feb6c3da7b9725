"""Whether a run's table belongs to the mesh of a deck, and not to a renumbered or a new one.

Sizes prove nothing, since a table may be applied to the same mesh with other sizes.
"""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bdf_tools import Deck
from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import beam_geometry

CENTRE = ("centre_x", "centre_y", "centre_z")
# The columns of a run's tables that tell of the mesh. A stored table may lack centres and areas.
HEADINGS = {
    **{key: key.replace("_", "") for key in CENTRE},
    **{key: key for key in ("area", "length", "patch", "row")},
    "property_id": "propertyid",
    "thickness_0": "thickness0",
}

_TOLERANCE = 0.1  # of an element's size; it allows for rounding and for a node that was nudged
_MOST_BROKEN = 0.1  # the share of the patches or rows that may be odd on their own mesh

Columns = Mapping[str, Floats]  # a value for each listed element; NaN for a blank cell


def is_of_run(headings: Mapping[str, object]) -> bool:
    """Tell a run's table from a user's, in which such headings may mean anything."""
    grouped = "property_id" in headings and ("patch" in headings or "row" in headings)
    return grouped or has_centres(headings)


def has_centres(headings: Mapping[str, object]) -> bool:
    return all(key in headings for key in CENTRE)


def beam_centres(deck: Deck) -> Floats:
    """Return the point (n_beams, 3) midway between the nodes, which no new profile moves."""
    return np.asarray(deck.nodes.xyz[deck.beams.nodes].mean(axis=1))


def shell_mismatch(deck: Deck, shells: Ints, columns: Columns) -> str | None:
    """Return what shows that the table's rows, which name `shells`, are of another mesh."""
    ids, area = deck.shells.ids[shells], deck.shells.area[shells]
    if has_centres(columns):
        moved = _moved(ids, deck.shells.centroid[shells], np.sqrt(area), columns)
        return moved or _resized(ids, area, "area", columns)
    if "patch" not in columns:
        return None
    patch, properties = _numbers(columns["patch"]), _numbers(deck.shells.property_ids[shells])
    if "thickness_0" in columns:
        stated, present = columns["thickness_0"], deck.shells.thickness[shells]
        if np.allclose(stated, present):  # the deck of the run, whose properties it only split
            if _count(_numbers(columns["property_id"]), properties).max() > 1:
                return "shells that share a property in the table do not in the deck"
        elif np.allclose(np.sort(stated), np.sort(present)):
            return "the deck has the thicknesses of the column thickness_0, but on other elements"
    # A patch is one plate, unless the study made a patch of each whole property.
    is_whole = np.bincount(patch, _count(properties, patch)[properties] > 1) == 0
    normal, first = deck.shells.axes[shells, 2], np.unique(patch, return_index=True)[1]
    is_folded = np.bincount(patch, np.abs((normal * normal[first][patch]).sum(axis=1)) < 0.1) > 0
    in_pieces = _count(patch, _pieces(deck.shells.nodes[shells], patch)) > 1
    broken = (in_pieces | is_folded) & ~is_whole
    if broken.mean() > _MOST_BROKEN:
        return f"{broken.sum()} of its {len(broken)} patches are no single plate in the deck"
    return None


def beam_mismatch(deck: Deck, beams: Ints, columns: Columns) -> str | None:
    """Return what shows that the table's rows, which name `beams`, are of another mesh."""
    ids, length = deck.beams.ids[beams], beam_geometry(deck, beams)[0]
    if resized := _resized(ids, length, "length", columns):
        return resized
    if has_centres(columns):
        return _moved(ids, beam_centres(deck)[beams], length, columns)
    if "row" in columns:
        mixed = _count(_numbers(columns["row"]), deck.beams.property_ids[beams]) > 1
        if mixed.mean() > _MOST_BROKEN:
            return f"{mixed.sum()} of its {len(mixed)} rows have unlike beams in the deck"
    return None


def _moved(ids: Ints, centres: Floats, size: Floats, columns: Columns) -> str | None:
    stated = np.column_stack([columns[key] for key in CENTRE])
    far = np.flatnonzero(np.linalg.norm(stated - centres, axis=1) > _TOLERANCE * size)
    if not far.size:
        return None
    there, here = (", ".join(f"{v:.6g}" for v in own[far[0]]) for own in (stated, centres))
    return (
        f"{far.size} of its {len(ids)} elements lie elsewhere, such as {ids[far[0]]}, which is at "
        f"({there}) in the table and at ({here}) in the deck"
    )


def _resized(ids: Ints, present: Floats, key: str, columns: Columns) -> str | None:
    stated = columns.get(key, present)
    if not (other := np.flatnonzero(np.abs(stated - present) > 2 * _TOLERANCE * present)).size:
        return None
    at = other[0]
    return f"the {key} of element {ids[at]} is {stated[at]:g} there and {present[at]:g} in the deck"


def _numbers(labels: Floats | Ints) -> Ints:
    """Number the groups from 0. A row with a blank cell is a group of its own."""
    return np.unique(labels, return_inverse=True, equal_nan=False)[1]


def _count(group: Ints, values: Ints) -> Ints:
    """Return the number of distinct values in each group."""
    return np.bincount(np.unique([group, values], axis=1)[0])


def _pieces(nodes: Ints, patch: Ints) -> Ints:
    """Number the pieces in which the shells of each patch hang together by their nodes (n, 4)."""
    shell, corner = np.nonzero(nodes >= 0)
    keys = patch[shell] * (nodes.max() + 1) + nodes[shell, corner]
    _, joint = np.unique(keys, return_inverse=True)
    incidence = coo_array((np.ones(len(shell)), (shell, joint))).tocsr()
    return np.asarray(connected_components(incidence @ incidence.T, directed=False)[1])
