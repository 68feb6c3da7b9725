"""pyNastran reads each kind of deck that we write as we meant it, and the API takes its objects."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyNastran.bdf.bdf import read_bdf
from pyNastran.op2.op2 import read_op2
from pyNastran.op2.op2_geom import read_op2_geom

import hullopt
from bdf_tools import DeckError, deck_files, read_deck
from bdf_tools.catalogue import parse_profile
from bdf_tools.op2 import read_results
from bdf_tools.resizing import resize_beams
from bdf_tools.scantlings import FlatBars, Grade
from bdf_tools.working_copy import WorkingCopy
from bdf_tools.writing import write_scantlings
from hullopt.solvers.migration import misread_features
from hullopt.study.outfit import separate_outfit
from support.decks import STRIP, read, reformat
from support.girder import girder_study
from support.op2 import Rows, write_op2

PROFILES = ["FB100x8", "HP160x8", "L150x90x9/12", "T300x10+120x15", "CHS219.1x8"]
GRADES = (Grade("A", 235), Grade("AH36", 355))
CBEAM = "PBEAML,4,1,,BAR,,,,,8.,90.\nCBEAM,22,4,2,3,0.,0.,1.,,,,0.,0.,45.,0.,0.,45.\n"
STYLES = ["small", "large", "free"]


def strip(folder, style="small", bulk=STRIP):
    """Four shells, a CBAR and a CBEAM. pyNastran reads no free line of over ten fields."""
    return read(folder, bulk=reformat(bulk + CBEAM, style))


def assert_model_is(path, deck, design):
    """Compare pyNastran's reading of a file with a design, and return its model."""
    model = read_bdf(path, debug=None)
    shells = [model.elements[id_] for id_ in deck.shells.ids]
    assert [shell.pid_ref.t for shell in shells] == design.thickness.tolist()
    assert_array_equal([shell.zoffset for shell in shells], deck.shells.offset)
    materials = [shell.pid_ref.mid1_ref for shell in shells]
    assert_array_equal([one.e for one in materials], deck.materials.young[deck.shells.material])
    strength = deck.materials.stress_limits[deck.shells.material, 0]
    if design.grade is not None:
        strength = np.where(design.grade < 0, strength, np.array([235, 355])[design.grade])
    assert_array_equal([one.St for one in materials], strength)
    per_area = deck.shells.density * design.thickness + deck.shells.extra_mass
    assert_allclose([shell.MassPerArea() for shell in shells], per_area, rtol=1e-8)

    beams = resize_beams(deck, design)
    for row, id_ in enumerate(beams.ids):
        beam = model.elements[id_]
        section = beam.pid_ref
        assert beam.Area() == pytest.approx(beams.area[row], rel=1e-9)
        assert section.mid_ref.e == deck.materials.young[beams.material[row]]
        per_length = deck.materials.density[beams.material[row]] * beams.area[row]
        assert section.MassPerLength() == pytest.approx(per_length + beams.extra_mass[row], 1e-8, 0)
        assert_allclose([beam.wa, beam.wb], beams.offsets[row], rtol=1e-4, atol=1e-9)
        assert_allclose(beam.x, beams.orientation[row], atol=1e-5)
        if section.type in ("PBARL", "PBEAML"):
            sizes = np.atleast_2d(section.dim)[0]
            assert section.beam_type == beams.shape[row]
            assert_array_equal(sizes, beams.sizes[row, : len(sizes)])
        else:
            numbers = [np.ravel(getattr(section, name))[-1] for name in ("i1", "i2", "i12", "j")]
            assert_allclose(numbers, [*beams.inertia[row], beams.torsion[row]], rtol=1e-9)
        if section.type == "PBEAM":
            assert_allclose([section.n1a, section.n2a], beams.neutral_axis[row], rtol=1e-9)
    return model


def assert_read_back(deck, design):
    """Check the written deck and the working copy, which has no grades."""
    new, job = (deck.path.with_name(name) for name in ("new.bdf", "job.bdf"))
    write_scantlings(deck, design, new)
    WorkingCopy(deck, design, None).write(job)
    return assert_model_is(new, deck, design), assert_model_is(
        job, deck, replace(design, grade=None)
    )


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(
    "thickness",
    [[8, 8, 14.5, 14.5], [8, 10, 12, 0.0125], [8.123456789, 1e-5 / 3, 100 / 7, 12]],
    ids=["whole properties", "splits", "large and free fields"],
)
def test_thicknesses(tmp_path, style, thickness):
    deck = strip(tmp_path, style)
    assert_read_back(deck, replace(deck.scantlings, thickness=np.array(thickness, float)))


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("name", PROFILES)
def test_each_profile_on_a_cbar_and_a_cbeam(tmp_path, name, count):
    deck, profile = strip(tmp_path), parse_profile(name)
    profile = profile if profile.shape == "tube" else replace(profile, count=count)
    design = replace(deck.scantlings, profile=np.zeros(2, int), profiles=(profile,))
    for model in assert_read_back(deck, design):
        assert [model.elements[id_].Area() for id_ in (21, 22)] == pytest.approx([profile.area] * 2)


@pytest.mark.parametrize("style", STYLES)
def test_grades(tmp_path, style):
    deck = strip(tmp_path, style)
    assert_read_back(deck, replace(deck.scantlings, grade=np.array([0, 1, 1, -1]), grades=GRADES))


def test_outfit_keeps_its_mass(tmp_path):
    deck = separate_outfit(strip(tmp_path, bulk=STRIP.replace("7.85-9", "1.2-8")))
    design = replace(
        deck.scantlings,
        thickness=np.array([8.0, 10, 12, 15]),
        profile=np.zeros(2, int),
        profiles=(parse_profile("HP160x8"),),
    )
    assert misread_features(deck) == ["outfit"]
    for model in assert_read_back(deck, design):
        assert model.elements[11].MassPerArea() == pytest.approx(12e-8 - 2 * 7.85e-9, abs=1e-14)


def test_bars(tmp_path):
    deck, ends = strip(tmp_path), np.array([[[10, 350.5, 0], [1390, 350.5, 0]]])
    sizes, density = np.array([[80, 7.5]]), np.array([7.85e-9])
    bars = FlatBars(ends, np.array([[0, 1]]), sizes, np.zeros(1, int), density)
    model, _ = assert_read_back(deck, replace(deck.scantlings, bars=bars))
    [bar] = [one for id_, one in model.elements.items() if id_ > 22]
    assert (bar.pid_ref.dim, bar.pid_ref.mid, bar.pa, bar.pb) == ([7.5, 80], 1, 1456, 56)
    assert_array_equal([node.xyz for node in bar.nodes_ref], ends[0])
    ties = {tie.refgrid: tie.independent_nodes for tie in model.rigid_elements.values()}
    assert [ties[node] for node in bar.node_ids] == [[1, 2, 6, 5], [2, 3, 7, 6]]


@pytest.mark.parametrize("kind", ["midship", "ship"])
def test_the_examples(tmp_path, kind):
    deck = read_deck(hullopt.write_example(kind, tmp_path).with_name("hull.bdf"))
    assert_model_is(deck.path, deck, deck.scantlings)


def test_a_bdf_object_counts_with_its_edits(tmp_path):
    deck = strip(tmp_path)
    model = read_bdf(deck.path, debug=None)
    model.properties[1].t = 11.123456789
    edited = read_deck(model)
    assert edited.shells.thickness.tolist() == [11.123456789] * 2 + [12] * 2
    assert edited.property_names == deck.property_names
    assert deck_files(model) == (deck.path,)

    (table := tmp_path / "table.csv").write_text("element_id,thickness\n14,9\n")
    hullopt.apply_table(model, table, tmp_path / "new.bdf")
    assert read_deck(tmp_path / "new.bdf").shells.thickness[[0, 3]].tolist() == [11.123456789, 9]
    with pytest.raises(hullopt.InputError, match=r"hull\.bdf"):
        hullopt.apply_table(model, table, deck.path)
    model.properties[1].mid1 = model.properties[1].mid1_ref.mid = 7
    del model.materials[1]
    with pytest.raises(DeckError, match=r"BDF object, line \d+: PSHELL 1 uses material 7"):
        read_deck(model)


def test_a_bdf_object_is_solved_and_saved_beside_its_study(tmp_path):
    path = girder_study(tmp_path).with_name("girder.bdf")
    model = read_bdf(path, debug=None)
    ours, theirs = (hullopt.solve(one, tmp_path / "out.npz") for one in (path, model))
    assert_allclose(theirs.displacement, ours.displacement, atol=1e-9)

    study = hullopt.init_study(model, tmp_path / "first.toml", solve=False).path
    assert 'deck = "first.bdf"' in study.read_text()
    assert_array_equal(read_deck(tmp_path / "first.bdf").nodes.xyz, read_deck(path).nodes.xyz)
    with pytest.raises(hullopt.InputError, match=r"girder\.bdf already exists"):
        hullopt.init_study(model, tmp_path / "girder.toml")


@pytest.mark.parametrize("reader", [read_op2, read_op2_geom])
@pytest.mark.parametrize(
    "name", ["solid-shell-bar/static_solid_shell_bar", "wingbox/wingbox_stitched_together-000"]
)
def test_an_op2_object_gives_what_its_file_gives(shared, tmp_path, reader, name):
    path, op2 = (shared / "decks" / f"{name}.{suffix}" for suffix in ("bdf", "op2"))
    deck, model = read_deck(path), reader(op2, debug=None)
    ours, theirs = (read_results(deck, one) for one in (op2, model))
    assert_array_equal(theirs.displacement, ours.displacement)
    assert_array_equal(theirs.stress.membrane, ours.stress.membrane)
    assert_array_equal(theirs.stress.bending, ours.stress.bending)
    assert_array_equal(theirs.beam_forces, ours.beam_forces)
    converted = hullopt.convert_results(read_bdf(path, debug=None), model, tmp_path / "out.npz")
    assert converted == hullopt.convert_results(path, op2, tmp_path / "out.npz")


def test_check_takes_an_op2_object(shared, tmp_path):
    path = shared / "decks/patran-plate/plate.bdf"
    study, op2 = hullopt.init_study(path, tmp_path / "study.toml", solve=False).path, "plate.op2"
    sources = path.with_name(op2), read_op2(path.with_name(op2), debug=None)
    of_file, of_object = (hullopt.check(study, op2=source) for source in sources)
    assert of_object == of_file
    assert of_file.worst_usage > 0


@pytest.mark.parametrize(("kind", "corners"), [(235, 4), (236, 3), (237, 0), (227, 0), (82, 4)])
def test_shell_types_that_pynastran_lacks_are_decoded_too(tmp_path, kind, corners):
    centre = [-5.0, 10.0, 20.0, 30.0, *[0.0] * 4, 5.0, 30.0, 20.0, 10.0, *[0.0] * 4]
    row = [112, *[0, corners] * bool(corners), *centre, *[1, *[9.0] * 16] * corners]
    op2 = write_op2(tmp_path, {"OES1X": [Rows(5, [row], element_type=kind)]})
    assert read_results(strip(tmp_path), op2).stress.membrane[0, 0].tolist() == [20, 20, 20]


def test_a_tee_is_misread_only_with_thin_walled_origins(tmp_path):
    tee = "PBEAML,4,1,,T\n,80.,90.,8.,8.\nCBEAM,22,4,2,3,0.,0.,1.\n"
    deck = read(tmp_path, tee)
    assert misread_features(deck) == []
    assert misread_features(read_deck(deck.path, library_origins=True)) == ["origins"]
    assert misread_features(read(tmp_path, tee + "MDLPRM,TWBRBML,1")) == ["origins"]
