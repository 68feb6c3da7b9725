"""A run's CSV files: the design by element, its bill, its Pareto front and its reasons."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints, significant
from bdf_tools.catalogue import parse_profile
from bdf_tools.profiles import DIMENSIONS, Profile
from bdf_tools.writing import Written
from hullopt.arrays import summed
from hullopt.files import write_csv
from hullopt.output.members import NamedMembers
from hullopt.output.reasons import ReasonWriter, linked_part, name_of
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.problem import Problem
from hullopt.problem.quantities import Quantities
from hullopt.store.reasons import Reason, Reasons
from hullopt.store.result import BillItem, Result
from hullopt.study.bar_table import CARRIERS, ENDS
from hullopt.study.mesh_match import CENTRE, beam_centres
from hullopt.study.sheet import BARS, PLATES, STIFFENERS

BILL, FRONT = "bill.csv", "pareto.csv"
PLATE_REASONS, ROW_REASONS = "plates.csv", "stiffener_rows.csv"
OPTIONAL_TABLES = (STIFFENERS, BARS, PLATE_REASONS, ROW_REASONS)

Columns = dict[str, np.ndarray]

_DIGITS = 7
# The field of a CheckReason that each column shows
_OF_CHECK = {
    "check": "name",
    "clause": "clause",
    "element_id": "element",
    "subcase": "subcase",
    "second_subcase": "second_subcase",
    "usage": "usage",
    "allowed_usage": "allowed",
}


def write_tables(
    folder: Path,
    problem: Problem,
    parameters: Parameterization,
    members: NamedMembers,
    written: Written,
    bill: list[BillItem],
) -> list[str]:
    """Write the tables that list the design, and return their names."""
    tables = {PLATES: _plates(problem, parameters, members, written.property_ids)}
    if members.profiled.any():
        tables[STIFFENERS] = _stiffeners(problem, members, written.beam_property_ids)
    if members.lists_bars:
        tables[BARS] = _bars(problem, members)
    tables[BILL] = _columns([item.model_dump() for item in bill])
    for name, columns in tables.items():
        _write(folder / name, columns)
    return list(tables)


def write_bars(path: Path, problem: Problem, members: NamedMembers) -> None:
    _write(path, _bars(problem, members))


def write_front(folder: Path, result: Result) -> None:
    """Write each point of the Pareto front with its quantities, and then its thicknesses."""
    extra = dict.fromkeys(name for point in result.front for name in point.model_extra or ())
    quantities = [*Quantities.model_fields, *extra]
    headings = ["point", "source", "feasible", *quantities]
    headings += [p.name + " (thickness)" * (p.name in headings) for p in result.parameters]
    rows = (
        [p.point, "solved" if p.solved else "predicted", _cell(p.feasible)]
        + [getattr(p, name, None) for name in quantities]
        + p.thicknesses
        for p in result.front
    )
    write_csv(folder / FRONT, headings, rows)


def write_reason_tables(
    folder: Path,
    problem: Problem,
    parameters: Parameterization,
    members: NamedMembers,
    result: Result,
    reasons: Reasons,
) -> None:
    """Write what governs the size of each plate, and of each row of stiffeners."""
    space, deck, writer = problem.space, problem.study.deck, ReasonWriter(result)
    plates, rows = ([r for r in reasons.parts if r.kind == kind] for kind in ("plate", "row"))
    patch, shells = space.patch_of_shell, deck.shells
    numbers, first_shell = np.unique(patch, return_index=True)
    columns = {
        "patch": np.array([reason.number for reason in plates]),
        "parameter": np.array(parameters.names, object)[parameters.of_patch],
        "thickness": np.array([reason.size for reason in plates]),
        "grade": members.grades[first_shell[numbers >= 0]],
        **_centres(patch, shells.centroid, shells.area),
        "area": _rounded(space.total(shells.area)),
        "mass": _rounded(space.total(space.shell_weights.mass * members.scantlings.thickness)),
    }
    _write(folder / PLATE_REASONS, columns | _columns([_reason(r, writer) for r in plates]))
    if rows:
        row = space.rows.of_beam
        columns = {
            **_columns([{"row": r.number, "group": r.group, "profile": r.size} for r in rows]),
            "patch": space.rows.patch + 1,
            **_centres(row, beam_centres(deck), members.length),
            "length": _rounded(summed(row, members.length)),
            "mass": _rounded(summed(row, members.beam_mass)),
        }
        _write(folder / ROW_REASONS, columns | _columns([_reason(r, writer) for r in rows]))


def _write(path: Path, columns: Columns) -> None:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    write_csv(path, list(columns), rows)


def _plates(
    problem: Problem, parameters: Parameterization, members: NamedMembers, property_ids: Ints
) -> Columns:
    shells, owner = problem.study.deck.shells, problem.space.parameter_of_shell(parameters)
    columns = {
        "element_id": shells.ids,
        "patch": problem.space.patch_of_shell + 1,
        "parameter": np.array(parameters.names, object)[owner],
        "property_id": property_ids,
        "thickness": members.scantlings.thickness,
        "grade": np.where(members.graded, members.grades, ""),
        **_points(CENTRE, shells.centroid),
        "area": _rounded(shells.area),
    }
    return _chosen(columns, owner >= 0)


def _stiffeners(problem: Problem, members: NamedMembers, property_ids: Ints) -> Columns:
    study, scantlings = problem.study, members.scantlings
    assert scantlings.profile is not None
    groups = np.full(len(property_ids), "", object)
    for group in study.stiffeners:
        groups[group.beams] = group.name
    columns = {
        "element_id": members.beams.ids,
        "group": groups,
        "property_id": property_ids,
        "profile": members.sections,
        "length": _rounded(members.length),
        "mass": _rounded(members.beam_mass),
    }
    if (members.count[members.profiled] != 1).any():
        columns["stiffeners_per_beam"] = members.count
    columns |= _dimensions(scantlings.profiles, scantlings.profile, study.units.mm)
    columns["row"] = problem.space.rows.of_beam + 1
    columns |= _points(CENTRE, beam_centres(study.deck))
    return _chosen(columns, members.profiled)


def _bars(problem: Problem, members: NamedMembers) -> Columns:
    bars = members.bars
    return {
        "bar": np.arange(1, len(bars) + 1),
        "panel": bars.panel,
        "patch": problem.space.patch_of_shell[bars.shell] + 1,
        "element_id": problem.study.deck.shells.ids[bars.shell],
        "profile": members.bar_sections,
        "grade": members.bar_grades,
        **dict(zip(ENDS, bars.ends.reshape(-1, 6).T, strict=True)),
        "length": _rounded(bars.length),
        "mass": _rounded(bars.mass),
        "usage": bars.usage.astype(float).round(4),
        "plate_usage": bars.plate_usage.astype(float).round(4),
        **_dimensions(bars.profiles, bars.profile, problem.study.units.mm),
        **dict(zip(CARRIERS, problem.study.deck.shells.ids[bars.shells].T, strict=True)),
    }


def _reason(reason: Reason, writer: ReasonWriter) -> dict[str, Any]:
    words, link, check = writer.of(reason), linked_part(reason), reason.check
    after = None if reason.less is None else check
    return {
        "held_by": reason.held_by,
        "reason": words.why,
        "see": link and name_of(link),
        "one_size_less": reason.less,
        "saving": reason.saving,
        "estimated_effect": words.one_size_less,
        **{column: check and getattr(check, name) for column, name in _OF_CHECK.items()},
        **words.values._asdict(),
        "estimated_usage": after and after.estimate,
        "estimated_from": after and after.basis,
    }


def _columns(rows: list[dict[str, Any]]) -> Columns:
    return {name: np.array([_cell(row[name]) for row in rows], object) for name in rows[0]}


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return significant(value, _DIGITS) if isinstance(value, float) else value


def _dimensions(profiles: Sequence[Profile], chosen: Ints, mm: float) -> Columns:
    """Return a catalogue's columns of dimensions, for profiles whose names do not give them."""
    rows = [
        {}
        if index not in chosen or _is_spelt_out(profile, mm)
        else {"shape": profile.shape} | _in_millimetres(profile, mm)
        for index, profile in enumerate(profiles)
    ]
    headings = dict.fromkeys(heading for row in rows for heading in row)
    return {name: np.array([row.get(name) for row in rows], object)[chosen] for name in headings}


def _is_spelt_out(profile: Profile, mm: float) -> bool:
    with suppress(ValueError):
        named = parse_profile(profile.name).scaled(mm)
        return (named.shape, named.dimensions) == (profile.shape, profile.dimensions)
    return False


def _in_millimetres(profile: Profile, mm: float) -> dict[str, float]:
    sizes = profile.scaled(1 / mm).dimensions
    return {f"{name} (mm)": v for name, v in zip(DIMENSIONS[profile.shape], sizes, strict=True)}


def _centres(part: Ints, points: Floats, weight: Floats) -> Columns:
    centres = np.array([summed(part, weight * own) for own in points.T]) / summed(part, weight)
    return _points("xyz", centres.T, np.abs(points).max())


def _points(names: Sequence[str], points: Floats, reach: float = 0) -> Columns:
    """Round all coordinates (n, len(names)) alike, so that 0 does not show as 1e-13 or -0."""
    decimals = _DIGITS - int(np.ceil(np.log10(np.abs(points).max(initial=reach))))
    return dict(zip(names, (points.round(decimals) + 0.0).T, strict=True))


def _chosen(columns: Mapping[str, np.ndarray], rows: np.ndarray) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def _rounded(values: Floats) -> Floats:
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([significant(value, _DIGITS) for value in distinct])[index]
