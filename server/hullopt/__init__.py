"""Scantling optimization for Nastran hull models.

The names below are the public API. Each loads on first use, so that importing stays instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hullopt.version import VERSION

__version__ = VERSION

_HOMES = {
    "BatchRow": "commands.batch",
    "CheckResult": "store.result",
    "HulloptError": "errors",
    "InputError": "errors",
    "Picked": "store.result",
    "Prediction": "published.predictor",
    "Predictor": "published.predictor",
    "Progress": "runs.events",
    "Result": "store.result",
    "apply_table": "commands.apply",
    "batch": "commands.batch",
    "check": "commands.check",
    "convert_results": "commands.results",
    "init_study": "commands.init",
    "load_predictor": "published.predictor",
    "pick": "commands.pick",
    "run": "commands.run",
    "solve": "commands.solve",
    "write_example": "examples",
    "write_report": "output.report",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from hullopt.commands.apply import apply_table as apply_table
    from hullopt.commands.batch import BatchRow as BatchRow
    from hullopt.commands.batch import batch as batch
    from hullopt.commands.check import check as check
    from hullopt.commands.init import init_study as init_study
    from hullopt.commands.pick import pick as pick
    from hullopt.commands.results import convert_results as convert_results
    from hullopt.commands.run import run as run
    from hullopt.commands.solve import solve as solve
    from hullopt.errors import HulloptError as HulloptError
    from hullopt.errors import InputError as InputError
    from hullopt.examples import write_example as write_example
    from hullopt.output.report import write_report as write_report
    from hullopt.published.predictor import Prediction as Prediction
    from hullopt.published.predictor import Predictor as Predictor
    from hullopt.published.predictor import load_predictor as load_predictor
    from hullopt.runs.events import Progress as Progress
    from hullopt.store.result import CheckResult as CheckResult
    from hullopt.store.result import Picked as Picked
    from hullopt.store.result import Result as Result


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hullopt' has no attribute '{name}'")
    return getattr(import_module(f"hullopt.{_HOMES[name]}"), name)
