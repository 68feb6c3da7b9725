"""The study store: every solve ever made in a folder, and the decisions that led to them.

SQLite holds the index and NumPy files hold the arrays. A solve's files are complete before its
row is committed, so a kill at any moment leaves each solve whole or absent.
"""

import hashlib
import io
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bdf_tools.arrays import Floats
from bdf_tools.profiles import Profile
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, ShellStress, Solution
from hullopt.errors import InputError
from hullopt.files import NPZ_ERRORS, replacing, write_arrays
from hullopt.solvers.runner import Solver
from hullopt.store import modes


@dataclass(frozen=True)
class Entry:
    number: int
    key: str
    phase: str
    failure: str | None
    reused: bool
    stem: str  # of its files' names


def digest(*parts: str | bytes) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return hashed.hexdigest()[:32]


def solve_key(solver: Solver, scantlings: Scantlings) -> str:
    bars = [] if scantlings.bars is None else [scantlings.bars.digest]
    return digest(solver.name, solver.edition, scantlings.digest(), *bars)


def read_scantlings(folder: Path, stem: str) -> Scantlings:
    with _reading(folder, stem), np.load(_files(folder, stem)[1]) as arrays:
        if "profile" not in arrays:
            return Scantlings(arrays["thickness"])
        listed = json.loads(arrays["profiles"].item())
        profiles = (Profile(**{**one, "dimensions": tuple(one["dimensions"])}) for one in listed)
        return Scantlings(arrays["thickness"], arrays["profile"].astype(np.int64), (*profiles,))


def read_stress(folder: Path, stem: str) -> ShellStress:
    """Map the stresses into memory without reading them."""
    with _reading(folder, stem):
        return ShellStress(*np.asarray(np.load(_files(folder, stem)[0], mmap_mode="c")))


class Store:
    """The solves of one model. It shows only those of one solver."""

    def __init__(self, folder: Path, index: sqlite3.Connection, solver: Solver) -> None:
        self.folder, self.index, self.solver = folder, index, solver

    def of_solver(self, solver: Solver) -> Self:
        return type(self)(self.folder, self.index, solver)

    def key(self, scantlings: Scantlings) -> str:
        return solve_key(self.solver, scantlings)

    def entries(self) -> list[Entry]:
        query = (
            "SELECT number, key, phase, failure, reused, stem FROM solves "
            "WHERE solver = ? AND edition = ? ORDER BY number"
        )
        rows = self.index.execute(query, [self.solver.name, self.solver.edition])
        return [Entry(*row) for row in rows]

    def count_other_editions(self) -> int:
        """Count the solves that this solver made in another edition, which are not used."""
        query = "SELECT count(*) FROM solves WHERE solver = ? AND edition != ?"
        return self.index.execute(query, [self.solver.name, self.solver.edition]).fetchone()[0]

    def pass_over_forceless(self) -> int:
        """Count the solves that lack beam forces. If any do, set all solves so far aside."""
        solved = [entry.key for entry in self.entries() if not entry.failure]
        if lacking := sum(self.beam_forces(key) is None for key in solved):
            self.solver = replace(self.solver, name=f"{self.solver.name}, with beam forces")
        return lacking

    def add(
        self, scantlings: Scantlings, solution: Solution, work: Floats | None, phase: str
    ) -> None:
        """Keep a solve. `work` is the virtual work of its probe, by subcase and shell."""
        key = self.key(scantlings)
        stress_file, other_file = _files(self.folder, key)
        with replacing(stress_file) as file:
            np.save(file, np.stack([solution.stress.membrane, solution.stress.bending]))
        arrays: dict[str, Any] = {
            "thickness": scantlings.thickness,
            "translation": solution.displacement[..., :3].astype(np.float32),
        }
        if scantlings.profile is not None:
            used, position = np.unique(np.append(scantlings.profile, -1), return_inverse=True)
            listed = [asdict(scantlings.profiles[index]) for index in used[1:]]
            arrays["profile"] = (position[:-1] - 1).astype(np.int32)
            arrays["profiles"] = np.array(json.dumps(listed))
        if solution.beam_forces is not None:
            arrays["beam_forces"] = solution.beam_forces
        if solution.probe and work is not None:
            arrays[_work_name(solution.probe)] = work.astype(np.float32)
        write_arrays(other_file, arrays)
        self._insert(key, phase, None, reused=False)

    def add_failure(self, scantlings: Scantlings, message: str, phase: str) -> None:
        self._insert(self.key(scantlings), phase, message, reused=False)

    def forget_last_failures(self) -> None:
        """Allow another try at failures that no success followed: the solver may have been away."""
        last_success = "SELECT coalesce(max(number), 0) FROM solves WHERE failure IS NULL"
        with self.index:
            self.index.execute(f"DELETE FROM solves WHERE number > ({last_success})")

    def scantlings(self, key: str) -> Scantlings:
        return read_scantlings(self.folder, self._stem(key))

    def translation(self, key: str) -> Floats:
        """Return (n_subcases, n_nodes, 3)."""
        with self._arrays(key) as arrays:
            return arrays["translation"]

    def beam_forces(self, key: str) -> Floats | None:
        """Return None for a solve that was stored without them."""
        with self._arrays(key) as arrays:
            return arrays.get("beam_forces")

    def work(self, key: str, probe: Probe) -> Floats | None:
        with self._arrays(key) as arrays:
            return arrays.get(_work_name(probe))

    def stress(self, key: str) -> ShellStress:
        return read_stress(self.folder, self._stem(key))

    def responses(self, key: str) -> tuple[ShellStress, Floats | None, Floats]:
        """Return a solve's shell stresses, beam forces and translations."""
        return self.stress(key), self.beam_forces(key), self.translation(key)

    def recall(self, key: str) -> NDArray[Any] | None:
        row = self.index.execute("SELECT value FROM decisions WHERE key = ?", [key]).fetchone()
        return np.load(io.BytesIO(row[0])) if row else None

    def remember(self, key: str, value: NDArray[Any]) -> None:
        content = io.BytesIO()
        np.save(content, value, allow_pickle=False)
        with self.index:
            self.index.execute("REPLACE INTO decisions VALUES (?, ?)", [key, content.getvalue()])

    def borrow(self, lender: Self) -> int:
        """Add and count the solves that another store of this model has, and this one lacks."""
        known = {entry.key for entry in self.entries()}
        new = [entry for entry in lender.entries() if not entry.failure and entry.key not in known]
        for entry in new:
            sources, targets = _files(lender.folder, entry.stem), _files(self.folder, entry.key)
            for source, target in zip(sources, targets, strict=True):
                _link_or_copy(source, target)
            self._insert(entry.key, entry.phase, None, reused=True)
        for source in (lender.folder / modes.FOLDER).glob("*.npz"):
            if not (target := self.folder / modes.FOLDER / source.name).exists():
                _link_or_copy(source, target)
        return len(new)

    def _insert(self, key: str, phase: str, failure: str | None, *, reused: bool) -> None:
        with self.index:
            self.index.execute(
                "REPLACE INTO solves VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
                [key, self.solver.name, phase, failure, reused, self.solver.edition, key],
            )

    def _stem(self, key: str) -> str:
        return self.index.execute("SELECT stem FROM solves WHERE key = ?", [key]).fetchone()[0]

    @contextmanager
    def _arrays(self, key: str) -> Iterator[Any]:
        stem = self._stem(key)
        with _reading(self.folder, stem), np.load(_files(self.folder, stem)[1]) as arrays:
            yield arrays


@contextmanager
def _reading(folder: Path, stem: str) -> Iterator[None]:
    try:
        yield
    except NPZ_ERRORS:
        raise InputError(
            f"{folder}: the files of solve {stem} are missing or damaged. "
            "Restore them, or choose another --out folder."
        ) from None


def _files(folder: Path, stem: str) -> tuple[Path, Path]:
    name = Path(stem).name  # a store from elsewhere must not point outside itself
    return folder / "solves" / f"{name}.stress.npy", folder / "solves" / f"{name}.npz"


def _work_name(probe: Probe) -> str:
    return f"work_{probe.node_id}_{probe.axis}"


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(exist_ok=True)
        os.link(source, target)
    except OSError:
        with source.open("rb") as content, replacing(target) as file:
            shutil.copyfileobj(content, file)
