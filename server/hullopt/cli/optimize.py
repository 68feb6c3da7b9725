"""The commands on a study and its results: demo, check, run, pick and report."""

import signal
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from hullopt.cli.options import (
    Json,
    MaxMinutes,
    MaxSolves,
    Seed,
    StopAfterFront,
    StrategyOption,
    StudyFile,
)

if TYPE_CHECKING:
    from hullopt.store.result import Result

app = typer.Typer()


@app.command()
def demo(
    out: Annotated[Path, typer.Option(help="The folder to fill.")] = Path("hullopt-demo"),
) -> None:
    """Generate a small midship section, and choose its plates, stiffeners, grades and bars."""
    from hullopt.examples import SCANTLINGS, write_example

    study = write_example("midship", out / "model", "small").with_name(SCANTLINGS)
    typer.echo(f"The model and its studies are in {study.parent}", err=True)
    conclude(_run(study, out), out, as_json=False)


@app.command()
def check(
    study: StudyFile,
    op2: Annotated[Path | None, typer.Option(help="Read this OP2 instead of solving.")] = None,
    report: Annotated[
        Path | None, typer.Option(help="Write a page (.html) of what was found.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give the quantities of the deck as it stands, and what was found in it."""
    import hullopt
    from hullopt.cli.display import print_check

    result = hullopt.check(study, op2=op2, report=report)
    if as_json:
        typer.echo(result.model_dump_json(indent=1, ensure_ascii=True))
        return
    print_check(result)
    if report:
        typer.echo(f"The page is {report}")


@app.command()
def run(
    study: StudyFile,
    out: Annotated[Path, typer.Option(help="The folder for the results and the solves.")],
    strategy: StrategyOption = None,
    max_solves: MaxSolves = None,
    max_minutes: MaxMinutes = None,
    seed: Seed = None,
    stop_after_front: StopAfterFront = False,
    as_json: Json = False,
) -> None:
    """Optimize a study. The same command resumes or extends it."""
    result = _run(
        study,
        out,
        strategy=strategy and strategy.value,
        max_solves=max_solves,
        max_minutes=max_minutes,
        seed=seed,
        stop_after_front=stop_after_front,
    )
    conclude(result, out, as_json)


@app.command()
def pick(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a run.")],
    point: Annotated[int, typer.Argument(help="A point of its pareto.csv.")],
    out: Annotated[
        Path | None, typer.Option(help="The deck to write; DIR/point-N.bdf if omitted.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Solve one design of the Pareto front and write its deck."""
    import hullopt
    from hullopt.cli.display import print_pick
    from hullopt.store.result import read_result

    picked = hullopt.pick(folder, point, out)
    if as_json:
        typer.echo(picked.model_dump_json(indent=1, ensure_ascii=True))
    else:
        print_pick(read_result(folder), point, picked)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a run.")],
) -> None:
    """Write a run's report.html, hull.vtu and plans.dxf again, without solving."""
    from hullopt.output.report import write_report

    typer.echo(f"Wrote {write_report(folder)}, and hull.vtu and plans.dxf beside it.")


def note_interrupts() -> Callable[[], bool]:
    """Return a function that tells whether Ctrl-C was pressed, which libraries can swallow."""
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    return interrupted.is_set


def conclude(result: "Result", out: Path, as_json: bool) -> NoReturn:
    """Print a result, and exit with status 3 if it is infeasible."""
    from hullopt.cli.display import print_result

    if as_json:
        typer.echo(result.model_dump_json(indent=1, ensure_ascii=True))
    else:
        print_result(result, out)
    raise typer.Exit(0 if result.feasible else 3)


def _run(study: Path, out: Path, **options: Any) -> "Result":
    import hullopt
    from hullopt.cli.display import Display

    should_stop = note_interrupts()
    with Display() as display:
        return hullopt.run(study, out, on_progress=display, should_stop=should_stop, **options)
