"""Runs with a solver other than the built-in one, played by the built-in one in disguise."""

import sys
from dataclasses import replace

import pytest

import hullopt
from bdf_tools.solution import ShellStress
from hullopt.errors import InputError
from hullopt.solvers.builtin import BuiltinRunner
from support.girder import girder_study

LIMITS = "yielded = 0\nbuckled = 20\ndeflection = 85"


class Softer:
    """All its responses are larger by a factor."""

    description = "softer"

    def __init__(self, deck, factor):
        self._runner, self._factor, self.designs = BuiltinRunner(deck), factor, []
        self.close = self._runner.close

    def solve(self, designs, probe):
        for index, found in self._runner.solve(designs, probe):
            self.designs.append(designs[index])
            stress = ShellStress(*(self._factor * part for part in vars(found.stress).values()))
            yield (
                index,
                replace(found, stress=stress, displacement=self._factor * found.displacement),
            )


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(factor, steer="builtin", max_solves=None):
        runners = []

        def open_runner(deck, *_):
            runners.append(Softer(deck, factor))
            return runners[-1]

        monkeypatch.setattr(sys.modules["hullopt.runs.run"], "open_runner", open_runner)
        solver = f'[solver]\nkind = "msc"\nsteer = "{steer}"'
        study = girder_study(tmp_path, LIMITS, more=solver)
        result = hullopt.run(study, tmp_path / steer, max_solves=max_solves)
        assert result.solves == len(runners[0].designs)
        return result

    return run


@pytest.mark.slow
def test_steering_gets_further_on_few_solves_and_the_other_solver_has_the_last_word(run, tmp_path):
    steered, alone = run(1.05, max_solves=3), run(1.05, "self", max_solves=3)
    assert steered.feasible and alone.feasible
    assert steered.steering_solves > 0 == alone.steering_solves
    assert steered.best.mass <= alone.best.mass
    study = tmp_path / "builtin" / "refined.toml"
    study.write_text(study.read_text().replace('"msc"', '"builtin"'))
    assert steered.best.deflection == pytest.approx(1.05 * hullopt.check(study).deflection)


@pytest.mark.slow
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="it takes 5 solves, as it does alone")
def test_steering_spares_solves(run):
    steered, alone = run(1.05), run(1.05, "self")
    assert steered.feasible and alone.feasible
    assert steered.best.mass <= 1.01 * alone.best.mass
    assert steered.solves < alone.solves


def test_solvers_that_disagree_are_not_mixed(run):
    result = run(1.3, max_solves=2)
    assert any("differ from those of the study's solver by 23%" in w for w in result.warnings)


def test_a_deck_beyond_the_built_in_solver_is_sized_from_stresses(run, monkeypatch):
    class Refusing(BuiltinRunner):
        def analyse(self, *_):
            raise InputError("CHEXA is not supported.")

    monkeypatch.setattr("hullopt.runs.eigenvalues.BuiltinRunner", Refusing)
    result = run(1, max_solves=4)
    assert result.feasible and result.steering_solves == 0
    assert any("cannot steer: CHEXA is not supported" in w for w in result.warnings)
