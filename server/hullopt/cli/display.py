"""Progress and results on a terminal, and as plain lines anywhere else."""

from collections.abc import Mapping
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import Progress as Spinner
from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from hullopt.output.report import PAGE, PLANS
from hullopt.output.verdict import left_to_gain, verdict_of
from hullopt.problem.quantities import Quantities
from hullopt.runs.events import Progress
from hullopt.store.result import (
    CheckResult,
    Coverage,
    LimitResult,
    MemberCount,
    Picked,
    Result,
    Summary,
    Verdict,
)
from hullopt.wording import (
    LABELS,
    QUANTITY_OF_LIMIT,
    counted,
    label_of_limit,
    mass_and_cost,
    members_text,
    number,
    title_of,
    unit_of,
    usage_text,
)

_COLOURS = {"pass": "green", "caution": "yellow", "fail": "red"}


def _console(*, stderr: bool = False) -> Console:
    # Users' names and paths must not be read as markup.
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Display:
    """Shows the progress events of a run on standard error."""

    def __init__(self) -> None:
        self._console = _console(stderr=True)
        columns = (
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        self._spinner = Spinner(
            *columns, console=self._console, transient=True, redirect_stdout=False
        )
        self._task = self._spinner.add_task("")

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._spinner.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._spinner.stop()

    def __call__(self, event: Progress) -> None:
        count = f"{event.solves}/{event.max_solves}" if event.max_solves else str(event.solves)
        best = ""
        if event.best:
            best = f"; best: {mass_and_cost(event.best)}, "
            best += "feasible" if event.feasible else "infeasible"
        self._spinner.update(self._task, description=f"{event.phase}; solves: {count}{best}")
        if event.kind == "warning":
            self._console.print(f"Warning: {event.message}", style="yellow")
        elif event.kind == "note":
            self._console.print(event.message)
        elif event.kind == "solve":
            self._console.print(f"  solve {count}: {event.message}", style="dim")
        else:
            self._console.print(f"{event.phase[:1].upper()}{event.phase[1:]}{best}")


def print_result(result: Result, out: Path) -> None:
    console = _console()
    columns = {
        "Before": (result.initial, result.initial_feasible),
        "After": (result.best, result.feasible),
    }
    console.print(_quantities_table(result, columns))
    print_verdict(verdict_of(result))
    for limit in result.limits:
        if line := _limit_note(limit, unit_of(result.objective, result.model)):
            console.print(line)
    if outlook := left_to_gain(result):
        console.print(outlook)
    if result.coverage:
        _print_gaps(console, result.coverage)
    steps = result.steering_solves
    steered = f", steered by {counted(steps, 'built-in solve')}" if steps else ""
    console.print(
        f"Solves: {result.solves}{steered}. Parameters: {len(result.parameters)}. "
        f"{result.stop_reason}"
    )
    console.print(
        f"The new deck is optimized.bdf. The design is drawn in {PLANS}, and listed in "
        f"{', '.join(result.tables)}."
        + (" Thicknesses are only a part of it." if not result.thickness_only else "")
    )
    console.print(f"Results are in {out}: open {out / PAGE}")


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def print_check(result: CheckResult) -> None:
    console, model = _console(), result.model
    console.print(
        f"{model.deck}: {model.shells:,} shells, {model.beams:,} beams, "
        f"{counted(len(model.subcases), 'subcase')}, in {model.units}\n"
        f"{counted(model.patches, 'patch')}, {counted(model.panels, 'panel')}, "
        f"deflection at node {model.deflection_node}\nSolver: {result.solver}"
    )
    for table in ("yield", "buckling", "local"):
        keys = result.rules.get(table, {}).items()
        if given := [f"{key} = {_as_typed(value)}" for key, value in keys if value is not None]:
            console.print(f"{table.capitalize()}: {', '.join(given)}")
    parameters = Table("Parameter", box=None)
    for title in (
        "Patches",
        "Elements",
        f"Thickness ({model.length_unit})",
        f"Mass ({model.mass_unit})",
    ):
        parameters.add_column(title, justify="right")
    for p in result.parameters:
        thickness = "varies" if p.thickness is None else f"{p.thickness:g}"
        parameters.add_row(p.name, f"{p.patches:,}", f"{p.elements:,}", thickness, number(p.mass))
    console.print(parameters)
    if result.coverage:
        _print_coverage(console, result.coverage)
    console.print(_quantities_table(result, {"Value": (result, result.feasible)}))
    for warning in result.warnings:
        console.print(f"Warning: {warning}", style="yellow")
    print_verdict(verdict_of(result))


def _print_coverage(console: Console, coverage: Coverage) -> None:
    table = Table("Check", box=None)
    for title in ("Shells", "Beams", "Failing", "Worst usage", "In element"):
        table.add_column(title, justify="right")
    for row in coverage.checks:
        counts = (f"{count:,}" for count in (row.shells, row.beams, row.failing))
        table.add_row(row.check, *counts, usage_text(row.worst_usage), str(row.examples[0]))
    console.print(table)
    _print_gaps(console, coverage)
    for assumption in coverage.doubts:
        console.print(f"Assumed: {_such_as(assumption)}. {assumption.reason}")


def _print_gaps(console: Console, coverage: Coverage) -> None:
    for gap in coverage.gaps:
        console.print(f"Not checked ({gap.family}): {members_text(gap)}, since {gap.reason}.")
    if coverage.unchecked.examples:
        console.print(f"No check at all: {_such_as(coverage.unchecked)}.", style="yellow")


def _such_as(members: MemberCount) -> str:
    return f"{members_text(members)}, such as element {members.examples[0]}"


def print_pick(result: Result, point: int, picked: Picked) -> None:
    console = _console()
    listed = result.front[point - 1]
    columns = {"On the front": (listed, listed.feasible), "Solved": (picked, picked.feasible)}
    console.print(_quantities_table(result, columns))
    if picked.verdict:
        print_verdict(picked.verdict)
    console.print(f"Its deck is {picked.deck}")
    if picked.bars:
        console.print(f"Its bars are in the deck, and listed in {picked.bars}")


def print_verdict(verdict: Verdict, lead: str = "") -> None:
    console = _console()
    console.print(lead + verdict.headline, style=f"bold {_COLOURS[verdict.state]}")
    for line in verdict.details:
        console.print(line)


def _quantities_table(summary: Summary, columns: Mapping[str, tuple[Quantities, bool]]) -> Table:
    """Tabulate designs side by side. Only a feasible one shows its optimality gap."""
    limits = {QUANTITY_OF_LIMIT.get(each.name): number(each.limit) for each in summary.limits}
    table = Table("")
    for title in (*columns, "Limit"):
        table.add_column(title, justify="right")
    for name in LABELS:
        values = [
            getattr(design, name, None) if feasible or name != "gap_percent" else None
            for design, feasible in columns.values()
        ]
        if any(value is not None for value in values):
            cells = ("" if value is None else number(value) for value in values)
            table.add_row(title_of(name, summary.model), *cells, limits.get(name))
    return table


def _limit_note(limit: LimitResult, unit: str) -> str | None:
    label = label_of_limit(limit.name)
    if not limit.met:
        side = "over" if limit.value > limit.limit else "under"
        place = f" The worst is {limit.where}." if limit.where else ""
        value, bound = number(limit.value), number(limit.limit)
        return f"{label}: came to {value}, {side} the limit of {bound}.{place}"
    if limit.binding and limit.estimated_saving and limit.relaxed_to is not None:
        return (
            f"{label}: a limit of {number(limit.relaxed_to)} would save an estimated "
            f"{number(limit.estimated_saving, 2)} {unit}".strip()
            + "."
        )
    return None
