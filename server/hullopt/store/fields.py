"""The content of fields.npz: the mesh and its values by member, which the report draws."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.errors import InputError, require_known_format
from hullopt.files import NPZ_ERRORS, write_arrays

FIELDS_FORMAT = 3

Strings = NDArray[np.str_]

# The fields of a mesh that has no beams, bars or modes
SHELLS_ONLY: dict[str, Any] = {
    **dict.fromkeys(
        ("beam_ids", "beam_property_ids", "bar_profile", "bar_shell"), np.zeros(0, int)
    ),
    **dict.fromkeys(("beam_counted", "beam_sized"), np.zeros(0, bool)),
    **dict.fromkeys(("profile_areas", "bar_usage"), np.zeros(0)),
    **dict.fromkeys(("mode_value", "mode_subcase", "mode_shape"), np.zeros(0)),
    **dict.fromkeys(("profile_names", "mode_quantities"), np.zeros(0, str)),
    "beam_nodes": np.zeros((0, 2), int),
    "beam_profile": np.zeros((1, 0), int),
    "bar_ends": np.zeros((0, 2, 3)),
}


@dataclass(frozen=True)
class MeshFields:
    """The values of a mesh in each state: a run's start and best design, or a checked deck.

    Members are the shells, followed by the beams.
    """

    xyz: Floats  # (n_nodes, 3)
    nodes: Ints  # (n_shells, 4); the last is -1 for a triangle
    element_ids: Ints
    mass_per_thickness: Floats
    counted: Bools  # within the scope of the limits
    patch: Ints  # numbered from 1 as in thickness.csv; 0 for none
    parameter: Ints  # a position in the result's parameters; -1 for none
    panel: Ints  # -1 for none
    panel_size: Floats  # (n_shells, 2); the long and the short side
    property_ids: Ints  # (n_states, n_shells)
    thickness: Floats  # (n_states, n_shells)
    grade_names: Strings  # a shell without a chosen grade is named after its material
    grade: Ints  # (n_states, n_shells)

    families: Strings  # of checks
    check_names: Strings  # (n_families, n); each row is padded with ""
    subcase_ids: Ints  # (n_load_cases, 2); the second is 0 unless the load case is a pair
    # Of the governing check, (n_states, n_families, n_members):
    usage: Floats  # above 1 fails
    check: Ints  # a position in the family's `check_names`; -1 where nothing is checked
    load_case: Ints  # a row of `subcase_ids`
    gaps: Ints  # (n_families, n_members) in the last state; a position in `gap_reasons`, or -1
    gap_reasons: Strings

    beam_ids: Ints
    beam_nodes: Ints
    beam_property_ids: Ints  # in the user's deck
    beam_counted: Bools
    beam_sized: Bools  # the run chose its profile
    beam_profile: Ints  # (n_states, n_beams)
    profile_names: Strings  # a section of the deck's is named after its property
    profile_areas: Floats  # of a single stiffener

    # The designed bars of the last state:
    bar_ends: Floats
    bar_profile: Ints
    bar_shell: Ints  # a shell of its panel
    bar_usage: Floats

    # The lowest mode of each eigenvalue that was sought, (n_quantities, n_states):
    mode_quantities: Strings  # their names in result.json
    mode_value: Floats  # infinite where there is no mode
    mode_subcase: Ints
    mode_shape: Floats  # and by node; the greatest translation is 1

    # Of a run's best design, if it found reasons:
    reasons: NDArray[np.uint8] | None = None  # as `Reasons.packed` gives them
    beam_row: Ints | None = None  # numbered from 1 as in stiffeners.csv; 0 for none

    @property
    def checks(self) -> dict[str, list[str]]:
        """The names of the checks of each family."""
        rows = zip(self.families.tolist(), self.check_names.tolist(), strict=True)
        return {family: list(filter(None, names)) for family, names in rows}

    @property
    def shells(self) -> slice:
        """The shells among the members."""
        return slice(len(self.nodes))

    @property
    def beams(self) -> slice:
        """The beams among the members."""
        return slice(len(self.nodes), None)


def padded(rows: Sequence[Sequence[Any]], filler: Any, width: int = 1) -> NDArray[Any]:
    """Return rows of unequal length as an array with at least `width` columns."""
    width = max(width, *map(len, rows))
    return np.array([[*row, *[filler] * (width - len(row))] for row in rows])


def write_fields(folder: Path, mesh: MeshFields) -> None:
    arrays: dict[str, Any] = {"format": FIELDS_FORMAT, **vars(mesh)}
    write_arrays(folder / "fields.npz", {name: a for name, a in arrays.items() if a is not None})


def read_fields(folder: Path) -> MeshFields:
    """Read a run's fields.npz of any known format, or raise InputError."""
    path = folder / "fields.npz"
    try:
        with np.load(path) as stored:
            require_known_format(path, stored["format"], FIELDS_FORMAT)
            arrays = dict(stored)
        if arrays["format"] < 3:
            arrays = _migrate_from_2(arrays)
        names = {each.name for each in fields(MeshFields)} & set(arrays)
        return MeshFields(**{name: arrays[name] for name in names})
    except (*NPZ_ERRORS, TypeError):
        raise InputError(
            f"{path} is missing or damaged. Run the study again to write it."
        ) from None


def _migrate_from_2(old: dict[str, Any]) -> dict[str, Any]:
    """Formats 1 and 2 had arrays of their own for each family's shells, and a single mode.

    The earliest files also lack the local checks, the gaps, the grades and the beams.
    """
    families = [name for name in ("yield", "buckling", "local") if f"{name}_usage" in old]

    def by_member(part: str) -> NDArray[Any]:
        shells = np.stack([old[f"{name}_{part}"] for name in families], axis=1)
        return np.concatenate([shells, old.get(f"beam_{part}", shells[..., :0])], axis=2)

    usage, check, subcase = map(by_member, ("usage", "check", "subcase"))
    ids = np.unique(subcase)
    new = {
        "families": np.array(families),
        "check_names": padded([old[f"{name}_checks"] for name in families], ""),
        "subcase_ids": np.column_stack([ids, 0 * ids]),
        "usage": usage,
        "check": check,
        "load_case": ids.searchsorted(subcase),
        "gaps": old.get("gaps", np.full(usage.shape[1:], -1)),
        "gap_reasons": old.get("gap_reasons", np.zeros(0, str)),
    }
    if "grade" not in old:
        new |= {"grade_names": np.array([""]), "grade": np.zeros(old["thickness"].shape, int)}
    if "mode_shape" in old:
        renamed = {
            "quantities": "quantity",
            "value": "factor",
            "subcase": "subcase",
            "shape": "shape",
        }
        new |= {f"mode_{now}": old[f"mode_{was}"][None] for now, was in renamed.items()}
    return SHELLS_ONLY | {name: a for name, a in old.items() if not name.startswith("mode_")} | new
