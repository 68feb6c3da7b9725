"""Beams with new profiles, as the solver, the checks, the weights and the writer all see them.

A new profile stands where the old one stood: the foot of its web stays, and its offset follows its
centroid. A beam that the deck centres on its nodes stays centred. A flange keeps to one side along
a stiffener.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.cards.beam_properties import as_bar
from bdf_tools.cards.profile_labels import labelled
from bdf_tools.cards.sections import Section, mirrored, standard_section
from bdf_tools.fields import spans
from bdf_tools.geometry import beam_geometry
from bdf_tools.model import Beams, Deck
from bdf_tools.profiles import Profile
from bdf_tools.scantlings import Scantlings

# Non-structural mass is the modeller's own, and stays.
_SECTION_FIELDS = [name for name in vars(Section()) if name != "extra_mass"]
_CENTRED = 0.01  # of the root of its area: a smaller offset is round-off
_HIGHEST_FOOT = 0.3  # of the offset: plating is thinner, so such a section was drawn upside down
_ALIGNED = 0.7  # the cosine of the sharpest turn within a stiffener
_AXIS_ORDER = np.array([1.0, 1.02, 1.01])  # at 45 degrees, round-off must not choose the axis


@dataclass(frozen=True)
class Seats:
    """The position and direction of each beam's web, relative to its nodes."""

    along: Floats  # (n, 3)
    up: Floats  # (n, 3); along the web, away from the nodes
    centroid: Floats  # (n, 2, 3); from each node
    height: Floats  # of the centroid above the nodes; 0 if the beam is centred
    foot: Floats  # of the web above the nodes
    sideways: Bools  # the web lies along element z
    side: Floats  # (n, 3); across the web, to where a flange points
    overhang: Floats  # of the centroid beyond the middle of the web, along `side`

    def rise(self, centroid: Floats) -> Floats:
        """Return how far each centroid moves up, for profiles with this `Profile.centroid`."""
        return np.where((self.height > 0) & (centroid > 0), self.foot + centroid - self.height, 0)

    def shift(self, centroid: Floats, overhang: Floats) -> Floats:
        """Return how each centroid moves (n, 3), for profiles with these properties."""
        across = np.where((self.height > 0) & (centroid > 0), overhang - self.overhang, 0)
        return self.rise(centroid)[:, None] * self.up + across[:, None] * self.side


def resize_beams(deck: Deck, scantlings: Scantlings) -> Beams:
    """Return the beams with the profiles of `scantlings`: the deck's own object if none is set.

    The beams that get one must not be among `fixed_beams`.
    """
    if scantlings.profile is None or not scantlings.beam_digest:
        return deck.beams
    beams, index = deck.beams, np.flatnonzero(scantlings.profile >= 0)
    seats, chosen = find_seats(deck, index), scantlings.profile[index]
    shape = np.array([profile.library_shape[0] for profile in scantlings.profiles])[chosen]
    is_angle, is_tube = shape == "L", shape == "TUBE"
    y = np.where(is_angle[:, None], -seats.up, seats.up)  # Nastran's L has its flange at the bottom
    z = np.cross(seats.along, y)
    is_mirrored = is_angle & (_dot(z, seats.side) < 0)

    cards = beams.card[index]
    keys = 4 * chosen + 2 * (cards == "CBAR") + is_mirrored
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    profiles = [scantlings.profiles[position] for position in chosen[first]]
    sections = list(map(placed_section, profiles, cards[first], is_mirrored[first]))
    new = {
        name: np.array([getattr(one, name) for one in sections])[kind] for name in _SECTION_FIELDS
    }

    shift = seats.shift(*np.array([(one.centroid, one.overhang) for one in profiles])[kind].T)
    to_centroid = new["neutral_axis"][:, :1] * y + new["neutral_axis"][:, 1:] * z
    new["offsets"] = seats.centroid + (shift - to_centroid)[:, None]
    orientation = beams.orientation[index]
    stays = is_tube | ~seats.sideways & (_dot(orientation, y) > 0)
    new["orientation"] = np.where(stays[:, None], orientation, y + 0.0)  # no negative zeros
    return replace(beams, **{name: _with(getattr(beams, name), index, new[name]) for name in new})


def beam_areas(deck: Deck, scantlings: Scantlings) -> Floats:
    """Return the areas that `resize_beams` would give, without placing the sections."""
    if scantlings.profile is None:
        return deck.beams.area
    areas = np.array([*(profile.area for profile in scantlings.profiles), 0.0])
    return np.where(scantlings.profile >= 0, areas[scantlings.profile], deck.beams.area)


def section_of(profile: Profile) -> Section:
    """Return the section of a beam with this profile, as Nastran draws its shape."""
    shape, sizes = profile.library_shape
    return labelled(standard_section(shape, *sizes), profile)


def placed_section(profile: Profile, element: str, is_mirrored: bool) -> Section:
    """Return the section on a CBAR or a CBEAM, with the flange along -z if it `is_mirrored`."""
    section = mirrored(section_of(profile)) if is_mirrored else section_of(profile)
    return as_bar(section) if element == "CBAR" else section


def find_seats(deck: Deck, index: Ints) -> Seats:
    """Locate the webs of the beams `index`. Their neighbours decide the side of a flange.

    A web lies along the element axis that the offset follows, or else along the stiffer one.
    """
    beams, (length, axes) = deck.beams, beam_geometry(deck)
    each, along, across = np.arange(len(length)), axes[:, 0], axes[:, 1:]
    centroid = beams.offsets + beams.neutral_axis[:, None] @ across
    offset = np.einsum("nki,ni->nk", across, centroid.mean(axis=1))
    is_offset = np.abs(offset).max(axis=1, initial=0) > _CENTRED * np.sqrt(beams.area)
    axis = np.where(is_offset[:, None], np.abs(offset), beams.inertia[:, :2]).argmax(axis=1)
    is_angle, is_shaped = beams.shape == "L", beams.shape != ""
    # An angle that stands for many stiffeners may be offset more sideways than up.
    tip = offset[:, 0] + beams.fibres[..., 0].max(axis=1)
    axis[is_angle & is_offset & (np.abs(tip) < -_HIGHEST_FOOT * offset[:, 0])] = 0
    sense = np.where(np.where(is_offset, offset[each, axis] < 0, is_angle), -1, 1)
    height = is_offset * np.abs(offset[each, axis])
    foot = height + (sense[:, None] * beams.fibres[each, :, axis]).min(axis=1)
    foot *= is_shaped & (foot > 0) & (foot < _HIGHEST_FOOT * height)
    up = sense[:, None] * across[each, axis]

    stiffeners = _StiffenerLines(deck, along, up, is_offset)
    if not is_offset.all():
        # The sense of element z follows the order of the nodes, so it says nothing.
        up = np.where(is_offset[:, None], up, stiffeners.aligned(up, length * (axis == 0)))
    lateral = across[each, 1 - axis]
    web = np.where(is_shaped, _web_middle(beams.fibres, axis), -beams.neutral_axis[each, 1 - axis])
    flange = np.sign(np.where(is_angle, -web, sense * beams.inertia[:, 2]))
    side = stiffeners.aligned(lateral, length * flange)
    overhang = -web * _dot(lateral, side)
    fields: tuple[Any, ...] = along, up, centroid, height, foot, axis == 1, side, overhang
    return Seats(*(values[index] for values in fields))


def _web_middle(fibres: Floats, axis: Ints) -> Floats:
    """Return the middle of each outline's narrower end along `axis`, from its centroid."""
    each = np.arange(len(axis))
    up, across = fibres[each, :, axis], fibres[each, :, 1 - axis]
    levels = np.stack([up, -up])
    at_end = levels >= (1 - 1e-6) * levels.max(axis=2, keepdims=True)
    low = np.where(at_end, across, np.inf).min(axis=2)
    high = np.where(at_end, across, -np.inf).max(axis=2)
    return np.asarray((low + high)[(high - low).argmin(axis=0), each] / 2)


def fixed_beams(deck: Deck) -> dict[str, Bools]:
    """Return the beams that cannot take a profile, by a reason that completes "they ..."."""
    beams, every = deck.beams, np.arange(len(deck.beams.ids))
    loaded = [
        loads.beams[loads.in_element_axes & (loads.component % 3 > 0)]
        for loads in (subcase.beam_loads for subcase in deck.subcases)
    ]
    uneven_pins = (beams.pins[..., [1, 4]] != beams.pins[..., [2, 5]]).any(axis=(1, 2))
    return {
        "are rods, which do not bend": ~np.isin(beams.card, ["CBAR", "CBEAM"]),
        "have a section or a material that is not understood": beams.material < 0,
        "are tapered": np.isin(every, beams.tapers.beams),
        # A new profile may turn the element's axes.
        "carry a PLOAD1 in element axes": np.isin(every, np.concatenate([every[:0], *loaded])),
        "are pinned in one plane and have their web along element z": (
            uneven_pins & find_seats(deck, every).sideways
        ),
    }


def _with(values: np.ndarray, index: Ints, new: np.ndarray) -> Any:
    changed = values.astype(np.result_type(values, new))
    changed[index] = new
    return changed


class _StiffenerLines:
    """Chains of beams that share nodes, run in one direction and have their webs in one plane.

    Beams on opposite faces of the plating are different stiffeners.
    """

    def __init__(self, deck: Deck, along: Floats, up: Floats, is_offset: Bools) -> None:
        beams = deck.beams
        first, second = _neighbours(beams.nodes)
        facing = _dot(up[first], up[second])
        facing = np.where(is_offset[first] & is_offset[second], facing, np.abs(facing))
        joined = (np.abs(_dot(along[first], along[second])) > _ALIGNED) & (facing > _ALIGNED)
        self._pairs = first[joined], second[joined]
        self._middle = deck.nodes.xyz[beams.nodes].mean(axis=1)
        self._size = np.sqrt(beams.area)

    def aligned(self, vectors: Floats, votes: Floats) -> Floats:
        """Reverse some of the unit vectors (n, 3), so that none flips along a stiffener.

        A positive vote is for a beam's own vector, and a negative one for its reverse. Where they
        tie, the vectors point away from the origin along the nearest basic axis, which keeps port
        and starboard symmetric.
        """
        line, sense = self._lines(vectors)
        vectors = sense[:, None] * vectors

        def total(values: Floats) -> Floats:
            return np.bincount(line, values)[line].astype(float)

        each, mean = np.arange(len(line)), np.column_stack([total(one) for one in vectors.T])
        axis = (np.abs(mean) * _AXIS_ORDER).argmax(axis=1)
        is_negative = total(self._middle[each, axis] + self._size) < 0
        outward = np.where(is_negative, -1, 1) * mean[each, axis]
        majority = total(sense * votes)
        choice = np.where(np.abs(majority) > 1e-6 * total(np.abs(votes)), majority, outward)
        return np.where(choice[:, None] < 0, -vectors, vectors)

    def _lines(self, vectors: Floats) -> tuple[Ints, Ints]:
        """Return each beam's stiffener, and the sign that aligns its vector with the others."""
        from scipy.sparse import coo_array  # scipy is slow to import
        from scipy.sparse.csgraph import connected_components

        # Each beam is two vertices: one for its vector, and one for the reverse.
        (first, second), count = self._pairs, 2 * len(vectors)
        flips = _dot(vectors[first], vectors[second]) < 0
        edges = np.r_[2 * first, 2 * first + 1], np.r_[2 * second + flips, 2 * second + ~flips]
        graph = coo_array((np.ones(len(edges[0]), bool), edges), shape=(count, count))
        own, reverse = connected_components(graph, directed=False)[1].reshape(-1, 2).T
        return np.minimum(own, reverse), np.where(own <= reverse, 1, -1)


def _neighbours(nodes: Ints) -> tuple[Ints, Ints]:
    """Return the pairs of beams that share a node."""
    order = np.argsort(nodes.ravel(), kind="stable")
    node, beam, each = nodes.ravel()[order], order // 2, np.arange(nodes.size)
    later = node.searchsorted(node, "right") - each - 1
    return np.repeat(beam, later), beam[spans(each + 1, later)]


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ni,ni->n", first, second))
