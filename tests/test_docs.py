"""Every Python script in the docs runs as printed. test_examples.py runs those of examples/."""

import re
import runpy
import shutil
import textwrap
from contextlib import ExitStack
from pathlib import Path

import pytest

import hullopt
from release.stored import serving

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^ *```python\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
SCRIPTS = {
    f"{page.stem}-{number}": textwrap.dedent(script)
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    for number, script in enumerate(BLOCK.findall(page.read_text("utf-8")), start=1)
}


def test_the_scripts_are_found_and_are_valid_python():
    assert {"batch-1", "commands-1", "decks-1", "protocol-1"} <= SCRIPTS.keys()
    for name, script in SCRIPTS.items():
        compile(script, name, "exec")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    # The script for Slurm needs a cluster, and calls nothing of hullopt.
    [name for name, script in SCRIPTS.items() if "SLURMCluster" not in script],
)
def test_a_script_runs(box_folder, name):
    script, study = SCRIPTS[name], Path("study.toml")
    for copy in ("hull.bdf", "a.bdf", "b.bdf", "hull.op2"):
        shutil.copy(Path(copy).with_stem("box"), copy)
    study.write_text(study.read_text().replace("box.bdf", "hull.bdf"))
    if re.search(r'"out["/]', script):
        hullopt.run(study, "out", max_solves=2)
    Path("script.py").write_text(script, "utf-8")
    with ExitStack() as stack:
        if "connection.json" in script:
            Path("server").mkdir()
            shutil.copy(stack.enter_context(serving("server")), ".")
        runpy.run_path("script.py", run_name="__main__")
