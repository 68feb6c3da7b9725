"""The verdict on a design, in the same words wherever it is shown."""

from collections.abc import Sequence
from typing import Literal

from hullopt.problem.objectives import difference
from hullopt.problem.quantities import Quantities
from hullopt.store.result import CheckResult, LimitResult, Result, Verdict
from hullopt.wording import counted, label_of_limit, number, usage_text


def verdict_of(summary: Result | CheckResult) -> Verdict:
    """Return the stored verdict, or make one for a result of format 1 that has none."""
    return summary.verdict or judge(summary)


def judge(summary: Result | CheckResult, *, implausible: bool = False) -> Verdict:
    """Judge a run's best design, or a checked deck.

    `implausible` says that a warning puts the study's numbers or the deck's loads in doubt.
    """
    run = summary if isinstance(summary, Result) else None
    design = summary.best if isinstance(summary, Result) else summary
    start, unit = run.initial if run else None, summary.model.mass_unit
    verdict = judge_design(
        design, start, summary.limits, unit, implausible=implausible, is_best=run is not None
    )
    details = [*verdict.details, *_bars(design, unit)]
    if run and any(p.get("grades") for p in run.settings.get("parameter", ())):
        details.append("A higher grade buys no fatigue life, and fatigue is not checked.")
    details += _cost(design, start, summary)
    if run and not run.initial_feasible:
        details.append("The start was outside the limits.")
    return verdict.model_copy(update={"details": details})


def judge_design(
    design: Quantities,
    start: Quantities | None,
    limits: Sequence[LimitResult],
    mass_unit: str,
    *,
    implausible: bool,
    is_best: bool = False,
) -> Verdict:
    """Judge a solved design. It passes only within its limits, and with no failing member."""
    state, headline = _headline(limits, design.failing, is_best)
    if implausible:
        state = "fail" if state == "fail" else "caution"
        headline += " This may mean nothing: read the warnings."
    if state == "pass" and _collapses(design):
        state, headline = "caution", f"{headline} But it buckles elastically under its load."
    details = [*_strength(design, start), *_stability(design), *_steel(design, start, mass_unit)]
    return Verdict(state=state, headline=headline, details=details, implausible=implausible)


def left_to_gain(result: Result) -> str | None:
    """Say how much more the continuous relaxation, free of catalogues and groups, would save."""
    relaxed = getattr(result, f"relaxed_{result.objective}")
    if relaxed is None:
        return None
    unit = result.model.currency if result.objective == "cost" else result.model.mass_unit
    gain = getattr(result.best, result.objective) - relaxed
    return (
        "With every plate free to take any thickness, between those of the catalogues too, "
        f"an estimated {number(gain, 2)} {unit} more could be saved."
    )


def _headline(
    limits: Sequence[LimitResult], failing: int | None, is_best: bool
) -> tuple[Literal["pass", "caution", "fail"], str]:
    if broken := ", ".join(label_of_limit(each.name) for each in limits if not each.met):
        return "fail", f"{'No feasible design was found. ' * is_best}Outside the limits: {broken}."
    if not limits:
        opening = "No limits are set, so any design is feasible."
    else:
        opening = "Feasible." if is_best else "Within all limits."
    if failing is None:  # format 1 may lack it
        return "caution", opening
    if failing:
        fail = "fails" if failing == 1 else "fail"
        return "caution", f"{opening} But {counted(failing, 'member')} {fail} a check."
    return "pass" if limits else "caution", f"{opening} No checked member fails."


def _strength(design: Quantities, start: Quantities | None) -> list[str]:
    if design.worst_usage is None:
        return []
    worst = f"The worst usage is {usage_text(design.worst_usage)}"
    if start is None or start.worst_usage is None:
        return [f"{worst}."]
    worse = counted(design.worsened, "member") if design.worsened else "No member"
    return [
        f"{worst}, from {usage_text(start.worst_usage)} at the start.",
        f"{worse} got worse (over 1, and higher than at the start).",
    ]


def _collapses(design: Quantities) -> bool:
    """Whether the structure buckles elastically. If plating may do so, only the framing counts."""
    return (design.frame_buckling_factor or design.buckling_factor or 1) < 1


def _stability(design: Quantities) -> list[str]:
    if _collapses(design):
        part = "framing" if design.frame_buckling_factor else "structure"
        factor = design.frame_buckling_factor or design.buckling_factor
        return [f"The {part} buckles elastically at {factor:.3g} times its load."]
    if (design.buckling_factor or 1) < 1:
        return [
            f"Plating buckles elastically at {design.buckling_factor:.3g} times its load, as the "
            "rule allows. To prevent that, set limits.buckling_factor."
        ]
    return []


def _steel(design: Quantities, start: Quantities | None, unit: str) -> list[str]:
    if design.steel_mass is None:
        return []
    steel, bars = f"Steel: {number(design.steel_mass)} {unit}", design.mass - design.steel_mass
    notional = f"Notional bars for the buckled elements add {number(bars, 3)} {unit}"
    bars_before = 0.0
    if start is not None and start.steel_mass:
        change, bars_before = design.steel_mass - start.steel_mass, start.mass - start.steel_mass
        if difference(design.steel_mass, start.steel_mass):
            share = 100 * abs(change) / start.steel_mass
            direction = "heavier" if change > 0 else "lighter"
            steel += f", {number(abs(change), 3)} {unit} ({share:.1f} %) {direction} than the start"
        else:
            steel += ", as at the start"
        notional += f", from {number(bars_before, 3)} {unit}"
    return [f"{steel}.", f"{notional}."] if bars or bars_before else [f"{steel}."]


def _bars(design: Quantities, unit: str) -> list[str]:
    if not (design.designed_bars and design.designed_bar_mass):
        return []
    mass = f"{number(design.designed_bar_mass, 3)} {unit}"
    return [f"The steel includes {counted(design.designed_bars, 'bar')} against buckling ({mass})."]


def _cost(design: Quantities, start: Quantities | None, summary: Result | CheckResult) -> list[str]:
    if design.cost is None or summary.prices is None:
        return []
    parts = {"steel": design.steel_cost, "welds": design.weld_cost, "bars": design.bar_cost}
    listed = ", ".join(f"{name} {number(part, 3)}" for name, part in parts.items() if part)
    cost = f"Cost: {number(design.cost)} {summary.prices.currency}".strip() + f" ({listed})"
    if start is not None and start.cost and difference(design.cost, start.cost):
        change = design.cost / start.cost - 1
        cost += f", {100 * abs(change):.1f} % {'more' if change > 0 else 'less'} than the start"
    notes = [f"{cost}."]
    if examples := summary.prices.examples:
        notes.append(
            f"These prices are only examples: {', '.join(examples)}. Give yours in [cost]."
        )
    return notes
