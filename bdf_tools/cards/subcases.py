"""Each subcase's selections resolved against the bulk data."""

from functools import cache

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.cards import constraints
from bdf_tools.cards.bulk import Bulk
from bdf_tools.cards.loads import COMBINATIONS, LOADS, OTHER_LOADS, Loads, load_factors
from bdf_tools.cards.masses import MASSES
from bdf_tools.cards.nodes import Systems
from bdf_tools.cards.parameters import Relief
from bdf_tools.control import CaseCommands, Control
from bdf_tools.model import Beams, Equation, Nodes, Shells, Subcase


def read_subcases(
    bulk: Bulk, control: Control, nodes: Nodes, systems: Systems, shells: Shells, beams: Beams
) -> tuple[Subcase, ...]:
    loaded = control.solved_cases
    factors = load_factors(bulk, {case.set_id("LOAD") for case in loaded})
    cards = bulk.cards(*LOADS, *OTHER_LOADS)
    used = [set_id for parts in factors.values() for set_id in parts]
    loads = Loads(cards[np.isin(cards.ints(1), used)], nodes, systems, shells, beams)
    supports = bulk.cards("SUPORT1")

    @cache
    def single_point(set_id: int) -> tuple[Bools, Floats | None]:
        chosen = constraints.select(bulk, set_id, "SPCADD", "SPC", "SPC1")
        return constraints.single_point(chosen, nodes)

    @cache
    def equations(set_id: int) -> tuple[Equation, ...]:
        constraints.check_rigid_selection(bulk, set_id)
        return constraints.equations(constraints.select(bulk, set_id, "MPCADD", "MPC"), nodes)

    def resolve(case: CaseCommands) -> Subcase:
        own = {} if case.is_combination else factors.get(case.set_id("LOAD"), {})
        fixed, enforced = single_point(case.set_id("SPC"))
        enforced = constraints.with_spcd(bulk, nodes, case.set_id("LOAD"), own, fixed, enforced)
        chosen = supports[supports.ints(1) == case.set_id("SUPORT1")]
        return Subcase(
            id=case.id,
            label=case.label,
            fixed=fixed,
            enforced=None if case.is_combination else enforced,
            equations=equations(case.set_id("MPC")),
            forces=loads.forces(own),
            gravity=loads.gravity(own),
            pressures=loads.pressures(own),
            beam_loads=loads.beam_loads(own),
            support=constraints.support(bulk, chosen, nodes),
            combination=case.combination,
            prestress=case.prestress,
        )

    _check_selections(bulk, control, loaded)
    return tuple(map(resolve, control.cases))


def check_supports(control: Control, subcases: tuple[Subcase, ...], relief: Relief) -> None:
    """Record as unsolvable a SUPORT without inertia relief, and the reverse."""
    for case, subcase in zip(control.cases, subcases, strict=True):
        if relief == "none" and subcase.support is not None:
            control.omit("SUPORT", case.place, "it needs PARAM,INREL,-1")
        if relief == "support" and subcase.support is None and not case.is_combination:
            control.omit("PARAM,INREL", case.place, "-1 needs a SUPORT; use -2 without one")


def _check_selections(bulk: Bulk, control: Control, cases: list[CaseCommands]) -> None:
    for command, names in {
        "LOAD": (*COMBINATIONS, *LOADS, *OTHER_LOADS),
        "SPC": ("SPC", "SPC1", "SPCADD"),
        "MPC": ("MPC", "MPCADD"),
        "SUPORT1": ("SUPORT1",),
        "NSM": ("NSMADD", *MASSES),
    }.items():
        defined = np.r_[0, bulk.cards(*names).ints(1)]
        for case in cases:
            if (set_id := case.set_id(command)) not in defined:
                place = case.selected[command].place
                control.omit(f"{command} = {set_id}", place, "the bulk data has no such set")
