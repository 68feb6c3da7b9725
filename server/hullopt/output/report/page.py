"""The report: one HTML file that holds its own scripts, styles and data."""

import base64
import hashlib
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from bdf_tools.geometry import shell_geometry
from hullopt import wording
from hullopt.errors import HulloptError
from hullopt.files import write_text
from hullopt.output.plans.drawing import plans_of
from hullopt.output.plans.model import Drawing
from hullopt.output.report import tables
from hullopt.output.report.charts import charts
from hullopt.output.report.geometry import find_decks
from hullopt.output.report.plan_figures import plan_section
from hullopt.output.report.scene import scene
from hullopt.output.verdict import left_to_gain, verdict_of
from hullopt.store.fields import MeshFields
from hullopt.store.reasons import Reasons
from hullopt.store.result import CheckResult, Result

_SCRIPTS = (
    "model",
    "colours",
    "members",
    "mode",
    "drawing",
    "camera",
    "pointer",
    "details",
    "reasons",
    "hull",
    "charts",
    "main",
)


def write_page(
    summary: Result | CheckResult, fields: MeshFields, path: Path, plans: Drawing | None = None
) -> None:
    """Write the page of a run, or of a deck as it stands. Without `plans`, they are drawn here."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hullopt.output.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number,
        in_column=wording.in_column,
        counted=wording.counted,
        usage=wording.usage_text,
        members=wording.members_text,
        load_case=lambda ids: wording.load_case_text(ids, summary.model),
    )
    environment.policies["json.dumps_kwargs"] = {"default": vars, "separators": (",", ":")}
    scripts = [_plotly_script(), "\n".join(_static(f"{name}.js") for name in _SCRIPTS)]
    page = environment.get_template("page.html").render(
        styles=_static("report.css"),
        scripts=scripts,
        script_hashes=[_digest(script) for script in scripts],
        plans=plan_section(plans or plans_of(summary, fields)),
        **_content(summary, fields),
    )
    write_text(path, page)


def _content(summary: Result | CheckResult, fields: MeshFields) -> dict[str, Any]:
    model = summary.model
    run = summary if isinstance(summary, Result) else None
    area, centroid, axes = shell_geometry(fields.xyz, fields.nodes)
    vertical = "xyz".index(model.vertical)
    decks = find_decks(area, centroid[:, vertical], axes[:, 2, vertical])
    side, side_length = wording.ship_unit(model)
    failing, failing_count = tables.failing_plates(fields)
    reasons = [] if fields.reasons is None else Reasons.unpacked(fields.reasons).parts
    return {
        "summary": summary,
        "model": model,
        "run": run,
        "design": run.best if run else summary,
        "verdict": verdict_of(summary),
        "left_to_gain": left_to_gain,
        "limit_rows": tables.limit_rows(summary),
        "units": {quantity: wording.unit_of(quantity, model) for quantity in wording.LABELS},
        "ship_unit": side,
        "ship_length": side_length,
        "area_unit": f"{side}²",
        "scene": scene(summary, fields, decks, reasons),
        "families": [name for name, checks in fields.checks.items() if checks],
        "held": tables.reason_rows(reasons, fields) if reasons else [],
        "charts": charts(run) if run else {},
        "tree": tables.parameter_tree(summary),
        "steel": tables.steel_by_thickness(fields, area / side_length**2),
        "failing": failing,
        "failing_count": failing_count,
        "failing_beams": tables.failing_beams(fields),
        "uncounted_failures": tables.uncounted_failures(fields),
        "panels": [] if run else tables.commonest_panels(fields),
        "rules": list(tables.flat_settings(summary.rules | {"materials": None})),
        "materials": summary.rules.get("materials", {}),
        "settings": list(tables.flat_settings(summary.settings)),
    }


def _static(name: str) -> str:
    return (resources.files("hullopt.output.report") / "static" / name).read_text(encoding="utf-8")


def _plotly_script() -> str:
    """Read plotly.js from its package, without the cost of importing that."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise HulloptError("The report needs plotly. Install it with: pip install plotly")
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return script.read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
