import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hullopt import InputError
from hullopt.study.idlist import select_ids
from hullopt.study.reading import read_settings
from hullopt.study.study import load_study
from hullopt.study.units import parse_units
from hullopt_plugin.common.id_ranges import format_ids
from support.girder import girder_study

STUDY = """deck = "models/hull.bdf"
[[parameter]]
name = "côté"
properties = [2]
thicknesses = { min = 0.2, max = 0.22, step = 0.005 }
[limits]
deflection = 140.5
"""


def read(tmp_path, content):
    (tmp_path / "study.toml").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_settings(tmp_path / "study.toml")


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + STUDY.encode(),
        STUDY.encode("utf-16"),
        STUDY.encode("utf-16-be"),
        STUDY.replace("\n", "\r\n").encode("cp1252"),
        STUDY.encode() + "# 20 °C".encode("cp1252"),
        STUDY.replace("[limits]", "[Limits]").replace("deck", "DECK"),
        STUDY.replace("models/hull", r"models\\hull"),
        STUDY.replace('"models/hull.bdf"', r"'models\hull.bdf'"),
    ],
)
def test_a_study_reads_the_same_however_it_was_saved(tmp_path, content):
    settings = read(tmp_path, content)
    assert (settings.deck, settings.limits.deflection) == ("models/hull.bdf", 140.5)
    assert settings.parameters[0].name == "côté"
    assert settings.parameters[0].thicknesses == (0.2, 0.205, 0.21, 0.215, 0.22)


@pytest.mark.parametrize(
    ("name", "encoding", "local"),
    [
        ("主甲板", "gbk", "utf-8"),
        ("seção", "cp1252", "utf-8"),
        ("갑판", "cp949", "cp949"),
        ("甲板の表", "cp932", "cp932"),
        ("палуба", "cp1251", "cp1251"),
        ("палуба", "utf-8", "cp1251"),
    ],
)
def test_a_name_survives_its_code_page(tmp_path, monkeypatch, name, encoding, local):
    monkeypatch.setattr("locale.getencoding", lambda: local)
    settings = read(tmp_path, STUDY.replace("côté", name).encode(encoding))
    assert settings.parameters[0].name == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("deflection", "deflexion", r'limits.deflexion: unknown key. Did you mean "deflection"'),
        ("[limits]", "[limit]", 'Did you mean "limits"'),
        ("step", "stpe", r'parameter\[1\].thicknesses.stpe: unknown key. Did you mean "step"'),
        ("140.5", "-1", "limits.deflection: .*greater than 0"),
        ("140.5", "nan", "finite"),
        ("140.5", "1,400", "line 7.*decimal point and no thousands mark"),
        ("140.5", "140,5", "line 7.*decimal point"),
        ("0.005", "0,005", "line 5.*decimal point"),
        ("[2]", "[2; 3]", "line 4.*commas between"),
        ("models/hull", r"models\hull", "line 1.*single quotes"),
        ("models/hull", r"models\new", "deck: .*single quotes"),
        ('"côté"', "\u201ccôté\u201d", "line 3.*typographic quotes"),
        ("name =", "name\u00a0=", "line 3.*non-breaking"),
        ("0.005", "1e-9", "over the limit of 10000"),
        ("properties = [2]", "", "selects no shells"),
        ("[limits]", "[limits", r"not valid TOML.*line 6"),
        ('deck = "models/hull.bdf"', "", "deck: missing"),
        ("{ min = 0.2, max = 0.22, step = 0.005 }", "[5,7,5,10]", "decimal comma"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        read(tmp_path, STUDY.replace(old, new))


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ('properties = "TOPP"', "nearest names: TOP"),
        ("properties = 9", "no shell uses property 9"),
        ('properties = "*"', 'also in "bottom"'),
        ('elements = "9000:9100"', "no shell with an id in 9000:9100"),
        ("sets = [4]", "no SET 4"),
    ],
)
def test_a_selection_that_misses_is_refused(tmp_path, new, message):
    study = girder_study(tmp_path)
    study.write_text(study.read_text().replace('properties = "top"', new))
    with pytest.raises(InputError, match=f'parameter "top": .*{message}'):
        load_study(study)


@pytest.mark.parametrize(
    ("material", "units"),
    [
        ("206000.,,0.3,7.85-9", "mm-N-t"),
        ("2.1+11,,0.3,7850.", "m-N-kg"),
        ("1.+7,,0.3,0.1", "in-lbf-lb"),
        ("1.,,0.3,1.", None),
    ],
)
def test_units_are_inferred_or_asked_for(tmp_path, material, units):
    study, deck = girder_study(tmp_path), tmp_path / "girder.bdf"
    deck.write_text(deck.read_text().replace("206000.,,0.3,7.85-9", material))
    if units:
        assert load_study(study).units.name == units
    else:
        with pytest.raises(InputError, match="units cannot be told"):
            load_study(study)


@pytest.mark.parametrize("written", ["[10,8, 12]", "[8,10, 12]", "[8,10,12]"])
def test_a_comma_in_a_list_parts_two_numbers(tmp_path, written):
    text = STUDY.replace("{ min = 0.2, max = 0.22, step = 0.005 }", written)
    assert read(tmp_path, text).parameters[0].thicknesses == (8, 10, 12)


@pytest.mark.parametrize(
    ("written", "path"),
    [(r'"h\u00fcll.bdf"', "hüll.bdf"), (r"'\\host\share\hull.bdf'", "//host/share/hull.bdf")],
)
def test_a_path_means_what_toml_says(tmp_path, written, path):
    assert read(tmp_path, STUDY.replace('"models/hull.bdf"', written)).deck == path


def test_a_megapascal_is_145_psi():
    assert parse_units("IN-LBF-lb").mpa == pytest.approx(145.0377)


@given(st.sets(st.integers(1, 60), min_size=1))
def test_an_id_list_reads_back(chosen):
    ids, wanted = np.arange(1, 61), np.array(sorted(chosen))
    assert ids[select_ids(format_ids(wanted), ids)].tolist() == wanted.tolist()
