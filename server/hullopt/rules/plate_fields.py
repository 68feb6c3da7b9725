"""The items of the plate checks: a shell in its panel, a stretch of a panel, or a whole one.

Round a ring frame the shear changes its sign, and a mean over the ring would be nil. So such a
panel is averaged piece by piece, over the length of an ordinary panel between two frames.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.spatial import KDTree

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Shells
from hullopt.arrays import lowest_item, number, summed
from hullopt.rules.basis import Scope
from hullopt.rules.sparse_rows import (
    as_means,
    first_columns,
    row_of_entries,
    selection,
    with_entries,
)
from hullopt.structure import mesh
from hullopt.structure.model import Panels

PARALLEL = np.cos(np.radians(30))
DIGITS = 5  # of a panel's sides: those that differ by the rounding of their nodes are alike
MAX_AVERAGED_ARC = np.pi / 2  # around more than this, a fitted line misses the peak
SHEAR_WINDOW = 3  # short sides; the longest stretch over which shear is averaged
MAX_OPENING = 0.7  # of a side; the limit of the rule's formula
# A term is fitted only where the centroids spread enough: these are mean squares, in sides.
_LEAST_SPREAD, _LEAST_BOW = 1 / 25, 0.002
_REACH = 2.0  # standard deviations from the middle of two elements to their ends
LONGEST_WHOLE = 8  # short sides; stiffened plating is within this
_STRAIGHT = 0.9  # the mean square of the cosine between the long sides of any two of its shells
_RADIUS = 2.0  # short sides


@dataclass(frozen=True, eq=False)
class PlateFields:
    weights: csr_array  # (n, n_shells); takes each item's mean
    shells: csr_array  # (n, n_shells); those in the scope, which take its usage
    angle: Floats  # (n_shells,); from the element's x axis to the long side
    sense: Floats  # (n_shells,)
    place: Floats  # (n_entries, 2); of each shell of `weights`, along and across its panel
    panel: Ints
    size: Floats  # (n, 2)
    free: Ints  # (n, 2)
    radius: Floats  # (n, 2)
    shear_loss: Floats  # the share of the elastic shear buckling stress that openings take
    stiffener: Ints  # a span, or -1
    stiffened: Floats
    is_given: bool  # the study gives the panel's sides

    def stresses(self, scope: Scope, factors: Floats | float = 1.0) -> tuple[csr_array, ...]:
        """Return the maps to the mean sx, sy and tau, with further factors on the weights."""
        shell = self.weights.indices
        weights = with_entries(self.weights, self.weights.data * factors)
        return scope.basis.responses.compression(weights, self.angle[shell], self.sense[shell])


def plate_fields(scope: Scope, panels: Panels, averaged: bool) -> PlateFields:
    """Return the scope's shells one by one or, as far as they can be `averaged`, by panel."""
    shells, given = scope.shells, scope.buckling.panel
    if averaged and not given:
        panel, size, weights, own, place = _averaged(scope, panels)
    else:
        panel, place = panels.of_shell[shells], np.zeros((len(shells), 2))
        size = panels.size[panel]
        weights = own = selection(shells, len(panels.of_shell))
    free, radius = panels.free[panel], panels.radius[panel]
    shear_loss = 1 - np.prod(1 - np.minimum(panels.opening[panel], MAX_OPENING), axis=1)
    angle, stiffener = panels.angle, panels.stiffener[panel]
    if given:
        size = np.tile(sorted(given, reverse=True), (len(panel), 1))
        free, radius, shear_loss = 0 * free, np.full_like(radius, np.inf), 0 * shear_loss
        angle = _given_angles(scope.basis.deck.shells.axes, scope.basis.vertical_axis)
        # It keeps the stiffener of the mesh only if that runs along it.
        runs_along = np.abs(np.cos(angle - panels.angle))[first_columns(weights)] > PARALLEL
        stiffener = np.where(runs_along, stiffener, -1)
    return PlateFields(
        weights=weights,
        shells=own,
        angle=angle,
        sense=panels.sense,
        place=place,
        panel=panel,
        size=rounded_sides(size),
        free=free,
        radius=radius,
        shear_loss=shear_loss,
        stiffener=stiffener,
        stiffened=panels.stiffened[panel],
        is_given=bool(given),
    )


def _averaged(scope: Scope, panels: Panels) -> tuple[Ints, Floats, csr_array, csr_array, Floats]:
    """Return `panel`, `size`, `weights`, `shells` and `place`: of panels, stretches and shells."""
    shells, panel = scope.basis.deck.shells, panels.of_shell[scope.shells]
    along = long_sides(shells, panels)
    is_single = (panels.size / panels.radius).max(axis=1)[panel] > MAX_AVERAGED_ARC
    is_cut = need_stretches(panels, along)[panel] & ~is_single
    whole = np.unique(panel[~is_single & ~is_cut])
    means, single = panels.mean[whole], selection(scope.shells[is_single], len(shells.ids))
    own = with_entries(means, 1.0 * scope.holds_shell[means.indices])
    own.eliminate_zeros()
    cut = find_stretches(shells, panels, along, scope.shells[is_cut])
    cut_size = np.column_stack([panels.size[cut.panel, 0], cut.breadth])
    across = np.append(cut.across, np.zeros(single.nnz))
    return (
        np.concatenate([whole, cut.panel, panel[is_single]]),
        np.vstack([panels.size[whole], cut_size, panels.size[panel[is_single]]]),
        csr_array(vstack([means, cut.weights, single], "csr")),
        csr_array(vstack([own, cut.shells, single], "csr")),
        np.vstack([panels.place[means.indices], np.column_stack([0 * across, across])]),
    )


def rounded_sides(size: Floats) -> Floats:
    digit = 10 ** (np.floor(np.log10(size)) + 1 - DIGITS)
    return np.asarray(np.round(size / digit) * digit)


def fitted_stresses(
    scope: Scope, fields: PlateFields, shear_window: float = SHEAR_WINDOW
) -> dict[str, csr_array]:
    """Return the maps to the stresses of a Plate, which vary over its panel.

    Along the panel, sx is a parabola, and sy and tau are lines. Across it, sx is a line.
    """
    weights, (long, short) = fields.weights, fields.size.T
    row = row_of_entries(weights)

    def mean(values: Floats) -> Floats:
        return summed(row_of_entries(weights), weights.data * values, weights.shape[0])

    def fit(term: Floats, least: Floats) -> Floats:
        """Return the factors on the weights that give the coefficient of an orthogonal term."""
        square = mean(term**2)
        return term / np.where(square > least, square, np.inf)[row]

    u, v = (offset - mean(offset)[row] for offset in fields.place.T)
    variance = mean(u**2)
    skew = mean(u**3) / np.where(variance > 0, variance, np.inf)
    slope = fit(u, _LEAST_SPREAD * np.minimum(long**2, 12 * variance + long**2 / 4))
    bow = fit(u**2 - skew[row] * u - variance[row], _LEAST_BOW * long**4)
    half = np.minimum(long / 2, _REACH * np.sqrt(variance))  # less where a plane of symmetry cuts
    window = np.minimum(short, 2 * half)  # sx is the mean over a length of one short side
    travel = half - window / 2
    middle = 1 + bow * (window**2 / 12 - variance)[row]
    deviation = np.sqrt(mean(v**2))
    half_width = np.clip(short / 2, np.sqrt(3) * deviation, _REACH * deviation)
    across = fit(v, _LEAST_SPREAD * short**2) * half_width[row]
    _, sy, tau = fields.stresses(scope)
    return {
        "sx": fields.stresses(scope, middle)[0],
        "sy": sy,
        "tau": tau,
        "sx_tilt": fields.stresses(scope, (slope - bow * skew[row]) * travel[row])[0],
        "sx_bow": fields.stresses(scope, bow * travel[row] ** 2)[0],
        "sx_across": fields.stresses(scope, across)[0],
        "sy_tilt": fields.stresses(scope, slope * half[row])[1],
        "tau_tilt": fields.stresses(
            scope, slope * np.maximum(half - shear_window * short / 2, 0)[row]
        )[2],
    }


def _given_angles(axes: Floats, vertical_axis: int) -> Floats:
    """Return the angles of long sides that follow basic x, or stand upright where they face it."""
    along = mesh.project(axes[:, 2], 0, vertical_axis or 2)
    return np.arctan2(mesh.dot(axes[:, 1], along), mesh.dot(axes[:, 0], along))


@dataclass(frozen=True)
class Stretches:
    panel: Ints
    weights: csr_array  # (n, n_shells); takes each one's mean
    shells: csr_array  # (n, n_shells); those in its middle, which take its usage
    breadth: Floats
    across: Floats  # for each entry of `weights`, the shell's place across the panel


def long_sides(shells: Shells, panels: Panels) -> Floats:
    """Return the direction (n_shells, 3) of the panel's long side at each shell."""
    cos, sin = np.cos(panels.angle)[:, None], np.sin(panels.angle)[:, None]
    return cos * shells.axes[:, 0] + sin * shells.axes[:, 1]


def need_stretches(panels: Panels, along: Floats) -> Bools:
    dyads = panels.mean @ (along[:, :, None] * along[:, None]).reshape(-1, 9)
    long, short = panels.size.T
    return (long > LONGEST_WHOLE * short) | ((dyads**2).sum(axis=1) < _STRAIGHT)


def find_stretches(shells: Shells, panels: Panels, along: Floats, chosen: Ints) -> Stretches:
    """Return overlapping stretches, in whose middles each of the `chosen` shells lies once."""
    n_shells, panel = len(panels.of_shell), panels.of_shell[chosen]
    # In short sides, laid flat, with the panels far apart.
    flat = panels.place / panels.size[panels.of_shell, 1:]
    points = np.column_stack([flat, 2 * _RADIUS * panels.of_shell])
    cell = number(panel, *np.rint(flat[chosen] - flat.min()).astype(np.int64).T)
    middles = as_means(csr_array(selection(cell, cell.max(initial=-1) + 1).T))
    off_centre = np.linalg.norm(flat[chosen] - (middles @ flat[chosen])[cell], axis=1)
    centre = chosen[lowest_item(cell, off_centre, middles.shape[0])]

    others = np.flatnonzero(np.isin(panels.of_shell, panel))
    trees = (KDTree(points[own], balanced_tree=False) for own in (centre, others))
    pairs = KDTree.sparse_distance_matrix(*trees, _RADIUS, output_type="ndarray")
    near, shape = others[pairs["j"]], (len(centre), n_shells)
    weights = as_means(csr_array((shells.area[near], (pairs["i"], near)), shape))
    own = centre[row_of_entries(weights)]
    sideways = np.cross(shells.axes[own, 2], along[own])
    return Stretches(
        panel=panels.of_shell[centre],
        weights=weights,
        shells=csr_array((np.ones(len(chosen)), (cell, chosen)), shape),
        breadth=np.sqrt(weights @ panels.breadth**2),
        across=mesh.dot(shells.centroid[weights.indices] - shells.centroid[own], sideways),
    )
