"""The charts, as plain plotly.js figures: plotly's Python objects take seconds to build."""

import html
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hullopt.store.result import FrontPoint, HistoryEntry, ModelSummary, Result, Trust
from hullopt.wording import number, title_of

Json = dict[str, Any]

# From Okabe and Ito's colour-blind palette. Marker shapes repeat what the colours say.
BLUE, SKY, ORANGE, VERMILION, GREEN, PURPLE = (
    "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#009e73", "#cc79a7",
)  # fmt: skip
INK, GREY = "#1b2733", "#9aa5b1"
_BEST = {"color": INK, "symbol": "star", "size": 13}
_OVER = {"color": VERMILION, "symbol": "x-thin-open"}
_LOG_RATIO = 8  # an axis whose values span more than this is logarithmic
_MAX_LEGEND = 12
_ROUND_OFF = 1e-7


@dataclass(frozen=True)
class Chart:
    name: str
    data: list[Json]
    layout: Json


def charts(result: Result) -> dict[str, list[Chart]]:
    """Return the charts that the run has data for, by their place on the page."""
    trust = result.trust
    return {
        "history": [_history(result)] if len(result.history) > 1 else [],
        "budget": [_budget(result)] if result.budget_estimates else [],
        "front": [_front(result)] if len(result.front) > 1 else [],
        "singular": [_singular_values(trust)] if trust and trust.singular_values else [],
        "errors": _errors(trust, result) if trust else [],
    }


def _history(result: Result) -> Chart:
    history = result.history
    groups = (
        ("Within limits", {"color": BLUE}, [entry for entry in history if entry.feasible]),
        ("Over a limit", _OVER, [entry for entry in history if not entry.feasible]),
    )
    best = best_so_far(result)
    line = {"color": INK, "shape": "hv", "width": 2}
    objective, least = result.objective, "Cheapest" if result.objective == "cost" else "Lightest"
    data = [_scatter(f"{least} within limits", best, mode="lines", line=line, hoverinfo="skip")]
    for name, marker, entries in groups:
        points = [(entry.solve, getattr(entry, objective)) for entry in entries]
        notes = [_solve_note(entry, result.model) for entry in entries]
        data.append(_scatter(name, points, marker=marker, text=notes, hoverinfo="text"))
    marks = [(each.after_solve + 0.5, str(each.parameters)) for each in result.refinements]
    layout = {
        "xaxis": _count_axis("Solves", history[-1].solve),
        "yaxis": _wide_axis(
            title_of(objective, result.model), [getattr(e, objective) for e in history]
        ),
        "shapes": [_rule("x", mark, GREY) for mark, _ in marks],
        "annotations": [_note("x", *mark) for mark in _spaced(marks, history[-1].solve / 28)],
    }
    return Chart("history", data, layout)


def _solve_note(entry: HistoryEntry, model: ModelSummary) -> str:
    gap = f", gap {number(entry.gap_percent, 4)} %" if entry.feasible else ""
    return (
        f"Solve {entry.solve}: {html.escape(entry.phase)}, {entry.parameters} parameters<br>"
        f"Mass {number(entry.mass)} {model.mass_unit}{gap}"
    )


def _spaced(marks: list[tuple[float, str]], room: float) -> list[tuple[float, str]]:
    """Drop each label that would overlap the one after it."""
    kept: list[tuple[float, str]] = []
    for mark in reversed(marks):
        if not kept or kept[-1][0] - mark[0] >= room:
            kept.append(mark)
    return kept


def best_so_far(result: Result) -> list[tuple[int, float]]:
    """Return the objective of the best feasible design at each solve, once there is one."""
    least, points = math.inf, []
    for entry in result.history:
        if entry.feasible:
            least = min(least, getattr(entry, result.objective))
        if least < math.inf:
            points.append((entry.solve, least))
    return points


def _budget(result: Result) -> Chart:
    objective, estimates = result.objective, result.budget_estimates
    points = [(each.parameters, getattr(each, f"estimated_{objective}")) for each in estimates]
    solved = [(len(result.parameters), getattr(result.best, objective))]
    layout: Json = {"yaxis": _axis(title_of(objective, result.model))}
    if points[-1][0] >= result.model.patches:
        _, free = points.pop()
        layout["shapes"] = [_rule("y", free, GREY)]
        layout["annotations"] = [_note("y", free, "every plate free, estimated") | {"yshift": 4}]
    layout["xaxis"] = _count_axis("Parameters", max(count for count, _ in points + solved))
    style: Json = {"marker": {"color": BLUE, "symbol": "circle-open"}, "line": {"dash": "dot"}}
    data = [
        _scatter("Estimated", points, mode="lines+markers", **style),
        _scatter("Best, solved", solved, marker=_BEST),
    ]
    return Chart("budget", data, layout)


def _front(result: Result) -> Chart:
    """Return four projections that share one legend."""
    groups: list[tuple[str, Json, list[FrontPoint]]] = [
        (name, marker, [p for p in result.front if (p.solved, p.feasible) == (solved, feasible)])
        for solved, feasible, name, marker in (
            (False, False, "Predicted, over a limit", {"color": GREY, "size": 4, "opacity": 0.6}),
            (False, True, "Predicted, within limits", {"color": SKY, "size": 5}),
            (True, False, "Solved, over a limit", _OVER),
            (True, True, "Solved, within limits", {"color": BLUE, "symbol": "diamond"}),
        )
    ]
    limits: dict[str, float] = {limit.name: limit.limit for limit in result.limits}
    grid = {"rows": 2, "columns": 2, "pattern": "independent", "xgap": 0.16, "ygap": 0.24}
    layout: Json = {"grid": grid, "legend": {"y": 1.02}, "shapes": [], "annotations": []}
    data = []
    for plot, quantity in (("", "yielded"), ("2", "buckled"), ("3", "deflection"), ("4", "vcg")):
        place = {"xaxis": f"x{plot}", "yaxis": f"y{plot}", "showlegend": not plot}
        for name, marker, points in groups:
            pairs = [(point.mass, getattr(point, quantity)) for point in points]
            notes = [f"point {point.point}" for point in points]
            data.append(_scatter(name, pairs, marker=marker, text=notes, legendgroup=name, **place))
        best = [(result.best.mass, getattr(result.best, quantity))]
        data.append(_scatter("Best", best, marker=_BEST, legendgroup="Best", **place))
        layout[f"xaxis{plot}"] = _axis(title_of("mass", result.model))
        layout[f"yaxis{plot}"] = _axis(title_of(quantity, result.model))
        if (limit := limits.get(quantity)) is not None:
            layout["shapes"].append(_rule("y", limit, VERMILION, plot))
            layout["annotations"].append(_note("y", limit, f"limit {number(limit)}", plot))
    return Chart("front", data, layout)


def _singular_values(trust: Trust) -> Chart:
    colours = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE)
    dashes = ("solid", "dash", "dot", "dashdot", "longdash")
    data = [
        _scatter(
            html.escape(name),
            [(mode, value) for mode, value in enumerate(values, 1) if value > _ROUND_OFF],
            mode="lines+markers",
            marker={"size": 4},
            line={"color": colours[index % 6], "dash": dashes[index % 5], "width": 1.5},
        )
        for index, (name, values) in enumerate(trust.singular_values.items())
    ]
    layout = {
        "xaxis": _count_axis("Mode", max(map(len, trust.singular_values.values()))),
        "yaxis": _axis("Singular value / largest", type="log", dtick=1),
        "shapes": [_rule("x", trust.rank, GREY)],
        "annotations": [_note("x", trust.rank, f"rank {trust.rank}")],
        "showlegend": len(data) <= _MAX_LEGEND,
    }
    return Chart("singular", data, layout)


def _errors(trust: Trust, result: Result) -> list[Chart]:
    """Return a box plot for each quantity that the surrogate does not get exactly."""
    box: Json = {"type": "box", "boxpoints": "all", "pointpos": 0, "jitter": 0.8, "hoverinfo": "x"}
    box |= {"marker": {"color": BLUE, "size": 4}, "line": {"color": GREY, "width": 1}}
    plots = []
    for quantity, errors in trust.errors.items():
        misses = np.abs(errors)
        if misses.max(initial=0) > _ROUND_OFF * abs(getattr(result.best, quantity)):
            median = number(float(np.median(misses)), 2)
            title = f"{title_of(quantity, result.model)}: median miss {median}"
            layout = {
                "xaxis": _axis(title, zeroline=True, zerolinecolor=INK, rangemode="tozero"),
                "yaxis": {"visible": False},
                "margin": {"t": 10, "l": 12},
            }
            plots.append(Chart(f"error-{quantity}", [{**box, "x": errors}], layout))
    return plots


def _scatter(name: str, points: list[tuple[Any, Any]], **style: Any) -> Json:
    x, y = [x for x, _ in points], [y for _, y in points]
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, **style}


def _axis(title: str, **style: Any) -> Json:
    return {"title": {"text": title}, **style}


def _count_axis(title: str, largest: int) -> Json:
    return _axis(title, dtick=1) if largest <= 12 else _axis(title)


def _wide_axis(title: str, values: list[float]) -> Json:
    """Return an axis that is logarithmic if its values call for it."""
    if min(values) <= 0 or max(values) < _LOG_RATIO * min(values):
        return _axis(title)
    steps = (1, 2, 5) if max(values) < 1e3 * min(values) else (1,)
    ticks = [step * 10.0**power for power in range(-3, 13) for step in steps]
    return _axis(title, type="log", tickvals=ticks, ticktext=[number(tick) for tick in ticks])


def _rule(axis: str, value: float, colour: str, plot: str = "") -> Json:
    """Return a dashed line across a plot, at a value of one of its axes."""
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": value, f"{axis}1": value, f"{other}0": 0, f"{other}1": 1}
    line = {"color": colour, "dash": "dash", "width": 1.5}
    return {"type": "line", "line": line, **ends, **_references(axis, plot)}


def _note(axis: str, value: float, text: str, plot: str = "") -> Json:
    """Return the label at the far end of a dashed line from `_rule`."""
    place = {"x": value, "y": 1} if axis == "x" else {"x": 1, "y": value, "xanchor": "right"}
    style = {"showarrow": False, "yanchor": "bottom", "bgcolor": "rgba(255,255,255,0.7)"}
    return {"text": text, **style, **place, **_references(axis, plot)}


def _references(axis: str, plot: str) -> Json:
    """Return plotly's references: data along this axis, and 0 to 1 along the other."""
    return {f"{each}ref": each + plot + ("" if each == axis else " domain") for each in "xy"}
