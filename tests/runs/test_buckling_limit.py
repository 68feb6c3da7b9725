"""Runs under a limit on the elastic buckling factor, on plates whose factors follow from theory."""

import numpy as np
import pytest

import hullopt
from hullopt.errors import InputError, SolveError
from hullopt.fem import SolvedModel, StaticSolver
from hullopt.store.fields import read_fields
from support.external import needs_mystran
from support.structures import POISSON, YOUNG, Structure

WIDTH, CELLS = 800.0, 8
LOADS = np.array([60.0, 200.0])  # for each width, on the two plates
MESH_ERROR = 0.02
NO_RULE = 'buckling = { rule = "none" }'


def factors(thickness):
    return 4 * np.pi**2 * YOUNG * thickness**3 / (12 * (1 - POISSON**2) * WIDTH**2) / LOADS


def plates(folder, limits, thickness=12.0, more=NO_RULE, solid=False):
    """Two square plates on simple supports, each in compression, and each a parameter."""
    model = Structure(folder)
    for pid, load in enumerate(LOADS, start=1):
        model.plate(thickness, pid, shear=False)
        grid = model.mesh(lambda u, v: (WIDTH * u, WIDTH * v, 900 * pid), CELLS, CELLS, pid)  # noqa: B023
        model.fix([grid[0], grid[-1], grid[:, 0], grid[:, -1]], 3)
        model.fix(grid[0], 1)
        model.fix(grid[0, 0], 2)
        model.edge_force(grid[-1], (-load * WIDTH, 0, 0))
    if solid:
        corners = [model.node(*xyz) for xyz in 100 * np.eye(4, 3, -1)]
        model.add("PSOLID", 3, 1, None, 2, None, "FULL")
        model.element("CTETRA", 3, *corners)
        model.fix(corners)
    catalogue = "thicknesses = { min = 3, max = 14, step = 0.02 }"
    parameters = ", ".join(f'{{ name = "p{i}", properties = {i}, {catalogue} }}' for i in (1, 2))
    (folder / "study.toml").write_text(
        f'deck = "{model.write().name}"\nunits = "mm-N-t"\nparameter = [{parameters}]\n'
        f'patches = {{ by = "property" }}\nlimits = {{ {limits} }}\n{more}\n'
    )
    return folder / "study.toml"


def reached(result):
    return factors(np.array([parameter.thickness for parameter in result.parameters]))


def test_each_plate_is_sized_to_the_limit_and_nothing_is_found_twice(tmp_path, monkeypatch):
    thickness = 4.0
    study, out = plates(tmp_path, "buckling_factor = 1.5", thickness), tmp_path / "out"
    result = hullopt.run(study, out)
    assert result.feasible and result.solves <= 5
    assert result.initial.buckling_factor == pytest.approx(factors(thickness)[1], rel=MESH_ERROR)
    assert reached(result) == pytest.approx(1.5, rel=MESH_ERROR + 0.01)
    again = hullopt.solve(out / "optimized.bdf", tmp_path / "modes.npz", buckling=True)
    assert 1.5 <= again.buckling_factor[0] == pytest.approx(result.best.buckling_factor, rel=1e-3)

    fields = read_fields(out)
    assert fields.mode_value[0].tolist() == [
        result.initial.buckling_factor,
        result.best.buckling_factor,
    ]
    peak = fields.xyz[np.abs(fields.mode_shape[0, 0, :, 2]).argmax()]
    assert peak.tolist() == [WIDTH / 2, WIDTH / 2, 1800]

    monkeypatch.delattr(StaticSolver, "analyse")
    assert hullopt.run(study, out).best == result.best


def test_no_worse_keeps_a_factor_of_one_or_that_of_the_start(tmp_path):
    for thickness in (14.0, 5.0):
        study = plates(tmp_path, "no_worse = true", thickness)
        result = hullopt.run(study, tmp_path / str(thickness))
        least = min(1, factors(thickness)[1])
        assert result.feasible and result.initial_feasible
        assert reached(result) == pytest.approx(least, rel=MESH_ERROR + 0.02)


def test_under_a_rule_on_ultimate_capacity_plating_may_buckle(tmp_path):
    study = plates(tmp_path, "no_worse = true", more='buckling = { rule = "ur-s35" }')
    result = hullopt.run(study, tmp_path / "out")
    assert result.feasible and result.best.worst_usage <= 1
    assert result.best.buckling_factor < 0.8 < 1 < result.initial.buckling_factor
    assert result.best.frame_buckling_factor is None


def test_no_worse_holds_no_factor_where_the_stiffeners_are_not_meshed(tmp_path):
    checked = hullopt.check(plates(tmp_path, "no_worse = true", more="buckling.panel = [800, 200]"))
    assert checked.buckling_factor is None
    assert any("buckling.panel stands for" in warning for warning in checked.warnings)


def test_a_check_gives_the_factor_only_where_it_is_limited(tmp_path):
    checked = hullopt.check(plates(tmp_path, "buckling_factor = 12"))
    assert checked.buckling_factor == pytest.approx(factors(12)[1], rel=MESH_ERROR)
    assert not checked.feasible
    assert hullopt.check(plates(tmp_path, "usage = 1")).buckling_factor is None


def test_a_design_whose_search_fails_is_never_the_result(tmp_path, monkeypatch):
    search = SolvedModel.buckling

    def failing(self, *arguments, **options):
        if np.abs(self.solution.stress.membrane).max() > LOADS[1] / 11.9:
            raise SolveError("The search did not converge.")
        return search(self, *arguments, **options)

    monkeypatch.setattr(SolvedModel, "buckling", failing)
    result = hullopt.run(plates(tmp_path, "buckling_factor = 1"), tmp_path / "out", max_solves=3)
    assert result.parameters[1].thickness > 11.9
    assert any("counts as 0" in warning for warning in result.warnings)


@needs_mystran
@pytest.mark.parametrize("steer", ["builtin", "self"])
def test_the_built_in_solver_finds_the_factor_for_another(steer, tmp_path):
    solver = f'{NO_RULE}\nsolver = {{ kind = "mystran", steer = "{steer}" }}'
    study = plates(tmp_path, "buckling_factor = 1.5", 8.0, solver)
    result = hullopt.run(study, tmp_path / "out", max_solves=3)
    assert result.feasible
    assert reached(result) == pytest.approx(1.5, rel=MESH_ERROR + 0.02)


@needs_mystran
def test_a_deck_beyond_the_built_in_solver_is_refused_or_warned_of(tmp_path):
    def check(limits):
        solver = f'{NO_RULE}\nsolver = {{ kind = "mystran" }}'
        return hullopt.check(plates(tmp_path, limits, more=solver, solid=True))

    with pytest.raises(InputError, match=r"limits\.buckling_factor needs.*CTETRA"):
        check("buckling_factor = 1")
    checked = check("no_worse = true")
    assert checked.buckling_factor is None
    assert any("no_worse does not cover" in warning for warning in checked.warnings)
