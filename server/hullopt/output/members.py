"""The grades, profiles and bars of a design by name: for pictures, and as a bill of materials."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import beam_geometry
from bdf_tools.resizing import resize_beams
from hullopt.problem.design.weights import weigh
from hullopt.problem.problem import Analysis, Problem
from hullopt.store.bill import BillItem
from hullopt.study.lumping import stiffeners_per_beam
from hullopt.study.materials import Material

Names = NDArray[np.str_]

_ROUND_OFF = 1e-9  # of the steel mass


class NamedMembers:
    def __init__(self, problem: Problem, analysis: Analysis) -> None:
        self._study, self._deck = problem.study, problem.study.deck
        self.scantlings, self.bars = analysis.scantlings, analysis.bars
        self.beams = resize_beams(self._deck, self.scantlings)
        self.graded = _or_none(self.scantlings.grade, len(self._deck.shells.ids)) >= 0
        self.profiled = _or_none(self.scantlings.profile, len(self.beams.ids)) >= 0

    @property
    def beyond_thickness(self) -> bool:
        """Whether the thicknesses alone would be only a part of this design."""
        deck, outfit = self._deck, self._deck.materials.outfit
        resized = deck.shells.material[self.scantlings.thickness != deck.shells.thickness]
        moves_outfit = outfit is not None and outfit[resized].any()
        return bool(self.graded.any() or self.profiled.any() or self.lists_bars or moves_outfit)

    @property
    def lists_bars(self) -> bool:
        """Whether the design has bars, or removes those of the deck."""
        return bool(len(self.bars) or len(self._deck.bars))

    @cached_property
    def grades(self) -> Names:
        """The grade of each shell: the chosen one, or else that of its material."""
        chosen = [grade.name for grade in self.scantlings.grades]
        own = self._material_names[self._deck.shells.material]
        return _overlaid(own, chosen, self.scantlings.grade)

    @cached_property
    def sections(self) -> Names:
        """The profile of each beam, or else the name of its property."""
        ids, index = np.unique(self.beams.property_ids, return_inverse=True)
        names = self._deck.property_names
        own = [names.get(pid, f"property {pid}" if pid else "CONROD") for pid in ids.tolist()]
        chosen = [profile.name for profile in self.scantlings.profiles]
        known = self._deck.beams.profile_name
        drawn = np.where(known != "", known, np.array(own, str)[index])
        return _overlaid(drawn, chosen, self.scantlings.profile)

    @cached_property
    def bar_grades(self) -> Names:
        own, shell = self._material_names[self.bars.material], self.bars.shell
        return np.where(self.graded[shell], self.grades[shell], own)

    @cached_property
    def bar_sections(self) -> Names:
        return np.array([profile.name for profile in self.bars.profiles], str)[self.bars.profile]

    @cached_property
    def count(self) -> Floats:
        """The stiffeners that each beam stands for."""
        declared = stiffeners_per_beam(self._deck, self._study.settings.stiffeners_per_beam)
        chosen = [profile.count for profile in self.scantlings.profiles]
        return _overlaid(np.maximum(declared, 1), chosen, self.scantlings.profile)

    @cached_property
    def length(self) -> Floats:
        return beam_geometry(replace(self._deck, beams=self.beams))[0]

    @cached_property
    def beam_mass(self) -> Floats:
        density = np.append(self._deck.materials.density, 0)[self.beams.material]
        return self.length * self.beams.area * density

    def bill(self) -> list[BillItem]:
        """List all the steel, so that the masses add up to the design's `steel_mass`."""
        shells, thickness, bars = self._deck.shells, self.scantlings.thickness, self.bars
        plate_mass = shells.area * shells.density * thickness
        beam_grades = self._material_names[self.beams.material]
        items = [
            BillItem(kind="plate", name="", grade=grade, thickness=size, area=area, mass=mass)
            for grade, size, area, mass in _sums(self.grades, thickness, shells.area, plate_mass)
        ]
        for kept in (False, True):
            own = self.profiled != kept
            columns = beam_grades, self.sections, self.length * self.count, self.beam_mass
            rows = _sums(*(column[own] for column in columns))
            items += [
                BillItem(kind="beam", name=name, grade=grade, length=length, mass=mass, kept=kept)
                for grade, name, length, mass in _lightest_first(rows)
            ]
        each = np.ones(len(bars))
        rows = _sums(self.bar_grades, self.bar_sections, bars.length, bars.mass, each)
        items += [
            BillItem(kind="bar", name=name, grade=grade, length=length, pieces=pieces, mass=mass)
            for grade, name, length, mass, pieces in _lightest_first(rows)
        ]
        resized = weigh(replace(self._deck, beams=self.beams), 0)
        if (rest := resized.fixed_mass - self.beam_mass.sum()) > _ROUND_OFF * resized.fixed_mass:
            items.append(BillItem(kind="other", name="shear panels", grade="", mass=rest))
        return items

    @cached_property
    def _material_names(self) -> Names:
        """The last stands for any material that is not a MAT1."""
        mpa = self._study.units.mpa
        return np.array([*(_name(material, mpa) for material in self._study.materials), "other"])


def member_fields(problem: Problem, analyses: Sequence[Analysis]) -> dict[str, Any]:
    """Return those of the ShellFields that tell of grades, profiles and bars."""
    states = [NamedMembers(problem, analysis) for analysis in analyses]
    last, bars = states[-1], states[-1].bars
    grade_names, grade = np.unique([state.grades for state in states], return_inverse=True)
    bar_areas = np.array([profile.area for profile in bars.profiles])[bars.profile]
    names = np.concatenate([*(state.sections for state in states), last.bar_sections])
    areas = np.concatenate([*(state.beams.area / state.count for state in states), bar_areas])
    profile_names, first, profile = np.unique(names, return_index=True, return_inverse=True)
    beam_profile, bar_profile = np.split(profile, [len(profile) - len(bars)])
    return {
        "grade_names": grade_names,
        "grade": grade.reshape(len(states), -1).astype(np.int32),
        "graded": last.graded,
        "profile_names": profile_names,
        "profile_areas": areas[first],
        "beam_profile": beam_profile.reshape(len(states), len(last.profiled)).astype(np.int32),
        "beam_sized": last.profiled,
        "bar_ends": bars.ends,
        "bar_profile": bar_profile,
        "bar_shell": bars.shell,
        "bar_usage": bars.usage,
    }


def _name(material: Material, mpa: float) -> str:
    name = material.grade or f"{material.yield_stress / mpa:.4g} MPa"
    return name + " (assumed)" * (material.source == "assumed")


def _or_none(chosen: Ints | None, count: int) -> Ints:
    return np.full(count, -1) if chosen is None else chosen


def _overlaid(own: np.ndarray, options: Sequence[Any], chosen: Ints | None) -> np.ndarray:
    if chosen is None or not options:
        return own
    return np.where(chosen >= 0, np.array(options)[chosen], own)


def _sums(grade: Names, size: np.ndarray, *values: Floats) -> Iterator[tuple[Any, ...]]:
    """Yield each grade and size that occur together, with the sums of their `values`."""
    (grades, by_grade), (sizes, by_size) = (
        np.unique(k, return_inverse=True) for k in (grade, size)
    )
    pairs, pair = np.unique(by_grade * len(sizes) + by_size, return_inverse=True)
    first, second = np.divmod(pairs, max(len(sizes), 1))
    columns = grades[first], sizes[second], *(np.bincount(pair, value) for value in values)
    return zip(*(column.tolist() for column in columns), strict=True)


def _lightest_first(rows: Iterator[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Order rows of grade, name, length and mass by their family, such as HP, and their size."""
    return sorted(rows, key=lambda row: (row[0], re.split(r"\d", row[1])[0], row[3] / row[2]))
