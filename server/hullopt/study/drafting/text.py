"""The text of a first study for a deck, with a comment on every guess."""

import os
import textwrap
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bdf_tools.model import Deck
from hullopt.study.drafting.groups import PropertyGroup, propose_catalogue
from hullopt.study.drafting.guesses import Guesses, main_properties
from hullopt.study.drafting.stiffeners import ProposedStiffeners
from hullopt.study.grades import ALUMINIUM, STEEL
from hullopt.study.materials import Material
from hullopt.study.settings import DEFAULT_PARAMETERS, PLATE_MM
from hullopt.study.toml_text import WIDTH, array, comment, entry, rounded
from hullopt_plugin.common.id_ranges import format_ids

_MOST_LEVELS_KEPT = 120  # a deck with more has a thickness by element, not by plate
_SPLITS = 2  # for each parameter
_SMALLEST_SHIP_MM = 20_000
_FLAT_FACINGS = 5  # plating that faces more ways than this may be curved
_BAR_KG, _BAR_SIDE_MM, _BAR_PLATE_MM = 20, 700, 5  # one bar, for a steel element of this size


@dataclass(frozen=True)
class Baseline:
    """The results of one solve of the unchanged deck."""

    yielded: int
    buckled: int
    deflection: float


def study_text(draft: Guesses, baseline: Baseline | None = None) -> str:
    """Return the study's text. Without a `baseline`, its limits let no element fail."""
    blocks = [_head(draft), *(_parameter(draft, group) for group in draft.groups)]
    blocks += [_stiffeners(draft, group) for group in draft.stiffeners]
    blocks += [_material(draft, material) for material in draft.materials]
    blocks += [_lumps(draft)] if draft.lumps else []
    blocks += [_patches(draft), _strength(draft), _limits(baseline)]
    blocks += [_search(draft), _solver(draft.deck)]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _head(draft: Guesses) -> list[str]:
    young, density = main_properties(draft.deck)
    evidence = f"the main material has E = {young:g} and a density of {density:g}"
    basis = (
        f"Inferred: {evidence}."
        if draft.units_are_sure
        else f"A GUESS, so check it: {evidence}, which fits no usual system well."
    )
    return [
        *comment(
            "A draft by hullopt init. Each comment gives the reason for a guess: correct what"
            " is wrong. Numbers are in the deck's units."
        ),
        entry("deck", _path_to_deck(draft)),
        "",
        *comment(f"Length, force and mass. {basis}"),
        entry("units", draft.units.name),
        *comment(
            f"Inferred, so check it: {draft.vertical.evidence}."
            if draft.vertical.evidence
            else "Assumed: z is up and x runs along the ship."
        ),
        entry("vertical", draft.vertical.name),
        "",
        *comment(
            "Each parameter starts as one thickness, and the run splits it where that saves "
            "mass. Its catalogue runs from about half to twice what the deck has: cut it down to "
            "the plates that you can buy and the rules allow. Shells outside all parameters stay "
            "as they are."
        ),
    ]


def _path_to_deck(draft: Guesses) -> str:
    deck = draft.deck.path.parent.resolve() / draft.deck.path.name
    with suppress(ValueError):  # there is no relative path to another drive
        deck = Path(os.path.relpath(deck, draft.path.parent.resolve()))
    return deck.as_posix()


def _parameter(draft: Guesses, group: PropertyGroup) -> list[str]:
    shells = draft.deck.shells
    present = shells.thickness[group.shells]
    now = " to ".join(dict.fromkeys(f"{value:g}" for value in (present.min(), present.max())))
    lines = [
        "[[parameter]]",
        *comment(f"Grouped by {group.reason}."),
        f"# Shells: {len(present)}, now {now} thick.",
        entry("name", group.name),
    ]
    if (np.isin(shells.property_ids, group.property_ids) == group.shells).all():
        lines += _deck_names(draft.deck, group.property_ids)
        lines += array("properties", group.property_ids)
    else:
        lines += comment("By element, since these properties also have shells that we cannot size.")
        lines += [
            'elements = """',
            *textwrap.wrap(format_ids(shells.ids[group.shells]), WIDTH),
            '"""',
        ]
    return lines + array("thicknesses", propose_catalogue(present, draft.units.mm))


def _stiffeners(draft: Guesses, group: ProposedStiffeners) -> list[str]:
    lead = comment(
        "The stiffeners on each plate take one of `profiles`: the present sizes, and standard ones "
        "near them. Cut these down to what you can buy and have room for, or name your own CSV "
        "file. Remove a group to keep it as it is. Girders and frames are not proposed."
    )
    return [
        *([*lead, ""] if group is draft.stiffeners[0] else []),
        "[[stiffeners]]",
        *_deck_names(draft.deck, group.property_ids),
        f"# Beams: {group.beams}.",
        entry("name", group.name),
        *array("properties", group.property_ids),
        *array("profiles", group.profiles),
    ]


def _deck_names(deck: Deck, property_ids: list[int]) -> list[str]:
    """Return a comment with the first few names that the deck gives these properties."""
    names = list(dict.fromkeys(filter(None, map(deck.property_names.get, property_ids))))
    more = " and more" if names[6:] else ""
    return comment(f"In the deck: {', '.join(names[:6])}{more}.") if names else []


def _material(draft: Guesses, material: Material) -> list[str]:
    subject = f"MAT1 {material.id} is {material.kind}."
    table = ["[[material]]", f"ids = [{material.id}]"]
    if material.source == "deck":
        stress = rounded(material.yield_stress, 6)
        reason = (
            f"{subject} Its card gives {stress:g} {draft.units.stress}, which is taken as its "
            "yield stress. If that is a tensile strength or an allowed stress, give the grade:"
        )
        return [*comment(reason), *(f"# {line}" for line in [*table, f"yield_stress = {stress}"])]
    given = f"ST = {material.deck_stress:g} can be no yield stress" if material.deck_stress else ""
    reason = f"{subject} A GUESS, since {given or 'its card gives no strength'}."
    if material.metal is ALUMINIUM:
        reason += " This is unwelded plate. For the strength beside a weld, take 5083-O."
    grade = f'grade = "{material.grade}"  # or yield_stress, in {draft.units.stress}'
    return [table[0], *comment(reason), table[1], grade]


def _lumps(draft: Guesses) -> list[str]:
    lines = [
        "[stiffeners_per_beam]",
        *comment(
            "By beam property: how many real stiffeners one beam stands for. The panels beside it "
            "are checked as that much narrower, so too high a number is unsafe. A number that is "
            "only guessed from the section is commented out."
        ),
    ]
    for lump in draft.lumps:
        name = draft.deck.property_names.get(lump.property_id, "")
        lines += comment(f"In the deck: {name}." if lump.named else f"A GUESS. {name}")
        lines.append(f"{'' if lump.named else '# '}{lump.property_id} = {lump.count:g}")
    return lines


def _patches(draft: Guesses) -> list[str]:
    extent = np.ptp(draft.deck.nodes.xyz, axis=0).max()
    if extent >= _SMALLEST_SHIP_MM * draft.units.mm:
        reason, size = "A usual shipyard plate.", [side * draft.units.mm for side in PLATE_MM]
    else:
        reason = f"The model is only {extent:.3g} long, so its plates are scaled to it."
        size = [extent / 4, extent / 12]
    return [
        "[patches]",
        *comment(
            f'The smallest piece with a thickness of its own. {reason} by = "property" '
            "keeps each PSHELL whole instead."
        ),
        'by = "plate"',
        *array("size", [rounded(side, 2) for side in size]),
        *["keep_seams = true  # no plate spans two of the deck's thicknesses"]
        * (len(draft.groups) < draft.levels <= _MOST_LEVELS_KEPT),
    ]


def _search(draft: Guesses) -> list[str]:
    kept = draft.levels if draft.levels <= _MOST_LEVELS_KEPT else len(draft.groups)
    return [
        "[search]",
        *comment(
            "The parameters are split into at most this many groups of one thickness. "
            f"The deck has {draft.levels}. More save steel, and are more to draw and order."
        ),
        f"max_parameters = {max(kept + _SPLITS * len(draft.groups), DEFAULT_PARAMETERS)}",
    ]


def _strength(draft: Guesses) -> list[str]:
    units, metal, shells = draft.units, draft.metal, draft.deck.shells
    area, plate = (float(np.median(size[shells.plain])) for size in (shells.area, shells.thickness))
    share = min(area / (_BAR_SIDE_MM * units.mm) ** 2, 1) * min(plate / _BAR_PLATE_MM / units.mm, 1)
    bar_mass = _BAR_KG / 1000 * units.tonne * share * metal.density / STEEL.density
    has_beams = len(draft.deck.beams.ids) > 0
    return [
        "[yield]",
        "# The stress limits follow from each material.",
        'stress = "membrane"  # or "surface", where plates carry load by bending',
        *["beams = true"] * has_beams,
        "",
        "[buckling]",
        "# Panel sizes are found from the mesh. If the stiffeners are not modelled, give",
        "# panel = [frame spacing, stiffener spacing].",
        *_rule(draft),
        "stiffeners = true",
        "girders = true",
        *["pillars = true"] * has_beams,
        *comment(
            f"Charged for each buckled element, in {units.mass}: {_BAR_KG} kg for steel in a "
            f"{_BAR_SIDE_MM} mm mesh, and less in a finer one or under {_BAR_PLATE_MM} mm thick."
        ),
        f"bar_mass = {rounded(bar_mass, 2)}",
        "",
        "[local]",
        *comment(
            "Plates and stiffeners under the deck's lateral pressure. A global model often leaves "
            "out the design pressures of decks and tanks: give a number for those, by parameter."
        ),
        'pressure = "deck"',
        'loads = "dynamic"  # or "static", which allows less',
        "# For the least thickness of your rules, add min_thickness.",
    ]


def _rule(draft: Guesses) -> list[str]:
    deck = draft.deck
    is_ship = np.ptp(deck.nodes.xyz, axis=0).max() >= _SMALLEST_SHIP_MM * draft.units.mm
    if not (is_ship and draft.metal is STEEL):
        return [
            "# This is no steel hull, so the rule is one that lets nothing buckle elastically.",
            'rule = "dnv-sec13"  # or "rp-c201", "ur-s35", "none"',
        ]
    facings = np.unique(np.rint(np.abs(deck.shells.axes[:, 2]) * 20) @ [1, 21, 21**2])
    return [
        "# The present class rule for steel hulls, on ultimate capacity. It lets plating buckle",
        '# elastically; "dnv-sec13" does not.',
        'rule = "ur-s35"  # or "dnv-sec13", "rp-c201", "none"',
        "average = true  # take the stresses of whole panels, as this rule does",
        *["curved = true  # credit for curvature, which only this rule gives"]
        * (len(facings) > _FLAT_FACINGS),
    ]


def _limits(baseline: Baseline | None) -> list[str]:
    if baseline is None:
        lines = [
            "# No element may fail. Hot spots at supports and corners often call for a few:",
            "# hullopt check shows how many fail in the deck as it stands.",
            "yielded = 0",
            "buckled = 0",
        ]
    else:
        lines = [
            "# No more elements may fail than in the deck as it stands. For none, write 0.",
            f"yielded = {baseline.yielded}",
            f"buckled = {baseline.buckled}",
        ]
    lines += [
        "# No member may come to fail, or fail by more than in the deck as it stands. To have",
        "# every member pass, write usage = 1.",
        "no_worse = true",
        "# That also keeps the framing's elastic buckling factor at 1, or at the deck's own if it",
        "# is lower. To keep plating from buckling elastically too, add buckling_factor = 1.",
        "# The largest ratio of thicknesses across a butt weld. One that the deck has may stay.",
        "thickness_step = 2",
    ]
    if baseline and baseline.deflection:
        lines += [
            f"# About 10 % above the present vertical deflection of {baseline.deflection:.4g}.",
            f"deflection = {rounded(1.1 * baseline.deflection, 3)}",
            'deflection_node = "any"  # or the id of one GRID',
        ]
    return ["[limits]", *lines, "# To limit the height of the centre of gravity, add vcg."]


def _solver(deck: Deck) -> list[str]:
    others = '"simcenter", "optistruct", "mystran", "command"'
    if not deck.unsolvable:
        return ["[solver]", f'kind = "builtin"  # or "msc", {others}']
    reasons = [
        line
        for omission in deck.unsolvable
        for line in comment(f"- {omission.card} ({omission.place}): {omission.reason}.")
    ]
    return [
        "[solver]",
        "# The built-in solver refuses this deck:",
        *reasons,
        f'kind = "msc"  # a guess; or {others}',
    ]
