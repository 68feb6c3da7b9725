"""The grades, profiles and bars of a design by name, and its bill of materials."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import beam_geometry
from bdf_tools.resizing import resize_beams
from hullopt.problem.design.weights import weigh
from hullopt.problem.problem import Analysis, Problem
from hullopt.store.fields import Strings
from hullopt.store.result import BillItem
from hullopt.study.lumping import stiffeners_per_beam
from hullopt.study.materials import Material

_ROUND_OFF = 1e-9  # of the steel mass


class NamedMembers:
    """The shells, beams and bars of one design, with the names that a yard orders them by."""

    def __init__(self, problem: Problem, analysis: Analysis) -> None:
        self._study, self._deck = problem.study, problem.study.deck
        self.scantlings, self.bars = analysis.scantlings, analysis.bars
        self.beams = resize_beams(self._deck, self.scantlings)
        self.graded = _or_none(self.scantlings.grade, len(self._deck.shells.ids)) >= 0
        self.profiled = _or_none(self.scantlings.profile, len(self.beams.ids)) >= 0

    @property
    def lists_bars(self) -> bool:
        """Whether the design has bars, or removes those of the deck."""
        return bool(len(self.bars) or len(self._deck.bars))

    @cached_property
    def grades(self) -> Strings:
        """The grade of each shell: the chosen one, or else that of its material."""
        chosen = [grade.name for grade in self.scantlings.grades]
        own = self._material_names[self._deck.shells.material]
        return _overlaid(own, chosen, self.scantlings.grade)

    @cached_property
    def sections(self) -> Strings:
        """The profile of each beam, or else the name of its property."""
        ids, index = np.unique(self.beams.property_ids, return_inverse=True)
        names = self._deck.property_names
        own = [names.get(pid, f"property {pid}" if pid else "CONROD") for pid in ids.tolist()]
        chosen = [profile.name for profile in self.scantlings.profiles]
        known = self._deck.beams.profile_name
        drawn = np.where(known != "", known, np.array(own, str)[index])
        return _overlaid(drawn, chosen, self.scantlings.profile)

    @cached_property
    def bar_grades(self) -> Strings:
        own, shell = self._material_names[self.bars.material], self.bars.shell
        return np.where(self.graded[shell], self.grades[shell], own)

    @cached_property
    def bar_sections(self) -> Strings:
        return np.array([profile.name for profile in self.bars.profiles], str)[self.bars.profile]

    @cached_property
    def count(self) -> Floats:
        """The number of stiffeners that each beam stands for."""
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
    def _material_names(self) -> Strings:
        """The name of each MAT1, and last a name for any other material."""
        mpa = self._study.units.mpa
        return np.array([*(_name(material, mpa) for material in self._study.materials), "other"])


def _name(material: Material, mpa: float) -> str:
    name = material.grade or f"{material.yield_stress / mpa:.4g} MPa"
    return name + " (assumed)" * (material.source == "assumed")


def _or_none(chosen: Ints | None, count: int) -> Ints:
    return np.full(count, -1) if chosen is None else chosen


def _overlaid(own: np.ndarray, options: Sequence[Any], chosen: Ints | None) -> np.ndarray:
    if chosen is None or not options:
        return own
    return np.where(chosen >= 0, np.array(options)[chosen], own)


def _sums(grade: Strings, size: np.ndarray, *values: Floats) -> Iterator[tuple[Any, ...]]:
    """Yield each grade and size that occur together, with the sums of their `values`."""
    grades, by_grade = np.unique(grade, return_inverse=True)
    sizes, by_size = np.unique(size, return_inverse=True)
    pairs, pair = np.unique(by_grade * len(sizes) + by_size, return_inverse=True)
    first, second = np.divmod(pairs, max(len(sizes), 1))
    columns = grades[first], sizes[second], *(np.bincount(pair, value) for value in values)
    return zip(*(column.tolist() for column in columns), strict=True)


def _lightest_first(rows: Iterator[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Order rows of grade, name, length and mass by their family, such as HP, and their size."""
    return sorted(rows, key=lambda row: (row[0], re.split(r"\d", row[1])[0], row[3] / row[2]))
