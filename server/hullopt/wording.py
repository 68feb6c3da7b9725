"""How numbers and quantities are written, on the page and in the terminal."""

import math
from collections.abc import Iterable

from hullopt.problem.limits import KINDS
from hullopt.problem.quantities import Quantities
from hullopt.store.result import MemberCount, ModelSummary
from hullopt.study.units import parse_units

LABELS = {"mass": "Mass", "steel_mass": "Steel", "designed_bar_mass": "Of it in bars"}
LABELS |= {"designed_bars": "Designed bars", "cost": "Cost"}
LABELS |= {"gap_percent": "Gap to the all-thinnest design"}
LABELS |= {kind.quantity: kind.label for kind in KINDS}
QUANTITY_OF_LIMIT = {kind.key: kind.quantity for kind in KINDS}

_DIMENSIONS = {"mass": "mass", "steel_mass": "mass", "designed_bar_mass": "mass"}
_DIMENSIONS |= {"cost": "money", "gap_percent": "percent"}
_DIMENSIONS |= {kind.quantity: kind.dimension for kind in KINDS}


def unit_of(quantity: str, model: ModelSummary) -> str:
    """Return the unit of a quantity; a count and a ratio have none."""
    units = {"mass": model.mass_unit, "length": model.length_unit, "percent": "%"}
    return (units | {"money": model.currency}).get(_DIMENSIONS.get(quantity, ""), "")


def title_of(quantity: str, model: ModelSummary) -> str:
    unit = unit_of(quantity, model)
    return f"{LABELS[quantity]} ({unit})" if unit else LABELS[quantity]


def label_of_limit(key: str) -> str:
    """Return a limit's label, or its key if only a newer server knows that limit."""
    return LABELS.get(QUANTITY_OF_LIMIT.get(key, ""), key)


def usage_text(usage: float) -> str:
    """Write a usage to three digits, but never round a failing one down to 1."""
    return f"{math.ceil(1000 * usage) / 1000:g}" if 1 < usage < 1.01 else number(usage, 3)


def load_case_text(subcase_ids: Iterable[int | None], model: ModelSummary) -> str:
    """Write the id and the label of a subcase, or of both of a pair. 0 and None are left out."""
    return " and ".join(f"{n} {model.subcases.get(n, '')}".strip() for n in subcase_ids if n)


def mass_and_cost(design: Quantities) -> str:
    """Write a design's mass, and its cost if the study has prices, for a line of progress."""
    cost = "" if design.cost is None else f", cost {number(design.cost, 6)}"
    return f"mass {number(design.mass, 6)}{cost}"


def ship_unit(model: ModelSummary) -> tuple[str, float]:
    """Return the unit for positions and areas, and its length in the deck's units."""
    name, millimetres = ("ft", 304.8) if model.length_unit in ("in", "ft") else ("m", 1000)
    return name, millimetres * parse_units(model.units).mm


def number(value: float, digits: int = 5) -> str:
    """Write all the whole digits, and decimals up to this many significant ones."""
    text = _decimals(value, value, digits)
    return text.rstrip("0").rstrip(".") if "." in text else text


def in_column(value: float, largest: float, digits: int = 5) -> str:
    """Write with as many decimals as the largest value of the column needs."""
    return _decimals(value, largest, digits).replace("-", "\N{MINUS SIGN}")


def _decimals(value: float, largest: float, digits: int) -> str:
    whole_digits = (
        math.floor(math.log10(abs(largest))) + 1 if 0 < abs(largest) < math.inf else digits
    )
    return f"{value:z,.{max(0, digits - whole_digits)}f}"


def counted(count: int, noun: str) -> str:
    ending = "" if count == 1 else "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{ending}"


def members_text(members: MemberCount) -> str:
    """Write "3 shells and 1 beam", or nothing if there are none."""
    counts = {"shell": members.shells, "beam": members.beams}
    return " and ".join(counted(count, noun) for noun, count in counts.items() if count)
