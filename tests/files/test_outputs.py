"""The rule for writing, and what it leaves when a disk is full or a file is held open."""

import errno
import os
import shutil
from pathlib import Path

import pytest

import hullopt
from hullopt_plugin.common import outputs as rule
from hullopt_plugin.common.outputs import RECORD, KeptFileWarning, Outputs, WrittenFiles

NAMES = ("a.csv", "parts/b.inc", "result.json")


def write(folder, text, names=NAMES, **options):
    said = []
    with Outputs(folder / "result.json", said.append, **options) as outputs:
        for name in names:
            outputs.stage(folder / name).write_text(text)
        outputs.discard(folder / "a.csv")
    return said


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_own_files_are_replaced_in_silence_wherever_the_folder_is_moved(tmp_path):
    write(tmp_path / "here", "first")
    moved = (tmp_path / "here").rename(tmp_path / "there")
    assert write(moved, "second") == []
    assert contents(moved) == dict.fromkeys(NAMES, "second")


def test_no_kept_file_replaces_another(tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    assert "kept as a-kept-1.csv" in write(tmp_path, "ours")[0]
    for number in (1, 2):
        (tmp_path / "a.csv").write_text(f"edit {number}")
        [notice] = write(tmp_path, "ours")
        assert f"Your edits of {tmp_path / 'a.csv'} are kept as a-edited-{number}.csv" in notice
    kept = {"a-kept-1.csv": "mine", "a-edited-1.csv": "edit 1", "a-edited-2.csv": "edit 2"}
    assert contents(tmp_path) == dict.fromkeys(NAMES, "ours") | kept


def test_without_a_listener_it_warns(tmp_path):
    (tmp_path / "a").write_text("mine")
    with pytest.warns(KeptFileWarning, match="a-kept-1"), Outputs(tmp_path / "a") as outputs:
        (outputs.draft / "a").write_text("ours")


def test_a_users_file_that_equals_an_output_stays_the_users(tmp_path):
    (tmp_path / "a.csv").write_text("same")
    assert write(tmp_path, "same") == []
    write(tmp_path, "other")
    assert contents(tmp_path)["a-kept-1.csv"] == "same"


def test_links_and_folders_in_the_way_are_kept(tmp_path):
    (tmp_path / "result.json").mkdir()
    (tmp_path / "result.json" / "notes").write_text("mine")
    (tmp_path / "a.csv").symlink_to("absent")
    assert len(write(tmp_path, "ours")) == 2
    assert contents(tmp_path)["result-kept-1.json/notes"] == "mine"
    assert (tmp_path / "a-kept-1.csv").is_symlink() and not (tmp_path / "absent").exists()


@pytest.mark.parametrize("damage", [b"", b'\xff\x00\n["a.csv"\n7\n[[], 1]\n{"a": 1, "b": 2}'])
def test_a_damaged_record_makes_all_files_the_users(tmp_path, damage):
    write(tmp_path, "first")
    (tmp_path / RECORD).write_bytes(damage)
    assert len(write(tmp_path, "second")) == len(NAMES)
    assert write(tmp_path, "third") == []


def test_the_record_does_not_grow_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(rule, "_SPARE_LINES", 4)
    for number in range(12):
        assert write(tmp_path, str(number)) == []
    assert len((tmp_path / RECORD).read_text().splitlines()) < 12


def test_an_outdated_output_is_removed_unless_it_was_edited(tmp_path):
    for edit in (None, "edited"):
        write(tmp_path, "first")
        if edit:
            (tmp_path / "a.csv").write_text(edit)
        write(tmp_path, "second", NAMES[1:])
        assert contents(tmp_path).get("a.csv") == edit


def test_what_is_handed_over_is_the_users_at_once(tmp_path):
    write(tmp_path, "study", recorded=False)
    assert not WrittenFiles(tmp_path).allows(tmp_path / "a.csv")


@pytest.fixture
def hold_open(monkeypatch):
    """Windows refuses to rename or replace a file that another program has open."""
    monkeypatch.setattr(rule, "_PAUSES", (0, 0, 0))
    replace = Path.replace

    def hold(path, times=99):
        refusals = iter(range(times))

        def refusing(source, target):
            if path in (source, target) and next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied", str(source))
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", refusing)

    return hold


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("name", [*NAMES, "edited.csv"])
def test_a_file_held_open_leaves_all_as_it_was(tmp_path, hold_open, monkeypatch, name, links):
    write(tmp_path, "first", [*NAMES, "edited.csv"])
    (tmp_path / "edited.csv").write_text("mine")
    before = contents(tmp_path)
    hold_open(tmp_path / name)
    if not links:
        monkeypatch.setattr(os, "link", lambda *_: os.stat(tmp_path / "absent"))  # noqa: PTH116
    with pytest.raises(OSError, match="open in another program") as caught:
        write(tmp_path, "second", [*NAMES, "edited.csv", "added.csv"])
    assert str(caught.value).startswith(str(tmp_path / name))
    assert contents(tmp_path) == before
    hold_open(None)
    assert write(tmp_path, "second") == []


def test_a_scanner_that_lets_go_is_waited_for(tmp_path, hold_open):
    write(tmp_path, "first")
    hold_open(tmp_path / "a.csv", times=2)
    write(tmp_path, "second")
    assert contents(tmp_path) == dict.fromkeys(NAMES, "second")


def test_the_draft_of_a_killed_command_is_cleared_by_the_next(tmp_path):
    killed = Outputs(tmp_path / "result.json").__enter__()
    (killed.draft / "half.csv").write_text("ha")
    write(tmp_path, "whole")
    assert contents(tmp_path) == dict.fromkeys(NAMES, "whole")


def kills(folder, command):
    """Return a copy of the folder as a kill would leave it, before and after each rename."""
    copies, replace = [], os.replace

    def copy():
        copies.append(shutil.copytree(folder, f"{folder}-{len(copies)}", symlinks=True))

    def renaming(source, target):
        copy()
        replace(source, target)
        copy()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", renaming)
        command()
    return [Path(name) for name in copies]


@pytest.mark.parametrize("spare_lines", [0, 500])
@pytest.mark.parametrize("next_text", ["first", "second", "third"])
def test_two_kills_at_any_renames_keep_the_users_file_and_no_other(
    tmp_path, monkeypatch, next_text, spare_lines
):
    monkeypatch.setattr(rule, "_SPARE_LINES", spare_lines)
    out = tmp_path / "out"
    write(out, "first", NAMES[1:])
    (out / "a.csv").write_text("mine")
    killed = kills(out, lambda: write(out, "second"))
    assert len(killed) >= 2 * len(NAMES)
    for once in killed:
        for folder in (once, *kills(once, lambda once=once: write(once, next_text))):
            write(folder, next_text)
            assert write(folder, "last") == []
            assert contents(folder) == dict.fromkeys(NAMES, "last") | {"a-kept-1.csv": "mine"}


def test_a_run_killed_at_any_rename_leaves_no_false_edits(shared, tmp_path):
    for path in (shared / "cases" / "kill-in-exchange-false-edits").iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    study, out = tmp_path / "study.toml", tmp_path / "out"

    def run(folder, usage):
        text = study.read_text()
        study.write_text(text.replace("usage = 1", f"usage = {usage}"))
        warnings = hullopt.run(study, folder, max_solves=3).warnings
        study.write_text(text)
        return [warning for warning in warnings if "kept as" in warning]

    run(out, 1)
    killed = kills(out, lambda: run(out, 0.9))
    for folder in killed:
        record = WrittenFiles(folder)
        assert all(record.allows(path) for path in folder.glob("[!.]*.*"))
    exchanging = [folder for folder in killed if not (folder / "result.json").exists()]
    for folder in (exchanging[len(exchanging) // 2], killed[-1]):
        assert run(folder, 0.9) == run(folder, 1) == []
        assert not [*folder.rglob("*-edited-*"), *folder.rglob("*-kept-*")]


def test_outputs_are_as_open_to_colleagues_as_their_folder(tmp_path):
    """Windows closes a folder to others, and all made in it, if it gets the mode of `mkdtemp`."""
    with Outputs(tmp_path / "out" / "a") as outputs:
        modes = {path.stat().st_mode for path in (outputs.draft, outputs.draft.parent)}
    assert modes == {(tmp_path / "out").stat().st_mode}
