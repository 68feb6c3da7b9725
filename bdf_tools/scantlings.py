"""All that a solver or a writer may change in a deck."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.profiles import Profile


@dataclass(frozen=True)
class Grade:
    name: str
    yield_stress: float  # in the deck's units


@dataclass(frozen=True, eq=False)
class Division:
    """The flat bars that divide each shell's panel evenly. They are in no deck and no solve."""

    count: Ints  # (n_shells,); positive along the panel's long side, negative across it
    height: Floats
    thickness: Floats


@dataclass(frozen=True, eq=False)
class Scantlings:
    """The sizes of a deck's members, in its own units. Change them with `dataclasses.replace`."""

    thickness: Floats  # (n_shells,)
    profile: Ints | None = None  # (n_beams,); a position in `profiles`, or -1 for the deck's own
    profiles: tuple[Profile, ...] = ()
    grade: Ints | None = None  # (n_shells,); a position in `grades`, or -1 for the deck's material
    grades: tuple[Grade, ...] = ()
    division: Division | None = None
    waived: Bools | None = None  # (n_beams,); those checked for yield alone, while sizing
    holding: Bools | None = None  # (n_beams,); those taken to hold any plating, while sizing

    def digest(self) -> bytes:
        """Return a digest that two scantlings share only if one solve serves both.

        Grades and bars change nothing in a solve, so they are not in it.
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
        listed = "".join(distinct).encode()
        return hashlib.sha256(listed + canonical[self.profile].tobytes()).digest()
