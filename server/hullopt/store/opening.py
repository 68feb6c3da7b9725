"""Opening a store: its lock, its model, and its format, which is migrated if it is an older one."""

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from hullopt.errors import InputError, require_known_format
from hullopt.store.solves import Solver, Store, read_scantlings, solve_key
from hullopt_plugin.common.outputs import WriteError, writing

STORE_FORMAT = 2

_DISK_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE)  # the second, under a quota

_SCHEMA = f"""
BEGIN;
CREATE TABLE model (fingerprint TEXT NOT NULL);
CREATE TABLE solves (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    key TEXT UNIQUE NOT NULL,
    solver TEXT NOT NULL,
    phase TEXT NOT NULL,
    failure TEXT,
    reused INTEGER NOT NULL,
    edition TEXT NOT NULL,
    stem TEXT NOT NULL
);
CREATE TABLE decisions (key TEXT PRIMARY KEY, value BLOB NOT NULL);
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""


@contextmanager
def open_store(folder: Path, fingerprint: str, solver: Solver) -> Iterator[Store]:
    """Open or create a store. The system frees its lock even when the process is killed."""
    lock = FileLock(folder / "lock")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "lock").touch()
    try:
        lock.acquire(timeout=1)
    except Timeout:
        raise InputError(
            f"{folder.parent} is in use by another hullopt process. "
            "Wait for it to end, or choose another --out folder."
        ) from None
    try:
        with _explaining(folder), closing(sqlite3.connect(folder / "index.sqlite")) as index:
            _prepare(store := Store(folder, index, solver), fingerprint)
            yield store
    finally:
        lock.release()


def take_over(store: Store, folder: Path) -> int | None:
    """Add and count the solves of another store; None if its model or solver differs."""
    with _explaining(folder), closing(sqlite3.connect(":memory:")) as index:
        # A copy is migrated, since the lender may be read-only or in use by an older release.
        with closing(sqlite3.connect(folder / "index.sqlite")) as original:
            original.backup(index)
        _bring_up_to_date(index, folder)
        lender = Store(folder, index, store.solver)
        if not lender.entries() or _fingerprint(index) != _fingerprint(store.index):
            return None
        return store.borrow(lender)


def _prepare(store: Store, fingerprint: str) -> None:
    index, folder = store.index, store.folder
    _bring_up_to_date(index, folder)
    if _fingerprint(index) == fingerprint:
        return
    solved = index.execute("SELECT key FROM solves WHERE failure IS NULL").fetchall()
    # Solves in which nothing moves are no loss, and the corrected deck is sure to differ.
    if any(store.translation(key).any() for (key,) in solved):
        raise InputError(
            f"The deck has changed since the solves in {folder.parent} were made, so they no "
            "longer hold. Choose another --out folder, or restore the deck."
        )
    with index:
        for table in ("model", "solves", "decisions"):
            index.execute(f"DELETE FROM {table}")
        index.execute("INSERT INTO model VALUES (?)", [fingerprint])


def _bring_up_to_date(index: sqlite3.Connection, folder: Path) -> None:
    (version,) = index.execute("PRAGMA user_version").fetchone()
    require_known_format(folder, version, STORE_FORMAT)
    if version == 0:
        index.executescript(_SCHEMA)
    elif version == 1:
        _migrate_from_1(index, folder)


def _migrate_from_1(index: sqlite3.Connection, folder: Path) -> None:
    """Migrate in one transaction. The solves get edition 1, and their files keep their names."""
    with index:
        index.execute("BEGIN")
        index.execute("ALTER TABLE solves ADD COLUMN edition TEXT NOT NULL DEFAULT '1'")
        index.execute("ALTER TABLE solves ADD COLUMN stem TEXT NOT NULL DEFAULT ''")
        index.execute("UPDATE solves SET stem = key")
        # A failure has no files to take a key from. It is still counted, and may be tried again.
        succeeded = index.execute("SELECT stem, solver FROM solves WHERE failure IS NULL")
        for stem, name in succeeded.fetchall():
            key = solve_key(Solver(name, "1"), read_scantlings(folder, stem))
            index.execute("UPDATE solves SET key = ? WHERE stem = ?", [key, stem])
        index.execute("PRAGMA user_version = 2")


@contextmanager
def _explaining(folder: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", None) in _DISK_FULL:
            raise WriteError(errno.ENOSPC, str(error), str(folder / "index.sqlite")) from None
        raise InputError(
            f"{folder / 'index.sqlite'} cannot be read: {error}. "
            "Restore it, or choose another folder."
        ) from None


def _fingerprint(index: sqlite3.Connection) -> str | None:
    row = index.execute("SELECT fingerprint FROM model").fetchone()
    return row[0] if row else None
