import numpy as np
import pytest

from bdf_tools import DeckError, read_deck
from hullopt.commands.check import check
from hullopt.commands.init import init_study
from hullopt.errors import InputError
from hullopt.study.drafting.groups import MAX_GROUPS, propose_catalogue, propose_groups
from hullopt.study.study import load_study
from support.decks import CONTROL, STRIP, read
from support.stiffened_panel import StiffenedPanel
from support.strip import Strip


def box(folder, name=None, n_materials=1):
    """A hull section 8 m wide and 6 m high, with a PSHELL for each element."""
    faces = {
        "bottom": [(0, -4, 0), (0, 4, 0), (1, 4, 0), (1, -4, 0)],
        "decks": [(0, -4, 3), (0, 4, 3), (1, 4, 3), (1, -4, 3)],
        "top deck": [(0, -4, 6), (0, 4, 6), (1, 4, 6), (1, -4, 6)],
        "side shell": [(0, 4, 0), (0, 4, 6), (1, 4, 6), (1, 4, 0)],
        "longitudinals": [(0, 1, 0), (0, 1, 6), (1, 1, 6), (1, 1, 0)],
        "transverses": [(0, -4, 0), (0, 4, 0), (0, 4, 6), (0, -4, 6)],
    }
    lines, expected = [f"MAT1,{i + 1},2.06+11,,.3,7850." for i in range(n_materials)], {}
    for index, (frame, face) in enumerate(np.ndindex(5, 6), start=1):
        region, corners = list(faces.items())[face]
        nodes = [4 * index + corner for corner in range(4)]
        lines += [
            f"GRID,{n},,{x + frame}.,{y}.,{z}." for n, (x, y, z) in zip(nodes, corners, strict=True)
        ]
        lines += [f"$ Femap Property {index} : {name(region, frame)}"] if name else []
        material = (frame + 5 * face) % n_materials + 1
        lines += [f"PSHELL,{index},{material},.01,{material}"]
        lines += [f"CQUAD4,{index},{index},{str(nodes)[1:-1]}"]
        expected.setdefault(region, []).append(index)
    return read(folder, bulk="\n".join(lines)), expected


@pytest.mark.parametrize("name", [None, lambda region, frame: f"pshell.{frame}"])
def test_unnamed_properties_are_grouped_by_orientation_and_position(name, tmp_path):
    deck, expected = box(tmp_path, name)
    assert {group.name: group.property_ids for group in propose_groups(deck)} == expected


def test_names_group_properties_whatever_their_numbers(tmp_path):
    deck, expected = box(tmp_path, lambda region, frame: f"{region[:4].upper()}_{frame}_12mm_M4")
    found = {group.name: group.property_ids for group in propose_groups(deck)}
    assert found == {region[:4].strip(): ids for region, ids in expected.items()}


def test_a_name_for_each_property_still_gives_few_groups(tmp_path):
    deck, _ = box(tmp_path, lambda region, frame: "abcde"[frame] + region)
    assert len(propose_groups(deck)) <= MAX_GROUPS


@pytest.mark.parametrize("n_materials", [2, 30])
def test_no_group_holds_two_materials(n_materials, tmp_path):
    deck, _ = box(tmp_path, n_materials=n_materials)
    groups = propose_groups(deck)
    assert all(np.ptp(deck.shells.material[group.shells]) == 0 for group in groups)
    assert (sum(group.shells for group in groups) == 1).all()
    assert len({group.name for group in groups}) == len(groups)


@pytest.mark.parametrize("mm", [1, 1e-3])
def test_a_catalogue_holds_half_millimetres_and_the_present_thicknesses(mm):
    present = [6.35 * mm, 12 * mm]
    values = propose_catalogue(np.array(present), mm)
    assert set(present) <= set(values)
    assert (values[0], values[-1]) == pytest.approx((5 * mm, 24 * mm))
    halves = np.setdiff1d(values, present) / mm * 2
    assert halves == pytest.approx(halves.round())


def test_the_deck_as_it_stands_meets_the_drafted_limits(tmp_path):
    deck = read(tmp_path, bulk=STRIP.replace("DECK_A", 'Pont "A" \\ é'))
    drafted = init_study(deck.path, tmp_path / "études" / "first.toml")
    study, found = load_study(drafted.path), check(drafted.path)
    assert (drafted.units, drafted.warnings) == ("mm-N-t", ())
    assert (study.parameter_of_shell >= 0).all()
    limits = study.settings.limits
    assert (limits.yielded, limits.buckled) == (found.yielded, found.buckled)
    assert limits.deflection == pytest.approx(1.1 * found.deflection, rel=0.01)


def test_guesses_are_flagged(tmp_path):
    deck = read(tmp_path, "CTRIA6,30,1,1,2,6", bulk=STRIP.replace("2.06+5,,.3,7.85-9", "1.+7,,.3"))
    drafted = init_study(deck.path)
    assert drafted.path == tmp_path / "study.toml"
    assert "A GUESS" in drafted.path.read_text()
    subjects = [warning.split()[1] for warning in drafted.warnings]
    assert subjects == ["units", "shells", "strength", "built-in"]
    study = load_study(drafted.path)
    assert (study.units.length, study.settings.solver.kind) == ("in", "msc")
    assert study.materials[0].yield_stress == pytest.approx(31_200, rel=1e-3)  # 215 MPa
    assert study.parameter_of_shell[-1] == -1


def test_shells_without_mass_are_left_out(tmp_path):
    deck = read(tmp_path, "MAT1,2,1.,,.3\nPSHELL,9,2,1.\nCTRIA3,30,9,1,2,6")
    drafted = init_study(deck.path, solve=False)
    assert "in no parameter" in drafted.warnings[0]
    assert (load_study(drafted.path).parameter_of_shell >= 0).tolist() == [True] * 4 + [False]


def test_a_deck_that_does_not_solve_still_gets_a_study(tmp_path):
    drafted = init_study(read(tmp_path, bulk=STRIP.replace("123456,1,5", "3,1")).path)
    assert "did not solve" in drafted.warnings[0]
    assert load_study(drafted.path).settings.limits.buckled == 0


def test_no_file_is_overwritten(hullopt, tmp_path):
    deck = read(tmp_path).path
    assert "Next: hullopt check" in hullopt("init", deck, "--no-solve").stdout
    for out in (None, deck):
        with pytest.raises(InputError, match="already exists"):
            init_study(deck, out)
    assert len(read_deck(deck).shells.ids) == 4


@pytest.mark.parametrize(
    ("name", "units"),
    [("swept-wing-sol200/sweptWing.dat", "in-lbf-lb"), ("box-384/sol101.bdf", "mm-N-t")],
)
def test_public_decks(name, units, shared, tmp_path):
    drafted = init_study(shared / "decks" / name, tmp_path / "study.toml")
    study = load_study(drafted.path)
    assert drafted.units == units
    for index, parameter in enumerate(study.settings.parameters):
        present = study.deck.shells.thickness[study.parameter_of_shell == index]
        assert set(present) <= set(parameter.thicknesses)


def test_paths_may_be_strings(tmp_path):
    deck, other = str(read(tmp_path).path), tmp_path / "other.toml"
    assert init_study(deck, solve=False).path == tmp_path / "study.toml"
    assert init_study(deck, str(other), solve=False).path == other


def test_a_subcase_without_loads_is_pointed_out(tmp_path):
    deck = read(tmp_path, control=CONTROL + "SUBCASE 7\nSUBCOM 8\nSUBSEQ = 1., 1.\n")
    (warning,) = init_study(deck.path, solve=False).warnings
    assert warning.startswith("Nothing loads subcase 7.")


def test_a_deck_of_another_analysis_gets_no_study(tmp_path):
    deck = read(tmp_path, control=CONTROL.replace("101", "103"))
    with pytest.raises(DeckError, match="SOL 103"):
        init_study(deck.path)
    assert not (tmp_path / "study.toml").exists()


@pytest.mark.parametrize(("length", "rule"), [(2800, "dnv-sec13"), (21_000, "ur-s35")])
def test_the_draft_has_every_check_that_the_deck_allows(tmp_path, length, rule):
    StiffenedPanel(length=length, web=(600, 20), flange=(200, 20), pressure=0.01).study(tmp_path)
    drafted = init_study(tmp_path / "panel.bdf", tmp_path / "draft.toml", solve=False)
    result = check(drafted.path)
    assert result.rules["buckling"]["rule"] == rule
    assert {row.family for row in result.coverage.checks if row.beams} == {
        "yield",
        "buckling",
        "local",
    }
    assert result.coverage.gaps == []


def test_stiffeners_are_proposed_with_their_own_size_and_its_neighbours(tmp_path):
    """The strip's tee is 200 high. Its study must run as drafted."""
    Strip().write(tmp_path)
    drafted = init_study(tmp_path / "strip.bdf", tmp_path / "draft.toml", solve=False)
    [group] = load_study(drafted.path).stiffeners
    assert drafted.stiffeners == ("tees 200",) and len(group.beams) == 8
    assert "T188x9+90x12" in [profile.name for profile in group.profiles]
    heights = [profile.dimensions[0] for profile in group.profiles]
    assert 120 <= min(heights) < 200 < max(heights) <= 280
    assert not [text for text in check(drafted.path).warnings if "Stiffeners" in text]
