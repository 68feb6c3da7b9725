"""Names keep their letters in every code page, on the server and in the plugins."""

import pytest

import bdf_tools
from hullopt.errors import InputError
from hullopt.files import read_text
from hullopt.study.reading import read_settings
from hullopt_plugin.common.encoding import decode
from hullopt_plugin.deck import read_deck
from support.decks import STRIP, deck_text

NAMES = {
    "gbk": ["主甲板"],
    "cp932": ["上甲板の表", "ソール"],
    "cp949": ["갑판", "상갑판"],
    "cp950": ["許功蓋"],
    "cp1250": ["pokład"],
    "cp1251": ["палуба"],
    "cp1253": ["κατάστρωμα"],
    "cp1252": ["Längsschott", "Außenhaut", "dæk", "seção", "l\u2019avant et l\u2019arrière élève"],
    "utf-8": ["pokład"],
    "utf-8-sig": ["pokład"],
    "utf-16": ["pokład"],
    "utf-16-be": ["pokład"],
}


@pytest.mark.parametrize(("name", "encoding"), [(n, e) for e in NAMES for n in NAMES[e]])
def test_names_of_files_and_properties(name, encoding, tmp_path, monkeypatch):
    properties, _, mesh = STRIP.replace("DECK_A", name).partition("GRID")
    text, path = deck_text(bulk=f"{properties}INCLUDE '{name}.inc'"), tmp_path / "hull.bdf"
    path.write_bytes(text.encode(encoding))
    (tmp_path / f"{name}.inc").write_text("GRID" + mesh)
    full = bdf_tools.read_deck(path)
    assert (read_text(path, 1), full.property_names[1]) == (text, name)
    if not encoding.startswith("utf"):  # a plugin runs on the machine that wrote the deck
        monkeypatch.setattr("hullopt_plugin.common.encoding._LOCAL_CODE_PAGE", encoding)
    assert decode(path.read_bytes()) == text
    assert read_deck(path).files == list(full.files) == [path, tmp_path / f"{name}.inc"]


def test_a_study_whose_code_page_is_mistaken_is_told_so(tmp_path, monkeypatch):
    monkeypatch.setattr("hullopt.files.detect_code_page", lambda _: "cp1252")
    path = tmp_path / "study.toml"
    path.write_bytes('[[parameter]]\nname = "功"\n'.encode("cp950"))  # its second byte is \
    with pytest.raises(InputError, match=r"not UTF-8.*save it as UTF-8"):
        read_settings(path)
