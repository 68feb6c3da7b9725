"""The settings of HiGHS, and solving the small integer programs of the published method."""

import os
import sys

import highspy
import pulp

_MAX_NODES = 500
# These heuristics take longer to start than our programs take to solve.
QUICK_START = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}

# A forked child would inherit HiGHS's thread pool without its threads, and wait for them for ever.
if sys.platform != "win32":
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


def solve_program(program: pulp.LpProblem) -> bool:
    """Solve in place, and say whether a solution was found.

    Effort is capped in nodes and not in seconds, so that every machine gives the same answer.
    """
    try:
        program.solve(pulp.HiGHS(msg=False, gapRel=1e-6, mip_max_nodes=_MAX_NODES, **QUICK_START))
    except KeyError:  # PuLP has read the values, but knows no name for stopping at the cap
        return bool(program.solverModel.getSolution().value_valid)
    return program.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)


def binaries(program: pulp.LpProblem, name: str, count: int) -> list[pulp.LpVariable]:
    """Return binary variables of which exactly one is 1."""
    variables = [
        program.add_variable(f"{name}_{index}", cat=pulp.LpBinary) for index in range(count)
    ]
    program += pulp.lpSum(variables) == 1
    return variables


def chosen(variables: list[pulp.LpVariable]) -> int:
    """Return the position of the binary variable that the solution sets to 1."""
    return max(range(len(variables)), key=lambda index: variables[index].value())
