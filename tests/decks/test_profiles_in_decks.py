"""Profiles stand where they should, on cards that all solvers read alike, and are known again."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from pyNastran.bdf.bdf import read_bdf

from bdf_tools import read_deck
from bdf_tools.catalogue import parse_profile
from bdf_tools.editing import format_short
from bdf_tools.geometry import beam_geometry
from bdf_tools.model import ProfileType as Outline
from bdf_tools.profiles import Profile
from bdf_tools.resizing import resize_beams
from bdf_tools.working_copy import WorkingCopy
from bdf_tools.writing import write_scantlings
from hullopt.fem import StaticSolver
from hullopt_plugin.common.lines import to_real
from support.decks import read, refused

ANGLE = parse_profile("L200x90x9/14")
STANDARD = {
    "HP160x8": Outline.BULB,
    "HP430x14": Outline.BULB,
    "L200x90x9/14": Outline.ANGLE,
    "T300x10+120x15": Outline.TEE,
    "FB100x8": Outline.FLAT_BAR,
    "CHS219.1x8": Outline.UNKNOWN,
}


def line(folder, element="CBAR", shape="BAR\n,10.,150.", flips=(), turns=(), offset="0.,0.,81."):
    """Four beams along x. `flips` have their nodes in reverse, and `turns` their orientation."""
    cards = ["MAT1,1,2.06+5,,.3,7.85-9", f"P{element[1:]}L,2,1,,{shape}"]
    cards += [f"GRID,{n + 1},,{400.0 * n},700.,0." for n in range(5)]
    for n in range(4):
        ends = f"{n + 2},{n + 1}" if n in flips else f"{n + 1},{n + 2}"
        up = "-1." if n in turns else "1."
        cards.append(f"{element},{n + 1},2,{ends},0.,0.,{up}\n,,,{offset},{offset}")
    return read(folder, bulk="\n".join([*cards, "SPC1,1,123456,1", "FORCE,2,5,,1.,0.,0.,1.\n"]))


def design(deck, profile):
    return replace(deck.scantlings, profile=0 * deck.beams.ids, profiles=(profile,))


def written(deck, profile, folder=None):
    out = (folder or deck.path.parent) / f"new-{deck.path.name}"
    write_scantlings(deck, design(deck, profile), out)
    return read_deck(out)


def edited(deck, change):
    text = deck.path.read_text()
    assert change(text) != text
    path = deck.path.with_name("edited.bdf")
    path.write_text(change(text))
    return read_deck(path)


def corners(deck):
    """Return the outlines (n, 8, 3) from the nodes, in the basic system."""
    beams, across = deck.beams, beam_geometry(deck)[1][:, 1:]
    return beams.offsets[:, :1] + (beams.fibres + beams.neutral_axis[:, None]) @ across


def extent(deck, axis):
    return np.c_[corners(deck)[..., axis].min(axis=1), corners(deck)[..., axis].max(axis=1)]


def exported(text, names):
    """Do as a pre-processor does: keep five digits, and of the comments the names or none."""
    text = re.sub(r"(?m)^\$ Profile.*\n" if names else r"(?m)^\$.*\n", "", text)
    text = re.sub(r"(?m)^\$ El.*", lambda name: re.sub("[+/]", "_", name[0]) + ".r1", text)

    def short(field):
        return format_short(float(f"{to_real(field[0].strip().encode()):.5g}")).decode().rjust(16)

    def fields(row):
        cells = [row[0][at : at + 16] for at in range(8, 72, 16)]
        return row[0][:8] + "".join(re.sub(r".*\..*", short, c) for c in cells) + row[0][72:]

    return re.sub(r"(?m)^(PBAR|PBEAM)?\*.*", fields, text)


@pytest.mark.parametrize("element", ["CBAR", "CBEAM"])
@pytest.mark.parametrize("name", STANDARD)
def test_cards_that_all_solvers_read_alike(name, element, tmp_path):
    profile = parse_profile(name)
    fresh = written(line(tmp_path, element, flips=[1]), profile)
    model = read_bdf(fresh.path, debug=None)
    alike = {"CBAR": ("BAR", "TUBE", "T"), "CBEAM": ("BAR", "TUBE")}[element]
    for beam, inertia in zip(model.elements.values(), fresh.beams.inertia, strict=True):
        card = beam.pid_ref
        assert beam.Area() == pytest.approx(profile.area)
        assert beam.Mass() == pytest.approx(profile.area * 400 * 7.85e-9)
        if card.type.endswith("L"):
            assert card.beam_type in alike
        else:
            assert np.ravel(card.i1) == pytest.approx(profile.inertia)
            assert np.ravel(card.i12) == pytest.approx(inertia[2])


@pytest.mark.parametrize("element", ["CBAR", "CBEAM"])
@pytest.mark.parametrize("count", [1, 3, 2.5, 0.5])
@pytest.mark.parametrize("name", [name for name in STANDARD if "CHS" not in name])
def test_a_profile_is_known_again(name, count, element, tmp_path):
    deck = line(tmp_path, element, flips=[1])
    profile = replace(parse_profile(name), count=count)
    solved, fresh = resize_beams(deck, design(deck, profile)), written(deck, profile)
    found = [fresh, edited(fresh, lambda text: exported(text, names=True))]
    is_explicit = solved.shape[0] == "L" or (solved.shape[0], element) == ("T", "CBEAM")
    if count == 1 or is_explicit:
        found.append(edited(fresh, lambda text: exported(text, names=False)))
    for beams in (one.beams for one in found):
        assert set(beams.profile) == {STANDARD[name]}
        assert set(beams.profile_name) == {name}
        assert set(beams.stiffeners) == {0 if count == 1 else count}
        for field in ("shape", "sizes", "dimensions"):
            np.testing.assert_array_equal(getattr(beams, field), getattr(solved, field))
        np.testing.assert_allclose(beams.fibres, solved.fibres, atol=0.05)
    for field in ("area", "inertia", "torsion", "shear_factors", "neutral_axis", "fibres"):
        np.testing.assert_array_equal(getattr(fresh.beams, field), getattr(solved, field))
    assert written(fresh, profile).path.read_bytes() == fresh.path.read_bytes()


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("mm", [1, 1e-3])
def test_a_yards_own_bulb_flat_stays_one(mm, count, tmp_path):
    profile = Profile("Yard 7", "bulb", (190, 9, 30, 9), count).scaled(mm)
    fresh = written(line(tmp_path), profile)
    assert set(fresh.beams.profile_name) == {"Yard 7"}
    for deck in (fresh, edited(fresh, lambda text: exported(text, names=True))):
        assert set(deck.beams.profile) == {Outline.BULB}
        assert set(deck.beams.stiffeners) == {0 if count == 1 else count}


def test_the_numbers_overrule_a_note_and_a_name(tmp_path):
    fresh = written(line(tmp_path), ANGLE)
    relabelled = edited(
        fresh,
        lambda text: re.sub("1 x angle.*,", "3 x bulb 200 9 28 8,", text).replace(
            ANGLE.name, "HP200x9_lump3"
        ),
    ).beams
    assert (relabelled.profile[0], relabelled.stiffeners[0]) == (Outline.ANGLE, 0)
    assert relabelled.profile_name[0] == ANGLE.name

    inertia = re.search(r"PBAR\*.{51}(.{16})", fresh.path.read_text())[1]
    weaker = edited(fresh, lambda text: text.replace(inertia, "9.+6".rjust(16))).beams
    assert (weaker.inertia[0, 0], weaker.shape[0], weaker.profile_name[0]) == (9e6, "", "")

    flat = written(line(tmp_path), parse_profile("FB100x8"))
    thicker = edited(flat, lambda text: text.replace("      8.    100.", "     16.    100.")).beams
    assert (thicker.area[0], thicker.stiffeners[0], thicker.profile_name[0]) == (1600, 0, "")


@pytest.mark.parametrize("element", ["CBAR", "CBEAM"])
@pytest.mark.parametrize("flips", [(), (1, 3), (0, 1, 2, 3)])
@pytest.mark.parametrize("turns", [(), (0, 1)])
def test_the_foot_stays_and_the_flange_keeps_to_one_side(element, flips, turns, tmp_path):
    fresh = written(line(tmp_path, element, flips=flips, turns=turns), ANGLE)
    np.testing.assert_allclose(extent(fresh, 1), [[-4.5, 85.5]] * 4, atol=1e-3)
    np.testing.assert_allclose(extent(fresh, 2), [[6, 206]] * 4, atol=1e-3)
    tee = written(fresh, parse_profile("T300x10+120x15"))
    np.testing.assert_allclose(extent(tee, 1), [[-60, 60]] * 4, atol=2e-3)


@pytest.mark.parametrize("turns", [(), (0, 1, 2)])
def test_on_centred_beams_too_the_flange_keeps_its_place(turns, tmp_path):
    fresh = written(line(tmp_path, flips=[1], turns=turns, offset="0.,0.,0."), ANGLE)
    assert not fresh.beams.offsets.any()
    for axis in (1, 2):
        np.testing.assert_allclose(extent(fresh, axis), extent(fresh, axis)[[0] * 4])


@pytest.mark.parametrize(("flips", "y"), [((), 17.393), ((0, 1, 2, 3), -17.393)])
def test_an_angle_hands_on_its_side_and_its_foot(flips, y, tmp_path):
    shape, offset = "L\n,90.,200.,14.,9.", f"0.,{y},{ANGLE.centroid + 6:.3f}"
    deck = line(tmp_path, shape=shape, flips=flips, turns=range(4), offset=offset)
    fresh = written(deck, parse_profile("L300x90x13/17"))
    expected = np.sort(np.sign(y) * np.array([-6.5, 83.5]))
    np.testing.assert_allclose(extent(fresh, 1), [expected] * 4, atol=0.01)
    np.testing.assert_allclose(extent(fresh, 2), [[6, 306]] * 4, atol=0.01)


def test_a_wide_lump_is_not_taken_to_lie_on_its_side(tmp_path):
    lump = written(line(tmp_path), replace(ANGLE, count=12))
    np.testing.assert_allclose(extent(written(lump, ANGLE), 2), [[6, 206]] * 4, atol=0.01)


def test_a_flange_does_not_flip_where_a_stiffener_twists(tmp_path):
    cards = ["MAT1,1,2.06+5,,.3", "PBARL,2,1,,BAR\n,10.,150.", "GRID,1,,0.,0.,0."]
    for n, angle in enumerate(np.radians(np.arange(0, 200, 20)), 1):
        up = f"0.,{np.sin(angle):.4f},{np.cos(angle):.4f}"
        offset = f"0.,{81 * np.sin(angle):.3f},{81 * np.cos(angle):.3f}"
        cards += [f"GRID,{n + 1},,{400.0 * n},0.,0."]
        cards += [f"CBAR,{n},2,{n + n % 2},{n + 1 - n % 2},{up}\n,,,{offset},{offset}"]
    deck = read(tmp_path, control="SOL 101\nCEND\n", bulk="\n".join([*cards, ""]))
    handedness = np.cross(deck.beams.offsets[:, 0], written(deck, ANGLE).beams.offsets[:, 0])[:, 0]
    assert handedness == pytest.approx([handedness[0]] * 10, rel=1e-3)


def test_an_ambiguous_card_is_replaced_though_it_has_the_profile(tmp_path):
    deck = line(tmp_path, shape="L\n,90.,200.,14.,9.", turns=range(4), offset="0.,0.,130.")
    assert set(written(deck, ANGLE).beams.property_ids) == {3}
    WorkingCopy(deck, deck.scantlings, None).write(tmp_path / "job.bdf")
    assert "PBARL" not in (tmp_path / "job.bdf").read_text()
    np.testing.assert_array_equal(read_deck(tmp_path / "job.bdf").beams.fibres, deck.beams.fibres)


def test_an_angle_from_the_users_own_library_reaches_the_solver_untouched(tmp_path):
    deck = read(tmp_path, "PBARL,9,1,YARD,L\n,90.,200.")
    WorkingCopy(deck, deck.scantlings, None).write(tmp_path / "job.bdf")
    assert "PBARL,9,1,YARD,L" in (tmp_path / "job.bdf").read_text()


def test_a_tee_lies_on_the_middle_of_its_flange_under_the_library_equations(tmp_path):
    deck = line(tmp_path, "CBEAM", "T\n,22.,100.,12.5,8.", offset="0.,0.,97.75")
    asked = edited(deck, lambda text: text.replace("ENDDATA", "MDLPRM,HDF5,1,TWBRBML,1\nENDDATA"))
    for library in (read_deck(deck.path, library_origins=True), asked):
        np.testing.assert_allclose(extent(library, 2), [[4, 104]] * 4)
    assert extent(deck, 2)[0, 0] == pytest.approx(17.2, abs=0.1)
    channel = edited(asked, lambda text: text.replace("T\n,22.", "CHAN\n,50."))
    assert refused(channel) == ["PBEAML"]


def deflection(deck):
    return np.abs(StaticSolver(deck).solve(deck.scantlings).displacement[..., 2]).max()


def test_the_reported_pbarl_l(shared, tmp_path):
    deck = read_deck(shared / "cases/pbarl-l-not-nastran/deck.bdf")
    bulb = parse_profile("HP160x8")
    WorkingCopy(deck, design(deck, bulb), None).write(tmp_path / "job.bdf")
    for path in (written(deck, bulb, tmp_path).path, tmp_path / "job.bdf"):
        model = read_bdf(path, debug=None)
        assert {model.elements[beam].pid_ref.type for beam in deck.beams.ids} == {"PBAR"}


def test_the_reported_origin_of_a_cbeam(shared, tmp_path):
    folder = shared / "cases/cbeam-origin"
    fresh = written(read_deck(folder / "flat_bar.bdf"), parse_profile("HP100x8"), tmp_path)
    beam = read_bdf(fresh.path, debug=None).elements[17]
    assert beam.wa[2] + np.sign(beam.x[2]) * beam.pid_ref.n1a == pytest.approx(61.85, abs=0.01)
    assert deflection(read_deck(fresh.path, library_origins=True)) == deflection(fresh)
    asked, explicit = (read_deck(folder / f"{name}.bdf") for name in ("twbrbml", "as_simcenter"))
    assert deflection(asked) == pytest.approx(deflection(explicit), rel=1e-5)


def test_the_reported_foot(shared, tmp_path):
    folder = shared / "cases/profile-foot-moves"
    fresh = written(read_deck(folder / "deck.bdf"), ANGLE, tmp_path)
    control = read_deck(folder / "control.bdf")
    np.testing.assert_allclose(fresh.beams.offsets, control.beams.offsets, atol=0.2)
    assert deflection(fresh) == pytest.approx(deflection(control), rel=2e-3)


def test_the_reported_flange(shared, tmp_path):
    decks = (read_deck(shared / f"cases/flange-changes-side/{n}.bdf") for n in ("deck", "control"))
    mixed, control = (written(deck, ANGLE, tmp_path) for deck in decks)
    np.testing.assert_allclose(extent(mixed, 1), extent(control, 1), atol=1e-3)
    assert deflection(mixed) == pytest.approx(deflection(control), rel=1e-6)


def test_the_reported_bulb_flat_restrains_its_plating_as_a_bulb(shared, hullopt):
    for name in ("study.toml", "as_bulb.toml"):
        report = hullopt("check", shared / "cases/bulb-as-angle" / name, "--json").stdout
        assert json.loads(report)["worst_usage"] == pytest.approx(1.019, abs=1e-3)
