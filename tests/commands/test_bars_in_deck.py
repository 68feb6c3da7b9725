"""Designed bars as cards of the deck: what is written is what was checked."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import tomlkit
from pyNastran.bdf.bdf import read_bdf
from pyNastran.bdf.mesh_utils.mass_properties import mass_properties

import hullopt as api
from bdf_tools import DeckError, read_deck
from bdf_tools.cards.bars import DeckBars
from bdf_tools.op2 import read_solution
from bdf_tools.scantlings import FlatBars
from bdf_tools.writing import write_scantlings
from hullopt.commands.init import init_study
from hullopt.examples import write_example
from hullopt.fem import StaticSolver
from hullopt.fem.system import System
from hullopt.solvers.builtin import BuiltinRunner
from support.external import needs_mystran, run_mystran
from support.strip import Strip

STUDY = """\
deck = "{deck}"
units = "mm-N-t"
[[parameter]]
name = "plating"
properties = 1
thicknesses = {thicknesses}
[buckling]
bars = "{bars}"
[limits]
usage = 1
"""
LENGTH, BREADTH, STRESS = 2800, 1200, 85


def write_panel(folder, cards="", gravity=9810.0, bars="designed", thicknesses="[6]"):
    """A 6 mm plate in compression, which needs two bars. It stands on a side under its weight."""
    node = 1 + np.arange(5 * 5).reshape(5, 5)
    lines = ["SOL 101\nCEND\nSPC = 1\nLOAD = 3\nDISP = ALL\nSTRESS = ALL\nBEGIN BULK"]
    lines += ["PARAM,POST,-1", "MAT1,1,206000.,,.3,7.85-9", "PSHELL,1,1,6.,1,,1"]
    lines += [f"GRAV,4,,{gravity},0.,-1.,0.", "LOAD,3,1.,1.,2" + ",1.,4" * bool(gravity)]
    for (i, j), number in np.ndenumerate(node):
        lines.append(f"GRID,{number},,{i * LENGTH / 4},{j * BREADTH / 4},0.")
        held = "1" * (i == 0) + "2" * (j == 0) + "3" * (i in (0, 4) or j in (0, 4))
        lines.append(f"SPC1,1,{held}6,{number}")
        if i == 4:
            force = 6 * STRESS * BREADTH / 4 / (1 + (j in (0, 4)))
            lines.append(f"FORCE,2,{number},,{force},-1.,0.,0.")
        elif j < 4:
            lines.append(f"CQUAD4,{number},1,{number},{number + 5},{number + 6},{number + 1}")
    folder.mkdir(exist_ok=True)
    (folder / "panel.bdf").write_text("\n".join([*lines, *cards.splitlines(), "ENDDATA\n"]))
    return write_study(folder / "panel.bdf", bars, thicknesses)


def write_study(deck, bars="notional", thicknesses="[6]"):
    path = deck.with_name(f"{deck.stem}-{bars}.toml")
    path.write_text(STUDY.format(deck=deck.name, bars=bars, thicknesses=thicknesses))
    return path


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    return api.run(write_panel(folder), folder / "out"), folder / "out" / "optimized.bdf"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    study = write_example("midship", folder).with_name("scantlings.toml")
    return api.run(study, folder / "out", max_solves=2), folder / "out"


def edited(deck, folder, edit):
    """Change a deck with pyNastran, which keeps none of its layout, and check it."""
    model = read_bdf(deck, xref=False, debug=None)
    edit(model, [element for element in model.elements.values() if element.type == "CBAR"])
    model.write_bdf(folder / "edited.bdf")
    return api.check(write_study(folder / "edited.bdf"))


def elastic_usage(breadth):
    """Of a long 6 mm plate under `dnv-sec13`, where it buckles below half its yield stress."""
    return STRESS / (3.6 * 206e3 * (6 / breadth) ** 2)


def assert_same(checked, best):
    for name in ("steel_mass", "vcg", "worst_usage", "deflection", "designed_bar_mass"):
        assert getattr(checked, name) == pytest.approx(getattr(best, name), rel=2e-5), name
    assert checked.designed_bars == best.designed_bars


def test_no_bars_are_invented_by_a_check_or_at_the_start(designed):
    result, deck = designed
    checked = api.check(deck.parents[1] / "panel-designed.toml")
    for start in (checked, result.initial):
        assert (start.designed_bars, start.buckled) == (0, 16)
        assert start.steel_mass == pytest.approx(LENGTH * BREADTH * 6 * 7.85e-9)
    assert not result.initial_feasible
    assert result.feasible and result.best.designed_bars == 2


@pytest.mark.parametrize("bars", ["notional", "designed"])
def test_a_check_finds_the_bars_and_their_weight(designed, bars):
    result, deck = designed
    checked = api.check(write_study(deck, bars))
    assert checked.feasible and not checked.model.beams
    assert_same(checked, result.best)


@pytest.mark.parametrize("supports", ["SPC = 1", "PARAM,INREL,-2"])
def test_the_bars_load_the_hull_as_their_cards_would(designed, supports, monkeypatch, tmp_path):
    """The same deck is solved with the CBARs and RBE3s as ordinary elements."""
    path, text = tmp_path / "tilted.bdf", designed[1].read_text().replace("0.,-1.,0.", ".3,-1.,.5")
    path.write_text(text.replace("SPC = 1", supports))
    deck = read_deck(path)
    ours = StaticSolver(deck).solve(deck.scantlings).displacement
    bare = StaticSolver(deck).solve(replace(deck.scantlings, bars=FlatBars())).displacement
    monkeypatch.setattr("bdf_tools.reading.read_bars", lambda *_: DeckBars())
    whole = read_deck(path)
    assert len(whole.beams.ids) == 2
    theirs = StaticSolver(whole).solve(whole.scantlings).displacement[:, :25]
    assert np.abs(ours - theirs).max() < 1e-6 * np.abs(ours - bare).max()


def test_the_bars_weight_costs_no_factorization_and_is_recalled(tmp_path, monkeypatch):
    factors, solves, factorize, solve = set(), [], System.factorize, BuiltinRunner.solve
    monkeypatch.setattr(
        System, "factorize", lambda *args: factors.add(args[1].key) or factorize(*args)
    )
    monkeypatch.setattr(BuiltinRunner, "solve", lambda *args: solves.append(1) or solve(*args))
    study = write_panel(tmp_path)
    first = api.run(study, tmp_path / "out")
    assert (first.solves, len(factors), len(solves)) == (1, 1, 2)
    assert api.run(study, tmp_path / "out").best == first.best
    assert len(solves) == 2


def test_a_deleted_bar_leaves_the_wider_gap(designed, tmp_path):
    checked = edited(designed[1], tmp_path, lambda model, bars: model.elements.pop(bars[0].eid))
    assert checked.designed_bars == 1
    assert checked.worst_usage == pytest.approx(elastic_usage(800), rel=0.03)


def test_a_moved_bar_leaves_the_wider_gap(designed, tmp_path):
    def move(model, bars):
        for node in bars[0].nodes:
            model.nodes[node].xyz[1] -= 200

    checked = edited(designed[1], tmp_path, move)
    assert 0.97 * elastic_usage(600) < checked.worst_usage < elastic_usage(700)


@pytest.mark.parametrize("masses", ["", "NSM1,7,ELEMENT,1.-9,1\n"])
def test_a_beam_that_was_added_after_the_bars_takes_its_profile(designed, masses, tmp_path):
    deck, table, new = (tmp_path / name for name in ("added.bdf", "profiles.csv", "new.bdf"))
    added = f"{masses}PBARL,9000,1,,BAR\n,8.,100.\nCBAR,9000,9000,1,6,0.,0.,1.\nENDDATA"
    deck.write_text(designed[1].read_text().replace("ENDDATA", added))
    table.write_text("element_id,profile\n9000,FB150x10\n")
    api.apply_table(deck, table, new)
    assert read_deck(new).beams.area == pytest.approx([150 * 10])
    assert read_deck(new).bars.digest == read_deck(deck).bars.digest


@pytest.mark.parametrize(
    "cards", ["PBARL,123,1,,BAR\n,8.,100.\nCBAR,9000,123,1,6,0.,0.,1.", "SPC1,1,123,1"]
)
def test_a_bar_is_found_if_its_end_has_the_number_of_a_property_or_freedoms(
    designed, cards, tmp_path
):
    end = str(read_deck(designed[1]).bar_node_ids[0])
    text = re.sub(rf"\b{end}\b", "123".rjust(len(end)), designed[1].read_text())
    (tmp_path / "renumbered.bdf").write_text(text.replace("ENDDATA", f"{cards}\nENDDATA"))
    deck = read_deck(tmp_path / "renumbered.bdf")
    assert len(deck.bars) == 2 and 123 in deck.bar_node_ids


def thin(model, bars):
    model.properties[bars[0].pid].dim = [3.0, 20.0]


def shorten(model, bars):
    for bar in bars:
        model.nodes[bar.gb].xyz[0] /= 2


def lift(model, bars):
    for node in (node for bar in bars for node in bar.nodes):
        model.nodes[node].xyz[2] += 500


def weaken(model, bars):
    model.add_mat1(77, 70e3, None, 0.3, rho=2.7e-9)
    model.properties[bars[0].pid].mid = 77


@pytest.mark.parametrize("edit", [thin, shorten, lift, weaken])
def test_a_bar_counts_for_what_it_is(designed, edit, tmp_path):
    checked = edited(designed[1], tmp_path, edit)
    assert checked.buckled == 16 and checked.designed_bars == 2
    assert any("No panel takes credit" in note for note in checked.warnings) == (edit is not thin)
    model = read_bdf(tmp_path / "edited.bdf", debug=None)
    assert checked.steel_mass == pytest.approx(mass_properties(model)[0])


def test_a_bar_that_carries_a_mass_is_a_beam(designed, tmp_path):
    checked = edited(
        designed[1], tmp_path, lambda model, bars: model.add_conm2(99, bars[0].ga, 0.1)
    )
    assert (checked.designed_bars, checked.model.beams) == (1, 1)


@pytest.mark.parametrize(
    ("bars", "thicknesses", "count"),
    [
        ("designed", "[6]", 2),
        ("designed", "[8]", 1),
        ("designed", "[14]", 0),
        ("notional", "[14]", 2),
    ],
)
def test_a_second_round_changes_or_keeps_the_bars(designed, bars, thicknesses, count, tmp_path):
    study = write_study(tmp_path / "first.bdf", bars, thicknesses)
    shutil.copy(designed[1], tmp_path / "first.bdf")
    result, deck = api.run(study, tmp_path / "out"), tmp_path / "out" / "optimized.bdf"
    assert_same(result.initial, designed[0].best)
    assert result.feasible and result.best.designed_bars == count
    assert result.best.gap_percent >= 0
    cards = re.findall(r"^(CBAR|RBE3|PBARL|GRID|\$.*bars)", deck.read_text(), re.MULTILINE)
    assert len(cards) == 25 + 5 * count + 2 * bool(count)
    checked = api.check(write_study(deck))
    assert checked.feasible and checked.steel_mass == pytest.approx(result.best.steel_mass)

    tables = [tmp_path / "out" / name for name in ("thickness.csv", "bars.csv")]
    api.apply_table(tmp_path / "first.bdf", tables, tmp_path / "applied.bdf")
    assert read_deck(tmp_path / "applied.bdf").bars.digest == read_deck(deck).bars.digest


@pytest.mark.parametrize("strategy", ["auto", "published"])
def test_a_study_of_thicknesses_alone_takes_credit_for_the_bars(designed, strategy, tmp_path):
    study = write_study(tmp_path / "first.bdf", thicknesses="[4, 6, 8, 14]")
    shutil.copy(designed[1], tmp_path / "first.bdf")
    result = api.run(study, tmp_path / "out", strategy=strategy, max_solves=4)
    assert result.feasible and result.parameters[0].thickness == 6
    assert (tmp_path / "out" / "optimized.bdf").read_text() == designed[1].read_text()


def test_bars_stay_where_the_study_designs_none(tmp_path):
    study = Strip(loads=((300.0, 250.0, 0.0),) * 2, rule="dnv-sec13", pressure=0.02).write(tmp_path)
    study.write_text(study.read_text().replace("bar_mass = 0", 'bars = "designed"'))
    api.run(study, tmp_path / "first", max_solves=2)
    refined = tmp_path / "first" / "refined.toml"
    settings = tomlkit.parse(refined.read_text())
    settings["parameter"][0]["buckling"] = {"bars": "notional"}
    for parameter in settings["parameter"]:
        parameter["thicknesses"] = [12]
    refined.write_text(tomlkit.dumps(settings))
    api.run(refined, tmp_path / "second", max_solves=4)
    first, second = (
        read_deck(tmp_path / out / "optimized.bdf").bars for out in ("first", "second")
    )
    in_first_panel = first.ends[:, 0, 0] <= 2800
    assert 0 < in_first_panel.mean() < 1
    assert second.digest == first[in_first_panel].digest


def test_a_draft_takes_no_bar_for_a_stiffener(designed, tmp_path):
    drafted = init_study(shutil.copy(designed[1], tmp_path))
    assert not drafted.stiffeners
    checked = api.check(drafted.path)
    assert checked.designed_bars == 2 and not checked.buckled


@pytest.mark.parametrize("cards", ["GRDSET,,,,,,,6", "SPC1,1,6,1,THRU,500000"])
def test_no_constraint_reaches_a_bar(designed, cards, tmp_path):
    write_panel(tmp_path, cards)
    deck, bars = read_deck(tmp_path / "panel.bdf"), read_deck(designed[1]).bars
    write_scantlings(deck, replace(deck.scantlings, bars=bars), tmp_path / "new.bdf")
    new = read_deck(tmp_path / "new.bdf")
    assert new.bars.digest == bars.digest
    assert "GRDSET" in cards or new.bar_node_ids.min() > 500000
    fields = re.findall(r"^GRID .{51}(.*)", (tmp_path / "new.bdf").read_text(), re.MULTILINE)
    assert "GRDSET" not in cards or [field.strip() for field in fields] == ["0"] * 4


@pytest.mark.parametrize("cards", ["SPC1,1,6,1,THRU,99999999", "NSM1,5,ELEMENT,1.-9,ALL"])
def test_a_card_that_would_reach_the_bars_is_refused_before_a_solve(cards, tmp_path):
    with pytest.raises(DeckError, match=f"{cards[:4]} would apply to the cards of designed bars"):
        api.run(write_panel(tmp_path, cards), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@needs_mystran
def test_mystran_solves_the_bars(designed, tmp_path):
    study = write_panel(tmp_path)
    study.write_text(study.read_text() + '[solver]\nkind = "mystran"\n')
    best = api.run(study, tmp_path / "out").best
    assert best.designed_bars == 2
    assert best.worst_usage == pytest.approx(designed[0].best.worst_usage, rel=1e-3)


def test_the_demo_passes_with_no_bars_designed(demo):
    result, out = demo
    assert result.feasible and result.best.designed_bars > 100
    text = (out / "refined.toml").read_text()
    (out / "no-bars.toml").write_text(text.replace('bars = "designed"', 'bars = "notional"'))
    checked = api.check(out / "no-bars.toml")
    assert checked.feasible and not checked.buckled
    assert_same(checked, result.best)


def test_pynastran_weighs_the_demo(demo):
    result, out = demo
    model = read_bdf(out / "optimized.bdf", debug=None)
    for prop in model.properties.values():
        prop.nsm = 0 * prop.nsm
    steel = sum(element.Mass() for element in model.elements.values())
    assert steel == pytest.approx(result.best.steel_mass, rel=3e-4)


@needs_mystran
def test_mystran_deflects_the_demo_as_reported(demo, tmp_path):
    """It gives every subcase the pressures of the last, so each is run by itself."""
    result, out = demo
    head, *cases, bulk = re.split(r"(?=SUBCASE|BEGIN BULK)", (out / "optimized.bdf").read_text())
    deflections = []
    for number, case in enumerate(cases):
        (path := tmp_path / f"case{number}.bdf").write_text(head + case + bulk)
        deck = read_deck(path)
        motion = read_solution(deck, run_mystran(path)).displacement
        deflections += [*motion[0, deck.nodes.ids == result.model.deflection_node, 2]]
    assert np.abs(deflections).max() == pytest.approx(result.best.deflection, rel=0.01)


def test_the_tables_of_the_demo_give_its_deck(demo, tmp_path):
    _, out = demo
    tables = [out / name for name in ("thickness.csv", "stiffeners.csv", "bars.csv")]
    applied = api.apply_table(out.parent / "hull.bdf", tables, tmp_path / "new.bdf")
    ours, theirs = read_deck(tmp_path / "new.bdf"), read_deck(out / "optimized.bdf")
    assert not applied.left_out
    assert ours.bars.digest == theirs.bars.digest
    assert np.array_equal(*(d.materials.stress_limits[d.bars.material] for d in (ours, theirs)))
