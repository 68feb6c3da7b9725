"""The content of result.json. Numbers are in the deck's units."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from hullopt.errors import InputError, require_known_format
from hullopt.files import write_text
from hullopt.problem.quantities import Quantities
from hullopt.store.bill import BillItem
from hullopt.store.coverage import Coverage

# A new field needs no new number, since older readers pass over it. But they would take the
# thicknesses for the whole design, so a result with profiles, grades or bars has the second.
THICKNESS_FORMAT, RESULT_FORMAT = 1, 2


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class PriceList(Frozen):
    """The [cost] table as it was applied."""

    currency: str
    steel_per_tonne: dict[str, float]  # by grade, or by MAT1 where that has none
    weld_per_metre: float
    weld_rise_per_mm: float
    bar_per_piece: float
    examples: list[str]  # the keys that the study left out, whose figures are only examples


class ParameterResult(Frozen):
    name: str
    parent: str | None  # the study's parameter that it descends from
    thickness: float | None  # None where its shells differ, as they may in a checked deck
    properties: list[int]
    patches: int
    elements: int
    mass: float


class LimitResult(Frozen):
    name: str  # its key in [limits]
    limit: float
    value: float
    met: bool
    binding: bool
    relaxed_to: float | None = None
    estimated_saving: float | None = None  # of the objective, with the limit at `relaxed_to`
    where: str | None = None  # the worst place, if the limit is broken


class BudgetEstimate(Frozen):
    """The estimate with this many parameters. The last one has every plate free."""

    parameters: int
    estimated_mass: float | None = None  # whichever of the two is minimized
    estimated_cost: float | None = None


class HistoryEntry(Quantities):
    """One solve that gave a result, in order."""

    solve: int
    phase: str
    parameters: int
    feasible: bool


class Refinement(Frozen):
    after_solve: int
    parameters: int


class FrontPoint(Quantities):
    point: int
    solved: bool  # otherwise predicted
    feasible: bool
    thicknesses: list[float] = Field([])  # of the result's parameters


class Verdict(Frozen):
    """The words in which the terminal, the report and the plugins all judge a design."""

    state: Literal["pass", "caution", "fail"]  # "pass" only if it is feasible and nothing fails
    headline: str
    details: list[str]
    implausible: bool = False  # a warning puts the meaning of the whole result in doubt


class Picked(Quantities):
    """A point of the front, once solved."""

    feasible: bool
    deck: Path
    verdict: Verdict | None = None
    bars: Path | None = None  # the table of its designed bars, if it has any


class Trust(Frozen):
    """How far the last surrogate can be believed."""

    solves: int
    rank: int
    singular_values: dict[str, list[float]]  # by stress field, over the largest
    errors: dict[str, list[float]]  # by quantity: predicted minus solved, for each held-out solve


class ModelSummary(Frozen):
    """What was recognized in the deck."""

    deck: str
    units: str
    length_unit: str
    mass_unit: str
    stress_unit: str
    vertical: str
    shells: int
    beams: int
    patches: int
    panels: int
    subcases: dict[int, str]
    deflection_node: int
    property_names: dict[int, str] = {}
    unchecked: list[str]  # elements that could not be checked or weighed
    currency: str = ""


class Summary(Frozen):
    """What a check and a run both report."""

    format: int = THICKNESS_FORMAT
    version: str
    feasible: bool
    parameters: list[ParameterResult]
    limits: list[LimitResult]
    model: ModelSummary
    solver: str
    rules: dict[str, Any]  # the [yield] and [buckling] tables, with their defaults filled in
    settings: dict[str, Any]  # the study as given, without lists of element ids
    warnings: list[str]
    objective: Literal["mass", "cost"] = "mass"
    prices: PriceList | None = None
    bill: list[BillItem] = []  # of a design with profiles, grades or bars
    verdict: Verdict | None = None
    coverage: Coverage | None = None  # of the best design; release 0.1 did not tell it
    bars_in_deck: bool = False  # earlier results list their designed bars in bars.csv alone


class CheckResult(Summary, Quantities):
    """A deck as it stands."""


class Result(Summary):
    solves: int  # made in this folder, failed ones too
    failed_solves: int
    reused_solves: int  # taken over from another folder
    strategy: str
    seed: int
    stop_reason: str
    initial: Quantities
    initial_feasible: bool
    best: Quantities
    ancestry: dict[str, str | None]  # each parameter there has been, and its parent
    history: list[HistoryEntry]
    refinements: list[Refinement]
    front: list[FrontPoint]
    trust: Trust | None
    budget_estimates: list[BudgetEstimate]
    seconds: dict[str, float]  # of the last call: "total", "solves" and each other stage
    steering_solves: int = 0  # made by the built-in solver for an external one
    relaxed_mass: float | None = None  # estimated, with every patch free to take any thickness
    tables: list[str] = ["thickness.csv"]  # the files that list the design
    relaxed_cost: float | None = None  # in its place, where cost is minimized


def write_result(folder: Path, result: Result) -> None:
    write_text(folder / "result.json", result.model_dump_json(indent=1) + "\n")


def read_result(folder: Path) -> Result:
    path = folder / "result.json"
    try:
        content = json.loads(path.read_bytes())
        require_known_format(path, content["format"], RESULT_FORMAT)
        return Result.model_validate(content)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is missing or damaged. Give the --out folder of a run, or run it again."
        ) from None
