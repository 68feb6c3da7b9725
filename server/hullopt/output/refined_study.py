"""The text of refined.toml: the study of an optimized deck, with the refined parameters."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from bdf_tools.arrays import Ints, significant
from bdf_tools.writing import Written
from hullopt.problem.design.parameterization import Parameterization
from hullopt.store.result import ParameterResult, Result
from hullopt.study.lumping import stiffeners_per_beam
from hullopt.study.section import SettingsTable
from hullopt.study.settings import ThicknessRange, profile_file
from hullopt.study.study import Study
from hullopt_plugin.common.id_ranges import format_ids

_PREFACE = """\
# The refined parameters, on the optimized deck. Merge, split or rename them, or change the limits,
# then run this file with a new --out folder.{}
"""


def refined_study(
    study: Study,
    result: Result,
    parameterization: Parameterization,
    patch_of_shell: Ints,
    out: Path,
    written: Written,
) -> str:
    """Return the TOML text of the refined study, for a file in the folder `out`."""
    settings = study.settings
    search = _given(settings.search) | {"max_parameters": settings.max_parameters}
    for spent in ("max_solves", "max_minutes"):
        search.pop(spent, None)
    beams_kept = (written.beam_property_ids == study.deck.beams.property_ids).all()
    same_model = written.is_same_model
    rewritten: dict[str, Any] = {
        "deck": "optimized.bdf",
        "units": study.units.name,
        "vertical": settings.vertical,
        "earlier_solves": "." if same_model else None,
        "limits": _given(settings.limits)
        | {"deflection_node": settings.limits.deflection_node or result.model.deflection_node},
        "search": search,
        "solver": _given(settings.solver.seen_from(_relative_path(out, study.path.parent))),
        "parameter": [
            _parameter(study, refined, root)
            for refined, root in zip(result.parameters, parameterization.roots, strict=True)
        ],
        "stiffeners": _stiffeners(study),
        "stiffeners_per_beam": settings.stiffeners_per_beam
        if beams_kept
        else _stiffeners_per_beam(study, written),
        "material": _materials(study, written),
        "patches": {"by": "list", "elements": _patch_lists(study, patch_of_shell)},
    }
    kept = {key: value for key, value in _given(settings).items() if key not in rewritten}
    tables = kept | rewritten
    document = tomlkit.document()
    document.update({key: value for key, value in tables.items() if value})
    reuse = " The solves made here are taken over." if same_model else ""
    return _PREFACE.format(reuse) + tomlkit.dumps(document)


def _stiffeners(study: Study) -> list[dict[str, Any]]:
    """Return the groups of stiffeners by element id, since new profiles change property ids."""
    copies, ids = study.settings.catalogue_copies, study.deck.beams.ids
    return [
        {key: value for key, value in _given(entry).items() if key not in ("properties", "sets")}
        | {"profiles": [copies.get(profile_file(name), name) for name in entry.profiles]}
        | {"elements": format_ids(ids[group.beams])}
        for entry, group in zip(study.settings.stiffeners, study.stiffeners, strict=True)
    ]


def _stiffeners_per_beam(study: Study, written: Written) -> dict[str, float]:
    """Return the stiffeners per beam by new property id, unless the deck itself states them."""
    counts = stiffeners_per_beam(study.deck, study.settings.stiffeners_per_beam)
    counts[counts == study.deck.beams.stiffeners] = 0
    ids, first = np.unique(written.beam_property_ids, return_index=True)
    return {str(pid): float(n) for pid, n in zip(ids, counts[first], strict=True) if n}


def _materials(study: Study, written: Written) -> list[dict[str, Any]]:
    """Return the materials, with the grade of each new MAT1: its ST would not tell A from D."""
    named = {mid for entry in study.settings.materials for mid in entry.ids}
    copies = {mid: original for mid, original in written.copies.items() if mid not in named}
    entries = [
        _given(entry) | {"ids": [*entry.ids, *(mid for mid in copies if copies[mid] in entry.ids)]}
        for entry in study.settings.materials
    ]
    new = {mid: grade for mid, grade in written.grades.items() if mid not in named}
    return entries + [{"ids": [mid], "grade": grade.name} for mid, grade in new.items()]


def _relative_path(start: Path, end: Path) -> str:
    try:
        return Path(os.path.relpath(end.resolve(), start.resolve())).as_posix()
    except ValueError:  # on another drive
        return end.resolve().as_posix()


def _given(section: SettingsTable) -> dict[str, Any]:
    return section.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)


def _parameter(study: Study, refined: ParameterResult, root: int) -> dict[str, Any]:
    original = study.settings.parameters[root]
    rewritten = {
        "name": refined.name,
        "parent": refined.parent,
        "properties": refined.properties,
        "elements": None,
        "sets": None,
        "thicknesses": _catalogue(original.thicknesses),
    }
    table = rewritten | {k: v for k, v in _given(original).items() if k not in rewritten}
    return {key: value for key, value in table.items() if value}


def _catalogue(values: tuple[float, ...]) -> Any:
    """Write a long, even catalogue as a range."""
    if len(values) > 8:
        step = significant(values[1] - values[0], 10)
        even = ThicknessRange(min=values[0], max=values[-1], step=step)
        if np.allclose(np.diff(values), step) and tuple(even.values()) == values:
            table = tomlkit.inline_table()
            table.update(even.model_dump())
            return table
    return list(values)


def _patch_lists(study: Study, patch_of_shell: Ints) -> Any:
    ids = study.deck.shells.ids[np.argsort(patch_of_shell, kind="stable")]
    patches = np.split(ids, np.cumsum(np.bincount(patch_of_shell + 1))[:-1])[1:]
    return tomlkit.item([format_ids(own) for own in patches]).multiline(True)
