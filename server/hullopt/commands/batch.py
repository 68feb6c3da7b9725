"""Many runs and one summary: a study over several decks, or several studies."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict

from bdf_tools import DeckError, deck_files
from hullopt.commands.inputs import protect_run_inputs
from hullopt.errors import HulloptError, InputError
from hullopt.files import Outputs, protect_inputs, write_csv, write_text
from hullopt.output.verdict import verdict_of
from hullopt.problem.limits import KINDS
from hullopt.runs.events import Listener, Progress
from hullopt.store.result import Frozen, Result, Verdict, read_result
from hullopt.study.reading import read_settings
from hullopt.study.settings import Settings, Strategy
from hullopt_plugin.common.outputs import checksum

SUMMARY = "summary.csv"
_STOPPED = "The batch was stopped. The same command resumes it."


@dataclass(frozen=True)
class Case:
    name: str  # of its folder
    study: Path
    deck: Path | None  # in place of the study's own


class BatchRow(Frozen):
    """One case. The quantities are those of its best design, in its deck's units.

    Each kind of limit has its quantity here, by name, whether it is declared or not.
    """

    model_config = ConfigDict(extra="allow")

    case: str
    status: Literal["feasible", "infeasible", "failed", "waiting"]
    initial_mass: float | None = None
    mass: float | None = None
    saving_percent: float | None = None
    gap_percent: float | None = None
    yielded: int | None = None
    buckled: int | None = None
    deflection: float | None = None
    vcg: float | None = None
    units: str | None = None
    solves: int | None = None
    error: str | None = None
    steel_mass: float | None = None
    worst_usage: float | None = None
    worsened: int | None = None
    failing: int | None = None
    initial_steel_mass: float | None = None
    steel_saving_percent: float | None = None
    initial_worst_usage: float | None = None
    verdict: Verdict | None = None


_COLUMNS = tuple(
    dict.fromkeys([*BatchRow.model_fields, "verdict_text", *(kind.quantity for kind in KINDS)])
)


class BatchStopped(HulloptError):
    """No further case can run."""


def batch(
    study: str | os.PathLike[str],
    others: Sequence[str | os.PathLike[str]],
    out: str | os.PathLike[str],
    *,
    strategy: Strategy | None = None,
    max_solves: int | None = None,
    seed: int | None = None,
    on_progress: Listener | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[BatchRow]:
    """Run `study` on each deck in `others`, or run it and the other studies (.toml).

    Each case gets a folder in `out`. One that fails does not stop the rest. The same call resumes.
    """
    options = {"strategy": strategy, "max_solves": max_solves, "seed": seed}

    def perform(case: Case) -> Result:
        try:
            return _run_case(case, Path(out) / case.name, options, on_progress, should_stop)
        finally:
            if should_stop():
                raise BatchStopped(_STOPPED)

    cases = plan_cases(Path(study), [Path(other) for other in others], Path(out))
    return tabulate(cases, Path(out), perform, on_progress)


def plan_cases(study: Path, others: Sequence[Path], out: Path) -> list[Case]:
    """Give each case a folder name of its own, and refuse one that would overwrite an input."""
    cases = _cases(study, others)
    # A run guards its own inputs, but knows nothing of the other cases'.
    inputs, readable = [study, *others], {}
    for case in cases if out.exists() else ():
        with suppress(InputError, DeckError):  # that case fails in its turn
            readable[case] = settings = read_settings(case.study)
            deck = case.deck or case.study.parent / settings.deck
            inputs += settings.input_files(case.study, deck_files(deck))
    protect_inputs([out / SUMMARY], inputs, "Choose another --out folder.")
    for case, settings in readable.items():
        if (out / case.name).is_dir():
            protect_run_inputs(inputs, case.study, settings, out / case.name)
    return cases


def _cases(study: Path, others: Sequence[Path]) -> list[Case]:
    studies = [path for path in others if path.suffix.lower() == ".toml"]
    if len(studies) == len(others):
        return [Case(name, path, None) for name, path in _name_paths([study, *others]).items()]
    if studies:
        raise InputError(
            f"{studies[0]} is a study among decks. Give one study and its decks, or only studies."
        )
    read_settings(study)  # a fault here would fail every case
    return [Case(name, study, path) for name, path in _name_paths(others).items()]


def tabulate(
    cases: Sequence[Case],
    out: Path,
    perform: Callable[[Case], Result],
    on_progress: Listener | None,
) -> list[BatchRow]:
    """Perform each case in turn, and keep the summary file up to date."""

    def tell(kind: Literal["note", "warning"], message: str) -> None:
        if on_progress:
            on_progress(Progress(kind, message, "batch", 0, None, None, False))

    rows = [BatchRow(case=case.name, status="waiting") for case in cases]
    for index, case in enumerate(cases):
        tell("note", f"Case {index + 1} of {len(cases)}: {case.name}")
        try:
            rows[index] = _row(case, perform(case))
        except BatchStopped:
            raise
        except Exception as error:  # whatever one deck provokes, the others still run
            expected = isinstance(error, HulloptError | DeckError | OSError)
            message = str(error) if expected else f"Unexpected failure: {error!r}"
            rows[index] = BatchRow(case=case.name, status="failed", error=message)
            tell("warning", f"{case.name} failed. {message}")
        try:
            with Outputs(
                out / SUMMARY, partial(tell, "warning") if on_progress else None
            ) as outputs:
                write_csv(outputs.draft / SUMMARY, _COLUMNS, map(_cells, rows))
        except OSError:  # a look at it in a spreadsheet must not stop the cases that remain
            if case is cases[-1]:
                raise
    return rows


def _run_case(
    case: Case,
    folder: Path,
    options: dict[str, Any],
    on_progress: Listener | None,
    should_stop: Callable[[], bool],
) -> Result:
    from hullopt.commands.run import run  # slow to import, and not needed for a server
    from hullopt.runs.budget import INTERRUPTED

    settings = read_settings(case.study)
    if case.deck:
        settings = settings.model_copy(update={"deck": str(case.deck.absolute())})
    stamp, stamp_path = _stamp(case, settings, options), folder / "store" / "finished.txt"
    # A run that its time limit has ended may have more to do.
    if settings.search.max_minutes is None:
        with suppress(OSError, InputError):
            if stamp_path.read_text() == stamp + checksum(folder / "result.json"):
                return read_result(folder)
    result = run(
        case.study,
        folder,
        settings=settings,
        on_progress=on_progress,
        should_stop=should_stop,
        **options,
    )
    if result.stop_reason == INTERRUPTED:
        raise BatchStopped(_STOPPED)
    write_text(stamp_path, stamp + checksum(folder / "result.json"))
    return result


def _stamp(case: Case, settings: Settings, options: dict[str, Any]) -> str:
    """Hash the inputs of a case, so that a finished one can be recognized and skipped."""
    folder = case.study.parent
    catalogues = [path for name in settings.profile_files if (path := folder / name).is_file()]
    files = [*deck_files(folder / settings.deck), *catalogues]
    inputs = json.dumps([settings.model_dump(mode="json"), options, list(map(checksum, files))])
    return hashlib.sha256(inputs.encode()).hexdigest()


def _row(case: Case, result: Result) -> BatchRow:
    start, best = result.initial, result.best
    return BatchRow(
        case=case.name,
        status="feasible" if result.feasible else "infeasible",
        initial_mass=start.mass,
        saving_percent=_saving(start.mass, best.mass),
        units=result.model.units,
        solves=result.solves,
        initial_steel_mass=start.steel_mass,
        steel_saving_percent=_saving(start.steel_mass, best.steel_mass),
        initial_worst_usage=start.worst_usage,
        verdict=verdict_of(result),
        **dict(best),
    )


def _saving(before: float | None, after: float | None) -> float | None:
    return 100 * (1 - after / before) if before and after else None


def _cells(row: BatchRow) -> list[object]:
    values = dict(row)
    if verdict := row.verdict:
        text = " ".join([verdict.headline, *verdict.details])
        values |= {"verdict": verdict.state, "verdict_text": text}
    return [values.get(column) for column in _COLUMNS]


def _name_paths(paths: Sequence[Path]) -> dict[str, Path]:
    """Name each file by its stem, with as much of its path as tells it from the others."""
    unique = {path.resolve(): path for path in paths}
    names = {full: full.stem for full in unique}
    for depth in range(2, max(len(full.parts) for full in unique) + 1):
        for full in _with_same_name(names):
            names[full] = "-".join([*full.parts[1:-1], full.stem][-depth:])
    if clashes := [str(unique[full]) for full in _with_same_name(names)]:
        raise InputError(f"{' and '.join(clashes)} would share a folder. Rename one.")
    return {name: unique[full] for full, name in names.items()}


def _with_same_name(names: dict[Path, str]) -> list[Path]:
    counts = Counter(name.casefold() for name in names.values())
    return [path for path, name in names.items() if counts[name.casefold()] > 1]
