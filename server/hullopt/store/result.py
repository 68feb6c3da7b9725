"""The content of result.json. Numbers are in the deck's units."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from hullopt.errors import InputError, require_known_format
from hullopt.files import write_text
from hullopt.problem.quantities import Quantities

# A field that older readers can safely pass over needs no new number.
RESULT_FORMAT = 3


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
    """The estimated optimum with this many parameters. The last entry has every plate free."""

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
    """The accuracy of the last surrogate, by cross-validation."""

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


class BillItem(Frozen):
    """All the steel of one kind, size and grade, as modelled. Numbers are in the deck's units."""

    kind: Literal["plate", "beam", "bar", "other"]
    name: str  # of a profile or, where the deck's section stays, its property; none for a plate
    grade: str
    thickness: float | None = None  # of a plate
    area: float | None = None  # of a plate
    length: float | None = None  # of each stiffener, where a beam stands for several
    pieces: int | None = None  # of bars
    mass: float
    kept: bool = False  # a beam with the deck's own section


class MemberCount(Frozen):
    """A number of shells and beams."""

    shells: int
    beams: int
    examples: list[int]  # the ids of a few


class CheckedMembers(MemberCount):
    """The members that got one kind of check. The examples have the highest usage."""

    check: str
    family: str
    failing: int
    worst_usage: float


class Gap(MemberCount):
    """Members that lack some or all of a family's checks."""

    family: str
    reason: str


class AssumptionEntry(MemberCount):
    """Members whose checks rest on a modelling assumption."""

    reason: str  # what was seen in the deck, and how it was read


class Coverage(Frozen):
    """What was checked and what was not, inside the scope of the limits or outside it."""

    checks: list[CheckedMembers]
    gaps: list[Gap]
    unchecked: MemberCount  # members that get no check at all
    doubts: list[AssumptionEntry]


class Summary(Frozen):
    """What a check and a run both report."""

    format: int = RESULT_FORMAT  # as stored. Below 3, designed bars are in bars.csv alone.
    version: str
    feasible: bool
    parameters: list[ParameterResult]
    limits: list[LimitResult]
    model: ModelSummary
    solver: str
    rules: dict[str, Any]  # the study's tables of checks, with their defaults filled in
    settings: dict[str, Any]  # the study as given, without lists of element ids
    warnings: list[str]
    objective: Literal["mass", "cost"] = "mass"
    prices: PriceList | None = None
    bill: list[BillItem] = []  # format 1 has none
    verdict: Verdict | None = None
    coverage: Coverage | None = None  # of the best design; format 1 may lack it and the verdict


class CheckResult(Summary, Quantities):
    """A deck as it stands."""


class Result(Summary):
    """The outcome of a run."""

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
    relaxed_cost: float | None = None  # in its place, where cost is minimized
    tables: list[str] = ["thickness.csv"]  # the files that list the design
    thickness_only: bool = False  # the design differs from the deck in shell thicknesses alone


def write_result(folder: Path, result: Result) -> None:
    write_text(folder / "result.json", result.model_dump_json(indent=1) + "\n")


def read_result(folder: Path) -> Result:
    """Read a run's result.json of any known format, or raise InputError."""
    path = folder / "result.json"
    try:
        content = json.loads(path.read_bytes())
        require_known_format(path, content["format"], RESULT_FORMAT)
        # Format 1 was written only for designs that had no profiles, grades or bars.
        return Result.model_validate({"thickness_only": content["format"] == 1} | content)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is missing or damaged. Give the --out folder of a run, or run it again."
        ) from None
