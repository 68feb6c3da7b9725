"""Write tables of thicknesses, grades, profiles and bars into a deck."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from bdf_tools import Deck, read_deck
from bdf_tools.arrays import Ints
from bdf_tools.profiles import Profile
from bdf_tools.reading import DeckSource
from bdf_tools.resizing import fixed_beams
from bdf_tools.scantlings import FlatBars, Grade, Scantlings
from bdf_tools.writing import write_scantlings
from hullopt.errors import InputError
from hullopt.files import protect_inputs
from hullopt.study import mesh_match
from hullopt.study.bar_table import read_bar_table
from hullopt.study.grades import find_grade, metal_with
from hullopt.study.outfit import separate_outfit
from hullopt.study.profile_table import SECTION_HEADINGS, profile_in_row, refuse_other_unit
from hullopt.study.sheet import BARS, ELEMENT, PLATES, STIFFENERS, Row, Sheet, decimal, element_id
from hullopt.study.units import NO_THICKNESS, Units, fitting_units, infer_units, thickness_slip

MAX_MEGABYTES = 200

_HEADINGS = {
    "element": ELEMENT,
    "thickness": "thickness",
    "grade": "(steel)?grade",
    "profile": "profile(name)?",
    "count": "stiffenersperbeam",
    "group": "group",
    **SECTION_HEADINGS,
    **mesh_match.HEADINGS,
    "bar": "bar",
    "held_by": "heldby",  # with the next, in a run's tables of reasons
    "one_size_less": "onesizeless",
}
_OF_DESIGN = f"A run lists its design in {PLATES}, {STIFFENERS} and {BARS}."

AnyPath = str | os.PathLike[str]
Named = TypeVar("Named", Grade, Profile)


@dataclass(frozen=True)
class Applied:
    listed: int  # shells with a thickness in the tables
    changed: int
    new_properties: int  # PSHELLs
    passed_over: tuple[str, ...] = ()  # faults in what the shells do not need of the deck
    graded: int = 0  # shells with a grade in the tables
    profiled: int = 0  # beams with a profile in the tables
    left_out: tuple[str, ...] = ()  # what belongs to the design, and is not in the new deck
    bars: int = 0  # in the table of bars


def apply_table(deck: DeckSource, table: AnyPath | Sequence[AnyPath], out: AnyPath) -> Applied:
    """Write `deck` to `out` with the thicknesses, grades and profiles of one table or several.

    Elements that they omit keep their own. A table of bars replaces the deck's bars.
    """
    paths = [Path(table)] if isinstance(table, str | os.PathLike) else list(map(Path, table))
    out = Path(out)
    protect_inputs([out], paths)
    sheets = list(map(_read_sheet, paths))
    model = separate_outfit(read_deck(deck, purpose="edit"))
    protect_inputs([out], model.files)
    tables = _Tables(model)
    for sheet in sheets:
        tables.read(sheet)
    scantlings = tables.scantlings()
    written = write_scantlings(model, scantlings, out)
    return Applied(
        listed=int((~np.isnan(tables.thickness)).sum()),
        changed=int((scantlings.thickness != model.shells.thickness).sum()),
        new_properties=len(np.setdiff1d(written.property_ids, model.shells.property_ids)),
        passed_over=model.faults,
        graded=len(tables.grades),
        profiled=len(tables.profiles),
        left_out=(*written.notes, *_left_out(paths, tables)),
        bars=len(tables.bars or ()),
    )


def _read_sheet(path: Path) -> Sheet:
    sheet = Sheet.read(path, _HEADINGS, MAX_MEGABYTES)
    columns = sheet.columns.keys()
    if "element" not in columns or not columns & {"thickness", "grade", "profile"}:
        raise InputError(
            f"{path.name} has no header with the columns element_id and thickness, grade or "
            f"profile. Add that line, if it is a table of sizes. {_OF_DESIGN}"
        )
    if columns & {"held_by", "one_size_less"}:
        raise InputError(
            f"{path.name} is no table of sizes: it explains each plate or row of a design, and its "
            f"element_id is only the element that governs there. {_OF_DESIGN}"
        )
    return sheet


class _Tables:
    """The thicknesses, grades, profiles and bars read so far, by element position in the deck."""

    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self._shells = {element: row for row, element in enumerate(deck.shells.ids.tolist())}
        self._beams = {element: row for row, element in enumerate(deck.beams.ids.tolist())}
        self.thickness = np.full(len(self._shells), np.nan)
        self.grades: dict[int, Grade] = {}
        self.profiles: dict[int, Profile] = {}
        self.bars: FlatBars | None = None
        self._named: dict[tuple[str, str], Profile] = {}  # by group and name

    def read(self, sheet: Sheet) -> None:
        if "bar" in sheet.columns:
            if self.bars is not None:
                raise InputError(f"{sheet.path.name} is a second table of bars. Give only one.")
            self.bars = read_bar_table(sheet.path, self._deck, self._units.mm, MAX_MEGABYTES)
            return
        of_mesh = [key for key in mesh_match.HEADINGS if key in sheet.columns]
        of_mesh = of_mesh if mesh_match.is_of_run(sheet.columns) else []
        has_shells = "thickness" in sheet.columns or "grade" in sheet.columns
        shells: list[list[float]] = []  # the position of each, and its cells on the mesh
        beams: list[list[float]] = []

        def take(row: Row) -> None:
            element = element_id(row["element"])
            if "profile" in row and (element in self._beams or not has_shells):
                if not row["profile"]:
                    return
                listed, at = beams, self._take_beam(element, sheet, row)
            else:
                listed, at = shells, self._take_shell(element, row)
            cells = (
                decimal(row[k], f"value of {k}", signed=True) if row[k] else math.nan
                for k in of_mesh
            )
            listed.append([at, *cells])

        sheet.for_each_row(take)
        if not (shells or beams):
            raise InputError(f"{sheet.path.name} has no profile in any row. Fill in that column.")
        tests = (shells, mesh_match.shell_mismatch), (beams, mesh_match.beam_mismatch)
        for listed, mismatch in tests if of_mesh else ():
            at, *cells = np.array(listed).reshape(-1, 1 + len(of_mesh)).T
            columns = dict(zip(of_mesh, cells, strict=True))
            if listed and (fault := mismatch(self._deck, at.astype(int), columns)):
                raise InputError(
                    f"{sheet.path.name} belongs to another mesh than {self._deck.path.name}: "
                    f"{fault}. Apply it to the deck that was optimized, or run the study on this "
                    "one. If the ids are right, keep only the columns of the ids and the sizes."
                )
        if shells and "thickness" in sheet.columns:
            self._check_unit(sheet, np.array([cells[0] for cells in shells], int))

    def scantlings(self) -> Scantlings:
        before = self._deck.shells.thickness
        # A spreadsheet rounds long numbers, which must not count as a change.
        kept = np.isnan(self.thickness) | np.isclose(self.thickness, before, rtol=1e-9, atol=0)
        grade, grades = _numbered(self.grades, len(self._shells))
        profile, profiles = _numbered(self.profiles, len(self._beams))
        return Scantlings(
            np.where(kept, before, self.thickness), profile, profiles, grade, grades, self.bars
        )

    @cached_property
    def _units(self) -> Units:
        try:
            return infer_units(self._deck)
        except InputError:
            raise InputError(
                f"grades and profiles need the units of {self._deck.path.name}, and its materials "
                "do not show them. Give a MAT1 the E and the density of its metal."
            ) from None

    @cached_property
    def _fixed(self) -> dict[int, str]:
        faults = fixed_beams(self._deck).items()
        return {int(row): fault for fault, has_it in faults for row in np.flatnonzero(has_it)}

    def _check_unit(self, sheet: Sheet, shells: Ints) -> None:
        unit, deck = sheet.columns["thickness"].unit, self._deck
        shells = shells[deck.shells.plain[shells]]
        if len(fitting_units(deck)) != 1 or not shells.size:
            return
        if unit and unit != self._units.length:
            raise InputError(
                f"{sheet.path.name} gives thickness in {unit}, but {deck.path.name} is in "
                f"{self._units.length}. Convert the column."
            )
        if unit:
            return
        given, present = self.thickness[shells], deck.shells.thickness[shells]
        # A run's table as a whole is in the deck's unit, but any one row may have been typed in.
        odd = np.abs(np.log(given / present)) > np.log(NO_THICKNESS)
        whole = np.full(len(shells), not mesh_match.is_of_run(sheet.columns))
        for rows in (whole, odd):
            if rows.any() and (slip := thickness_slip(given[rows], present[rows], self._units)):
                first = deck.shells.ids[shells[rows][0]]
                raise InputError(
                    f"{sheet.path.name}, thicknesses such as that of element {first}: {slip} "
                    f'If they are meant, head the column "thickness ({self._units.length})".'
                )

    def _take_shell(self, element: int, row: Row) -> int:
        if (at := self._shells.get(element)) is None:
            raise self._unknown("shell", element)
        if "thickness" in row:
            self._take_thickness(at, decimal(row["thickness"], "thickness"))
        if row.get("grade"):
            self._take_grade(at, row["grade"])
        return at

    def _take_thickness(self, row: int, thickness: float) -> None:
        shells, listed = self._deck.shells, self.thickness[row]
        if not math.isnan(listed) and listed != thickness:
            raise InputError(f"element {shells.ids[row]} already has {listed:g}. Keep one row.")
        if not shells.plain[row]:
            if not math.isclose(thickness, shells.thickness[row], rel_tol=1e-6):
                raise self._not_plain(row)
            thickness = shells.thickness[row]
        elif not 0 < thickness < math.inf:
            raise InputError(f"the thickness is {thickness:g}. Give a number above zero.")
        self.thickness[row] = thickness

    def _take_grade(self, row: int, name: str) -> None:
        shells, mpa = self._deck.shells, self._units.mpa
        if not shells.plain[row]:
            raise self._not_plain(row)
        try:
            known = _find_grade(name)
        except ValueError as error:
            raise InputError(f"{str(error).partition(';')[0]}. Correct it.") from None
        young = self._deck.materials.young[shells.material[row]]
        if metal_with(young / mpa) not in (None, known.metal):
            raise InputError(
                f"{known.name} is {known.metal.name}, but element {shells.ids[row]} is of another "
                "metal. Correct the grade."
            )
        _keep_one(self.grades, row, Grade(known.name, known.yield_stress * mpa), shells.ids[row])

    def _take_beam(self, element: int, sheet: Sheet, row: Row) -> int:
        if (at := self._beams.get(element)) is None:
            if self._deck.faults and not self._beams:
                raise InputError(f"the beams cannot be read. {self._deck.faults[0]}")
            raise self._unknown("beam", element)
        if fault := self._fixed.get(at):
            raise InputError(f"element {element} is among the beams that {fault}. Leave it out.")
        profile, mm = profile_in_row(sheet, row), self._units.mm
        if self._named.setdefault((row.get("group", ""), profile.name), profile) != profile:
            raise InputError(f'an earlier "{profile.name}" has other sizes. Correct one of them.')
        refuse_other_unit(profile, self._deck.beams.area[at] / mm**2)
        count = decimal(row.get("count") or "1", "number of stiffeners")
        if not 0 < count < math.inf:
            raise InputError("the number of stiffeners is not above zero. Correct it.")
        _keep_one(self.profiles, at, _in_deck(profile, mm, count), element)
        return at

    def _unknown(self, kind: str, element: int) -> InputError:
        return InputError(
            f"{self._deck.path.name} has no {kind} {element}. Correct the id, or give the deck "
            "with the mesh that the table belongs to."
        )

    def _not_plain(self, row: int) -> InputError:
        return InputError(
            f"element {self._deck.shells.ids[row]} is not a linear shell with a PSHELL and a MAT1, "
            "so it cannot be resized. Leave it out."
        )


_find_grade = cache(find_grade)


@cache
def _in_deck(profile: Profile, mm: float, count: float) -> Profile:
    return replace(profile.scaled(mm), count=count)


def _keep_one(chosen: dict[int, Named], row: int, value: Named, element: int) -> None:
    if chosen.setdefault(row, value) != value:
        raise InputError(f"element {element} already has {chosen[row].name}. Keep one row.")


def _numbered(chosen: dict[int, Named], count: int) -> tuple[Ints, tuple[Named, ...]]:
    """Return each element's position among the distinct values, or -1, and those values."""
    positions = {value: at for at, value in enumerate(dict.fromkeys(chosen.values()))}
    index = np.full(count, -1)
    index[list(chosen)] = [positions[value] for value in chosen.values()]
    return index, tuple(positions)


def _left_out(paths: list[Path], tables: _Tables) -> list[str]:
    """Warn of each table of a run that lies beside the given ones and was not applied."""
    applied = {
        PLATES: not np.isnan(tables.thickness).all(),
        STIFFENERS: bool(tables.profiles),
        BARS: tables.bars is not None,
    }
    notes = []
    for folder in dict.fromkeys(path.parent for path in paths):
        for name in (name for name, done in applied.items() if not done):
            if (folder / name).is_file():
                notes.append(
                    f"{folder / name} is NOT applied. If it belongs to this design, the new deck "
                    "is only a part of it, and may fail. Give all its tables."
                )
    return notes
