"""The process that runs one job. Started again, it resumes from the job's stored solves."""

import sys
import threading
from pathlib import Path

import tomlkit
from filelock import FileLock

from hullopt.errors import HulloptError, InputError
from hullopt.files import Outputs, write_text
from hullopt.runs.events import Progress
from hullopt.service.children import Line, Parent
from hullopt.service.job_settings import job_settings
from hullopt.service.jobs import Job
from hullopt_plugin.common.outputs import RECORD, WrittenFiles
from hullopt_plugin.common.protocol import describe_file


def _work(job: Job, parent: Parent, stop: threading.Event) -> Line:
    # These take seconds to load, and the server's pipe is already being watched.
    from bdf_tools import DeckError
    from hullopt.commands.run import run
    from hullopt.output.verdict import verdict_of
    from hullopt.service.confinement import confine_deck

    def report(progress: Progress) -> None:
        best = progress.best.model_dump() if progress.best else None
        message = job.explain(progress.message)
        parent.send({"event": vars(progress) | {"best": best, "message": message}})

    order = job.record.order
    try:
        settings, warnings = job_settings(job)
        for warning in warnings:
            report(Progress("warning", warning, "reading", 0, None, None, False))
        confine_deck(job.input / settings.deck, job.input)
        _adopt_earlier_results(job.out)
        result = run(
            job.input / order.study.name,
            job.out,
            settings=settings,
            on_progress=report,
            should_stop=stop.is_set,
            **order.options.model_dump(),
        )
    except (HulloptError, DeckError, OSError) as error:
        code = "invalid" if isinstance(error, InputError | DeckError) else "failed"
        return {"error": {"code": code, "message": job.explain(error)}}
    _hide_profile(job.out / "refined.toml")
    verdict = verdict_of(result).model_dump()
    return {"feasible": result.feasible, "verdict": verdict, "files": list_results(job.out)}


def _adopt_earlier_results(out: Path) -> None:
    """Migrate a job's folder that has no list of written files: all in it are hullopt's own."""
    if not (out / RECORD).exists():
        WrittenFiles(out).adopt(
            path for path in out.rglob("*") if out / "store" not in path.parents
        )


def _hide_profile(path: Path) -> None:
    """Remove the server's solver settings from a study, so that a client may submit it again."""
    study = tomlkit.parse(path.read_bytes())
    solver = study.get("solver", {})
    if others := [key for key in solver if key != "kind"]:
        for key in others:
            del solver[key]
        with Outputs(path) as outputs:
            write_text(outputs.stage(path), tomlkit.dumps(study))


def list_results(out: Path) -> list[Line]:
    """List a run's files. Of its store and hidden files, only those that the deck includes."""
    from bdf_tools import deck_files

    deck = deck_files(out / "optimized.bdf")
    names = (path.relative_to(out) for path in sorted(out.rglob("*")) if path.is_file())
    return [
        describe_file(name.as_posix(), out / name)
        for name in names
        if out / name in deck or not (name.parts[0] == "store" or name.parts[0].startswith("."))
    ]


def _main(job_folder: Path) -> None:
    stop = threading.Event()
    parent = Parent(lambda line: stop.set())
    # The worker of a killed server may take a moment to notice and go.
    with FileLock(job_folder / "worker.lock"):
        parent.send(_work(Job.load(job_folder), parent, stop))


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
