"""The size of a run's report, and whether its 3D view works in Chromium.

    python tests/benchmarks/report.py OUT [--screenshot view.png]

The page may take 15 MB up to 100,000 shells, and 40 MB above. WebGL is drawn in software, so the
times are far longer than on a graphics card.
"""

import argparse
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from hullopt.output.report import write_page, write_vtu
from hullopt.store.fields import read_fields
from hullopt.store.result import read_result

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.browser import Report, chromium, coloured_share


@contextmanager
def timed(step):
    start = time.perf_counter()
    yield
    print(f"{step}: {time.perf_counter() - start:.2f} s")


def try_view(path, screenshot):
    """Work the 3D view, and return what is wrong with it."""
    with chromium() as browser:
        with timed("load and draw"):
            report = Report(browser, path).drawn()
            picture = report.page.locator("#view").screenshot(path=screenshot)
        with timed("point"):
            element = report.point()["Element"]
        with timed("colour by yield usage"):
            report.choose(colour="usage:yield")
        with timed("cut a section"):
            report.choose(to=100)
    coloured = coloured_share(picture)
    print(f"the hull fills {coloured:.0%} of the view, with element {element} in the middle")
    return report.errors + report.requests + (["the view is blank"] if coloured < 0.03 else [])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--screenshot", type=Path)
    arguments = parser.parse_args()
    result, fields = read_result(arguments.folder), read_fields(arguments.folder)
    print(f"{result.model.shells:,} shells, {result.model.patches:,} patches")
    with tempfile.TemporaryDirectory() as scratch:
        page = Path(scratch) / "report.html"
        with timed("write report.html"):
            write_page(result, fields, page)
        with timed("write hull.vtu"):
            write_vtu(result, fields, page.with_name("hull.vtu"))
        megabytes, allowed = page.stat().st_size / 1e6, 15 if result.model.shells <= 100_000 else 40
        print(f"report.html: {megabytes:.1f} MB, of {allowed} allowed")
        faults = try_view(page, arguments.screenshot)
    if megabytes >= allowed:
        faults.append("the page is too large")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
