"""The thickness catalogues as a search space, its linear constraints, and max-min sampling."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist, pdist

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.problem.design.design import nearest_index
from hullopt.problem.design.weights import Weights

# From values (n, n_parameters) to one number or one row for each.
BatchFunction = Callable[[Floats], Floats]
_CANDIDATE_SETS = 200


@dataclass(frozen=True)
class Space:
    catalogues: tuple[Floats, ...]
    weights: Weights
    vcg_limit: float = np.inf

    @cached_property
    def sizes(self) -> Ints:
        return np.array([len(catalogue) for catalogue in self.catalogues])

    @property
    def count(self) -> int:
        return math.prod(self.sizes.tolist())

    @property
    def lower(self) -> Floats:
        return np.array([catalogue[0] for catalogue in self.catalogues])

    @cached_property
    def span(self) -> Floats:
        """The width of each catalogue, or its one value, to scale by."""
        return np.array([np.ptp(catalogue) or catalogue[0] for catalogue in self.catalogues])

    def values(self, indices: Ints) -> Floats:
        """Return the thicknesses at these positions (..., n_parameters) in the catalogues."""
        return np.stack([c[indices[..., i]] for i, c in enumerate(self.catalogues)], axis=-1)

    def indices(self, values: Floats) -> Ints:
        """Return the positions of the nearest values."""
        nearest = [nearest_index(c, values[..., i]) for i, c in enumerate(self.catalogues)]
        return np.stack(nearest, axis=-1)

    def everything(self) -> Floats:
        """Return all (count, n_parameters) designs, the last parameter varying fastest."""
        return np.array(list(product(*self.catalogues)))

    def random(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw (count, n_parameters) values uniformly. Designs may repeat."""
        return self.values(rng.integers(self.sizes, size=(count, len(self.sizes))))

    def around(self, values: Floats, ratio: float) -> Self:
        """Return the subspace within a ratio of `values`, with at least their next neighbours."""
        catalogues = tuple(
            catalogue[
                (np.abs(np.log(catalogue / catalogue[index])) <= np.log(ratio))
                | (np.abs(np.arange(len(catalogue)) - index) <= 1)
            ]
            for catalogue, index in zip(self.catalogues, self.indices(values), strict=True)
        )
        return replace(self, catalogues=catalogues)

    def bounds(self, max_mass: float) -> tuple[Floats, Floats]:
        """Return the mass and VCG constraints, scaled, in the form rows @ values <= room."""
        mass = self.weights.mass
        rows, room = [mass], [max_mass - self.weights.fixed_mass]
        if np.isfinite(self.vcg_limit):
            row, limit = self.weights.vcg_bound(self.vcg_limit)
            rows, room = [mass, row], [*room, limit]
        scale = np.abs(rows) @ self.span
        scale[scale == 0] = 1
        return np.array(rows) / scale[:, None], np.array(room) / scale

    def allows(self, values: Floats, max_mass: float) -> Bools:
        """Mark the values (..., n_parameters) within `max_mass` of steel and the VCG limit."""
        rows, room = self.bounds(max_mass)
        return np.all(values @ rows.T <= room + 1e-12, axis=-1)


def is_among(values: Floats, others: Floats) -> Bools:
    """Mark the rows of `values` that equal a row of `others`, bit for bit."""
    known = {row.tobytes() for row in others}
    return np.array([row.tobytes() in known for row in values], bool)


def max_min_samples(space: Space, solved: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Of many random sets of new designs, return the one whose closest pair is farthest apart."""

    def separation(values: Floats) -> float:
        points, others = values / space.span, solved / space.span
        return np.r_[pdist(points), cdist(points, others).ravel()].min(initial=np.inf)

    # Draws from a small space would mostly repeat each other.
    small = space.count <= 50 * (count + len(solved))
    pool = space.everything() if small else space.random(_CANDIDATE_SETS * count, rng)
    pool = np.unique(pool[~is_among(pool, solved)], axis=0)
    if len(pool) <= count:
        return pool
    sets = (rng.choice(pool, count, replace=False) for _ in range(_CANDIDATE_SETS))
    return max(sets, key=separation)
