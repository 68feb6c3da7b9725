"""Proper orthogonal decomposition by the method of snapshots, a block of shells at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.geometry import to_basic
from bdf_tools.solution import ShellStress

RANK_THRESHOLD = 0.01  # the paper drops modes whose singular value is below this share of the first
_ROUNDING = 1e-6  # snapshots are float32
_BLOCK_NUMBERS = 8_000_000


@dataclass(frozen=True)
class Snapshots:
    """The stress fields of some solves. They stay on disk until a block is asked for."""

    loaders: Sequence[Callable[[], ShellStress]]
    with_bending: bool
    axes: Floats | None  # of the shells, to turn stresses into the basic system
    thickness: Sequence[Floats] = ()  # (n_shells,) of each solve; needed only with `powers`
    powers: tuple[float, float] = (0, 0)  # of the thickness, for membrane and for bending

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Subcases, components, solves and shells."""
        subcases, shells, _ = self.loaders[0]().membrane.shape
        components = (3 if self.axes is None else 6) * (1 + self.with_bending)
        return subcases, components, len(self.loaders), shells

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield ranges of shells, each with its part of the whole array of `shape`."""
        *leading, shells = self.shape
        size = max(256, _BLOCK_NUMBERS // int(np.prod(leading)))
        for start in range(0, shells, size):
            span = slice(start, min(start + size, shells))
            yield span, self._read(span)

    def _read(self, span: slice) -> Floats:
        parts = np.stack([self._read_solve(solve, span) for solve in range(len(self.loaders))])
        if self.axes is not None:
            parts = to_basic(parts, self.axes[span])
        solves, _kinds, subcases, shells, _components = parts.shape
        return parts.transpose(2, 1, 4, 0, 3).reshape(subcases, -1, solves, shells)

    def _read_solve(self, solve: int, span: slice) -> Floats:
        stress = self.loaders[solve]()
        parts = [stress.membrane[:, span], stress.bending[:, span]][: 1 + self.with_bending]
        if any(self.powers):
            thickness = self.thickness[solve][span, None].astype(np.float32)
            thickness[~(thickness > 0)] = 1  # such a shell has no stress
            parts = [
                part * thickness**power for power, part in zip(self.powers, parts, strict=False)
            ]
        return np.stack(parts)


@dataclass(frozen=True)
class Spectrum:
    """The decomposition of each field, before any mode is formed."""

    singular_values: Floats  # (n_subcases, n_components, n_solves), descending
    vectors: Floats  # (n_subcases, n_components, n_solves, n_solves); the columns are right vectors
    centred: bool

    @property
    def decay(self) -> Floats:
        """The singular values over the first of their field."""
        first = self.singular_values[..., :1]
        return self.singular_values / np.where(first > 0, first, 1)

    def rank(self, threshold: float = RANK_THRESHOLD) -> int:
        """The fewest modes that leave no field a singular value above the threshold."""
        return max(1, int((self.decay >= threshold).sum(axis=-1).max()))

    def coefficients(self, rank: int) -> Floats:
        """Return (n_solves, n_subcases, n_components, n_modes); a centred mean is mode 0."""
        projected = np.moveaxis(self.vectors * self.singular_values[..., None, :], 2, 0)[..., :rank]
        if not self.centred:
            return projected
        return np.concatenate([np.ones_like(projected[..., :1]), projected], axis=-1)

    def modes(self, snapshots: Snapshots, rank: int) -> Floats:
        """Return float32 (n_subcases, n_components, n_modes, n_shells)."""
        values = self.singular_values[..., :rank, None]
        mixing = self.vectors[..., :rank].swapaxes(-1, -2) / np.where(values > 0, values, np.inf)
        if self.centred:
            mean = np.full_like(mixing[..., :1, :], 1 / mixing.shape[-1])
            mixing = np.concatenate([mean, mixing - mixing.mean(axis=-1, keepdims=True)], axis=-2)
        modes = np.empty((*mixing.shape[:-1], snapshots.shape[-1]), np.float32)
        for span, block in snapshots.blocks():
            modes[..., span] = mixing @ block.astype(float)
        return modes


def decompose(snapshots: Snapshots, *, centred: bool) -> Spectrum:
    """Decompose each stress component of each subcase; if `centred`, about its mean."""
    subcases, components, solves, _ = snapshots.shape
    gram = np.zeros((subcases, components, solves, solves))
    for _, stored in snapshots.blocks():
        block = stored.astype(float)
        gram += block @ block.swapaxes(-1, -2)
    size = np.sqrt(np.trace(gram, axis1=-2, axis2=-1).max(axis=1))[:, None, None]
    if centred:
        centring = np.eye(solves) - 1 / solves
        gram = centring @ gram @ centring
    squares, vectors = np.linalg.eigh(gram)
    values = np.sqrt(np.maximum(squares[..., ::-1], 0))
    return Spectrum(np.where(values > _ROUNDING * size, values, 0), vectors[..., ::-1], centred)
