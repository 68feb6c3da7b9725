"""Plausibility of a study's units, sizes, stresses and factors, against its deck."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import BaseModel

from bdf_tools.arrays import Bools, Ints
from bdf_tools.model import Deck
from hullopt.problem.design.cost_model import EXAMPLES
from hullopt.problem.plausibility.finding import Finding, Range, times
from hullopt.study.grades import LIMIT_KEYS, metal_with
from hullopt.study.materials import YIELD_STRAINS
from hullopt.study.settings import ParameterSettings
from hullopt.study.study import Study
from hullopt.study.units import (
    FAR_THICKNESS,
    Units,
    fits_a_metal,
    fitting_units,
    main_material,
    thickness_slip,
)

_FAR_STEP, _MIXED_UNITS = 20, 200  # from one thickness of a catalogue to the next
_SLENDERNESS = (5, 1000)  # a panel's short side over its thickness
_METAL_STRAINS = (4e-4, 0.011)  # at yield: in steel, 82 to 2,270 MPa
_FACTOR = (0.2, 5)
_FACTOR_KEYS = (
    *("allowed_usage", "allowed_shear_usage", "support_factor"),
    *("material_factor", "safety_factor", "edge_factor"),
)
_REAL_CURRENCIES = ("EUR", "USD", "GBP", "CHF", "€", "$", "£")

Ranges = dict[str, Range | tuple[Range, Range]]
_YOUNG_MPA = (500, 1.2e6)  # from plastics to diamond
# Models often carry outfit in the density of their plating, or leave part of it to point masses.
_DENSITY_T_M3 = (0.05, 200)
_THICKNESS_MM = (0.02, 500)
_M3 = 1e9  # mm3


def number_findings(study: Study) -> Iterator[Finding]:
    settings, shells = study.settings, study.deck.shells
    ranges = plausible_ranges(study, shells.plain)
    for name, table in _tables(settings):
        if name not in ("limits", "penalty"):  # those are judged against a solve
            yield from _judge(name, table, ranges)
    limits = _judge("limits", settings.limits, _limits(study))
    yield from (finding for finding in limits if finding.is_mistake)
    yield from _prices(study)
    for entry in settings.materials:
        if (used := np.flatnonzero(np.isin(study.deck.materials.ids, entry.ids))).size:
            yield from _judge(f"MAT1 {entry.ids[0]}, material", entry, _strengths(study, used))
    for index, parameter in enumerate(settings.parameters):
        own = study.parameter_of_shell == index
        yield from _catalogue(study, parameter, own)
        for name, table in _tables(parameter):
            place = f'parameter "{parameter.name}", {name}'
            yield from _judge(place, table, plausible_ranges(study, own))


def plausible_ranges(study: Study, shells: Bools) -> Ranges:
    """Return the range of each key that holds for some shells; of a pair, the smaller's first."""
    deck, units, mm, mpa = study.deck, study.units, study.units.mm, study.units.mpa
    thicknesses, area = deck.shells.thickness[shells], deck.shells.area[shells]
    thickness, element = float(np.median(thicknesses)), math.sqrt(np.median(area))
    extent = float(np.ptp(deck.nodes.xyz, axis=0).max())
    element_mass = float(np.median(area * thicknesses * deck.shells.density[shells]))
    plates = f"the plates are about {thickness:.3g} {units.length} thick"
    model = f"the model is {extent:.5g} {units.length} long"

    # Stiffeners that are closer than 100 mm and 20 thicknesses belong to no full-size structure.
    narrowest = max(2 * thickness, min(20 * thickness, 100 * mm, extent / 50))
    widest = _SLENDERNESS[1] * thickness
    short_side = replace(
        _length(units, max(narrowest, _SLENDERNESS[0] * thickness), widest, plates),
        possible=(narrowest, max(widest, min(extent, 5000 * mm))),
    )
    long_side = _length(units, 0, max(3 * extent, widest), model)
    plate_side = _length(
        units,
        element / 10,
        max(2 * extent, 100_000 * mm),
        f"{model}, and an element about {element:.3g}",
    )
    corrosion = _length(units, min(thickness / 100, mm / 10), thickness / 2, plates)
    minimum = _length(units, thicknesses.min() / 10, FAR_THICKNESS * thicknesses.max(), plates)
    return {
        **_strengths(study, deck.shells.material[shells]),
        **dict.fromkeys(
            _FACTOR_KEYS, Range(*_FACTOR, "", "such a factor is near 1", "Give it as a ratio.")
        ),
        "panel": (
            replace(short_side, usual=(300 * mm, 1500 * mm)),
            replace(long_side, usual=(500 * mm, 10_000 * mm)),
        ),
        "size": (plate_side, replace(plate_side, usual=(1400 * mm, 30_000 * mm))),
        "corrosion": replace(corrosion, usual=(0.4 * mm, 6 * mm)),
        "min_thickness": replace(minimum, usual=(thickness / 3, 2 * thickness)),
        "bar_mass": Range(
            min(element_mass / 100, 0.001 * units.tonne),
            max(30 * element_mass, 0.2 * units.tonne),
            units.mass,
            f"an element weighs about {element_mass:.2g} {units.mass}",
            f"Give it in {units.mass}.",
            units.masses,
            usual=(0.002 * units.tonne, 0.1 * units.tonne),
        ),
        "pressure": Range(
            5e-4 * mpa,  # 5 cm of water
            max(3, 0.2 * thickness / mm) * mpa,  # 300 m, and more on a pressure hull
            units.stress,
            f"10 m of water press with {0.1 * mpa:.3g} {units.stress}",
            f"Give it in {units.stress}.",
            {unit: units.stresses[unit] for unit in ("Pa", "kPa", "MPa", "psi")},
            usual=(0.002 * mpa, 0.5 * mpa),
            possible=(1e-5 * mpa, 120 * mpa),
        ),
        "min_gain": Range(0, 100, "", "it is a percentage of the mass", "Give one near 0.2."),
    }


def _length(units: Units, low: float, high: float, reference: str) -> Range:
    return Range(low, high, units.length, reference, f"Give it in {units.length}.", units.lengths)


def _strengths(study: Study, materials: Ints) -> Ranges:
    """Return the ranges of the yield stress and the stress limits, for members' `materials`."""
    units, every = study.units, study.deck.materials.young
    young, main = every[np.unique(materials)], every[np.bincount(materials).argmax()]
    if metal_with(main / units.mpa):
        young = np.array([each for each in young if metal_with(each / units.mpa)])
        low, high = _METAL_STRAINS[0] * young.min(), _METAL_STRAINS[1] * young.max()
        possible = low, high
    else:  # its E may be a fiction, as in plating that stands for a grillage
        low, high = YIELD_STRAINS[0] * young.min(), YIELD_STRAINS[1] * young.max()
        possible = min(low, units.mpa), max(high, 3000 * units.mpa)
    remedy = f"Give it in {units.stress}"
    remedy += "" if units.stress == "MPa" else f", of which {units.mpa:g} make 1 MPa"
    strength = Range(
        low,
        high,
        units.stress,
        f"the material has E = {main:g} {units.stress}",
        f"{remedy}.",
        units.stresses,
        usual=(4e-4 * main, 4e-3 * main),
        possible=possible,
    )
    limit = replace(  # it may lie far below yield, as for fatigue
        strength,
        low=YIELD_STRAINS[0] / 2 * young.min(),
        remedy=f'{remedy}, or write "none" to leave the check out.',
        possible=(min(1e-6 * young.min(), possible[0]), possible[1]),
    )
    return {"yield_stress": strength, **dict.fromkeys(LIMIT_KEYS, limit)}


def _limits(study: Study) -> Ranges:
    """Return what the model's size says of the limits. A solve later says more."""
    deck, units, axis = study.deck, study.units, study.settings.vertical_axis
    extent, heights = float(np.ptp(deck.nodes.xyz, axis=0).max()), deck.nodes.xyz[:, axis]
    centre = float(np.average(deck.shells.centroid[:, axis], weights=deck.shells.area))
    reach, unit = np.ptp(heights) / 5, units.length
    deflection = _length(units, 0, extent / 3, f"the model is {extent:.5g} {unit} long")
    low, high = centre - 2 * reach, heights.max() + 10 * reach
    vcg = _length(units, low, high, f"the plating has its centre at {centre:.5g} {unit}")
    return {
        "deflection": replace(deflection, usual=(extent / 5000, extent / 50)),
        "vcg": replace(vcg, usual=(centre - reach, centre + reach)),
    }


def _prices(study: Study) -> Iterator[Finding]:
    """A currency has no size, so the prices of steel and of labour are held against each other."""
    if (cost := study.settings.cost) is None:
        return
    given = {key: value for key, value in cost if value is not None}
    prices = EXAMPLES | given
    steel = prices["steel_per_tonne"]
    tonne = min(steel.values()) if isinstance(steel, dict) else steel
    labour = {key: prices[key] for key in ("weld_per_metre", "bar_per_piece")}
    names = {key: key if key in given else f"the example for {key}" for key in labour}
    remedy = "Give all prices in one currency, by the tonne and the metre."
    dearest = max(labour, key=labour.__getitem__)
    least, reference = labour[dearest], f"{names[dearest]} is {labour[dearest]:g}"
    if least < 20 and (cost.currency or "").upper() in _REAL_CURRENCIES:
        least, reference = 20, f"the currency is {cost.currency}"
    yield from Range(
        least,
        math.inf,
        "",
        reference,
        remedy,
        {"the kilogram": 1000},
        possible=(min(least / 4, 200), math.inf),  # over 200, it is labour that is dear
    ).judge("cost.steel_per_tonne", tonne)
    cheap = Range(5e-4 * tonne, math.inf, "", f"a tonne of steel costs {tonne:g}", remedy)
    for key, price in labour.items():
        own = cheap
        if key == "weld_per_metre" and key in given:
            own = replace(cheap, others={"the millimetre": 1000}, usual=(tonne / 200, tonne / 2))
        yield from own.judge(names[key].replace(key, f"cost.{key}"), price) if price else ()


def _tables(section: BaseModel) -> list[tuple[str, BaseModel]]:
    return [(name.rstrip("_"), table) for name, table in section if isinstance(table, BaseModel)]


def _judge(place: str, table: BaseModel, ranges: Mapping[str, Any]) -> Iterator[Finding]:
    """Zero stands for "none" wherever a key allows it."""
    for key, value in table:
        if key in ranges and isinstance(value, tuple):
            pairs = zip(ranges[key], sorted(value), strict=True)
            found = [each for own, side in pairs for each in own.judge(f"{place}.{key}", side)]
            yield from sorted(found, key=lambda each: not each.is_mistake)[:1]
        elif key in ranges and isinstance(value, float) and value:
            yield from ranges[key].judge(f"{place}.{key}", value)


def _catalogue(study: Study, parameter: ParameterSettings, shells: Bools) -> Iterator[Finding]:
    catalogue, present = parameter.thicknesses, study.deck.shells.thickness[shells]
    unit, place = study.units.length, f'parameter "{parameter.name}", thicknesses'
    thinnest, thickest = float(present.min()), float(present.max())
    if slip := thickness_slip(np.array(catalogue), present, study.units):
        yield Finding(f"{place}: {slip}", is_mistake=True)
    elif catalogue[0] > FAR_THICKNESS * thickest:
        yield Finding(
            f"{place}: the thinnest, {catalogue[0]:g} {unit}, is {times(catalogue[0], thickest)} "
            f"as thick as any of these plates in the deck. Give them in {unit}."
        )
    elif catalogue[-1] < thinnest / FAR_THICKNESS:
        yield Finding(
            f"{place}: these plates are at least {times(thinnest, catalogue[-1])} as thick in the "
            f"deck as the thickest on offer, {catalogue[-1]:g} {unit}. Give them in {unit}."
        )
    elif jumps := [(a, b) for a, b in pairwise(catalogue) if b > _FAR_STEP * a]:
        yield Finding(
            f"{place}: they jump from {jumps[0][0]:g} to {jumps[0][1]:g} {unit}. "
            "Look for a slip of the decimal point, or of units.",
            is_mistake=any(b > _MIXED_UNITS * a for a, b in jumps),
        )


def unit_findings(deck: Deck, units: Units) -> Iterator[Finding]:
    material = main_material(deck)
    if material is None or not deck.shells.plain.any():
        return
    young = deck.materials.young[material] / units.mpa
    density = deck.materials.density[material] * _M3 * units.mm**3 / units.tonne
    thickness = np.median(deck.shells.thickness[deck.shells.plain])
    others = [] if fits_a_metal(deck, material, units) else fitting_units(deck)
    is_real = _within(young, _YOUNG_MPA) and (not density or _within(density, _DENSITY_T_M3))
    if others or not is_real:
        remedy = "Correct the units, or the card."
        if others:
            remedy = f'It is a usual metal in {others[0].name}: write units = "{others[0].name}".'
        yield Finding(
            f"units: in {units.name}, MAT1 {deck.materials.ids[material]} has E = {young:.3g} MPa "
            f"and a density of {density:.3g} t/m³. Strengths and default sizes follow the units, "
            f"so they would be wrong too. {remedy}",
            is_mistake=bool(others) and not is_real,
        )
    elif not _within(thickness / units.mm, _THICKNESS_MM):
        yield Finding(
            f"units: the material suits {units.name}, but then the plates are {thickness:g} "
            f"{units.length} thick. Give the mesh, the PSHELLs and the MAT1 in one system."
        )


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]
