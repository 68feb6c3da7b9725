"""plans.dxf, and the plans in the report."""

import re
from dataclasses import replace

import ezdxf
import numpy as np
import pytest

from hullopt.output.plans.drawing import draw_plans
from hullopt.output.plans.dxf import write_dxf
from hullopt.output.plans.model import Names
from hullopt.output.report import write_report
from hullopt.output.report.plan_figures import EM, plan_section
from hullopt.store.fields import write_fields
from hullopt.store.result import write_result
from hullopt.study.units import parse_units
from support.plans import dxf_volume, hull_of
from support.plating import Plating, X, Y, Z, stiffened_deck
from support.reports import DENSITY, made_up_fields, made_up_result

HOSTILE = "<b>%%d %<x>% \\U+0041 ^J\n0\nEOF é甲"


def written(hull, folder):
    write_dxf(draw_plans(hull), folder / "plans.dxf")
    document = ezdxf.readfile(folder / "plans.dxf")
    audit = document.audit()
    assert not audit.errors and not audit.fixes
    return document


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A result with a new grade, a new profile, a beam that is only renamed, and a bar."""
    folder, fields = tmp_path_factory.mktemp("run"), made_up_fields()
    fields = replace(
        fields,
        grade_names=np.array(["A", "A (assumed)", "AH36"]),
        grade=np.array(
            [1 + 0 * fields.patch, np.select([fields.patch == 1, fields.patch == 2], [2, 0], 1)]
        ),
        beam_ids=np.array([1, 2]),
        beam_nodes=fields.nodes[[1, 3], :2],
        beam_counted=np.ones(2, bool),
        beam_sized=np.ones(2, bool),
        beam_property_ids=np.array([1, 1]),
        **{
            name: np.pad(getattr(fields, name), [(0, 0), (0, 0), (0, 2)])
            for name in ("usage", "check", "load_case")
        },
        profile_names=np.array([HOSTILE, "FB80x8", "HP100x6", "LONG"]),
        profile_areas=np.array([640, 640, 774, 640.0]),
        beam_profile=np.array([[3, 3], [0, 2]]),
        bar_ends=np.array([[[0, 350, 0], [2800, 350, 0.0]]]),
        bar_profile=np.array([1]),
        bar_shell=np.array([0]),
        bar_usage=np.array([0.9]),
    )
    result = made_up_result(fields)
    write_result(folder, result)
    write_fields(folder, fields)
    write_report(folder)
    return folder, fields


def test_the_plates_of_the_dxf_weigh_what_the_result_says(run):
    folder, fields = run
    document = ezdxf.readfile(folder / "plans.dxf")
    mass = fields.mass_per_thickness @ fields.thickness[-1]
    assert DENSITY * dxf_volume(document) == pytest.approx(mass)
    data = [line.get_xdata("HULLOPT") for line in document.modelspace() if line.xdata]
    assert sorted(tags[0].value for tags in data if tags[0].value) == list(range(1, 13))
    assert sum(tags[2].value for tags in data) == pytest.approx(mass)


def test_changes_have_layers_of_their_own(run):
    layers = ezdxf.readfile(run[0] / "plans.dxf").modelspace().groupby("layer")
    assert [
        len(layers[name]) for name in ("STIFFENERS_S1", "STIFFENERS_CHANGED_S2", "BARS_ADDED_B1")
    ] == [1] * 3
    assert [sum(len(hatch.paths) for hatch in layers[name]) for name in ("THICKER", "THINNER")] == [
        4,
        8,
    ]
    assert sum(text.dxf.text.endswith("*") for text in layers["PLATE_LABELS"]) == 1


def test_names_stay_text(run):
    texts = ezdxf.readfile(run[0] / "plans.dxf").modelspace().query("TEXT")
    shown = "".join("".join(text.plain_text() for text in texts).split())
    assert "".join(HOSTILE.split()) in shown
    assert not any(re.search(r"%%|%<|\\U\+|\^\S", text.dxf.text) for text in texts)
    page = (run[0] / "report.html").read_text(encoding="utf-8")
    assert "S1: &lt;b&gt;%%d" in page and "<b>%%d" not in page


def test_an_edited_dxf_is_kept_and_the_same_result_gives_the_same_file(run):
    path = run[0] / "plans.dxf"
    first = path.read_bytes()
    path.write_bytes(first + b"\n")
    with pytest.warns(UserWarning, match="plans-edited-1.dxf"):
        write_report(run[0])
    assert path.read_bytes() == first


def test_a_plate_with_holes_is_one_polyline_of_its_net_area(tmp_path):
    plating = Plating().plate(7, 3, hole=lambda i, j: j == 1 and i % 2)
    assert dxf_volume(written(hull_of(plating), tmp_path)) == pytest.approx(18 * 700**2 * 9)


@pytest.mark.parametrize(
    ("units", "code", "layer"), [("m-N-kg", 6, "PLATE_9mm"), ("in-lbf-lb", 1, "PLATE_0.3543in")]
)
def test_the_dxf_is_in_the_units_of_the_deck(tmp_path, units, code, layer):
    hull, system = hull_of(stiffened_deck()), parse_units(units)
    lengths = {
        name: getattr(hull, name) * system.mm for name in ("xyz", "thickness", "start_thickness")
    }
    document = written(replace(hull, units=system, **lengths), tmp_path)
    [plate] = document.modelspace().query(f'LWPOLYLINE[layer=="{layer}"]')
    assert document.header["$INSUNITS"] == code
    assert np.ptp(plate.get_points("xy"), axis=0) / system.mm == pytest.approx(
        [5600, 2100], abs=0.02
    )


def test_the_report_draws_alike_frames_once_and_a_long_deck_in_parts():
    plating = Plating().plate(60, 8, 5000 * X, 2000 * Y)
    for frame in (1, 2, 3):
        plating.plate(8, 2, 2000 * Y, 2000 * Z, 5000 * frame * X)
    hull = hull_of(
        plating, lambda x, y, z: np.where(z > 0, 3 + (x > 12_000), 1 + (x // 15e3 + y // 2e3) % 2)
    )
    [deck], frames = plan_section(
        draw_plans(replace(hull, part=Names.of([], -1 + 0 * hull.patch)))
    )["figures"].values()
    assert [frame.notes for frame in frames] == [["Alike at x = 10 m."], []]
    assert sum(len(tile.labels) for tile in deck.tiles) == 20 * 8
    # Of a page 980 pixels wide, with text of 11
    assert len(deck.tiles) > 1 and max(tile.box[2] for tile in deck.tiles) <= 980 / 11 * EM
