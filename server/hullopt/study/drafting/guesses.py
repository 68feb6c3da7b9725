"""What `init` guesses about a deck: its units, metal and parameters."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bdf_tools.model import Deck
from hullopt.errors import InputError
from hullopt.study.drafting.groups import PropertyGroup, propose_groups
from hullopt.study.drafting.stiffeners import ProposedStiffeners
from hullopt.study.grades import METALS, STEEL, Metal
from hullopt.study.lumping import Lump, suggest_lumps
from hullopt.study.materials import Material, materials_in_use, read_materials
from hullopt.study.units import Units, infer_units, main_material, parse_units

_LIKELY_UNITS = ("mm-N-t", "m-N-kg", "in-lbf-lb", "mm-N-kg", "m-kN-t", "mm-mN-kg", "mm-kgf-kg")


@dataclass(frozen=True)
class Vertical:
    name: str = "z"
    evidence: str = ""  # a clause; empty where the axis is only assumed


@dataclass(frozen=True)
class Guesses:
    deck: Deck
    path: Path  # where the study is to go
    units: Units
    units_are_sure: bool
    metal: Metal  # of most shells
    groups: list[PropertyGroup]
    vertical: Vertical = Vertical()
    stiffeners: tuple[ProposedStiffeners, ...] = ()

    @property
    def levels(self) -> int:
        """The number of thicknesses that the deck has, counted in each parameter."""
        thickness = self.deck.shells.thickness
        return sum(len(np.unique(thickness[group.shells])) for group in self.groups)

    @property
    def materials(self) -> list[Material]:
        every = read_materials(self.deck, self.units)
        return [every[index] for index in materials_in_use(self.deck)]

    @property
    def lumps(self) -> list[Lump]:
        return suggest_lumps(self.deck, self.units.mm)

    @property
    def warnings(self) -> list[str]:
        """The guesses that the user most needs to check."""
        shells = self.deck.shells
        found = []
        if not self.units_are_sure:
            found.append(f"The units are only a guess: {self.units.name}. Check them.")
        if self.vertical.evidence:
            found.append(f"{self.vertical.name} is taken as up, since {self.vertical.evidence}.")
        if not shells.density[shells.plain].any():
            found.append("The shells have no density, and a run needs one. Give RHO on their MAT1.")
        elif not shells.density[shells.plain].all():
            found.append("Some shells have no density, so they are in no parameter.")
        assumed = [material for material in self.materials if material.source == "assumed"]
        if assumed and (self.materials[1:] or assumed[0].metal is not STEEL):
            grades = ", ".join(f"{material.grade} for MAT1 {material.id}" for material in assumed)
            found.append(f"The strength is only a guess: {grades}. Check each [[material]].")
        if self.lumps:
            found.append("Some beams seem to be lumped stiffeners. Check [stiffeners_per_beam].")
        if self.deck.unsolvable:
            cards = ", ".join(dict.fromkeys(omission.card for omission in self.deck.unsolvable))
            found.append(f"The built-in solver cannot take {cards}. Name your Nastran in [solver].")
        return found


def draft_study(deck: Deck, path: Path, vertical: Vertical | None = None) -> Guesses:
    """Guess the units and the parameters of a study that is to be saved at `path`."""
    if not deck.shells.plain.any():
        raise InputError(
            f"{deck.path.name} has no linear shell with a PSHELL and a MAT1, so there is nothing "
            "to resize. Is it the right deck?"
        )
    try:
        candidates, sure = [infer_units(deck)], True
    except InputError:
        candidates, sure = list(map(parse_units, _LIKELY_UNITS)), False
    pairs = [(units, metal) for units in candidates for metal in METALS]
    units, metal = min(pairs, key=lambda pair: _misfit(deck, *pair))
    vertical = vertical or Vertical()
    groups = propose_groups(deck, "xyz".index(vertical.name))
    return Guesses(deck, path, units, sure, metal, groups, vertical)


def main_properties(deck: Deck) -> tuple[float, float]:
    """Return Young's modulus and the density of the most used shell material."""
    material = main_material(deck)
    return float(deck.materials.young[material]), float(deck.materials.density[material])


def _misfit(deck: Deck, units: Units, metal: Metal) -> float:
    young, density = main_properties(deck)
    ratios = [
        young / (metal.young * units.mpa),
        density * units.mm**3 / (metal.density * units.tonne),
    ]
    return sum(abs(np.log(ratio)) for ratio in ratios if ratio > 0)
