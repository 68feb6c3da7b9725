"""What the verdict says of a design's bars, grades and cost."""

from hullopt.problem.objectives import difference
from hullopt.store.result import CheckResult, Result
from hullopt.wording import counted, number


def building_notes(summary: Result | CheckResult) -> list[str]:
    is_run = isinstance(summary, Result)
    design = summary.best if isinstance(summary, Result) else summary
    notes = []
    if design.designed_bars and design.designed_bar_mass:
        mass = f"{number(design.designed_bar_mass, 3)} {summary.model.mass_unit}"
        notes.append(
            f"The steel includes {counted(design.designed_bars, 'bar')} against buckling ({mass})."
        )
    if is_run and any(p.get("grades") for p in summary.settings.get("parameter", ())):
        notes.append("A higher grade buys no fatigue life, and fatigue is not checked.")
    return notes + _cost(summary)


def _cost(summary: Result | CheckResult) -> list[str]:
    design = summary.best if isinstance(summary, Result) else summary
    if design.cost is None or summary.prices is None:
        return []
    parts = {"steel": design.steel_cost, "welds": design.weld_cost, "bars": design.bar_cost}
    listed = ", ".join(f"{name} {number(part, 3)}" for name, part in parts.items() if part)
    cost = f"Cost: {number(design.cost)} {summary.prices.currency}".strip() + f" ({listed})"
    if (
        isinstance(summary, Result)
        and (before := summary.initial.cost)
        and difference(design.cost, before)
    ):
        change = design.cost / before - 1
        cost += f", {100 * abs(change):.1f} % {'more' if change > 0 else 'less'} than the start"
    notes = [f"{cost}."]
    if examples := summary.prices.examples:
        notes.append(
            f"These prices are only examples: {', '.join(examples)}. Give yours in [cost]."
        )
    return notes
