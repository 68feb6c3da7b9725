"""The geometric stiffness of line elements.

A beam on a shell's edge is welded to it all along, so between its nodes it can bow only out of
that shell's plane. Left to bow sideways, as its element could, it would buckle far too early.

A beam that stands free gets inner freedoms, so that a pillar of one element buckles between its
nodes and turns at its pins. They follow the nodes' freedoms, and each has a unit stiffness of its
own and none in common with any other.
"""

import numpy as np
from numpy.polynomial import Legendre
from scipy import sparse

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.beam_cuts import span_forces
from bdf_tools.geometry import beam_geometry
from bdf_tools.model import Deck
from bdf_tools.solution import AXIAL, MOMENT_1, MOMENT_2, SHEAR_1, SHEAR_2, TORQUE
from hullopt.fem.beams import BeamMatrices
from hullopt.fem.elements import Elements, blocks, freedoms
from hullopt.fem.geometric_shells import assembled
from hullopt.fem.plating import beams_on_edges

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_STATIONS, _WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2
# Curvatures that leave both ends in place and unturned, each with a mean square of 1.
_CURVATURES = [Legendre.basis(n, [0, 1]) * (2 * n + 1) ** 0.5 for n in (2, 3, 4)]
_HINGES = [4, 5, 10, 11]  # among the end motions
_INNER = len(_HINGES) + 2 * len(_CURVATURES)
_ALONG_A_SHELL = 0.03  # the squared sine of 10 degrees
# The slopes of y and z, the three rotations, and the rotations' rates along the beam.
_V, _W, _RX, _RY, _RZ, _DRX, _DRY, _DRZ = range(8)


def _second_order_work() -> Floats:
    """Return the quadratic form (6, 8, 8) of each section force, for a rod that turns by a rotation
    vector. The axial force does no work on twist: without a warping stiffness to resist it, open
    sections would buckle at any length."""
    form = np.zeros((6, 8, 8))
    for force, terms in {
        AXIAL: [(_V, _V, 1), (_W, _W, 1)],
        SHEAR_1: [(_RX, _W, 2), (_RX, _RY, 1)],
        SHEAR_2: [(_RX, _V, -2), (_RX, _RZ, 1)],
        TORQUE: [(_RY, _DRZ, -1), (_RZ, _DRY, 1)],
        MOMENT_1: [(_RX, _DRY, -1), (_RY, _DRX, 1)],
        MOMENT_2: [(_RZ, _DRX, 1), (_RX, _DRZ, -1)],
    }.items():
        for first, second, factor in terms:
            form[force, first, second] = factor
    return (form + form.swapaxes(1, 2)) / 2


_FORM = _second_order_work()


class BeamGeometry:
    """The beams' geometric stiffness, from end forces (n_beams, 2, 6), with inner freedoms."""

    def __init__(self, deck: Deck) -> None:
        beams, (_, axes) = deck.beams, beam_geometry(deck)
        held = np.zeros((len(beams.ids), 2, 2))  # the directions in which a beam cannot bow
        beam, shell = beams_on_edges(deck)
        across = np.cross(deck.shells.axes[shell, 2], axes[beam, 0])
        across = np.einsum("nij,nj->ni", axes[beam, 1:], across)
        np.add.at(held, beam, across[:, :, None] * across[:, None])
        values, vectors = np.linalg.eigh(beams.inertia[:, [[0, 2], [2, 1]]])
        held += _from_axes(values <= 1e-12 * values[:, 1:], vectors)
        free = ~held.any(axis=(1, 2))
        self.size = 6 * len(deck.nodes.ids) + _INNER * int(free.sum())
        self._count = len(free)
        self._held, self._free = np.flatnonzero(~free), np.flatnonzero(free)
        self._struts = _struts(deck, self._held, held[~free])
        self._columns = _Columns(deck, self._free)

    def matrix(self, forces: Floats, factors: Floats) -> sparse.csr_matrix:
        """Return the matrix. `factors` (n_subcases,) scale the PLOAD1s of each subcase."""
        slopes = self._struts.sparse_shapes(np.arange(len(self._held)), self.size)
        slopes.eliminate_zeros()
        axial = forces[self._held, :, AXIAL].mean(axis=1, keepdims=True) * self._struts.stiffness
        columns = self._columns.matrices(forces[self._free], factors)
        struts = slopes.T @ (sparse.diags(axial.ravel()) @ slopes) if axial.size else 0
        return assembled(columns, self._columns.places, self.size) + struts

    def work(self, field: Floats) -> Floats:
        """Return the matrix's quadratic form (n_beams, 2, 6) for each unit force."""
        work = np.zeros((self._count, 2, 6))
        squares = self._struts.amplitudes(field[:, None])[0] ** 2
        work[self._held, :, AXIAL] = (squares * self._struts.stiffness).sum(axis=1)[:, None] / 2
        work[self._free] = self._columns.work(field)
        return work

    def inner_energy(self, field: Floats) -> Floats:
        """Return twice the strain energy (n_beams,) of each beam's inner freedoms."""
        energy = np.zeros(self._count)
        energy[self._free] = (field[self._columns.places[:, 12:]] ** 2).sum(axis=1)
        return energy


def _struts(deck: Deck, index: Ints, held: Floats) -> Elements:
    """Return the slopes of the chord and of the bow, weighted for a unit axial force."""
    values, vectors = np.linalg.eigh(held)
    bowing = _from_axes(values < _ALONG_A_SHELL, vectors)
    shapes, length = np.empty((len(index), 6, 12)), np.empty((len(index), 1))
    for block in blocks(len(index)):
        spans = BeamMatrices(deck, index[block])
        chord, *bows = spans.slope_modes()
        shapes[block] = (
            np.hstack([chord, *(bowing[block] @ bow for bow in bows)]) @ spans.end_motion
        )
        length[block, 0] = spans.length
    return Elements(deck.beams.nodes[index].astype(np.int32), shapes, length * np.ones(6))


class _Columns:
    """The beams that stand free. Each has the twelve freedoms of its nodes, and its inner ones."""

    def __init__(self, deck: Deck, index: Ints) -> None:
        beams, spans, n = deck.beams, BeamMatrices(deck, index), len(index)
        self._deck, self._index = deck, index
        inner = 6 * len(deck.nodes.ids) + np.arange(n * _INNER).reshape(n, _INNER)
        self.places = np.hstack([freedoms(beams.nodes[index]), inner])
        self._weights = spans.length[:, None] * _WEIGHTS
        self._kinematics = _column_kinematics(deck, index, spans)

        # Moments and shears need a torsional stiffness to work against.
        twists = (beams.torsion[index] > 0) & ~beams.pins[index, :, 3].all(axis=1)
        self._form = _FORM * (twists[:, None] | (np.arange(6) == AXIAL))[..., None, None]
        about_shear_centre = beams.neutral_axis[index, :, None, None] * self._form[:, MOMENT_1:]
        self._form[:, AXIAL] -= about_shear_centre.sum(axis=1)

        # An offset is a rigid arm, whose end draws back as it turns.
        arms = beams.offsets[index] @ spans.axes.swapaxes(1, 2) * [[-1], [1]]
        outer = np.einsum("fi,nej->nefij", np.eye(3), arms)
        swing = (outer + outer.swapaxes(3, 4)) / 2 - arms[..., None, None] * np.eye(3)
        to_basic = deck.nodes.axes[beams.nodes[index]].swapaxes(2, 3)
        turn = (spans.axes[:, None] @ to_basic)[:, :, None]
        self._swing = turn.swapaxes(3, 4) @ swing @ turn  # (n, end, force, 3, 3), in node axes

    def matrices(self, ends: Floats, factors: Floats) -> Floats:
        forces = _SHARES @ ends + self._bulge(factors)
        form = np.einsum("npf,nfij->npij", forces * self._weights[..., None], self._form)
        matrices = (self._kinematics.swapaxes(2, 3) @ form @ self._kinematics).sum(axis=1)
        for end, turns in enumerate((slice(3, 6), slice(9, 12))):
            matrices[:, turns, turns] += np.einsum(
                "nf,nfij->nij", ends[:, end, :3], self._swing[:, end]
            )
        return matrices

    def work(self, field: Floats) -> Floats:
        own = field[self.places]
        values = np.einsum("npim,nm->npi", self._kinematics, own)
        work = _SHARES.T @ np.einsum(
            "np,npi,nfij,npj->npf", self._weights, values, self._form, values
        )
        turns = own[:, :12].reshape(-1, 2, 6)[..., 3:]
        work[..., :3] += np.einsum("nei,nefij,nej->nef", turns, self._swing, turns)
        return work

    def _bulge(self, factors: Floats) -> Floats:
        """Return what PLOAD1s add (n, n_points, 6) to the line between the ends' forces."""
        stations = np.append(_STATIONS, 1)
        cuts = self._index.repeat(len(stations)), np.tile(stations, len(self._index))
        forces = np.zeros((len(cuts[0]), 6))
        for case in np.flatnonzero(factors):
            forces += factors[case] * span_forces(
                self._deck, self._deck.subcases[case].beam_loads, *cuts
            )
        forces = forces.reshape(-1, len(stations), 6)
        return forces[:, :-1] - _STATIONS[:, None] * forces[:, -1:]


_SHARES = np.column_stack([1 - _STATIONS, _STATIONS])


def _column_kinematics(deck: Deck, index: Ints, spans: BeamMatrices) -> Floats:
    """Return the eight quantities of the quadratic form (n, n_points, 8, 12 + inner)."""
    beams, n, length = deck.beams, len(index), spans.length[:, None, None]
    hinged = spans.unpinned[:, :, _HINGES] * beams.pins[index].reshape(n, 1, 12)[..., _HINGES]
    slack = np.eye(12)[:, _HINGES] @ _inverse_root(hinged.swapaxes(1, 2) @ hinged)
    ends = np.concatenate([spans.end_motion, slack], axis=2)
    young = deck.materials.young[beams.material[index], None, None]
    curving = _inverse_root(young * beams.inertia[index][:, [[0, 2], [2, 1]]] * length)

    rows = np.zeros((n, len(_STATIONS), 8, 12 + _INNER))
    for point, station in enumerate(_STATIONS):
        here = np.full(n, station)
        motion, rate = spans.motion_at(here), spans.rate_at(here)
        rows[:, point, :, :16] = np.hstack([rate[:, 1:3], motion[:, 3:], rate[:, 3:]]) @ ends
        curvature = np.concatenate([c(station) * curving for c in _CURVATURES], axis=2)
        slope = np.concatenate([c.integ(lbnd=0)(station) * curving for c in _CURVATURES], axis=2)
        bows = rows[:, point, :, 16:]
        bows[:, [_V, _W]] = slope * length
        bows[:, [_RZ, _RY]] = slope * length * [[1], [-1]]
        bows[:, [_DRZ, _DRY]] = curvature * [[1], [-1]]
    return rows


def _inverse_root(matrices: Floats) -> Floats:
    """Return the inverse square root of symmetric matrices, with zero in their null space."""
    values, vectors = np.linalg.eigh(matrices)
    return _from_axes(np.where(values > 1e-13 * values[:, -1:], values, np.inf) ** -0.5, vectors)


def _from_axes(values: Floats | Bools, vectors: Floats) -> Floats:
    return (vectors * values[:, None]) @ vectors.swapaxes(1, 2)
