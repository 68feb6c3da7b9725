"""The 3D view, on a box girder whose every element is known."""

import base64
import csv
import io
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageColor

from hullopt.output.report import write_page, write_report
from support.browser import CHROMIUM, Report, chromium, coloured_share
from support.reports import CELL, made_up_fields, made_up_result, with_fatigue
from support.whole import unpack_sample

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

PLAIN = with_fatigue(made_up_fields())
BULGES = np.zeros((2, *PLAIN.xyz.shape), np.float32)
BULGES[1, (PLAIN.xyz == CELL * np.array([12, 4, 8])).all(axis=1), 2] = 1
FIELDS = replace(
    PLAIN,
    mode_shape=np.array([0 * BULGES, BULGES]),
    mode_quantities=np.array(["frame_buckling_factor", "buckling_factor"]),
    mode_value=np.array([[np.inf, np.inf], [np.inf, 1.25]]),
    mode_subcase=np.array([[10, 10], [10, 20]]),
)
CENTRES = FIELDS.xyz[FIELDS.nodes].mean(axis=1)
THIN = (FIELDS.thickness[1] == 5).sum()
MINUS = "\N{MINUS SIGN}"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("viewer") / "report.html"
    write_page(made_up_result(FIELDS), FIELDS, path)
    return path


@pytest.fixture(scope="class")
def opened(path):
    with chromium() as browser:
        yield Report(browser, path).drawn()


@pytest.fixture
def report(opened):
    yield opened
    opened.click("[type=reset]")
    assert opened.errors == opened.requests == []


def legend(report):
    labels, counts = (report.texts(f"#legend {tag}") for tag in ("span", "small"))
    return dict(zip(labels, map(int, counts), strict=True))


def shown(report):
    return int(report.texts("#shown")[0].split(": ")[1].split()[0])


class TestWithWebGl:
    def test_each_colouring_counts_its_elements(self, report):
        assert legend(report) == {"5": THIN, "7.5": 384 - THIN, "10": 384, "14": 192}
        assert legend(report.choose(state=0)) == {"8": 384, "10": 384, "12": 192}
        changes = {f"{MINUS}3": THIN, f"{MINUS}0.5": 384 - THIN, "unchanged": 384, "+2": 192}
        assert legend(report.choose(colour="change")) == changes
        assert legend(report.choose(colour="parameter"))["decks.1"] == THIN
        assert legend(report.choose(colour="panel", outline="panel")) == {"700": 960}
        for family, usage in zip(FIELDS.families, FIELDS.usage[1], strict=True):
            counts = legend(report.choose(colour=f"usage:{family}", state=1))
            failing = sum(count for label, count in counts.items() if "fails" in label)
            assert failing == (usage > 1).sum() > 0

    def test_the_lowest_mode(self, report):
        assert legend(report.choose(colour="mode:1")) == {"at rest": 956, "0.75 to 1": 4}
        assert "Buckling factor 1.25, subcase 20" in report.texts("#legend-title")[0]
        assert shown(report.choose(part="mode:1")) == 4
        assert np.ptp(report.page.evaluate("document.getElementById('view').data[0].z")) > 0.1
        assert shown(report.choose(state=0)) == 0

    def test_isolating_and_cutting(self, report):
        assert shown(report.choose(part="deck:1")) == 24 * 8
        assert shown(report.choose(to=50)) == 6 * 8
        assert shown(report.choose(axis=2)) == 0
        assert "No plate" in report.texts("#status")[0]
        assert shown(report.click("#parameters a:text-is('decks')")) == 2 * 24 * 8
        assert shown(report.click("#legend button")) == THIN
        patch = int(report.texts("#failing a")[0].removeprefix("Patch "))
        assert shown(report.click("#failing a")) == (FIELDS.patch == patch).sum()

    def test_pointing_names_the_nearest_element(self, report):
        details = report.click("#cameras [value=top]").point(0.51, 0.48)
        shell = int(details["Element"]) - 1001
        assert CENTRES[shell] == pytest.approx(CELL * np.array([12.5, 4.5, 8]))
        assert details["Patch"] == str(FIELDS.patch[shell])
        assert details["Property"] == str(FIELDS.property_ids[1, shell])
        assert details["Thickness"] == f"{FIELDS.thickness[1, shell]:g} mm (start 8 mm)"
        usage = f"{FIELDS.usage[1, 1, shell]:.3f}"
        assert details["Buckling"].startswith(usage)
        assert details["Buckling"].endswith("longitudinal\nload case 20 sagging")
        assert details["Fatigue"] == "0.500: stress range\nload case 10 hogging and 20 sagging"

    def test_pointing_agrees_with_the_picture_after_turning_moving_and_zooming(self, report):
        report.choose(outline="").point()
        mouse, view = report.page.mouse, report.page.locator("#view")
        box = view.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

        def drag(button, start, end):
            mouse.move(*start)
            mouse.down(button=button)
            mouse.move(*end)
            mouse.up(button=button)

        drag("right", (x, y), (x - 20, y - 10))
        mouse.wheel(0, -100)
        drag("left", (x, box["y"] + 5), (x - 30, box["y"] - 5))  # let go outside the view
        picture = Image.open(io.BytesIO(view.screenshot())).convert("RGB")
        swatches = report.page.locator("#legend i").evaluate_all(
            "s => s.map(i => i.style.background)"
        )
        colours = np.array([ImageColor.getrgb(swatch) for swatch in swatches])
        labels, seen, named = list(legend(report)), [], []
        for across in np.linspace(0.4, 0.58, 4):
            for down in np.linspace(0.3, 0.64, 4):
                pixel = picture.getpixel((int(across * picture.width), int(down * picture.height)))
                seen.append(labels[np.linalg.norm(colours - pixel, axis=1).argmin()])
                named.append(report.point(across, down)["Thickness"].split()[0])
        assert len(set(seen)) >= 3
        assert np.mean(np.array(seen) == named) > 0.9  # a pixel on a border has a mixed colour

    def test_zooming_holds_the_point_and_a_new_colouring_keeps_the_camera(self, report):
        def elements():
            return [report.point(across, 0.42)["Element"] for across in (0.6, 0.41)]

        elsewhere, under_pointer = elements()
        report.page.mouse.down()
        report.page.mouse.up()
        for _ in range(4):
            report.page.mouse.wheel(0, -100)
        zoomed = elements()
        assert zoomed[0] != elsewhere
        assert zoomed[1] == under_pointer
        report.choose(colour="usage:yield")
        assert elements() == zoomed

    def test_paper_gets_a_still_of_the_hull(self, report):
        assert b"/Subtype /Image" in report.page.pdf()
        address = report.page.evaluate("document.getElementById('printed-view').toDataURL()")
        assert coloured_share(base64.b64decode(address.split(",")[1])) > 0.1
        assert report.point()["Element"]


def test_without_webgl_the_page_says_so_and_keeps_its_charts(path):
    with chromium(["--disable-3d-apis"]) as browser:
        report = Report(browser, path)
        report.page.wait_for_selector("#history .scatterlayer .point", state="attached")
        assert "needs a current browser with WebGL" in report.page.inner_text("#status")
        assert report.errors == []


def test_grades_profiles_and_bars_are_drawn_as_the_tables_list_them(tmp_path):
    _, out = unpack_sample(tmp_path)
    with chromium() as browser:
        report = Report(browser, write_report(out)).drawn()
        for colour, table, column in (
            ("grade", "thickness", "grade"),
            ("profile", "stiffeners", "profile"),
            ("bars", "bars", "profile"),
        ):
            with (out / f"{table}.csv").open() as file:
                listed = Counter(row[column] for row in csv.DictReader(file))
            assert legend(report.choose(colour=colour)) == listed
            assert coloured_share(report.page.locator("#view").screenshot()) > 0.001
        assert not legend(report.choose(state=0))
        assert sum(legend(report.choose(colour="beamUsage")).values()) == 16
        assert report.errors == []
