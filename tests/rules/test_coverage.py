"""What a check says it has checked, and what it has not."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import hullopt
from hullopt.cli import app
from support.browser import CHROMIUM, Report, chromium
from support.stiffened_panel import StiffenedPanel

SHELLS, BEAMS = 40, 16
EVERY_CHECK = "yield.beams = true\nbuckling.girders = true\n[local]"


def check(folder, tables="", report=None, **panel):
    study = StiffenedPanel(pressure=0.02, **panel).study(folder, tables)
    return hullopt.check(study.path, report=report)


def gaps(result):
    return {(gap.family, gap.reason): (gap.shells, gap.beams) for gap in result.coverage.gaps}


def test_every_member_gets_every_check_that_is_asked_for(tmp_path):
    coverage = check(tmp_path, EVERY_CHECK).coverage
    assert {row.check: (row.shells, row.beams) for row in coverage.checks} == {
        "yield of shells": (SHELLS, 0),
        "yield of beams": (0, BEAMS),
        "buckling of plates": (SHELLS, 0),
        "buckling of stiffeners": (0, BEAMS),
        "stiffness of supports": (0, BEAMS),
        "plates under pressure": (SHELLS, 0),
        "stiffeners under pressure": (0, BEAMS),
    }
    assert coverage.checks[0].worst_usage == pytest.approx(100 / 245, rel=0.1)
    assert coverage.gaps == coverage.doubts == coverage.unchecked.examples == []


def test_a_study_without_the_new_keys_is_told_what_it_leaves_out(tmp_path):
    result = check(tmp_path, 'buckling.rule = "ur-s35"')
    assert gaps(result) == {
        ("yield", "yield.beams is not set"): (0, BEAMS),
        ("buckling", "buckling.stiffeners is not set"): (0, BEAMS),
        ("local", "they carry pressure, but [local] does not read it"): (SHELLS, BEAMS),
    }
    assert (result.coverage.unchecked.shells, result.coverage.unchecked.beams) == (0, BEAMS)


def test_a_stiffener_without_a_profile_is_checked_in_part(tmp_path):
    [(family, reason)] = gaps(check(tmp_path, EVERY_CHECK, stiffeners="PBAR"))
    assert family == "buckling"
    assert "profile is not known" in reason


def test_a_stiffener_that_holds_nothing_is_a_gap_and_a_doubt(tmp_path):
    result = check(tmp_path, EVERY_CHECK, web=(5, 1), flange=None)
    assert {count for (_, why), count in gaps(result).items() if "no panel" in why} == {(0, BEAMS)}
    assert [(doubt.beams, "too weak" in doubt.reason) for doubt in result.coverage.doubts] == [
        (BEAMS, True)
    ]


def test_the_command_prints_it_and_gives_it_as_json(tmp_path):
    path = str(StiffenedPanel().study(tmp_path).path)
    printed = CliRunner().invoke(app, ["check", path]).output
    assert "Not checked (yield): 16 beams, since yield.beams is not set." in printed
    coverage = json.loads(CliRunner().invoke(app, ["check", path, "--json"]).stdout)["coverage"]
    assert coverage["gaps"][0]["examples"] == list(range(SHELLS + 1, SHELLS + 6))


def test_a_run_keeps_it_in_its_result_and_its_fields(tmp_path):
    study = StiffenedPanel(pressure=0.02).study(tmp_path, "[local]\n[limits]\nusage = 1")
    result = hullopt.run(study.path, tmp_path / "out", max_solves=2)
    assert gaps(result) == {("yield", "yield.beams is not set"): (0, BEAMS)}
    with np.load(tmp_path / "out/fields.npz") as fields:
        assert fields["gap_reasons"][fields["gaps"][0, -1]] == "yield.beams is not set"
        assert (fields["gaps"] >= 0).sum() == BEAMS
        worst = fields["usage"][-1].max()
    assert worst == pytest.approx(result.best.worst_usage)


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")
def test_the_report_lists_and_colours_it(tmp_path):
    def legend(colour):
        report.choose(colour=colour)
        return dict(
            zip(*(report.texts(f"#legend {tag}") for tag in ("span", "small")), strict=True)
        )

    page = tmp_path / "check.html"
    check(tmp_path, "yield.beams = true", page, stress=260)
    with chromium() as browser:
        report = Report(browser, page).drawn()
        assert report.texts("#gaps tbody th") == ["Local"]
        assert sum(map(int, report.texts("#failing-beams td:nth-child(2)"))) == BEAMS
        unread = "no local check: they carry pressure, but [local] does not read it"
        assert legend("coverage") == {unread: str(SHELLS)}
        assert report.point()["Not checked"].startswith("local: they carry pressure")
        assert all(label.startswith("buckling: ") for label in legend("governing"))
        assert legend("eachPanel") == {"a colour for each": str(SHELLS)}
        assert report.errors == []
