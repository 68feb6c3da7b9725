"""The content of fields.npz: the mesh with its values by shell, from which pictures are drawn."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.errors import InputError, require_known_format
from hullopt.files import write_arrays

THICKNESS_FORMAT, FIELDS_FORMAT = 1, 2  # as those of result.json


class FamilyFields(NamedTuple):
    """The fields of one family of checks, for the shells."""

    checks: NDArray[np.str_]
    usage: Floats
    check: Ints
    subcase: Ints


@dataclass(frozen=True)
class ShellFields:
    """The states are a run's start and its best design, or the one that a check sees."""

    xyz: Floats  # (n_nodes, 3)
    nodes: Ints  # (n_shells, 4); the last is -1 for a triangle
    element_ids: Ints
    mass_per_thickness: Floats
    counted: Bools  # within the scope of the limits
    patch: Ints  # numbered from 1 as in thickness.csv; 0 for none
    parameter: Ints  # a position in the result's parameters; -1 for none
    panel: Ints  # -1 for none
    panel_size: Floats  # (n_shells, 2); the long and the short side
    yield_checks: NDArray[np.str_]  # the names that `yield_check` points to
    buckling_checks: NDArray[np.str_]
    # (n_states, n_shells):
    property_ids: Ints
    thickness: Floats
    yield_usage: Floats  # above 1 fails
    yield_check: Ints  # the governing one; -1 where nothing is checked
    yield_subcase: Ints  # the id of the governing subcase
    buckling_usage: Floats
    buckling_check: Ints
    buckling_subcase: Ints
    # The files of release 0.1 end here.
    local_checks: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, str))
    local_usage: Floats | None = None
    local_check: Ints | None = None
    local_subcase: Ints | None = None
    # The families are yield, buckling and local. The members are the shells, then the beams.
    gap_reasons: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, str))
    gaps: Ints | None = None  # (n_families, n_members) in the last state; a reason, or -1
    beam_ids: Ints = field(default_factory=lambda: np.zeros(0, int))
    beam_nodes: Ints = field(default_factory=lambda: np.zeros((0, 2), int))
    beam_property_ids: Ints = field(default_factory=lambda: np.zeros(0, int))  # as given
    beam_counted: Bools = field(default_factory=lambda: np.zeros(0, bool))
    # (n_states, n_families, n_beams):
    beam_usage: Floats = field(default_factory=lambda: np.zeros((1, 3, 0)))
    beam_check: Ints = field(default_factory=lambda: np.zeros((1, 3, 0), int))
    beam_subcase: Ints = field(default_factory=lambda: np.zeros((1, 3, 0), int))
    # A member that keeps the deck's material or section is named after that.
    grade_names: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, str))
    grade: Ints | None = None  # (n_states, n_shells)
    graded: Bools = field(default_factory=lambda: np.zeros(0, bool))  # the run chose the grade
    profile_names: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, str))
    profile_areas: Floats = field(default_factory=lambda: np.zeros(0))  # of a single stiffener
    beam_profile: Ints | None = None  # (n_states, n_beams)
    beam_sized: Bools = field(default_factory=lambda: np.zeros(0, bool))  # it chose the profile
    # The designed bars of the last state:
    bar_ends: Floats = field(default_factory=lambda: np.zeros((0, 2, 3)))
    bar_profile: Ints = field(default_factory=lambda: np.zeros(0, int))
    bar_shell: Ints = field(default_factory=lambda: np.zeros(0, int))  # one of its panel's
    bar_usage: Floats = field(default_factory=lambda: np.zeros(0))
    # The lowest buckling mode of each state, if the study limits a buckling factor.
    mode_shape: Floats | None = None  # (n_states, n_nodes, 3); the greatest translation is 1
    mode_quantity: NDArray[np.str_] = field(default_factory=lambda: np.array(""))  # its name
    mode_factor: Floats = field(default_factory=lambda: np.zeros(0))  # infinite for no mode
    mode_subcase: Ints = field(default_factory=lambda: np.zeros(0, int))
    # Where a run found them, for its best design:
    reasons: NDArray[np.uint8] | None = None  # as `Reasons.packed` gives them
    beam_row: Ints | None = None  # numbered from 1 as in stiffeners.csv; 0 for none

    @property
    def beyond_thickness(self) -> bool:
        return bool(self.graded.any() or self.beam_sized.any() or len(self.bar_ends))

    @property
    def families(self) -> dict[str, FamilyFields]:
        """Yield, buckling and, if the study has its checks, local."""
        names = ["yield", "buckling", "local"][: 3 if len(self.local_checks) else 2]
        return {
            name: FamilyFields(*(getattr(self, f"{name}_{part}") for part in FamilyFields._fields))
            for name in names
        }


def write_fields(folder: Path, shell_fields: ShellFields) -> None:
    version = FIELDS_FORMAT if shell_fields.beyond_thickness else THICKNESS_FORMAT
    arrays: dict[str, Any] = {"format": version, **vars(shell_fields)}
    write_arrays(folder / "fields.npz", {name: a for name, a in arrays.items() if a is not None})


def read_fields(folder: Path) -> ShellFields:
    """Read a run's fields.npz of any known format, or raise InputError."""
    path = folder / "fields.npz"
    try:
        with np.load(path) as arrays:
            require_known_format(path, arrays["format"], FIELDS_FORMAT)
            names = {each.name for each in fields(ShellFields)} & set(arrays)
            return ShellFields(**{name: arrays[name] for name in names})
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile):
        raise InputError(
            f"{path} is missing or damaged. Run the study again to write it."
        ) from None
