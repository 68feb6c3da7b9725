"""Profiles by name, from the standard catalogues, and from a yard's table."""

import csv

import pytest

from bdf_tools.catalogue import parse_profile, standard_profiles
from bdf_tools.profiles import DIMENSIONS, Profile
from bdf_tools.resizing import section_of
from hullopt.errors import InputError
from hullopt.study.stiffeners import read_profiles

TABLE = """\
name,shape,height,web,width,flange,projection,radius,mass
Yard bulb,bulb,150,7.5,,,20,5.5,11.1
HP200x9,,,,,,,,18.6
Bar 90,flat,90,9,,,,,6.4
Välssi L,angle,130,8,65,10,,,12.6
Web frame,tee,412.5,9,150,12.5,,,43
"""
EXPECTED = {
    "Bar 90": ("flat", (90, 9)),
    "Yard bulb": ("bulb", (150, 7.5, 20, 5.5)),
    "Välssi L": ("angle", (130, 8, 65, 10)),
    "HP200x9": ("bulb", (200, 9, 28, 8)),
    "Web frame": ("tee", (412.5, 9, 150, 12.5)),
}


def read(folder, content):
    (folder / "yard.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return {p.name: (p.shape, p.dimensions) for p in read_profiles(("yard.csv",), folder, 1.0)}


@pytest.mark.parametrize(
    ("name", "area", "centroid", "inertia"),
    [  # in cm, as the mills' tables give them
        ("HP160x8", 16.2, 9.49, 411),
        ("HP200x9", 23.6, 12.1, 941),
        ("HP300x11", 46.7, 18.9, 4190),
    ],
)
def test_a_bulb_flat_has_the_section_of_the_mills(name, area, centroid, inertia):
    profile = parse_profile(name).scaled(0.1)
    section = section_of(profile)
    found = section.area, profile.centroid, section.inertia[0]
    assert found == pytest.approx((area, centroid, inertia), rel=5e-3)


def test_sections_are_those_of_the_reference_tables(shared):
    for table in ("bulb_flats.csv", "other_profiles.csv"):
        rows = [*csv.DictReader((shared / "reference" / table).read_text().splitlines())]
        for row in rows:
            profile = parse_profile(row["name"])
            expected = float(row["area_mm2"]), float(row["centroid_from_toe_mm"])
            assert (profile.area, profile.centroid) == pytest.approx(expected, rel=1e-3)
        for row in rows[::8]:
            inertia = section_of(parse_profile(row["name"])).inertia[0]
            assert inertia == pytest.approx(1e4 * float(row["I_strong_cm4"]), rel=2e-3)


@pytest.mark.parametrize("shape", DIMENSIONS)
def test_the_names_of_a_catalogue_spell_out_its_profiles(shape):
    profiles = standard_profiles(shape)
    assert len(profiles) > 10
    assert all(one.shape == shape and parse_profile(one.name) == one for one in profiles)


def test_a_name_may_be_typed_in_many_ways():
    typed = "hp 160 X 11,5", "HP-160\u00d711.5", "Bulb 160*11.5"
    assert {parse_profile(name) for name in typed} == {parse_profile("HP160x11.5")}
    assert parse_profile("L 200x90x9x14") == parse_profile("L200x90x9/14")


@pytest.mark.parametrize("count", [0.5, 2, 3.333])
@pytest.mark.parametrize("name", ["HP340x12", "FB100x10", "T300x10+120x15"])
def test_a_lumped_profile_is_so_many_times_as_heavy_and_stiff(name, count):
    one = parse_profile(name)
    lumped = Profile(name, one.shape, one.dimensions, count)
    assert lumped.area == pytest.approx(count * one.area, rel=1e-5)
    assert lumped.centroid == pytest.approx(one.centroid, rel=0.01)
    assert section_of(lumped).inertia[0] == pytest.approx(count * section_of(one).inertia[0], 0.03)


SAVED = {
    "plain": TABLE,
    "European": TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
    "Unicode text": TABLE.replace(",", "\t").encode("utf-16"),
    "with a title": "\ufeffProfiles in stock,,\n,,\n" + TABLE.replace("Bar 90,", '\n" Bar 90 ",'),
    "other headings": "Profile,Type,h [mm],tw (mm),bf,tf,c,r,kg/m" + TABLE[TABLE.index("\n") :],
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, way):
    assert read(tmp_path, SAVED[way]) == EXPECTED


@pytest.mark.parametrize(
    "row",
    [
        "T300x10+120x15,,315,10,120,15",
        "T300x10+120x15,,300,10,120,15",
        "T300x120x10x15,,300,10,120,15",
        "L100x10,,100,10,100,10",
        "L6x4x1/2,,152.4,12.7,101.6,12.7",
        "T3,,300,10,120,15",
        "Pipe 200,,219.1,8",
        "CHS219x8,,219.1,8",
        "Frame 12/14,flat,100,8",
    ],
)
def test_a_yard_may_name_its_profiles_in_its_own_way(tmp_path, row):
    name, _, height, *_ = row.split(",")
    assert read(tmp_path, f"name,shape,h,tw,bf,tf\n{row}")[name][1][0] == float(height)


def test_a_table_may_name_its_unit(tmp_path):
    found = read(tmp_path, "name;type;diameter (in);wall in inches\nPipe 8;pipe;8,625;0,5\n")
    assert found == {"Pipe 8": ("tube", (219.075, 12.7))}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("height,web\n100,8", "no header with the column name"),
        ("name,height,web\nZ100,100,8", 'line 2: the shape of "Z100"'),
        ("name,height,web\nFB100,100,8,5", "line 2: it has more cells than the header"),
        ("name,height,web\nT300,300,8", "a tee needs its width and flange"),
        ("name,height,web\nFB100,100,-8", '"-8" is not a size of the web'),
        ("name;shape;height;web\nHP200x9;bulb;120;6", 'line 2: the name "HP200x9" disagrees'),
        ("name,shape\nHP200x9,flat", "disagrees"),
        ("name,shape,height,web\nFB100x8,flat,100,10", "disagrees"),
        ("name,shape,height,web\nFlat 100,flat,80,8", "disagrees"),
        ("name,shape,height,web\nFlachstahl 100x8,flat,80,8", "disagrees"),
        ("name,h,t,c,r\nHP150x8 AH36,170,8,20,5", "disagrees"),
        ("name,h,tw,b,tf\nL150x90x9/12,150,12,90,9", "disagrees"),
        ("element_id,profile\n1,FB100x8", "is no catalogue"),
        ("name,height,web\nFB100x8,0.1,0.008", "name the unit in the heading"),
        ("name,height,web\nHP150x8,150,8", "no standard bulb flat is 150 high"),
        ("name,height,web\nFB,100,8\nFB,120,8", "line 3: an earlier profile has this name"),
        ("name\nCHS600x4", "may buckle unchecked"),
        ("name\n", "has no rows"),
        (b"PK\x03\x04", "is a workbook"),
    ],
)
def test_a_fault_in_a_table_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
