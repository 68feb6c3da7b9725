"""Small sizing problems of unlike shapes, units, loads, starts and limits, and their optima.

The optima owe nothing to the optimizer: they come from scipy's SLSQP on finite differences, or
from solving every design.
"""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from bdf_tools.scantlings import Scantlings
from hullopt.fem import StaticSolver
from support.structures import Structure

# A millimetre and a newton in each system.
UNITS = {"mm-N-t": (1, 1), "m-N-kg": (1e-3, 1), "in-lbf-slinch": (1 / 25.4, 1 / 4.448)}
DOWN = np.array([0, 0, -1.0])
FINE_STEPS = 1500  # in a catalogue that stands for a continuous range


def box(rng):
    """A tapered box girder, as a cantilever or held at both ends."""
    length, width, depth = rng.uniform(6e3, 15e3), rng.uniform(600, 2000), rng.uniform(500, 1500)
    taper, ring = rng.uniform(0.5, 1), np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2

    def wall(side):
        def surface(u, v):
            y, z = (ring[side] + v * (ring[side + 1] - ring[side])) * (1 - (1 - taper) * u)
            return u * length, y * width, z * depth

        return surface

    ends = [0] if rng.random() < 0.6 else [0, -1]
    return [(wall(side), 12, 2) for side in range(4)], lambda grid: grid[ends], False


def web(rng):
    """A deep cantilever web, loaded in its plane."""
    length, depth, rise = rng.uniform(2e3, 5e3), rng.uniform(1e3, 2e3), rng.uniform(0, 0.6)

    def surface(u, v):
        return u * length, 0, depth * (v + rise * u * (1 - v))

    return [(surface, 12, 8)], lambda grid: grid[0], True


def slab(rng):
    """A skew plate in bending, clamped along one, two or all edges."""
    length, width, skew = rng.uniform(800, 2000), rng.uniform(600, 1200), rng.uniform(0, 0.3)
    edges = rng.choice([1, 2, 4])

    def held(grid):
        return np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]][:edges])

    return [(lambda u, v: ((u + skew * v) * length, v * width, 0), 12, 8)], held, False


def vault(rng):
    """A cylindrical roof, clamped at its ends or along its sides."""
    length, radius, angle = rng.uniform(3e3, 8e3), rng.uniform(1500, 4000), rng.uniform(0.5, 1.3)
    at_ends = rng.random() < 0.5

    def surface(u, v):
        turn = angle * (2 * v - 1)
        return u * length, radius * np.sin(turn), radius * np.cos(turn)

    return [(surface, 12, 8)], lambda grid: grid[[0, -1]] if at_ends else grid[:, [0, -1]], False


SHAPES = box, web, slab, vault


@dataclass(frozen=True)
class RandomProblem:
    name: str
    study: Path
    deck: object
    plate_of_shell: np.ndarray  # -1 where the thickness is fixed
    catalogue: np.ndarray
    surface: bool
    von_mises: float
    deflection: float | None
    feasible: np.ndarray  # a thickness for each plate, within the limits

    def mass(self, thickness):
        shells = self.deck.shells
        return float(shells.area * shells.density @ self._by_shell(thickness))

    def ratios(self, solver, thickness):
        """Return every limited response over its limit."""
        stress, deflection = responses(solver, self._by_shell(thickness), self.surface)
        return np.r_[stress / self.von_mises, deflection / (self.deflection or np.inf)]

    def least_mass(self):
        solver = StaticSolver(self.deck)
        if len(self.catalogue) > FINE_STEPS:
            middle = np.full(len(self.feasible), self.feasible.mean())
            return min(self._by_slsqp(solver, start) for start in (self.feasible, middle))
        designs = map(np.array, itertools.product(self.catalogue, repeat=len(self.feasible)))
        for design in sorted(designs, key=self.mass):
            if self.ratios(solver, design).max() <= 1:
                return self.mass(design)
        raise AssertionError("the problem was made around a feasible design")

    def _by_slsqp(self, solver, start):
        scale = self.mass(self.feasible)
        found = minimize(
            lambda size: self.mass(np.exp(size)) / scale,
            np.log(start),
            method="SLSQP",
            bounds=[np.log(self.catalogue[[0, -1]])] * len(start),
            constraints={"type": "ineq", "fun": lambda x: 1 - self.ratios(solver, np.exp(x))},
            options={"eps": 1e-3, "ftol": 2e-5, "maxiter": 60},  # stresses are single precision
        )
        within = self.ratios(solver, np.exp(found.x)).max() < 1.001
        return self.mass(np.exp(found.x)) if within else np.inf

    def _by_shell(self, thickness):
        plate = self.plate_of_shell
        return np.where(plate >= 0, thickness[plate], self.deck.shells.thickness)


def responses(solver, thickness, surface):
    solution = solver.solve(Scantlings(thickness))
    membrane, bending = solution.stress.membrane, solution.stress.bending
    fibres = np.array([membrane + bending, membrane - bending] if surface else [membrane], float)
    xx, yy, xy = fibres.reshape(-1, 3).T
    von_mises = np.sqrt(xx**2 + yy**2 - xx * yy + 3 * xy**2)
    return von_mises, np.abs(solution.displacement[..., 2]).ravel()


def random_problem(folder, seed, load_factor=1):
    """Every fifth has a coarse catalogue and few plates, and can be enumerated."""
    rng = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    shape, units, is_coarse = SHAPES[seed % 4], rng.choice(list(UNITS)), seed % 5 == 4
    mm, newton = UNITS[units]
    nominal = rng.uniform(8, 25) * mm
    model = Structure(folder, 206e3 * newton / mm**2, 0.3, 7.85e-9 * newton / mm**4)
    n_plates, free = _mesh(model, shape, rng, mm, is_coarse)
    start = nominal * rng.choice([0.3, 1, 3]) * np.exp(rng.choice([0, 0.3]) * rng.normal(size=99))
    sized = np.flatnonzero((rng.random(n_plates) > rng.choice([0, 0.25])) | is_coarse)
    for plate in range(n_plates):
        model.plate(float(f"{start[plate] if plate in sized else nominal:.4g}"), plate + 1)
    loads = _load(model, rng, free, shape, UNITS[units], load_factor)
    deck = model.deck()

    step = float(f"{nominal / 400:.2g}")
    catalogue = step * np.arange(80, 82 + FINE_STEPS)
    catalogue = catalogue[[150, 220, 320, 450, 620]] if is_coarse else catalogue
    catalogue = catalogue.round(12)
    feasible = rng.choice(catalogue[(catalogue > 0.7 * nominal) & (catalogue < 1.4 * nominal)], 99)
    feasible, plate = feasible[: len(sized)], deck.shells.property_ids - 1
    plate_of_shell = np.where(np.isin(plate, sized), np.searchsorted(sized, plate), -1)
    thickness = np.where(plate_of_shell >= 0, feasible[plate_of_shell], deck.shells.thickness)
    surface = shape in (slab, vault) or bool(rng.random() < 0.3)
    stress, deflection = (r.max() for r in responses(StaticSolver(deck), thickness, surface))
    binding = rng.choice(["stress", "deflection", "both"])
    von_mises = float(stress * (3 if binding == "deflection" else 1.02))
    deflection = None if binding == "stress" else float(1.02 * deflection)
    # Implausible limits are refused. They follow the loads, so scaling those keeps the optimum.
    if deflection and deflection > 0.1 * np.ptp(model.points, axis=0).max():
        return random_problem(folder, seed, load_factor / 4)
    if von_mises < 10 * newton / mm**2:
        return random_problem(folder, seed, load_factor * 4)

    study = folder / "study.toml"
    study.write_text(f"""
deck = "model.bdf"
units = "{units}"
[[parameter]]
name = "plating"
properties = {(sized + 1).tolist()}
thicknesses = {catalogue.tolist()}
[patches]
by = "property"
[yield]
normal = "none"
shear = "none"
von_mises = {von_mises}
stress = "{"surface" if surface else "membrane"}"
[buckling]
rule = "none"
[limits]
yielded = 0
{f"deflection = {deflection}" if deflection else ""}
deflection_node = "any"
[search]
max_parameters = {len(sized)}
""")
    name = f"{shape.__name__}, {len(sized)} plates, {units}, {loads}, {binding}"
    limits = surface, von_mises, deflection
    return RandomProblem(name, study, deck, plate_of_shell, catalogue, *limits, feasible)


def _mesh(model, shape, rng, mm, is_coarse):
    """Return the number of plates, and the nodes that are free to move."""
    surfaces, held, in_plane = shape(rng)
    along = (1 if len(surfaces) > 1 else 2) if is_coarse else rng.choice([3, 4])
    across = 1 if len(surfaces) > 1 else 2 if is_coarse else rng.choice([2, 4])
    triangles, fixed = rng.random() < 0.25, set()
    for index, (surface, nu, nv) in enumerate(surfaces):
        places = np.ndindex(nu + 1, nv + 1)
        nodes = [model.node(*mm * np.array(surface(i / nu, j / nv))) for i, j in places]
        grid = np.reshape(nodes, (nu + 1, nv + 1))
        fixed |= set(np.ravel(held(grid)).tolist())
        for i, j in np.ndindex(nu, nv):
            plate = (index * along + i * along // nu) * across + j * across // nv
            a, b, c, d = grid[i, j], grid[i + 1, j], grid[i + 1, j + 1], grid[i, j + 1]
            for corners in [(a, b, c), (a, c, d)] if triangles else [(a, b, c, d)]:
                model.shell(corners, plate + 1)
    model.fix(sorted(fixed))
    free = np.setdiff1d(np.arange(len(model.points)) + 1, list(fixed))
    if in_plane:
        model.fix(free, 246)
    return len(surfaces) * along * across, free


def _load(model, rng, free, shape, units, factor):
    """Add one to three subcases, which stress the structure about as much as a designer would."""
    mm, newton = units
    total = {box: 3e5, web: 6e5, slab: 1e4, vault: 1e5}[shape] * newton * factor
    points = np.array(model.points)[free - 1]
    kinds = rng.choice(["spread", "local", "weight"], rng.integers(1, 4), p=[0.35, 0.45, 0.2])
    model.control = ["SPC = 1"]
    for case, kind in enumerate(kinds, start=1):
        model.control += [f"SUBCASE {case}", f"LOAD = {case}"]
        if kind == "weight":
            model.add("GRAV", case, None, float(9810 * mm * factor * rng.uniform(3, 15)), *DOWN)
            continue
        distance = np.linalg.norm(points - rng.choice(points), axis=1)
        nodes = free[np.argsort(distance)[: 12 if kind == "local" else None]]
        direction = rng.choice([-1, 1]) * DOWN + rng.normal(0, 0.3, 3) * [1, shape is not web, 0]
        for node in nodes:
            model.force(node, total * direction / len(nodes), sid=case)
    return "+".join(kinds)
