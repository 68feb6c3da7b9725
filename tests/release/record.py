"""Write the samples that come from release 0.1.0 (18232fa): answers.json and the archives.

Run it with that release installed, never with later code: python -m release.record, from tests/.
The decks and the studies are its inputs. MYSTRAN 18 made model/box.op2.

To stay small, the archives have no report.html. The server's keys are replaced by their names.
"""

import json
import shutil
import tempfile
import zipfile
from contextlib import chdir
from pathlib import Path

import bdf_tools
import hullopt
from release.stored import (
    BATCH,
    OPTION_FLAGS,
    SAMPLES,
    command,
    json_of,
    meaning,
    patran,
    read_json,
    serving,
)

LEFT_OUT = ("report.html", "*.lock", "lock", "*.log", "*.ses", "*.pyc", "hullopt.pcl")


def predictions(run):
    predictor = hullopt.load_predictor(run)
    changes = [{}, *(dict.fromkeys(predictor.parameters, value) for value in (7.0, 16.0))]
    return [
        {"thicknesses": change, "prediction": predictor.predict(change).model_dump()}
        for change in changes
    ]


def meanings():
    found = {}
    for path in sorted((SAMPLES / "studies").iterdir()):
        # With an OP2, no solver is started and no scheduler is called.
        Path(path.name).write_text(path.read_text().replace("SCHEDULER", "localhost:0"))
        found[path.stem] = meaning(json_of(f"check {path.name} --op2 box.op2"))
        found[path.stem]["settings"]["solver"].pop("scheduler", None)
    return found


def record_server():
    """Leave a server with two finished jobs, a fetched result, and a plugin's round."""
    Path("server").mkdir()
    Path("server/server.toml").write_text(
        "workers = 1\nmax_queued = 20\nmax_upload_megabytes = 10\nloaded_jobs = 2\n\n"
        '[solver.yard]\nkind = "builtin"\n'
    )
    with serving("server") as connection:
        reach = f"--connection {connection}"
        command("admit colleague --dir server")
        command(f"submit study.toml {reach} --out fetched --solver yard {OPTION_FLAGS}")
        command(f"{BATCH} {reach}")
        record_round(connection)
        command(f"delete {Path('rounds-study-rounds/0001/job.txt').read_text()} {reach}")
    job = Path("server/jobs", read_json("fetched/server-job.json")["job"])
    answers = predictions(job / "out")
    for path in Path("server/jobs").glob("*/job.json"):
        content = read_json(path)
        content["files"] = [file for file in content["files"] if file["name"] != "report.html"]
        path.write_text(json.dumps(content, indent=1))
    name_keys()
    return answers


def record_round(connection):
    Path("rounds-study.toml").write_text(Path("study.toml").read_text() + "max_solves = 3\n")
    shells = bdf_tools.read_deck("box.bdf").shells
    lines = ["format 1", "study rounds-study.toml", "deck box.bdf", f"connection {connection}"]
    lines += ["solver", "set 1 12 BOTTOM", "set 2 12 SIDES", "set 3 12 TOP"]
    lines += map("element {} {}".format, shells.ids, shells.property_ids)
    for step in ("optimize", "apply"):
        Path(f"hullopt_{step}.txt").write_text("\n".join([*lines, "end\n"]))
    command("plugin patran plugin")
    patran("plugin", "optimize")
    sent = Path("rounds-study-rounds/0001/sent.json")
    sent.write_text(json.dumps(read_json(sent) | {"files": ["box.bdf"]}))


def name_keys():
    holders = {"server": "server/identity.json", "owner": "server/connection.json"}
    holders["colleague"] = "colleague.json"
    names = {
        read_json(path)[key]: f"{holder} {key}"
        for holder, path in holders.items()
        for key in ("public_key", "secret_key")
    }
    for path in (*map(Path, holders.values()), *Path("server/clients").iterdir()):
        content = {key: names.get(value, value) for key, value in read_json(path).items()}
        path.write_text(json.dumps(content, indent=1))


def archive(name, *roots):
    with zipfile.ZipFile(
        SAMPLES / f"{name}.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=9
    ) as file:
        for root in map(Path, roots):
            for path in (root, *sorted(root.rglob("*"))):
                if path.is_file() and not any(map(path.match, LEFT_OUT)):
                    assert Path.cwd().name.encode() not in path.read_bytes(), path
                    file.write(path)


def record():
    shutil.copytree(SAMPLES / "model", ".", dirs_exist_ok=True)
    command("run study.toml --out published --strategy published --max-solves 5")
    Path("stiff.toml").write_text(Path("study.toml").read_text().replace("n = 80", "n = 60"))
    command("batch study.toml stiff.toml --out batch --max-solves 3")
    answers = {
        "studies": meanings(),
        "predictions": {run: predictions(run) for run in ("published", "batch/study")},
        "what-if": record_server(),
    }
    decks = (SAMPLES / "model/box.bdf", *sorted(SAMPLES.glob("decks/*.bdf")))
    answers["fingerprints"] = {
        deck.relative_to(SAMPLES).as_posix(): bdf_tools.read_deck(deck).fingerprint
        for deck in decks
    }
    (SAMPLES / "answers.json").write_text(json.dumps(answers, indent=1, sort_keys=True) + "\n")
    archive("published", "published")
    archive("batch", "batch", "stiff.toml")
    archive("server", "server", "colleague.json", "fetched")
    archive("round", "rounds-study-rounds", "rounds-study.toml", "hullopt_apply.txt")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        record()
