"""Forces and stresses anywhere along beams, from the forces at their ends and their PLOAD1s."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.fields import spans
from bdf_tools.geometry import beam_geometry
from bdf_tools.model import BeamLoads, Beams, Deck
from bdf_tools.solution import AXIAL, MOMENT_1, MOMENT_2, SHEAR_1, SHEAR_2, TORQUE

ROUND_SHAPES = ("ROD", "TUBE", "TUBE2")
# Between tenths, the moment of a uniform load peaks by at most 1 % of q L^2 / 8.
_TENTHS = np.arange(1, 10) / 10
_BESIDE = 1e-9  # of the length; the cuts on either side of a concentrated load
_SHEARS, _MOMENTS = slice(SHEAR_1, SHEAR_2 + 1), slice(MOMENT_1, MOMENT_2 + 1)


@dataclass(frozen=True)
class Cuts:
    """The places where a beam's stress may peak, sorted by beam and station.

    The forces at a cut are `transfer @ ends[beam, end] + loads`, which is linear in the ends'.
    """

    beams: Ints  # (m,)
    stations: Floats  # (m,); fractions of the length
    inner: Ints  # (k,); the cuts that are no ends
    transfer: Floats  # (k, 6, 6); to each inner cut from end A
    loads: Floats  # (n_subcases, k, 6); what the PLOAD1s add
    _sections: Beams

    def forces(self, ends: Floats) -> Floats:
        """Return the forces (n_subcases, m, 6) from those of `Solution.beam_forces`."""
        forces = ends[:, self.beams, (self.stations == 1).astype(int)]
        from_start = np.einsum("kij,skj->ski", self.transfer, forces[:, self.inner])
        forces[:, self.inner] = from_start + self.loads
        return forces

    def normal_stress(self, forces: Floats) -> Floats:
        """Return the stress (..., m, 8) at the fibres, for forces (..., m, 6).

        On a round section the fibres turn with the moment, so that two are the extreme ones.
        """
        area, fibres = self.section("area"), self.section("fibres").astype(forces.dtype)
        slope = np.einsum("mij,...mj->...mi", self.stress_slope(), forces[..., _MOMENTS])
        slope = slope.astype(forces.dtype)
        circular = np.isin(self._sections.shape, ROUND_SHAPES)[self.beams]
        steepest = np.linalg.norm(slope[..., circular, :], axis=-1)
        slope[..., circular, :] = steepest[..., None] * [1, 0]
        mean = forces[..., AXIAL] * _reciprocal(area).astype(forces.dtype)
        return mean[..., None] + slope[..., :1] * fibres[..., 0] + slope[..., 1:] * fibres[..., 1]

    def torsion_stress(self, forces: Floats) -> Floats:
        """Return the greatest shear stress (..., m) of the torque; 0 where its arm is unknown."""
        per_torque = self.section("torsion_arm") * _reciprocal(self.section("torsion"))
        return forces[..., TORQUE] * per_torque.astype(forces.dtype)

    def stress_slope(self) -> Floats:
        """Return the matrices (m, 2, 2) from the two moments to the stress's slope in y and z."""
        first, second, product = self.section("inertia").T
        coupled = _reciprocal(first * second - product**2) * np.array([second, -product, first])
        plain = np.array([_reciprocal(first), 0 * product, _reciprocal(second)])
        return -np.where(product != 0, coupled, plain).T[:, [[0, 1], [1, 2]]]

    def section(self, name: str) -> Floats:
        """Return a field of Beams, such as "area", at each cut."""
        return section_at(self._sections, name, self.beams, self.stations)


def beam_cuts(deck: Deck) -> Cuts:
    """Cut every beam at its ends. One that is loaded along its span, or tapers, is also cut at
    its tenths and wherever a load or the taper changes."""
    beams, count = deck.beams, len(deck.beams.ids)
    places = [(beams.tapers.beams, beams.tapers.stations)]
    for subcase in deck.subcases:
        loads = subcase.beam_loads
        beside = _BESIDE * (np.diff(loads.stations) == 0) * [-1, 1]
        places.append((loads.beams.repeat(2), (loads.stations + beside).ravel()))
    varied = np.unique(np.concatenate([index for index, _ in places]))
    places.append((varied.repeat(len(_TENTHS)), np.tile(_TENTHS, len(varied))))
    index, stations = (np.concatenate(column) for column in zip(*places, strict=True))
    within = np.unique(np.c_[index, stations.round(12)][(stations > 0) & (stations < 1)], axis=0)
    index, stations = within[:, 0].astype(np.int64), within[:, 1]

    transfer, added = transfer_from_end_a(deck, index, stations)

    index = np.r_[index, np.arange(count).repeat(2)]
    stations = np.r_[stations, np.tile([0.0, 1.0], count)]
    order = np.lexsort((stations, index))
    inner = np.flatnonzero(order < len(within))
    return Cuts(index[order], stations[order], inner, transfer, added, beams)


def transfer_from_end_a(deck: Deck, index: Ints, stations: Floats) -> tuple[Floats, Floats]:
    """Return `Cuts.transfer` and `Cuts.loads` at stations of the ascending beams `index`."""
    own = {case.id: span_forces(deck, case.beam_loads, index, stations) for case in deck.subcases}
    added = [
        sum(factor * own[source] for source, factor in (case.combination or {case.id: 1}).items())
        for case in deck.subcases
    ]
    transfer = np.tile(np.eye(6), (len(index), 1, 1))
    reach = beam_geometry(deck, index)[0] * stations
    transfer[:, _MOMENTS, _SHEARS] = -reach[:, None, None] * np.eye(2)
    start, here = (section_at(deck.beams, "neutral_axis", index, s) for s in (0, stations))
    transfer[:, _MOMENTS, AXIAL] = here - start
    return transfer, np.array(added, float).reshape(len(deck.subcases), len(index), 6)


def span_forces(deck: Deck, loads: BeamLoads, index: Ints, stations: Floats) -> Floats:
    """Return the forces (m, 6) that `loads` cause at stations of the beams `index`, which ascend,
    if end A is free. Loads act on the line of the shear centres."""
    first = index.searchsorted(loads.beams)
    counts = index.searchsorted(loads.beams, "right") - first
    load, cut = np.repeat(np.arange(len(counts)), counts), spans(first, counts)
    length, direction = (array[load] for array in load_directions(deck, loads))
    (start, end), (low, high) = loads.stations[load].T, loads.values[load].T

    # The part of each load that lies before the cut, and its moment about the cut.
    covered = np.clip(stations[cut], start, end) - start
    rise = (high - low) * covered * _reciprocal(end - start)
    total = np.where(
        start == end, low * (stations[cut] >= start), (low + rise / 2) * covered * length
    )
    about_start = (low / 2 + rise / 3) * (covered * length) ** 2
    lever = total * (stations[cut] - start) * length - about_start

    each = -total[:, None] * direction[:, [0, 1, 2, 3, 5, 4]] * [1, 1, 1, 1, 1, -1]
    each[:, _MOMENTS] += lever[:, None] * direction[:, 1:3]
    forces = np.zeros((len(index), 6))
    np.add.at(forces, cut, each)
    forces[:, _MOMENTS] += forces[:, :1] * section_at(deck.beams, "neutral_axis", index, stations)
    return forces


def load_directions(deck: Deck, loads: BeamLoads) -> tuple[Floats, Floats]:
    """Return each load's beam's length, and its unit force or moment (n, 6) in element axes."""
    length, axes = beam_geometry(deck, loads.beams)
    rows, axis = np.arange(len(length)), loads.component % 3
    direction = np.zeros((len(rows), 2, 3))
    direction[rows, loads.component // 3] = np.where(
        loads.in_element_axes[:, None], np.eye(3)[axis], axes[rows, :, axis]
    )
    return length, direction.reshape(-1, 6)


def section_at(beams: Beams, name: str, index: Ints, stations: Floats | float) -> Floats:
    """Return a field that Beams and Tapers share, at stations of the beams `index`."""
    values, tapers = np.array(getattr(beams, name)[index], float), beams.tapers
    tapered = np.isin(index, tapers.beams)
    if tapered.any():
        # The beams are laid end to end, a length apart.
        wanted, given = (2 * index + stations)[tapered], 2 * tapers.beams + tapers.stations
        columns = getattr(tapers, name).reshape(len(given), -1).T
        found = np.column_stack([np.interp(wanted, given, column) for column in columns])
        values[tapered] = found.reshape(-1, *values.shape[1:])
    return values


def _reciprocal(values: Floats) -> Floats:
    return 1 / np.where(values > 0, values, np.inf)
