"""Bars, beams and rods: Timoshenko elements that are exact at the nodes, with offsets and pins.

A beam without loads has six independent forces: the section forces at midspan, with the moments
taken about the shear centre.
"""

from functools import cached_property

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.beam_cuts import load_directions, section_at, span_forces
from bdf_tools.geometry import beam_geometry
from bdf_tools.model import BeamLoads, Deck
from hullopt.fem.elements import Elements, blocks, diagonalized, rigid_link
from hullopt.threads import run_all

# Rows that pick from the twelve end motions in element axes. A slope is that of y or z along x.
_A, _B = np.eye(12)[:6], np.eye(12)[6:]
_SLOPE = np.array([[0, 0, 0, 0, 0, 1], [0, 0, 0, 0, -1, 0]])
_CHANGE, _MEAN = _B - _A, (_A + _B) / 2
# From a force and a moment in element axes to the columns of section forces.
_SECTION = np.vstack([np.eye(6)[:4], _SLOPE])
_INTERVALS = 40  # of two Gauss points each
_STATIONS = (np.arange(_INTERVALS)[:, None] + (1 + np.array([-1, 1]) / 3**0.5) / 2).ravel()
_STATIONS /= _INTERVALS
# Of the area squared. It stands for an inertia of zero, whose flexibility would be infinite.
_LEAST_INERTIA = 1e-14


class BeamFamily:
    """All the line elements of a deck. Each has six modes, scaled to a unit stiffness."""

    def __init__(self, deck: Deck) -> None:
        n = len(deck.beams.ids)
        shapes = np.empty((n, 6, 12))
        # The section forces at both ends that a unit amplitude of each mode brings.
        self.mode_forces: Floats = np.empty((n, 6, 12), np.float32)

        def formulate(block: slice) -> None:
            spans = BeamMatrices(deck, np.arange(*block.indices(n)))
            shapes[block] = spans.shapes @ spans.end_motion
            self.mode_forces[block] = spans.shapes @ spans.to_sections()

        run_all(formulate, blocks(n))
        self.elements = Elements(deck.beams.nodes.astype(np.int32), shapes, np.ones((n, 6)))
        self.span_loads = {
            case: SpanLoads(deck, subcase.beam_loads)
            for case, subcase in enumerate(deck.subcases)
            if len(subcase.beam_loads.beams)
        }

    def forces(self, motion: Floats) -> Floats:
        """Return the section forces (n_columns, n, 2, 6) at the ends, without those of PLOAD1."""
        forces = self.elements.amplitudes(motion)[:, :, None] @ self.mode_forces
        return forces.reshape(*forces.shape[:2], 2, 6)


class SpanLoads:
    """What one subcase's PLOAD1s do to the ends of the beams that they act on."""

    def __init__(self, deck: Deck, loads: BeamLoads) -> None:
        self.beams, beam_of_load = np.unique(loads.beams, return_inverse=True)
        spans = BeamMatrices(deck, self.beams)
        ends = np.zeros((len(self.beams), 1, 12))
        np.add.at(ends, beam_of_load, _prismatic_end_loads(deck, loads))
        ends[spans.tapered] = spans.tapered_end_loads(loads)
        # Both are (n, 2, 6): the loads that do the same work, in the nodes' axes, and the section
        # forces while the nodes are held.
        self.nodal = (ends @ spans.end_motion).reshape(-1, 2, 6)
        self.held = -(ends @ spans.release @ spans.to_sections()).reshape(-1, 2, 6)


def _prismatic_end_loads(deck: Deck, loads: BeamLoads) -> Floats:
    """Return the end loads (n_loads, 1, 12) in element axes, as if no end were pinned."""
    spans = BeamMatrices(deck, loads.beams)
    direction = load_directions(deck, loads)[1][:, None]
    start, end = loads.stations.T
    concentrated = start == end
    first = loads.values[:, 0]
    last = np.where(concentrated, first, loads.values[:, 1])
    extent = np.where(concentrated, 1, (end - start) * spans.length)
    result = np.zeros((len(first), 1, 12))
    for point, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        along = (point + 1) / 2
        size = (first + along * (last - first)) * extent * weight / 2
        result += size[:, None, None] * direction @ spans.motion_at(start + along * (end - start))
    return result


class BeamMatrices:
    """Some of a deck's beams, in element axes."""

    def __init__(self, deck: Deck, index: Ints) -> None:
        beams = deck.beams
        self._beams, self._index = beams, index
        self.length, self.axes = beam_geometry(deck, index)
        length = self.length[:, None, None]
        young = deck.materials.young[beams.material[index], None, None]
        shear = deck.materials.shear[beams.material[index], None, None]
        area = beams.area[index, None, None]

        rigidity = young * beams.inertia[index][:, [[0, 2], [2, 1]]]
        shear_rigidity = shear * area * beams.shear_factors[index, None]
        sway_stiffness = 12 * rigidity / length**2
        softening = sway_stiffness / np.where(shear_rigidity > 0, shear_rigidity, np.inf)
        # Sway is the chord's slope less the mean slope of the ends. Bending takes this share of it.
        share = np.linalg.inv(np.eye(2) + softening).swapaxes(1, 2)
        sway = _CHANGE[1:3] / length - _SLOPE @ _MEAN
        self._bending_sway = share @ sway

        stretch = _CHANGE[:1] - beams.neutral_axis[index, None] @ _SLOPE @ _CHANGE
        coupled = (
            (_SLOPE @ _CHANGE, rigidity / length),
            (sway, sway_stiffness @ share * length),
        )
        rows = [
            np.sqrt(young * area / length) * stretch,
            np.sqrt(shear * beams.torsion[index, None, None] / length) * _CHANGE[3:4],
        ]
        for shapes, stiffness in (diagonalized(*pair) for pair in coupled):
            rows.append(np.sqrt(stiffness)[..., None] * shapes)
        self.shapes = np.concatenate(rows, axis=1)  # (n, 6, 12), scaled to a unit stiffness

        self.tapered = np.isin(index, beams.tapers.beams)
        self._taper = Taper(deck, index[self.tapered])
        self._deformation = np.tile(_SECTION @ _CHANGE, (self.tapered.sum(), 1, 1))
        self._deformation[:, 1:3] = (sway * length)[self.tapered]
        self.shapes[self.tapered] = self._taper.modes @ self._deformation

        self.unpinned = self.shapes.copy()

        links = rigid_link(
            beams.offsets[index], deck.nodes.axes[beams.nodes[index]], self.axes[:, None]
        )
        self.end_motion = np.zeros((len(index), 12, 12))  # from the nodes' motion
        self.end_motion[:, :6, :6], self.end_motion[:, 6:, 6:] = links[:, 0], links[:, 1]
        self.release = np.tile(np.eye(12), (len(index), 1, 1))  # the ends' motion with the pins'
        self._release(beams.pins[index].reshape(-1, 12))

    def _release(self, pins: Bools) -> None:
        """Let each pinned end motion take the value that stores the least energy."""
        pinned = pins.any(axis=1)
        shapes, free = self.shapes[pinned], pins[pinned, None]
        slack = np.linalg.pinv(shapes * free, rcond=1e-12) @ (shapes * ~free)
        release = np.eye(12) * ~free - slack * free.swapaxes(1, 2)
        self.release[pinned] = release
        self.end_motion[pinned] = release @ self.end_motion[pinned]
        # Round-off must not pass for stiffness where a pin at one end frees the other end too.
        idle = np.abs(shapes @ release).max(axis=1) < 1e-10 * np.abs(shapes).max(axis=1)
        self.shapes[pinned] = shapes @ release * ~idle[:, None]

    def motion_at(self, station: Floats) -> Floats:
        """Return the motion (n, 6, 12) at a fraction of the length, from that of the ends."""
        s, length = station[:, None, None], self.length[:, None, None]
        motion = _A + s * _CHANGE
        bow = (2 * s - 1) * self._bending_sway - _SLOPE @ _CHANGE / 2
        motion[:, 1:3] += length * s * (1 - s) * bow
        return motion + _SLOPE.T @ (6 * s * (1 - s) * self._bending_sway)

    def rate_at(self, station: Floats) -> Floats:
        """Return the derivative of `motion_at` along the length."""
        s, length = station[:, None, None], self.length[:, None, None]
        rate = (_CHANGE + _SLOPE.T @ (6 * (1 - 2 * s) * self._bending_sway)) / length
        rate[:, 1:3] += (6 * s * (1 - s) - 1) * self._bending_sway + (s - 0.5) * _SLOPE @ _CHANGE
        return rate

    def slope_modes(self) -> list[Floats]:
        """Return the slopes (n, 2, 12) of the chord, the even bow and the odd bow. Their squares
        add up to the mean square of the beam's slope."""
        chord = _CHANGE[1:3] / self.length[:, None, None]
        even = np.broadcast_to(_SLOPE @ _CHANGE / 12**0.5, chord.shape)
        return [chord, even, self._bending_sway / 5**0.5]

    def to_sections(self) -> Floats:
        """Return the matrices (n, 12, 12) that turn a row of forces on the ends into the section
        forces there."""
        matrix = np.zeros((len(self._index), 2, 6, 2, 6))
        for end, sign in enumerate((-1, 1)):
            matrix[:, end, :, end] = sign * _SECTION.T
            matrix[:, end, 0, end, 4:] = sign * section_at(
                self._beams, "neutral_axis", self._index, end
            )
        return matrix.reshape(-1, 12, 12)

    def tapered_end_loads(self, loads: BeamLoads) -> Floats:
        """As `_prismatic_end_loads`, summed for each tapered beam."""
        restoring, at_end = self._taper.held_forces(loads)
        at_end[:, 4:] -= at_end[:, :1] * section_at(
            self._beams, "neutral_axis", self._index[self.tapered], 1
        )
        return -(restoring[:, None] @ self._deformation + at_end[:, None] @ _SECTION @ _B)


class Taper:
    def __init__(self, deck: Deck, index: Ints) -> None:
        self._deck, self._index = deck, index
        self._cuts = index.repeat(len(_STATIONS)), np.tile(_STATIONS, len(index))
        length = beam_geometry(deck, index)[0][:, None, None]
        # (n, n_stations, 6, 6): the section forces from the independent ones.
        self._forces = np.tile(np.eye(6), (len(index), len(_STATIONS), 1, 1))
        self._forces[..., 4:, 1:3] = (length * (0.5 - _STATIONS[:, None]))[..., None] * np.eye(2)
        self._forces[..., 4:, 0] = self._section("neutral_axis")
        self._strains = self._compliance() @ self._forces * (length[..., None] / len(_STATIONS))

    @cached_property
    def modes(self) -> Floats:
        """R (n, 6, 6), where R.T R is the stiffness against the forces' displacements."""
        flexibility = np.einsum("npij,npik->njk", self._forces, self._strains)
        return np.linalg.inv(np.linalg.cholesky(flexibility))

    def held_forces(self, loads: BeamLoads) -> tuple[Floats, Floats]:
        """Return the independent forces (n, 6) that close the gap which `loads` open at a free
        end A, and the section forces (n, 6) of those loads at end B."""
        free = span_forces(self._deck, loads, *self._cuts).reshape(self._forces.shape[:3])
        gap = np.einsum("npij,npi->nj", self._strains, free)[..., None]
        at_end = span_forces(self._deck, loads, self._index, np.ones(len(self._index)))
        return -(self.modes.swapaxes(1, 2) @ self.modes @ gap)[..., 0], at_end

    def _compliance(self) -> Floats:
        materials, material = self._deck.materials, self._deck.beams.material[self._index]
        young, shear = materials.young[material, None], materials.shear[material, None]
        shear = np.where(shear > 0, shear, _LEAST_INERTIA * young)
        area = self._section("area")
        least = _LEAST_INERTIA * area**2
        shear_area = (
            self._section("shear_factors") * (area * (shear > _LEAST_INERTIA * young))[..., None]
        )
        inertia = self._section("inertia")[..., [[0, 2], [2, 1]]]
        inertia = inertia + least[..., None, None] * np.eye(2)
        compliance = np.zeros((*area.shape, 6, 6))
        compliance[..., 0, 0] = 1 / (young * area)
        compliance[..., [1, 2], [1, 2]] = 1 / np.where(
            shear_area > 0, shear[..., None] * shear_area, np.inf
        )
        compliance[..., 3, 3] = 1 / (shear * (self._section("torsion") + least))
        compliance[..., 4:, 4:] = np.linalg.inv(young[..., None, None] * inertia)
        return compliance

    def _section(self, name: str) -> Floats:
        values = section_at(self._deck.beams, name, *self._cuts)
        return values.reshape(len(self._index), len(_STATIONS), *values.shape[1:])
