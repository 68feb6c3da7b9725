import pytest

from bdf_tools import deck_files, read_deck
from hullopt.commands.apply import Applied, apply_table
from hullopt.errors import InputError
from hullopt.files import write_csv
from support.decks import read

CLEAN = "element_id,thickness\n11,8.5\n13,14\n"
SAVED = {
    "clean": CLEAN.encode(),
    "excel utf-8": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "excel unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "european": b"sep=;\r\nElement;Thickness (mm);Note\r\n11;8,50;t\xf4le\r\n13,00;14;\r\n;;\r\n",
    "quoted commas": b'"element_id","thickness"\n"11","8,5"\n"13","1.4E+01"',
    "title and spaces": b"Decks, rev. 2\n\n thickness , EID \n 8.5 , 11 \n\n# web\n 14 , 13 \n",
    "columns of spaces": b"element_id   thickness\n    11    8.5\n    13   14.\n",
    "headings in words": b"Element Id,Thickness,Thickness 0\n11,8.5,10\n13,14,12\n",
    "kept as text": b'element_id,thickness\n\'11,\'8.5\n"=""13""",14\n11,8.5\n',
}


def apply(folder, data, extra=""):
    (folder / "table.csv").write_bytes(data)
    return apply_table(read(folder, extra).path, folder / "table.csv", folder / "new.bdf")


@pytest.mark.parametrize("form", SAVED)
def test_tables_as_people_save_them(form, tmp_path):
    assert apply(tmp_path, SAVED[form]) == Applied(listed=2, changed=2, new_properties=2)
    assert read_deck(tmp_path / "new.bdf").shells.thickness.tolist() == [8.5, 10, 14, 12]


def test_the_table_of_a_run_applies(tmp_path):
    rows = [(11, 1, "=decks, aft", 1, 8.0), (12, 1, "", 1, 10.0), (1030, 0, "", 1, 10.0)]
    header = ["element_id", "patch", "parameter", "property_id", "thickness"]
    write_csv(tmp_path / "thickness.csv", header, rows)
    data = (tmp_path / "thickness.csv").read_bytes().replace(b"1030", b'"1,030"')
    assert apply(tmp_path, data, "CTRIA6,1030,1,1,2,6") == Applied(3, 1, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "12,8,5", "line 4: it has more cells than the header"),
        (CLEAN + "99,8", "line 4: hull.bdf has no shell 99"),
        (CLEAN + "11,9", "line 4: element 11 already has 8.5"),
        (CLEAN + "12,0", "line 4: the thickness is 0"),
        (CLEAN + "12,-3", 'line 4: "-3" is not a thickness'),
        (CLEAN + "#REF!,8", '"#REF!" is not an element id'),
        (CLEAN + "12,nan", '"nan" is not a thickness'),
        (CLEAN + "12", '"" is not a thickness'),
        (CLEAN + "12.000,8", '"12.000" is not an element id'),
        (CLEAN + '12,"8', "Check the quotes"),
        (CLEAN + "30,8", "element 30 is not a linear shell"),
        ("element_id,thickness [m]\n11,0.008", "thickness in m, but hull.bdf is in mm"),
        ("element_id,thickness,thickness\n11,8,9", "a column is repeated"),
        ("11,8", "has no header"),
        ("element_id,thickness", "has no rows"),
        ("PK\x03\x04", "is a workbook"),
    ],
)
def test_faults_name_the_line_and_write_nothing(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        apply(tmp_path, text.encode(), "CTRIA6,30,1,1,2,6")
    assert not (tmp_path / "new.bdf").exists()


def test_the_command_never_overwrites_its_inputs(hullopt, tmp_path):
    deck, table = read(tmp_path).path, tmp_path / "table.csv"
    table.write_text(CLEAN)
    before = deck.read_bytes(), table.read_bytes()
    for out in (deck, table):
        refusal = hullopt("apply", deck, table, "--out", out)
        assert (refusal.returncode, "another name" in refusal.stderr) == (2, True)
    assert (deck.read_bytes(), table.read_bytes()) == before
    assert "changed: 2" in hullopt("apply", deck, table, "--out", tmp_path / "new.bdf").stdout


def test_paths_may_be_strings(tmp_path):
    (tmp_path / "table.csv").write_text(CLEAN)
    paths = read(tmp_path).path, tmp_path / "table.csv", tmp_path / "new.bdf"
    assert apply_table(*map(str, paths)).changed == 2
    assert deck_files(str(paths[2]), str(tmp_path)) == (paths[2],)


PROFILES = {
    "clean": b"element_id,profile\n21,FB100x8\n",
    "european": b"Stiffeners, rev. 2\r\nElement;Profile;Length\r\n21,00;fb 100 \xd7 8,0;700,5\r\n",
    "by its sizes": b"eid\tprofile\tshape\theight (m)\tweb (m)\n21\tFlachstahl\tflat\t0.1\t0.008\n",
    "with the plates": b"element_id,thickness,profile\n11,10,\n21,,FB100x8\n",
}


@pytest.mark.parametrize("form", PROFILES)
def test_profiles_as_people_save_them(form, tmp_path):
    assert apply(tmp_path, PROFILES[form]).profiled == 1
    assert read_deck(tmp_path / "new.bdf").beams.area == [800]


def test_a_lumped_beam_gets_as_many_stiffeners(tmp_path):
    apply(tmp_path, b'element_id,profile,stiffeners_per_beam\n21,FB100x8,"2,5"\n')
    assert read_deck(tmp_path / "new.bdf").beams.area == [2000]


def test_grades_alone(tmp_path):
    assert apply(tmp_path, b"Element;Steel grade\n11;ah 36\n12;\n13;A\n").graded == 2
    deck = read_deck(tmp_path / "new.bdf")
    assert deck.materials.stress_limits[deck.shells.material, 0].tolist() == [355, 0, 235, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("element_id,grade\n11,AH63", 'line 2: the grade "AH63" is not known'),
        ("element_id,grade\n11,5083-O", "5083-O is aluminium"),
        ("element_id,grade\n11,A\n11,D", "line 3: element 11 already has A"),
        ("element_id,profile\n11,FB100x8", "has no beam 11"),
        ("element_id,profile\n21,HP90x6", "no standard bulb flat is 90 high"),
        ("element_id,profile\n21,FB100x8\n21,FB80x8", "already has FB100x8"),
        ("element_id,profile\n31,FB100x8", "31 is among the beams that are rods"),
        ("element_id,profile,stiffeners_per_beam\n21,FB100x8,0", "not above zero"),
        ("bar,element_id,profile\n1,11,FB50x5", "lists bars, but has no column x1"),
    ],
)
def test_faults_in_grades_and_profiles(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        apply(tmp_path, text.encode(), "CONROD,31,1,2,1,50.")
    assert not (tmp_path / "new.bdf").exists()
