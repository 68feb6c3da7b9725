import tomllib

import numpy as np
import pytest

from bdf_tools import read_deck
from hullopt.errors import InputError
from hullopt.structure.recognition import recognize_deck
from hullopt.study.drafting.guesses import draft_study
from hullopt.study.drafting.text import study_text
from hullopt.study.lumping import stiffeners_per_beam
from support.framed import Framed, assumed_for, sizes
from support.plating import X, Y


def lumped(name, web=30):
    """Two beams 2100 apart. With a web of 30, each is three T bars of 250 x 10 + 90 x 15."""
    plating = Framed().plate(4, 3, v=2100 * Y).hold_rim(2800, 6300)
    plating.line(2100 * Y, 700 * X, 4).line(4200 * Y, 700 * X, 4)
    plating.beams = [(100, *ends) for _, *ends in plating.beams]
    section = f"PBARL,100,1,,T\n,{9 * web}.,265.,15.,{web}."
    plating.cards = [f"$ Femap Property 100 : {name}\n{section}"]
    return plating


@pytest.mark.parametrize("key", ["100", '"t250_LUMP3"', '"*lump*"'])
def test_a_beam_for_three_stiffeners_gives_the_real_panels_and_section(tmp_path, key):
    found = lumped("T250_lump3").recognized(tmp_path, f"stiffeners_per_beam = {{ {key} = 3 }}")
    assert sizes(found) == [(2800, 700)] * 3
    assert found.as_built.spacing == pytest.approx(700)
    assert found.as_built.sections.dimensions == pytest.approx(np.tile([250, 10, 90, 15], (2, 1)))
    assert assumed_for(found, "several stiffeners") == (0, 0)


def test_a_beam_that_is_not_declared_counts_as_one_and_is_in_doubt(tmp_path):
    found = lumped("T250_lump3").recognized(tmp_path)
    assert sizes(found) == [(2800, 2100)] * 3
    assert assumed_for(found, "several stiffeners") == (0, 8)


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("{ T250_lump4 = 3 }", "The nearest names: T250_lump3"),
        ("{ 1 = 3 }", 'no beam has the property "1"'),
        ('{ 100 = 3, "T*" = 4 }', "both select property 100"),
        ("{ 100 = 0.5 }", "stiffeners_per_beam.100"),
    ],
)
def test_a_wrong_declaration_is_refused(tmp_path, table, fault):
    with pytest.raises(InputError, match=fault):
        lumped("T250_lump3").recognized(tmp_path, f"stiffeners_per_beam = {table}")


@pytest.mark.parametrize(
    ("name", "web", "declared"),
    [
        ("T250_lump3", 30, {"100": 3}),
        ("T_250x10_3x_Lump", 30, {"100": 3}),
        ("T250_Lump3_333", 30, {"100": 3.333}),
        ("T250", 30, {}),  # a guess from the stocky web
        ("T250_lump3", 5, {}),  # the section belies the name
        ("T250", 10, None),
    ],
)
def test_a_draft_declares_only_the_numbers_that_the_deck_gives(tmp_path, name, web, declared):
    draft = draft_study(lumped(name, web).study(tmp_path).deck, tmp_path / "new.toml")
    assert tomllib.loads(study_text(draft)).get("stiffeners_per_beam") == declared
    assert ("\n# 100 = 3\n" in study_text(draft)) == (declared == {})


def test_the_columns_of_a_floater_have_a_quarter_of_the_spacing_of_their_beams(shared, tmp_path):
    deck = read_deck(shared / "decks/floater-oc4/oc4.bdf")
    declared = tomllib.loads(study_text(draft_study(deck, tmp_path / "study.toml")))
    found = recognize_deck(deck, 2, stiffeners_per_beam(deck, declared["stiffeners_per_beam"]))
    upright = np.abs(deck.shells.axes[:, 2, 2]) < 0.1
    height = deck.shells.centroid[:, 2]
    panels = found.as_built.panels
    widths = panels.size[panels.of_shell[upright & (height > height.max() - 15)], 1]
    # A column of 12 m across has twelve beams.
    assert np.median(widths) == pytest.approx(np.pi * 12 / 12 / 4, rel=0.02)
