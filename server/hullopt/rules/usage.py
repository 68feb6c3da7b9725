"""What the checks find. Members are the deck's shells, followed by its beams."""

from dataclasses import dataclass, fields

from scipy.sparse import csr_array

from bdf_tools.arrays import Floats, Ints

FIRST_FAMILIES = ("yield", "buckling", "local")  # of every study; a check may bring another
YIELD, BUCKLING, LOCAL = range(len(FIRST_FAMILIES))


@dataclass(frozen=True)
class LoadCase:
    """A subcase, or the difference between two."""

    subcases: tuple[int, ...]  # positions
    subcase_ids: tuple[int, ...]

    @property
    def label(self) -> str:
        return f"subcase{'s' * len(self.subcases[1:])} {' and '.join(map(str, self.subcase_ids))}"

    def of(self, responses: Floats) -> Floats:
        """Return its own part of responses whose first axis runs over the subcases."""
        first, *second = self.subcases
        return responses[first] - responses[second[0]] if second else responses[first]


@dataclass(frozen=True)
class Usage:
    """The worst usage of every member in each family, counted or not: (n_families, n_members).

    A member that a family does not check has a usage of 0, and -1 for its check and its item.
    """

    value: Floats  # above 1 fails
    check: Ints  # a position in the family's `Checks.names`
    case: Ints  # a position in `Checks.load_cases`
    item: Ints  # the shell, panel, span or cut that governs; numbered anew for other scantlings
    n_shells: int

    @property
    def yield_usage(self) -> Floats:
        """The usage of the shells alone."""
        return self.value[YIELD, : self.n_shells]

    @property
    def buckling_usage(self) -> Floats:
        """The usage of the shells alone."""
        return self.value[BUCKLING, : self.n_shells]


@dataclass(frozen=True)
class UsageGradients:
    """The usage of chosen items, each in one load case, and the derivatives of its logarithm.

    The columns of the first three matrices are the flattened responses of the item's own load case.
    """

    usage: Floats  # (n,)
    by_membrane: csr_array  # (n, 3 n_shells)
    by_bending: csr_array  # (n, 3 n_shells)
    by_beam_forces: csr_array  # (n, 12 n_beams)
    by_thickness: csr_array  # (n, n_shells); by the logarithm of each, at fixed responses

    def __getitem__(self, rows: Ints) -> "UsageGradients":
        return UsageGradients(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Explanation:
    """One item in one load case, as a checker would set it out. Numbers are in the deck's units."""

    check: str  # the one that governs
    clause: str
    usage: float
    usages: dict[str, float]  # of each check that applies to the item
    inputs: dict[str, float]  # sizes, strengths and loads; in buckling, compression is positive
    capacities: dict[str, float]
