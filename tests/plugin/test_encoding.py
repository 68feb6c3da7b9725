"""The plugins and the command line find the same text in the same bytes."""

import pytest

import bdf_tools
from hullopt.errors import InputError
from hullopt.files import read_text
from hullopt.study.reading import read_settings
from hullopt_plugin.deck import read_deck
from hullopt_plugin.encoding import decode
from support.decks import STRIP, deck_text

SAVED = [
    ("主甲板", "gbk", "utf-8"),
    ("主甲板", "gbk", "cp936"),
    ("上甲板の表", "cp932", "utf-8"),
    ("ソール", "cp932", "cp1252"),
    ("갑판", "cp949", "cp949"),
    ("許功蓋", "cp950", "cp950"),
    ("палуба", "cp1251", "cp1251"),
    ("l\u2019avant et l\u2019arrière élève", "cp1252", "utf-8"),
    ("pokład", "utf-16", "cp1250"),
    ("pokład", "utf-8-sig", "cp1250"),
]


@pytest.mark.parametrize(("name", "encoding", "local"), SAVED)
def test_names_of_files_and_properties(name, encoding, local, tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: local)
    properties, _, mesh = STRIP.replace("DECK_A", name).partition("GRID")
    text, path = deck_text(bulk=f"{properties}INCLUDE '{name}.inc'"), tmp_path / "hull.bdf"
    path.write_bytes(text.encode(encoding))
    (tmp_path / f"{name}.inc").write_text("GRID" + mesh)
    assert decode(path.read_bytes()) == read_text(path, 1) == text
    full, small = bdf_tools.read_deck(path), read_deck(path)
    assert small.files == list(full.files) == [path, tmp_path / f"{name}.inc"]
    assert full.property_names[1] == name


def test_a_python_before_3_11_asks_for_the_code_page_otherwise(monkeypatch):
    monkeypatch.delattr("locale.getencoding")
    monkeypatch.setattr("locale.getpreferredencoding", lambda _: "cp949")
    assert decode("갑판".encode("cp949")) == "갑판"


def test_a_study_in_a_code_page_that_is_not_guessed_is_told_so(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")
    path = tmp_path / "study.toml"
    path.write_bytes('[[parameter]]\nname = "功"\n'.encode("cp950"))  # its second byte is \
    with pytest.raises(InputError, match=r"not UTF-8.*save it as UTF-8"):
        read_settings(path)
