"""Safe writing: a file is replaced only if hullopt wrote it and it has not been edited since.

Any other file in the way is kept under another name, and the user is told. Every command, the deck
writer and the plugins write through `Outputs`.
"""

from __future__ import annotations

import errno
import hashlib
import json
import os
import shutil
import time
import warnings
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO, Callable, Iterable, Iterator

RECORD = ".hullopt-written"

_PLANNED = "planned"
_SPARE_LINES = 500  # the record is rewritten once it has more outdated lines than this
_PAUSES = (0.05, 0.15, 0.4, 0.9)  # seconds; a virus scanner holds a new file about so long
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None)  # NumPy gives a short write no number


class KeptFileWarning(UserWarning):
    """A file that hullopt may not replace was in the way of an output."""


class WriteError(OSError):
    """A file cannot be written. The message gives the path and the remedy."""

    def __str__(self) -> str:
        if self.errno in _NO_SPACE:
            fault = "the disk is full. Free some space"
        elif self.errno in (errno.EACCES, errno.EPERM, errno.EBUSY):
            fault = "it is open in another program, or protected. Close it or allow writing there"
        else:
            fault = f"{self.strerror}. Correct that or choose another place"
        return f"{self.filename} cannot be written: {fault}, and repeat the command."


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors into a `WriteError` that names `path`."""
    try:
        yield
    except OSError as error:
        raise WriteError(error.errno, error.strerror, str(path)) from None


def move(source: Path, target: Path) -> None:
    """Rename a file, with retries: Windows refuses while another program has either file open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return _rename(source, target)
        time.sleep(pause)
    return _rename(source, target)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only once it is complete and on disk.

    It replaces whatever is there, so `path` must lie in a store or in the draft of `Outputs`.
    """
    partial = path.with_name(f".{path.name}.partial")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            move(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink()


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for chunk in iter(lambda: file.read(1 << 20), b""):
            digest.update(chunk)
    return digest.hexdigest()


class WrittenFiles:
    """The checksum of each file that hullopt has written in a folder or below it.

    The file RECORD has a line of JSON for each, and the last line for a name counts. Lines are
    appended, so that commands can run side by side. A lost line only makes a file look like the
    user's. A line marked "planned" is added before its file is moved into place, and is valid
    beside the last plain line. So after a kill, both the old and the new file are recognized.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._checksums: dict[str, str] = {}
        self._planned: dict[str, list[str]] = {}
        lines = []
        with suppress(OSError):
            lines = (folder / RECORD).read_bytes().splitlines()
        for line in lines:
            with suppress(ValueError, TypeError):
                self._enter(*json.loads(line))
        self._needs_rewriting = len(lines) > len(self._checksums) + _SPARE_LINES

    def __contains__(self, path: Path) -> bool:
        return self._name(path) in self._checksums

    def allows(self, path: Path) -> bool:
        """Whether nothing of the user's is lost if `path` is replaced."""
        if not os.path.lexists(path):
            return True
        if path.is_symlink() or not path.is_file():
            return False
        if not path.stat().st_size:
            return True
        name = self._name(path)
        known = [*self._planned.get(name, ()), *([self._checksums[name]] if path in self else ())]
        return bool(known) and _checksum(path) in known

    def adopt(self, paths: Iterable[Path]) -> None:
        """Enter files that the caller knows to be hullopt's own, as they are now."""
        self.add({path: _checksum(path) for path in paths if path.is_file()})

    def add(self, checksums: dict[Path, str], planned: bool = False) -> None:
        mark = [_PLANNED] if planned else []
        entries = [[self._name(path), checksum, *mark] for path, checksum in checksums.items()]
        if not entries:
            return
        for entry in entries:
            self._enter(*entry)
        path = self.folder / RECORD
        with writing(path):
            if self._needs_rewriting:
                short = path.with_name(f"{RECORD}.partial")
                plans = ([n, c, _PLANNED] for n, some in self._planned.items() for c in some)
                short.write_text(_lines([*self._checksums.items(), *plans]))
                move(short, path)
                self._needs_rewriting = False
            else:
                with path.open("a") as file:
                    file.write(_lines(entries))

    def _enter(self, name: str, checksum: str, mark: str = "") -> None:
        if mark == _PLANNED:
            self._planned.setdefault(name, []).append(checksum)
        else:
            self._checksums[name] = checksum
            self._planned.pop(name, None)

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()


class Outputs:
    """A set of output files, which are all moved into place when the block ends, or none is.

        with Outputs(out / "result.json") as outputs:
            write_anything(outputs.draft / "table.csv")

    Whatever is written into the folder `draft` goes to the same place beside `main`. `main` comes
    last, so that it never stands beside outdated files. `say` is told of each file that is kept.
    Files that are not `recorded`, such as a study to edit, count as the user's.
    """

    def __init__(
        self, main: Path, say: Callable[[str], None] | None = None, recorded: bool = True
    ) -> None:
        self.folder = main.parent
        # The same name each time, so that the draft of a killed command does not stay for good.
        tag = hashlib.sha256(os.fsencode(main.name)).hexdigest()[:8]
        self._work = self.folder / f".hullopt-{tag}.partial"
        self.draft = self._work / "new"
        self._main, self._say, self._recorded = main, say or _warn, recorded
        self._outdated: list[Path] = []
        self._remarks: list[str] = []

    def __enter__(self) -> Outputs:
        shutil.rmtree(self._work, ignore_errors=True)
        with writing(self._main):
            # Not by mkdtemp: on Windows, what is made in such a folder stays closed to colleagues.
            self.draft.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is None:
                self._put_in_place()
            elif isinstance(error, OSError) and (path := self._place_of_failure(error)):
                raise WriteError(error.errno, error.strerror, str(path)) from None
        finally:
            shutil.rmtree(self._work, ignore_errors=True)

    def stage(self, path: Path) -> Path:
        """Return where to write what is meant for `path`."""
        staged = self.draft / path.relative_to(self.folder)
        staged.parent.mkdir(parents=True, exist_ok=True)
        return staged

    def discard(self, path: Path) -> None:
        """Remove an earlier output that is not written again, unless the user has edited it."""
        self._outdated.append(path)

    def remark(self, text: str) -> None:
        """Add a message to show once the files are in place."""
        self._remarks.append(text)

    def notices(self) -> list[str]:
        """Return the messages that will be shown, given the files drafted so far."""
        record = WrittenFiles(self.folder)
        return self._notices(self._to_keep(self._changes(), record), record)

    def _changes(self) -> dict[Path, str]:
        """Return the new checksum of each place whose content is to change, `main` last."""
        changes = {}
        for staged in sorted(path for path in self.draft.rglob("*") if path.is_file()):
            path, new = self.folder / staged.relative_to(self.draft), checksum(staged)
            if new != _checksum(path):
                changes[path] = new
        return dict(sorted(changes.items(), key=lambda change: change[0] == self._main))

    def _to_keep(self, changes: Iterable[Path], record: WrittenFiles) -> dict[Path, Path]:
        kept = {}
        for path in changes:
            if not record.allows(path):
                word = "edited" if path in record else "kept"
                names = (path.with_name(f"{path.stem}-{word}-{n}{path.suffix}") for n in count(1))
                kept[path] = next(name for name in names if not os.path.lexists(name))
        return kept

    def _notices(self, kept: dict[Path, Path], record: WrittenFiles) -> list[str]:
        return self._remarks + [
            f"Your edits of {path} are kept as {name.name}."
            if path in record
            else f"{path} was not known to be hullopt's own, so it is kept as {name.name}."
            for path, name in kept.items()
        ]

    def _put_in_place(self) -> None:
        record, changes = WrittenFiles(self.folder), self._changes()
        kept = self._to_keep(changes, record)
        notices = self._notices(kept, record)
        leaving = [p for p in self._outdated if not self.stage(p).exists() and record.allows(p)]
        if self._main in changes and len(changes) > 1:
            leaving.insert(0, self._main)
        for path in changes:
            with writing(path), self.stage(path).open("rb+") as file:
                os.fsync(file.fileno())
        if self._recorded:
            record.add(changes, planned=True)
        with ExitStack() as undo:
            for number, path in enumerate(dict.fromkeys([*leaving, *kept])):
                if os.path.lexists(path):
                    aside = kept.get(path, self._work / f"removed-{number}")
                    with writing(path):
                        move(path, aside)
                    undo.callback(_undo, move, aside, path)
            for number, path in enumerate(changes):
                with writing(path):
                    self._replace(path, self._work / f"replaced-{number}", undo)
            if self._recorded:
                record.add(changes)
            undo.pop_all()
        for notice in notices:
            self._say(notice)

    def _replace(self, path: Path, backup: Path, undo: ExitStack) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            move(self.stage(path), path)
            undo.callback(_undo, os.unlink, path)
            return
        try:
            os.link(path, backup)  # so that the path is never empty
        except OSError:
            move(path, backup)
            undo.callback(_undo, move, backup, path)
            move(self.stage(path), path)
        else:
            move(self.stage(path), path)
            undo.callback(_undo, move, backup, path)

    def _place_of_failure(self, error: OSError) -> Path | None:
        """Return the output that an error is about, as the user knows it."""
        if error.filename is None:
            return self.folder if error.errno in _NO_SPACE else None
        with suppress(ValueError):
            return self.folder / Path(error.filename).relative_to(self.draft)
        return None


def _lines(entries: Iterable[object]) -> str:
    """Return JSON lines. Each starts with its newline, in case the one before was cut short."""
    return "".join("\n" + json.dumps(entry) for entry in entries)


def _checksum(path: Path) -> str:
    """Return a file's checksum, or "" if `path` is not a readable file."""
    with suppress(OSError):
        if path.is_file():
            return checksum(path)
    return ""


def _rename(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(str(source), str(target))  # a link has led to another disk


def _undo(step: Callable[..., None], *paths: Path) -> None:
    with suppress(OSError):  # the first error is the one to tell
        step(*paths)


def _warn(text: str) -> None:
    warnings.warn(text, KeptFileWarning, stacklevel=2)
