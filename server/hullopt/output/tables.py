"""The tables of a design, which `apply` and the plugins read and a yard orders from."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints, significant
from bdf_tools.catalogue import parse_profile
from bdf_tools.profiles import DIMENSIONS, Profile
from bdf_tools.writing import Written
from hullopt.files import write_csv
from hullopt.output.members import NamedMembers
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.problem import Problem
from hullopt.store.bill import BillItem
from hullopt.study.bar_table import CARRIERS, ENDS
from hullopt.study.mesh_match import CENTRE, beam_centres
from hullopt.study.sheet import BARS, PLATES, STIFFENERS

BILL = "bill.csv"
OPTIONAL_TABLES = (STIFFENERS, BARS, BILL)

Columns = dict[str, np.ndarray]

_DIGITS = 7


def write_tables(
    folder: Path,
    problem: Problem,
    parameters: Parameterization,
    members: NamedMembers,
    ids: Written,
) -> list[str]:
    """Write those tables for which the design has rows, and return their names."""
    tables = {PLATES: _plates(problem, parameters, members, ids.property_ids)}
    if members.profiled.any():
        tables[STIFFENERS] = _stiffeners(problem, members, ids.beam_property_ids)
    if members.lists_bars:
        tables[BARS] = _bars(problem, members)
    if members.beyond_thickness:
        tables[BILL] = _bill(members.bill())
    for name, columns in tables.items():
        _write(folder / name, columns)
    return list(tables)


def write_bars(path: Path, problem: Problem, members: NamedMembers) -> None:
    _write(path, _bars(problem, members))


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
    }
    if members.beyond_thickness:
        columns["grade"] = np.where(members.graded, members.grades, "")
        # `apply` of release 0.1 takes this for a second thickness and refuses the table, as it
        # must: it would write the thicknesses without what they depend on.
        columns["thickness_0"] = shells.thickness
    columns |= _points(CENTRE, shells.centroid) | {"area": _rounded(shells.area)}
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


def _bill(items: list[BillItem]) -> Columns:
    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        return significant(value, _DIGITS) if isinstance(value, float) else value

    return {
        name: np.array([cell(getattr(item, name)) for item in items], object)
        for name in BillItem.model_fields
    }


def _dimensions(profiles: Sequence[Profile], chosen: Ints, mm: float) -> Columns:
    """Give those of each profile whose name does not spell them out, as a catalogue would."""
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


def _points(names: Sequence[str], points: Floats) -> Columns:
    """Round all coordinates (n, len(names)) alike, so that 0 does not show as 1e-13 or -0."""
    decimals = _DIGITS - int(np.ceil(np.log10(np.abs(points).max())))
    return dict(zip(names, (points.round(decimals) + 0.0).T, strict=True))


def _chosen(columns: Mapping[str, np.ndarray], rows: np.ndarray) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def _rounded(values: np.ndarray) -> np.ndarray:
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([significant(value, _DIGITS) for value in distinct])[index].reshape(
        values.shape
    )
