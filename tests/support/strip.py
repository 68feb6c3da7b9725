"""Stiffened panels in a row, each under line loads that its scantlings do not change.

A panel has three strips of plating and two stiffeners. Its ends stay plane, and pass only the force
along the stiffeners to the next. Panel n is PSHELL n and PBARL 100 + n. Units are mm, N and MPa.
"""

from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise, product

import numpy as np

from hullopt.auto.strategy import Auto
from hullopt.fem import StaticSolver
from hullopt.problem.design.design import Design
from hullopt.problem.problem import Problem
from hullopt.runs.run import open_run
from hullopt.study.study import load_study

CHECKS = """
[yield]
beams = true
[buckling]
rule = "{rule}"
stiffeners = true
bar_mass = 0
[local]
pressure = {pressure}
[limits]
usage = 1
{limits}
[patches]
by = "property"
"""
GROUPS = """
[[parameter]]
name = "plate {n}"
properties = {n}
thicknesses = {thicknesses}
{grades}
[[stiffeners]]
name = "longitudinals {n}"
properties = {beams}
profiles = {profiles}
"""
_GAP = 100.0
_ALONG, _ACROSS = 4, 3  # shells


@dataclass(frozen=True)
class Strip:
    loads: tuple = ((1200.0, 100.0, 200.0),)  # Nx and Ny in compression, and Nxy, for each panel
    length: float = 2800.0
    spacing: float = 700.0
    pressure: float = 0.05
    rule: str = "ur-s35"
    thicknesses: str = "{ min = 5, max = 24, step = 1 }"
    profiles: str = '"bulb"'
    grades: str = ""
    limits: str = ""
    tables: str = ""

    @classmethod
    def random(cls, rng, panels=1, **fixed):
        loads = rng.uniform((300, 0, 0), (2800, 350, 500), (panels, 3)).round()
        drawn = {
            "loads": tuple(map(tuple, loads.tolist())),
            "length": 100.0 * rng.integers(20, 37),
            "spacing": 50.0 * rng.integers(11, 18),
            "pressure": round(rng.uniform(0.003, 0.12), 3),
            "rule": rng.choice(["ur-s35", "rp-c201", "dnv-sec13"]),
            "profiles": rng.choice(['"bulb"', '"bulb"', '["flat", "angle"]', '["bulb", "tee"]']),
            "grades": 'grades = ["A", "AH32", "AH36"]',
            "tables": rng.choice(["", '[search]\nobjective = "cost"']),
        }
        return cls(**drawn | fixed)

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "strip.bdf").write_text(self.deck())
        groups = (
            GROUPS.format(n=n, beams=100 + n, **vars(self)) for n in range(1, len(self.loads) + 1)
        )
        head = f'deck = "strip.bdf"\nunits = "mm-N-t"\n{self.tables}'
        path = folder / "study.toml"
        path.write_text(head + CHECKS.format(**vars(self)) + "".join(groups))
        return path

    def deck(self):
        cards = ["MAT1,1,206000.,,.3,7.85-9\n,235.", "GRID,1,,-50.,0.,0.,,123456"]
        for n, loads in enumerate(self.loads, start=1):
            onward = self.loads[n][0] if n < len(self.loads) else 0.0
            force = (onward - loads[0]) * _ACROSS * self.spacing
            cards.append(f"GRID,{n + 1},,{n * (self.length + _GAP) - 50},0.,0.,,23456")
            cards += [f"FORCE,2,{n + 1},,{force:.1f},1.,0.,0.", *self._panel(n, *loads[1:])]
        return "\n".join(["SOL 101\nCEND\nSPC = 1\nLOAD = 2\nBEGIN BULK", *cards, "ENDDATA\n"])

    def _panel(self, n, across, shear):
        node = 1000 * n + np.arange((_ALONG + 1) * (_ACROSS + 1)).reshape(_ALONG + 1, -1)
        step, start = self.length / _ALONG, (n - 1) * (self.length + _GAP)
        yield f"PSHELL,{n},1,14.,1,,1\nPBARL,{100 + n},1,,T\n,90.,200.,12.,9."
        for (i, j), number in np.ndenumerate(node):
            yield f"GRID,{number},,{start + i * step},{j * self.spacing},0."
            held = "2" * (i == j == 0) + "3" * (i in (0, _ALONG) or j in (0, _ACROSS))
            if held := held + "5" * (i in (0, _ALONG)):
                yield f"SPC1,1,{held},{number}"
        for i, j in product(range(_ALONG), range(_ACROSS)):
            corners = node[i, j], node[i + 1, j], node[i + 1, j + 1], node[i, j + 1]
            yield f"CQUAD4,{node[i, j]},{n},{','.join(map(str, corners))}"
            if j:
                ends = f"{node[i, j]},{node[i + 1, j]}"
                yield f"CBAR,{node[i, j] + 100},{100 + n},{ends},0.,0.,1.\n,,,0.,0.,133.,0.,0.,133."
        for master, line, sign in ((n, node[0], -1), (n + 1, node[-1], 1)):
            yield f"RBE2,{line[0] + 200},{master},1,{','.join(map(str, line))}"
            yield from _line_load(line, self.spacing, 0, sign * shear)
        for line, sign in ((node[:, 0], -1), (node[:, -1], 1)):
            yield from _line_load(line, step, sign * shear, -sign * across)


def _line_load(line, step, x, y):
    for pair in pairwise(line) if x or y else ():
        yield from (f"FORCE,2,{node},,{step / 2},{float(x)},{float(y)},0." for node in pair)


def enumerate_best(path):
    """Solve and check the designs of one panel from the lightest or cheapest up, and return the
    first that passes, in its lowest grade."""
    problem = Problem.of_study(load_study(path))
    space, grades, solver = problem.space, problem.grades, StaticSolver(problem.study.deck)
    options = product(range(space.counts[0]), range(space.rows.counts[0]))
    designs = [space.scantlings(Design(np.array([t]), np.array([p]))) for t, p in options]
    if grades:
        designs = [grades.applied(one, rank) for one in designs for rank in range(grades.best + 1)]
    by_digest = {one.digest(): one for one in designs}
    solve = cache(lambda digest: solver.solve(by_digest[digest]))
    # Every grade is tried: a stronger plate counts as more slender, which may fail its stiffener.
    for one in sorted(designs, key=partial(objective, problem)):
        found = solve(one.digest())
        if problem.checks.usage(one, found.stress, found.beam_forces).value.max() <= 1:
            return problem, one
    return problem, None


def objective(problem, scantlings):
    if problem.minimizes_cost:
        return problem.cost_model.steel_cost(scantlings) + problem.cost_model.weld_cost(
            scantlings.thickness
        )
    return float(problem.space.weights_of(scantlings).total(scantlings.thickness))


def described(scantlings):
    """Return the thickness, the grade and the profile of the first panel."""
    grade = scantlings.grades and scantlings.grades[scantlings.grade[0]].name
    return scantlings.thickness[0], grade or "", scantlings.profiles[scantlings.profile[0]].name


def size(path):
    """Return the best solve of a study's sizing, its scantlings, and the number of solves."""
    with open_run(load_study(path), path.parent / "out") as run:
        run.begin()
        Auto(run).search(stop_after_front=False)
        best = run.evaluator.best
        return best, run.evaluator.analysis(best.key).scantlings, len(run.evaluator.solved)


def svanberg(folder, step=1.003):
    """Write Svanberg's cantilever, of round tubes with one wall. Return the study, and the mass
    that stands for 1 in his objective.

    A thin tube's area goes as its mean diameter x, and its inertia as x cubed, as his square one's
    do. The limit is the tip's deflection at 61/x1^3 + 37/x2^3 + 19/x3^3 + 7/x4^3 + 1/x5^3 = 1.
    """
    unit, wall, length, force, young, density = 50.0, 4.0, 5000.0, 1000.0, 206e3, 7.85e-9
    cards = [f"MAT1,1,{young},,.3,{density}", "GRID,1,,0.,0.,0.,,123456"]
    for n in range(1, 6):
        cards += [f"GRID,{n + 1},,{n * length},0.,0.", f"CBAR,{n},{n},{n},{n + 1},0.,0.,1."]
        cards.append(f"PBARL,{n},1,,TUBE\n,127.,123.")
    # A study needs a plate, so a tiny one of one thickness lies on the ground.
    corners = enumerate([(0, 0), (9, 0), (9, 9), (0, 9)], start=11)
    cards += [f"GRID,{n},,{x}.,{y + 500}.,0.,,123456" for n, (x, y) in corners]
    cards += ["PSHELL,9,1,1.,1", "CQUAD4,9,9,11,12,13,14", f"FORCE,2,6,,{force},0.,0.,-1."]
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["SOL 101\nCEND\nLOAD = 2\nBEGIN BULK", *cards, "ENDDATA\n"]
    (folder / "cantilever.bdf").write_text("\n".join(lines))
    diameters = wall + unit * np.exp(np.arange(np.log(1.5), np.log(7.9), np.log(step)))
    rows = (f"tube {n},tube,{diameter:.3f},{wall}" for n, diameter in enumerate(diameters))
    (folder / "tubes.csv").write_text("\n".join(["name,shape,diameter,wall", *rows]))
    limit = force * length**3 / (3 * young * np.pi * wall * unit**3 / 8)
    (folder / "study.toml").write_text(
        'deck = "cantilever.bdf"\nunits = "mm-N-t"\n[buckling]\nrule = "none"\n'
        f"[limits]\ndeflection = {limit}\ndeflection_node = 6\n"
        '[[parameter]]\nname = "plate"\nproperties = 9\nthicknesses = [1]\n'
        '[[stiffeners]]\nname = "tubes"\nelements = "1:5"\nprofiles = "tubes.csv"\n'
    )
    return folder / "study.toml", density * length * np.pi * wall * unit / 0.0624
