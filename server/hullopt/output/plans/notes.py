"""The key, notes and ruler ticks of a plan, shared by the report and the DXF file."""

from collections.abc import Iterator
from math import ceil, floor, log10

from hullopt.output.plans.model import Plan, PlannedHull

NAMED_PARTS = 4
LONGEST_NAME = 60
TICK_SPACING = 6  # in heights of the text, at least


def key(hull: PlannedHull) -> list[str]:
    return [
        f"Thicknesses are in {hull.gauge[0]}, and positions in {hull.measure[0]}.",
        "12 (10) is a plate that was 10 thick at the start.",
        "An asterisk marks a new grade, and a question mark one that is only assumed.",
        "S1, S2 and so on are profiles, and B1, B2 those of added bars. Each plan names its own.",
        "For early design, from the mesh as modelled. Not class-approved.",
    ]


def notes(plan: Plan) -> list[str]:
    more = " and more" * (len(plan.parts) > NAMED_PARTS)
    parts = ", ".join(map(_short, plan.parts[:NAMED_PARTS]))
    mixed = any(plate.grade != plan.grade for plate in plan.plates)
    found = [plan.view.bearing, parts and f"Plating: {parts}{more}."]
    found.append(plan.grade and f"Grade {plan.grade} {'unless marked' if mixed else 'throughout'}.")
    found += [f"{tag}: {_short(name)}." for tag, name in plan.profiles.items()]
    return list(filter(None, found))


def ruler_names(plan: Plan, hull: PlannedHull) -> list[str]:
    return [f"{name or 'distance'} ({hull.measure[0]})" for name in plan.view.axes]


def ticks(low: float, high: float, text_height: float, unit: float) -> Iterator[tuple[float, str]]:
    """Yield round positions from `low` to `high`, each with its number in `unit`s."""
    least = TICK_SPACING * text_height / unit
    power = 10.0 ** floor(log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    for index in range(ceil(low / unit / step - 1e-3), floor(high / unit / step + 1e-3) + 1):
        yield index * step * unit, f"{index * step:g}"


def _short(name: str) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 3]}..."
