"""Finding the bars against buckling in a deck, by their cards alone.

Such a bar is a CBAR with a flat PBARL BAR, whose pin flags leave it no stiffness. Each end is a
GRID of its own, which an RBE3 ties to the corners of one shell. Any other CBAR is a beam.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from bdf_tools.arrays import Bools, Ints
from bdf_tools.cards.beams import read_beams
from bdf_tools.cards.bulk import Bulk, Cards, positions
from bdf_tools.cards.materials import pick
from bdf_tools.cards.nodes import frame
from bdf_tools.cards.rigid import read_rbe3
from bdf_tools.cards.shells import SHELLS
from bdf_tools.model import Materials, Nodes, Shells
from bdf_tools.scantlings import FlatBars

_PINS = (9, 10)  # fields of a CBAR
_UPRIGHT = np.cos(np.radians(15))  # of the bar's height to the plating's normal
# The names of cards that list no nodes, or only for output, start with one of these.
_WITHOUT_NODES = ("GRID", "P", "MAT", "NSM", "SET", "CORD2", "LOAD", "TABL", "D")
# Fields of other cards that hold a property, a material, a system or a list of freedoms.
_NOT_NODES = {
    ("CBAR", "CBEAM"): (2, *_PINS),
    ("CROD", "CTUBE", "CSHEAR", "CBUSH", "CELAS1", "CHEXA", "CPENTA", "CTETRA", "SPC1"): (2,),
    ("CONM2", "FORCE", "MOMENT", "RBE2", "SPC", "SPCD"): (3,),
    ("CONROD", "RBAR", "RBE3"): (4,),
    ("RBAR", "RBE3", "SPC", "SPCD"): (6,),
}
_ID_DIGITS = 8


@dataclass(frozen=True)
class DeckBars:
    bars: FlatBars = field(default_factory=FlatBars)
    node_ids: Ints = field(default_factory=lambda: np.zeros(0, int))
    cards: Ints = field(default_factory=lambda: np.zeros(0, int))  # positions in the bulk data


def read_bars(bulk: Bulk, nodes: Nodes, materials: Materials, shells: Shells) -> DeckBars:
    every = bulk.cards("CBAR")
    at_a, at_b = (every.freedoms(number) for number in _PINS)
    cbars = every[(at_a | at_b)[:, [0, 3]].all(axis=1) & (at_a & at_b)[:, 4:].all(axis=1)]
    if not len(cbars):
        return DeckBars()
    cbars, _ = cbars.by_id()
    beams = read_beams(
        _only(bulk, cbars, "CBAR", "CBEAM", "CROD", "CONROD", "CTUBE"), nodes, materials
    )
    node_ids, ties = nodes.ids[beams.nodes], bulk.cards("RBE3")
    ties = ties[np.isin(ties.ints(3), node_ids)]
    carriers = _carrying_shells(_only(bulk, ties, "RBE3"), nodes, shells)[beams.nodes]

    ends = nodes.xyz[beams.nodes] + beams.offsets
    across = frame(ends[:, 1] - ends[:, 0], beams.orientation)[:, 1:]
    along_normal = np.abs(np.einsum("nij,nj->ni", across, pick(shells.axes[:, 2], carriers[:, 0])))
    # DIM2 lies along the element's y axis.
    sizes = np.where(along_normal[:, :1] > _UPRIGHT, beams.sizes[:, 1::-1], beams.sizes[:, :2])
    is_bar = (
        (beams.shape == "BAR")
        & (beams.material >= 0)
        & (beams.extra_mass == 0)
        & (carriers >= 0).all(axis=1)
        & (along_normal.max(axis=1) > _UPRIGHT)
        & (sizes[:, 0] > sizes[:, 1])
        & ~np.isin(beams.ids, bulk.cards("PLOAD1").ints(2))
        & ~_in_other_use(bulk.renamed(cbars).renamed(ties), nodes, shells, beams.nodes).any(axis=1)
    )
    density = pick(materials.density, beams.material)
    node_ids, cbars = node_ids[is_bar].ravel(), cbars[is_bar]
    grids, pbarls = bulk.cards("GRID"), bulk.cards("PBARL")
    others = bulk.renamed(cbars).cards("CBAR")
    own_properties = np.setdiff1d(beams.property_ids[is_bar], others.ints(2, others.ints(1)))
    cards = (
        cbars,
        ties[np.isin(ties.ints(3), node_ids)],
        grids[np.isin(grids.ints(1), node_ids)],
        pbarls[np.isin(pbarls.ints(1), own_properties)],
    )
    bars = FlatBars(ends, carriers, sizes, beams.material, density)[is_bar]
    return DeckBars(bars, node_ids, np.concatenate([each.index for each in cards]))


def without_nodes(nodes: Nodes, shells: Shells, ids: Ints) -> tuple[Nodes, Shells]:
    """Take out some nodes, which no shell has."""
    kept = ~np.isin(nodes.ids, ids)
    nodes = Nodes(**{name: values[kept] for name, values in vars(nodes).items()})
    return nodes, replace(shells, nodes=pick(np.cumsum(kept) - 1, shells.nodes, -1))


def integers(listed: Cards, numbers: Ints) -> Ints:
    """Return every value that could be an id, from one field of each listed card."""
    words = np.char.strip(np.unique(listed.raw(numbers)), b"+ ")
    is_id = np.char.isdigit(words) & (np.char.str_len(words) <= _ID_DIGITS)
    return np.unique(words[is_id].astype(np.int64))


def _only(bulk: Bulk, cards: Cards, *names: str) -> Bulk:
    """Hide all other cards of these names."""
    every = bulk.cards(*names)
    return bulk.renamed(every[~np.isin(every.index, cards.index)])


def _carrying_shells(bulk: Bulk, nodes: Nodes, shells: Shells) -> Ints:
    """Return the shell whose corners each node follows evenly, through its one RBE3, or -1."""
    ties = read_rbe3(bulk, nodes)
    tied = np.concatenate([np.zeros(0, int), *(tie.nodes for tie in ties)])
    near = np.flatnonzero(shells.plain & np.isin(shells.nodes[:, 0], tied))
    by_corners = {
        tuple(sorted(node for node in corners if node >= 0)): shell
        for shell, corners in zip(near.tolist(), shells.nodes[near].tolist(), strict=True)
    }
    carrier, count = np.full(len(nodes.ids), -1), np.zeros(len(nodes.ids), int)
    for tie in ties:
        count[tie.dependent_node] += 1
        is_even = (tie.weights == tie.weights[0, 0] * np.repeat([1, 0], 3)).all()
        if is_even and tie.freedoms[:3].all():
            carrier[tie.dependent_node] = by_corners.get(tuple(sorted(tie.nodes.tolist())), -1)
    count[tied] += 1
    return np.where(count == 1, carrier, -1)


def _in_other_use(others: Bulk, nodes: Nodes, shells: Shells, ends: Ints) -> Bools:
    """Mark the end nodes that a shell, another bar or any other card may use too."""
    names = (n for n in others.names if n[0].isalpha() and not n.startswith(_WITHOUT_NODES))
    listed, numbers = others.cards(*(name for name in names if name not in SHELLS)).listed(2)
    may_be_node = ~np.any([listed.are(*n) & np.isin(numbers, f) for n, f in _NOT_NODES.items()], 0)
    named = integers(listed[may_be_node], numbers[may_be_node])
    used = np.r_[positions(named, nodes.ids), shells.nodes.ravel()]
    return np.isin(ends, used) | (np.bincount(ends.ravel())[ends] > 1)
