"""The report page, the plans and the ParaView export of a run or a check."""

import os
from pathlib import Path

import numpy as np

from hullopt.errors import InputError
from hullopt.files import Outputs
from hullopt.output.plans.drawing import plans_of
from hullopt.output.report.page import write_page
from hullopt.output.report.vtu import write_vtu
from hullopt.output.verdict import judge
from hullopt.store.fields import MeshFields, read_fields
from hullopt.store.result import Result, read_result

__all__ = ["draft_report", "write_page", "write_report", "write_vtu"]

PAGE, GRID, PLANS = "report.html", "hull.vtu", "plans.dxf"


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Write report.html, hull.vtu and plans.dxf from a run's stored results. Return the page."""
    page = Path(folder, PAGE)
    result, fields = _read_run(page.parent)
    with Outputs(page) as outputs:
        _write(result, fields, outputs.draft)
    return page


def draft_report(draft: Path) -> None:
    """Add report.html, hull.vtu and plans.dxf to the draft of a run's outputs."""
    _write(*_read_run(draft), draft)


def _write(result: Result, fields: MeshFields, draft: Path) -> None:
    from hullopt.output.plans.dxf import write_dxf  # ezdxf is slow to import

    plans = plans_of(result, fields)
    write_page(result, fields, draft / PAGE, plans)
    write_vtu(result, fields, draft / GRID)
    write_dxf(plans, draft / PLANS)


def _read_run(folder: Path) -> tuple[Result, MeshFields]:
    result, fields = read_result(folder), read_fields(folder)
    if not _belong_together(result, fields):
        raise InputError(
            f"{folder}: result.json and fields.npz are from different runs. "
            "Run the study again to write both."
        )
    return result if result.verdict else _with_verdict(result, fields), fields


def _with_verdict(result: Result, fields: MeshFields) -> Result:
    """Migrate a result of format 1 that has no verdict and no worst usages."""
    usage = fields.usage[..., fields.shells]
    counted = usage * fields.counted
    designs = {}
    for state, name in enumerate(("initial", "best")):
        found = {
            "worst_usage": float(counted[state].max()),
            "worsened": int((counted[state] > np.maximum(counted[0], 1)).any(axis=0).sum()),
            "failing": int((usage[state] > 1).any(axis=0).sum()),
        }
        designs[name] = getattr(result, name).model_copy(update=found)
    result = result.model_copy(update=designs)
    return result.model_copy(update={"verdict": judge(result)})


def _belong_together(result: Result, fields: MeshFields) -> bool:
    """Whether the two files give the same mass for every parameter."""
    sized = fields.parameter >= 0
    mass = fields.mass_per_thickness * fields.thickness[-1]
    found = np.bincount(fields.parameter[sized], mass[sized])
    stated = [parameter.mass for parameter in result.parameters]
    return len(found) == len(stated) and np.allclose(found, stated, atol=0)
