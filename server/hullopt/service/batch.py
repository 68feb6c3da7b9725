"""A batch on a server: all cases are queued first, so that its workers run them side by side."""

from collections.abc import Sequence
from pathlib import Path

from bdf_tools import DeckError
from hullopt.commands.batch import BatchRow, BatchStopped, Case, plan_cases, tabulate
from hullopt.errors import HulloptError
from hullopt.runs.events import Listener
from hullopt.service.remote import as_hullopt_errors, collect, connect, submit_study
from hullopt.store.result import Result
from hullopt.study.settings import Strategy
from hullopt_plugin.client import PluginError, ServerAwayError


def batch_on_server(
    study: Path,
    others: Sequence[Path],
    out: Path,
    connection: Path,
    *,
    solver: str | None = None,
    strategy: Strategy | None = None,
    max_solves: int | None = None,
    seed: int | None = None,
    on_progress: Listener | None = None,
) -> list[BatchRow]:
    """Run a `batch` on a server. A repeated call finds the jobs that are already queued."""
    cases = plan_cases(study, others, out)
    options = {"strategy": strategy, "max_solves": max_solves, "seed": seed}
    jobs: dict[Case, str] = {}

    def submit(case: Case) -> str:
        if case not in jobs:
            jobs[case] = submit_study(
                client,
                case.study,
                options,
                out / case.name,
                deck=case.deck,
                solver=solver,
                name=case.name,
            )
        return jobs[case]

    def perform(case: Case) -> Result:
        with as_hullopt_errors():
            try:
                return collect(client, submit(case), out / case.name, on_progress)
            except ServerAwayError as error:
                raise BatchStopped(f"{error} The same command resumes the batch.") from None

    with connect(connection, on_progress) as client:
        client.request("hello")
        for case in cases:
            # A case that is refused, as by a full queue, is tried again when its turn comes.
            try:
                submit(case)
            except ServerAwayError:
                raise
            except (PluginError, HulloptError, DeckError, OSError):
                continue
        return tabulate(cases, out, perform, on_progress)
