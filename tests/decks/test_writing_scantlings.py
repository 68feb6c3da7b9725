"""A deck with profiles and grades, read afresh, is the one that was solved."""

import difflib
from dataclasses import replace

import numpy as np
import pytest
from pyNastran.bdf.bdf import read_bdf

from bdf_tools import DeckError, read_deck
from bdf_tools.geometry import beam_geometry
from bdf_tools.profiles import Profile
from bdf_tools.resizing import fixed_beams, resize_beams
from bdf_tools.scantlings import Grade
from bdf_tools.writing import write_scantlings
from support.decks import CONTROL, STRIP, read, reformat

PROFILES = (
    Profile("FB100x8", "flat", (100, 8)),
    Profile("HP100x6", "bulb", (100, 6, 15.5, 4.5)),
    Profile("T150x8+80x10", "tee", (150, 8, 80, 10)),
    Profile("CHS219.1x8", "tube", (219.1, 8)),
)
GRADES = (Grade("A", 235), Grade("AH36", 355))
TILTED = "CORD2R,5,,0.,0.,0.,1.,2.,3.\n,1.,0.,0.\nGRID,31,,0.,0.,900.,5\nGRID,32,,700.,90.,900.,5\n"
LAYOUTS = {
    "no continuation": "CBAR,22,3,2,3,0.,0.,1.",
    "oriented by a node": "CBAR,22,3,2,3,6\n,,,0.,80.,0.,0.,80.,0.",
    "output axes": TILTED + "CBAR,22,3,31,32,0.,0.,1.\n,,,0.,0.,90.,0.,0.,90.",
    "basic and element axes": TILTED + "CBAR,22,3,31,32,0.,0.,1.,BOO\n,,,5.,90.,0.,-5.,90.,0.",
    "defaults": "BAROR,,3,,,0.,0.,1.,GOO\nCBAR,22,,2,3\n,,,0.,90.,0.,0.,90.,0.",
    "blank property": "PBAR,22,1,900.,1.+6,1.+4,1.+4,2.-6\nCBAR,22,,2,3,0.,0.,1.",
    "pins": "CBAR,22,3,2,3,0.,0.,1.\n,456,56,0.,0.,90.,0.,0.,90.",
    "beam": "PBEAML,4,1,,L\n,75.,100.,7.,7.,1.-6\nCBEAM,22,4,2,3,0.,0.,-1.\n,,,0.,0.,96.,0.,0.,96.",
    "continued elsewhere": "CBAR,22,3,2,3,0.,0.,1.,,+X $ a\nGRID,40\n+X,,,0.,0.,90.,0.,0.,90. $ b",
    "replicated": "CBAR,22,3,5,6,0.,0.,1.\n=,*1,=,*1,*1,==\n=1",
    "replicated property": "PBAR,4,1,900.,1.+6,1.+4,1.+4\n=,*1,=,*100.,==\n"
    "CBAR,22,4,2,3,0.,0.,1.\nCBAR,23,5,3,4,0.,0.,1.",
}


def with_profiles(deck, profile):
    return replace(deck.scantlings, profile=np.array(profile), profiles=PROFILES)


def with_grades(deck, grade):
    return replace(deck.scantlings, grade=np.array(grade), grades=GRADES)


def write(deck, scantlings, out=None):
    out = out or deck.path.with_name(f"new-{deck.path.name}")
    written = write_scantlings(deck, scantlings, out)
    fresh, solved = read_deck(out), resize_beams(deck, scantlings)
    assert fresh.shells.property_ids.tolist() == written.property_ids.tolist()
    assert fresh.beams.property_ids.tolist() == written.beam_property_ids.tolist()
    for name in ("ids", "nodes", "pins", "area", "inertia", "torsion", "extra_mass", "fibres"):
        np.testing.assert_array_equal(getattr(fresh.beams, name), getattr(solved, name), name)
    reach = np.abs(solved.offsets).max(initial=0)
    np.testing.assert_allclose(fresh.beams.offsets, solved.offsets, atol=2e-5 * reach)
    every = np.arange(len(solved.ids))
    axes = (beam_geometry(replace(deck, beams=one), every)[1] for one in (fresh.beams, solved))
    np.testing.assert_allclose(*axes, atol=1e-4)
    return fresh


def changes(deck, fresh):
    lines = (item.path.read_text().splitlines() for item in (deck, fresh))
    return [line for line in difflib.ndiff(*lines) if line[0] in "+-"]


def test_a_profile_changes_one_beam_and_adds_one_property(tmp_path):
    deck = read(tmp_path, bulk=reformat(STRIP.replace("50.", "90."), "small"))
    assert changes(deck, write(deck, with_profiles(deck, [0]))) == [
        "+ $ Profile of property 4: 1 x flat 100 8, named FB100x8",
        "+ $ Elements and Element Properties for region : FB100x8",
        "+ PBARL          4       1             BAR",
        "+               8.    100.",
        "- CBAR          21       3       1       2      0.      0.      1.        +",
        "+ CBAR          21       4       1       2      0.      0.      1.        +",
        "- +                             0.      0.     90.      0.      0.     90.",
        "+ +                             0.      0.     50.      0.      0.     50.",
    ]


@pytest.mark.parametrize("style", ["small", "marked", "large", "tabs", "free", "large-free"])
def test_profiles_in_each_format(style, tmp_path):
    deck = read(tmp_path, bulk=reformat(STRIP, style))
    for profile in range(len(PROFILES)):
        assert (
            write(deck, with_profiles(deck, [profile])).property_names[4] == PROFILES[profile].name
        )


@pytest.mark.parametrize("cards", LAYOUTS.values(), ids=LAYOUTS)
def test_profiles_in_each_layout(cards, tmp_path):
    deck = read(tmp_path, cards)
    for beam in range(1, len(deck.beams.ids)):
        for profile in (1, 2):
            chosen = np.where(np.arange(len(deck.beams.ids)) == beam, profile, -1)
            text = write(deck, with_profiles(deck, chosen)).path.read_text()
            assert STRIP[STRIP.index("GRID") :] in text
            assert all(f"${comment[:2]}" in text for comment in cards.split("$")[1:])


def test_writing_a_design_again_changes_nothing(tmp_path):
    deck = read(tmp_path)
    scantlings = replace(with_profiles(deck, [1]), grade=np.array([0, 1, 1, 1]), grades=GRADES)
    fresh = write(deck, scantlings)
    assert write(fresh, scantlings).path.read_bytes() == fresh.path.read_bytes()
    swapped = write(fresh, with_grades(fresh, [1, 0, 0, 1]))
    assert swapped.materials.ids.tolist() == fresh.materials.ids.tolist()
    assert swapped.materials.stress_limits[swapped.shells.material, 0].tolist() == [
        355,
        235,
        235,
        355,
    ]


def test_pynastran_reads_the_same_profiles_and_grades(tmp_path):
    deck = read(tmp_path, LAYOUTS["beam"], bulk=reformat(STRIP, "small"))
    scantlings = replace(with_profiles(deck, [2, 0]), grade=np.array([0, 1, 1, -1]), grades=GRADES)
    model = read_bdf(write(deck, scantlings).path, debug=None)
    assert [model.elements[beam].Area() for beam in (21, 22)] == [140 * 8 + 80 * 10, 100 * 8]
    assert [model.elements[shell].pid_ref.mid1_ref.St for shell in (11, 12, 13, 14)] == [
        235,
        355,
        355,
        0,
    ]


def test_mass_that_is_spread_over_elements_is_not_written_twice(tmp_path):
    deck = read(tmp_path, "NSM1,5,ELEMENT,1.-7,21", CONTROL + "NSM = 5\n")
    assert write(deck, with_profiles(deck, [0])).beams.extra_mass == [1e-7]


def test_a_profile_that_would_lose_mass_is_refused(tmp_path):
    deck = read(tmp_path, "NSM1,5,PBARL,1.-7,3", CONTROL + "NSM = 5\n")
    with pytest.raises(DeckError, match="NSM1 selects beams by property id"):
        write(deck, with_profiles(deck, [0]))


def test_a_grade_adds_one_material(tmp_path):
    deck = read(tmp_path, bulk=reformat(STRIP, "small"))
    assert changes(deck, write(deck, with_grades(deck, [0, 0, -1, -1]))) == [
        "+ $ Material Record : A_2",
        "+ MAT1           2  2.06+5              .3  7.85-9",
        "+             235.",
        "- PSHELL         1       1     10.       1               1",
        "+ PSHELL         1       2     10.       2               2",
    ]


def test_a_grade_keeps_what_is_not_strength(tmp_path):
    bulk = STRIP.replace("7.85-9", "7.85-9\n,300.,300.,150.").replace("10.,1,,1", "10.,7,,1")
    deck = read(
        tmp_path, "MAT1,7,9.+5,,.3\nMAT4,1,50.\nMAT8,8,1.+5,1.+4,.3\nMATS1,1,,PLASTIC", bulk=bulk
    )
    written = write_scantlings(deck, with_grades(deck, [1, 1, -1, -1]), tmp_path / "new.bdf")
    fresh = read_deck(tmp_path / "new.bdf")
    assert written.grades == {9: GRADES[1]}
    assert fresh.materials.stress_limits[-1].tolist() == [355, 355, 177.5]
    assert fresh.materials.ids[fresh.shells.bending_material[0]] == 7
    assert "MAT4           9     50." in fresh.path.read_text()
    assert "MATS1 is not copied to MAT1 9" in written.notes[0]


@pytest.mark.parametrize(
    "name",
    [
        "fuselage-section/fus_section.bdf",
        "solid-shell-bar/static_solid_shell_bar.bdf",
        "dome/dome.bdf",
    ],
)
def test_decks_that_others_wrote(name, shared, tmp_path):
    deck = read_deck(shared / "decks" / name)
    random = np.random.default_rng(0)
    free = ~np.any(list(fixed_beams(deck).values()), axis=0)
    scale = np.sqrt(np.median(deck.beams.area) / 800) if free.any() else 1
    scantlings = replace(
        deck.scantlings,
        profile=np.where(free, random.integers(-1, 4, len(free)), -1),
        profiles=tuple(profile.scaled(scale) for profile in PROFILES),
        grade=np.where(deck.shells.plain, random.integers(-1, 2, len(deck.shells.ids)), -1),
        grades=GRADES,
    )
    fresh = write(deck, scantlings, tmp_path / "new.bdf")
    graded = scantlings.grade >= 0
    strength = fresh.materials.stress_limits[fresh.shells.material[graded], 0]
    np.testing.assert_array_equal(strength, np.array([235, 355])[scantlings.grade[graded]])
    np.testing.assert_array_equal(fresh.shells.thickness, deck.shells.thickness)
