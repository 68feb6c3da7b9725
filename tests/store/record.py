"""Record the sample of the present formats, in place of one with the same number.

    PYTHONPATH=tests python tests/store/record.py

Run it again whenever a format that is not yet released gains a field.
"""

import shutil
import tempfile
from pathlib import Path

import hullopt
from hullopt.store.result import RESULT_FORMAT
from support.girder import girder_study
from support.whole import write_whole

LIMITS = 'no_worse = true\ndeflection = 85\ndeflection_node = "any"\nbuckling_factor = 0.8'

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        girder, strip = Path(name, "girder"), Path(name, "strip")
        girder.mkdir()
        strip.mkdir()
        hullopt.run(girder_study(girder, LIMITS, thickness=20.0), girder / "out", max_solves=3)
        hullopt.run(write_whole(strip), strip / "out")
        for page in Path(name).glob("*/out/report.html"):  # 5 MB, nearly all of it plotly.js
            page.unlink()
        sample = Path(__file__).parent / "samples" / f"folders-{RESULT_FORMAT}"
        shutil.make_archive(str(sample), "zip", name)
