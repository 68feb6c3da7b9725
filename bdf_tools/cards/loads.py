"""The loads of each subcase."""

from dataclasses import replace
from functools import cache

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.cards.bulk import PER_LINE, Bulk, Cards, id_array, positions
from bdf_tools.cards.connectors import find_freedoms
from bdf_tools.cards.materials import pick
from bdf_tools.cards.nodes import Systems, node_columns, rotate
from bdf_tools.cards.pressures import facet_pressures, shell_pressures
from bdf_tools.geometry import unit
from bdf_tools.model import BeamLoads, Beams, Nodes, Pressures, Shells
from bdf_tools.vocabulary import cards as vocabulary

_NODAL = ("FORCE", "MOMENT", "FORCE1", "MOMENT1", "FORCE2", "MOMENT2")
LOADS = (*_NODAL, "DAREA", "GRAV", "PLOAD", "PLOAD1", "PLOAD2", "PLOAD4", "SPCD")
OTHER_LOADS = vocabulary.OTHER_LOADS.names
COMBINATIONS = ("LOAD", "LOADADD")
MAX_NESTING = 50  # of LOAD cards
_COMPONENTS = ["FX", "FY", "FZ", "MX", "MY", "MZ"]

Factors = dict[int, float]  # by load set id


def load_factors(bulk: Bulk, set_ids: set[int]) -> dict[int, Factors]:
    """Resolve LOAD cards. A set that is not defined gets no entry."""
    cards, simple = bulk.cards(*COMBINATIONS), bulk.cards(*LOADS, *OTHER_LOADS)
    ids, simple_ids = cards.ints(1), simple.ints(1)
    defined = set(np.unique(simple_ids).tolist())
    chain: list[int] = []

    @cache
    def resolve(set_id: int) -> Factors:
        own = cards[ids == set_id].by_id()[0]
        factors = {set_id: 1.0} if set_id in defined else {}
        if not len(own):
            return factors
        if set_id in chain or len(chain) > MAX_NESTING:
            fault = "refers to itself" if set_id in chain else f"is over {MAX_NESTING} LOADs deep"
            own.fail(0, f"{fault}. Give the combination an id of its own, and list its sets.")
        alike = simple[simple_ids == set_id]
        alike[~alike.are("SPCD")].omit("a LOAD card has the same id")
        chain.append(set_id)
        for scale, part in _terms(own):
            if not (inner := resolve(part)):
                own.omit(f"it uses load set {part}, which is not defined")
            for key, factor in inner.items():
                factors[key] = factors.get(key, 0.0) + scale * factor
        chain.pop()
        return factors

    return {set_id: found for set_id in sorted(set_ids) if (found := resolve(set_id))}


def _terms(card: Cards) -> list[tuple[float, int]]:
    """Return the factor and the id of each set that one LOAD card lists."""
    numbers = card.listed(3)[1]
    first = np.unique(numbers - (numbers - 1) % 2)
    pairs = card[np.zeros(len(first), int)]
    scales = card.reals(2, None) * pairs.reals(first, None)
    return list(zip(scales.tolist(), pairs.ints(first + 1).tolist(), strict=True))


def scale_of(set_ids: Ints, factors: Factors) -> Floats:
    """Return the factor on each card, which is 0 outside the chosen sets."""
    chosen = id_array(sorted(factors))
    return pick(np.array([factors[key] for key in chosen], float), positions(set_ids, chosen))


class Loads:
    """The load cards that some subcase uses, read once and scaled for each subcase."""

    def __init__(
        self, cards: Cards, nodes: Nodes, systems: Systems, shells: Shells, beams: Beams
    ) -> None:
        cards[cards.are(*OTHER_LOADS)].omit(vocabulary.OTHER_LOADS.reason)

        def single_line(*names: str) -> Cards:
            return cards[cards.are(*names)].ending_by(PER_LINE)

        on_facets, facet_forces = facet_pressures(single_line("PLOAD"), nodes, shells)
        on_shells = shell_pressures(cards[cards.are("PLOAD2", "PLOAD4")], shells, systems)
        nodal = (
            _nodal_loads(single_line(*_NODAL), nodes, systems),
            _freedom_loads(single_line("DAREA"), nodes),
            facet_forces,
        )
        self._node_count = len(nodes.ids)
        self._nodal = _joined(*nodal)
        self._gravity = _gravity(single_line("GRAV"), systems)
        self._pressures = _joined(on_shells, on_facets)
        self._beam_loads = _beam_loads(single_line("PLOAD1"), beams, nodes)

    def forces(self, factors: Factors) -> Floats:
        """Return the sum of the nodal forces and moments (n_nodes, 6), in the basic system."""
        set_ids, node, values = self._nodal
        scale = scale_of(set_ids, factors)
        acting = scale != 0
        total = np.zeros((self._node_count, 6))
        np.add.at(total, node[acting], scale[acting, None] * values[acting])
        return total

    def gravity(self, factors: Factors) -> Floats:
        """Return the acceleration (3,), in the basic system."""
        set_ids, values = self._gravity
        return scale_of(set_ids, factors) @ values

    def pressures(self, factors: Factors) -> Pressures:
        set_ids, shell, corners, direction = self._pressures
        scale = scale_of(set_ids, factors)
        acting = scale != 0
        return Pressures(shell[acting], scale[acting, None] * corners[acting], direction[acting])

    def beam_loads(self, factors: Factors) -> BeamLoads:
        set_ids, loads = self._beam_loads
        scale = scale_of(set_ids, factors)
        loads = replace(loads, values=scale[:, None] * loads.values)
        return BeamLoads(*(column[scale != 0] for column in vars(loads).values()))


def _joined(*tables: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    return [np.concatenate(columns) for columns in zip(*tables, strict=True)]


def _nodal_loads(cards: Cards, nodes: Nodes, systems: Systems) -> tuple[Ints, Ints, Floats]:
    node = node_columns(cards, nodes, 2)[:, 0]
    direction = np.zeros((len(cards), 3))
    direct = cards.are("FORCE", "MOMENT")
    own = cards[direct]
    direction[direct] = systems.vectors(
        own, own.ints(3, 0), own.vectors(5), nodes.xyz[node[direct]]
    )

    def between(rows: Cards, first: int) -> Floats:
        return np.diff(nodes.xyz[node_columns(rows, nodes, first, first + 1)], axis=1)[:, 0]

    along, normal = cards.are("FORCE1", "MOMENT1"), cards.are("FORCE2", "MOMENT2")
    direction[along] = unit(between(cards[along], 4))
    direction[normal] = unit(np.cross(between(cards[normal], 4), between(cards[normal], 6)))
    cards.refuse(~direct & ~direction.any(axis=1), "has no direction. Correct its nodes.")
    vector = cards.reals(3 + direct)[:, None] * direction
    moment = cards.are("MOMENT", "MOMENT1", "MOMENT2")[:, None]
    return cards.ints(1), node, np.hstack([vector * ~moment, vector * moment])


def _freedom_loads(cards: Cards, nodes: Nodes) -> tuple[Ints, Ints, Floats]:
    """Read DAREA cards. Each loads one or two freedoms, along their nodes' output axes."""
    if len(cards.bulk.cards("LSEQ")):
        cards.omit("beside an LSEQ it is no static load; remove one of them")
    second = np.flatnonzero(cards.given(5))
    first = np.r_[np.full(len(cards), 2), np.full(len(second), 5)]
    cards = cards[np.r_[np.arange(len(cards)), second]]
    component = cards.ints(first + 1, 0)
    cards.refuse(component > 6, "has component {}. Give one digit from 1 to 6.", component)
    node = find_freedoms(cards, cards.ints(first), component > 0, nodes)
    kind, axis = np.divmod(component - 1, 3)
    values = np.zeros((len(cards), 2, 3))
    values[np.arange(len(cards)), kind] = cards.reals(first + 2)[:, None] * nodes.axes[node, axis]
    return cards.ints(1)[node >= 0], node[node >= 0], values.reshape(-1, 6)[node >= 0]


def _gravity(cards: Cards, systems: Systems) -> tuple[Ints, Floats]:
    system = systems.find(cards, cards.ints(2, 0))
    cards[systems.kind[system] != 0].omit("its coordinate system must be rectangular")
    direction = rotate(cards.vectors(4), systems.axes[system])
    return cards.ints(1), cards.reals(3)[:, None] * direction


def _beam_loads(cards: Cards, beams: Beams, nodes: Nodes) -> tuple[Ints, BeamLoads]:
    others = cards.bulk.cards("CBAR", "CBEAM", "CBEND", "CBEAM3").ints(1)
    elsewhere = np.isin(cards.ints(2), np.setdiff1d(others, beams.ids))
    cards[elsewhere].omit("the element that it loads is not supported")
    cards = cards[~elsewhere]
    beam = cards.find(cards.ints(2), beams.ids, "CBAR or CBEAM")
    kind, scale = cards.words(3), cards.words(4)
    local = np.isin(kind, [name + "E" for name in _COMPONENTS])
    cards.refuse(~local & ~np.isin(kind, _COMPONENTS), "has TYPE '{}'. Use FX to MZE.", kind)
    known = np.isin(scale, ["LE", "FR", "LEPR", "FRPR"])
    cards.refuse(~known, "has SCALE '{}'. Use LE, FR, LEPR or FRPR.", scale)
    component = np.searchsorted(_COMPONENTS, kind.astype("U2"))

    span = np.diff(nodes.xyz[beams.nodes[beam]] + beams.offsets[beam], axis=1)[:, 0]
    length = np.where(np.isin(scale, ["LE", "LEPR"]), np.linalg.norm(span, axis=1), 1)
    start = cards.reals(5)
    stations = np.column_stack([start, cards.reals(7, start)]) / length[:, None]
    outside = (stations[:, 0] < 0) | (stations[:, 1] > 1.001) | (stations[:, 1] < stations[:, 0])
    cards[outside].omit("its X1 and X2 are off the beam or reversed")
    point = stations[:, 0] == stations[:, 1]
    values = np.column_stack([cards.reals(6), np.where(point, cards.reals(6), cards.reals(8))])
    projected = np.isin(scale, ["LEPR", "FRPR"]) & ~local & ~point
    cosine = unit(span)[np.arange(len(cards)), component % 3]
    values *= np.where(projected, np.sqrt(np.maximum(1 - cosine**2, 0)), 1)[:, None]
    return cards.ints(1), BeamLoads(beam, np.minimum(stations, 1), values, component, local)
