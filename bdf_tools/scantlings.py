"""Scantlings: the thicknesses, profiles, grades and bars that a design gives a deck."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.profiles import Profile

# Raise it when profiles take another place on their beams, so that stored solves are not reused.
_PLACEMENT = b"2"


@dataclass(frozen=True)
class Grade:
    name: str
    yield_stress: float  # in the deck's units


@dataclass(frozen=True, eq=False)
class FlatBars:
    """Sniped flat bars against plate buckling. They add mass to a solve, but no stiffness."""

    ends: Floats = field(default_factory=lambda: np.zeros((0, 2, 3)))
    shells: Ints = field(default_factory=lambda: np.zeros((0, 2), int))  # that carry the ends
    sizes: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # height and thickness
    material: Ints = field(default_factory=lambda: np.zeros(0, int))
    density: Floats = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, rows: Bools | Ints) -> "FlatBars":
        return FlatBars(*(column[rows] for column in self._columns))

    def __add__(self, other: "FlatBars") -> "FlatBars":
        return FlatBars(*map(np.concatenate, zip(self._columns, other._columns, strict=True)))

    @property
    def shell(self) -> Ints:
        """The shell at each bar's first end. A new grade of that shell is the bar's too."""
        return self.shells[:, 0]

    @property
    def length(self) -> Floats:
        return np.asarray(np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1))

    @property
    def mass(self) -> Floats:
        return np.asarray(self.density * self.sizes.prod(axis=1) * self.length)

    @cached_property
    def digest(self) -> bytes:
        """A digest of the bars' places and sections, whatever their order."""
        rows = np.c_[self.ends.reshape(-1, 6), self.shells, self.sizes, self.density] + 0.0
        return hashlib.sha256(rows[np.lexsort(rows.T)].astype("<f8").tobytes()).digest()

    @property
    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.ends, self.shells, self.sizes, self.material, self.density


@dataclass(frozen=True, eq=False)
class Division:
    """The evenly spaced bars that the checks take to divide each shell's panel."""

    # (n_shells,); positive along the panel's long side, negative across it. Uneven bars count as
    # the fractional number of even ones that would leave their widest gap.
    count: Floats
    height: Floats
    thickness: Floats

    def __getitem__(self, rows: Ints) -> "Division":
        return Division(self.count[rows], self.height[rows], self.thickness[rows])


@dataclass(frozen=True, eq=False)
class Scantlings:
    """The sizes of a deck's members, in its own units. Change them with `dataclasses.replace`."""

    thickness: Floats  # (n_shells,)
    profile: Ints | None = None  # (n_beams,); a position in `profiles`, or -1 for the deck's own
    profiles: tuple[Profile, ...] = ()
    grade: Ints | None = None  # (n_shells,); a position in `grades`, or -1 for the deck's material
    grades: tuple[Grade, ...] = ()
    bars: FlatBars | None = None  # in place of the deck's own
    division: Division | None = None  # what the bars do for the panels; None to work that out
    waived: Bools | None = None  # (n_beams,); those checked for yield alone, while sizing
    holding: Bools | None = None  # (n_beams,); those taken to hold any plating, while sizing

    def digest(self) -> bytes:
        """Return a digest that two scantlings share only if they have one stiffness matrix.

        Grades and bars add no stiffness, so they are not in it.
        """
        return hashlib.sha256(self.thickness.astype("<f8").tobytes() + self.beam_digest).digest()

    @cached_property
    def beam_digest(self) -> bytes:
        """A digest of the beams' profiles, whatever their names and order. Empty if none is set."""
        if self.profile is None or not (self.profile >= 0).any():
            return b""
        used = np.flatnonzero(np.bincount(self.profile + 1)[1:])
        shapes = [repr(self.profiles[index].library_shape) for index in used]
        distinct, rank = np.unique(shapes, return_inverse=True)
        canonical = np.full(len(self.profiles) + 1, -1, "<i4")
        canonical[used] = rank
        listed = _PLACEMENT + "".join(distinct).encode()
        return hashlib.sha256(listed + canonical[self.profile].tobytes()).digest()
