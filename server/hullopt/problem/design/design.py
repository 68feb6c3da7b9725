"""A design: one option for each member."""

from dataclasses import dataclass

from bdf_tools.arrays import Ints


@dataclass(frozen=True, eq=False)
class Design:
    choice: Ints  # (n_patches,); a position in each patch's catalogue
    profile: Ints | None = None  # (n_rows,); an option of each row of stiffeners, if there are any
