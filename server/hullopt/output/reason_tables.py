"""A table by plate and one by row of stiffeners, with what holds each at its size."""

from pathlib import Path
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints, significant
from hullopt.arrays import summed
from hullopt.files import write_csv
from hullopt.output.members import NamedMembers
from hullopt.output.report.reasons import Wording, linked_part, name_of
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.problem import Problem
from hullopt.store.reasons import Reason, Reasons
from hullopt.store.result import Summary

BY_PLATE, BY_ROW = REASON_TABLES = "plates.csv", "stiffener_rows.csv"

Columns = dict[str, list[Any]]

_DIGITS = 6
_OF_CHECK = {
    "check": "name",
    "clause": "clause",
    "element_id": "element",
    "subcase": "subcase",
    "usage": "usage",
    "allowed_usage": "allowed",
}


def write_reason_tables(
    folder: Path,
    problem: Problem,
    parameters: Parameterization,
    members: NamedMembers,
    summary: Summary,
    reasons: Reasons,
) -> None:
    n_plates, wording = len(parameters.of_patch), Wording(summary)
    plates, rows = reasons.parts[:n_plates], reasons.parts[n_plates:]
    _write(folder / BY_PLATE, _plates(problem, parameters, members, plates), plates, wording)
    if rows:
        _write(folder / BY_ROW, _rows(problem, members, rows), rows, wording)


def _plates(
    problem: Problem, parameters: Parameterization, members: NamedMembers, reasons: list[Reason]
) -> Columns:
    space = problem.space
    shells, patch = space.deck.shells, space.patch_of_shell
    return {
        "patch": [reason.number for reason in reasons],
        "parameter": [parameters.names[index] for index in parameters.of_patch],
        "thickness": [reason.size for reason in reasons],
        "grade": members.grades[_first(patch)].tolist(),
        **_centres(patch, shells.centroid, shells.area),
        "area": space.total(shells.area).tolist(),
        "mass": space.total(space.shell_weights.mass * members.scantlings.thickness).tolist(),
    }


def _rows(problem: Problem, members: NamedMembers, reasons: list[Reason]) -> Columns:
    rows, deck = problem.space.rows, problem.space.deck
    return {
        "row": [reason.number for reason in reasons],
        "group": [reason.group for reason in reasons],
        "profile": [reason.size for reason in reasons],
        "patch": (rows.patch + 1).tolist(),
        **_centres(rows.of_beam, deck.nodes.xyz[deck.beams.nodes].mean(axis=1), members.length),
        "length": summed(rows.of_beam, members.length).tolist(),
        "mass": summed(rows.of_beam, members.beam_mass).tolist(),
    }


def _write(path: Path, columns: Columns, reasons: list[Reason], wording: Wording) -> None:
    told = [_told(reason, wording) for reason in reasons]
    lines = (
        [*map(_rounded, (*cells, *own.values()))]
        for cells, own in zip(zip(*columns.values(), strict=True), told, strict=True)
    )
    write_csv(path, [*columns, *told[0]], lines)


def _told(reason: Reason, wording: Wording) -> dict[str, Any]:
    words, link, check = wording.of(reason), linked_part(reason), reason.check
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


def _first(part: Ints) -> Ints:
    """Return the first member of each part."""
    numbers, first = np.unique(part, return_index=True)
    return first[numbers >= 0]


def _centres(part: Ints, points: Floats, weight: Floats) -> Columns:
    centres = np.array([summed(part, weight * own) for own in points.T]) / summed(part, weight)
    # Round-off would show as 1e-13 on a plane of symmetry.
    digits = _DIGITS - int(np.ceil(np.log10(np.abs(points).max())))
    return dict(zip("xyz", (centres.round(digits) + 0.0).tolist(), strict=True))


def _rounded(cell: Any) -> Any:
    return significant(cell, _DIGITS) if isinstance(cell, float) else cell
