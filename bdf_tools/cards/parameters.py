"""PARAM, from the bulk data and the case control."""

import re
from typing import Literal

import numpy as np

from bdf_tools.cards.bulk import Bulk
from bdf_tools.control import Choice, Control
from bdf_tools.errors import DeckError
from bdf_tools.vocabulary.parameters import MODEL_PARAMETERS, PARAMETERS
from bdf_tools.vocabulary.table import Treatment
from hullopt_plugin.common.lines import to_real

Relief = Literal["none", "support", "automatic"]

_NUMBERS = {"INREL": 0.0, "WTMASS": 1.0}  # with their defaults
_RELIEF: dict[float, Relief] = {0: "none", -1: "support", -2: "automatic"}


def read_parameters(bulk: Bulk, control: Control) -> tuple[Relief, float]:
    """Return the kind of inertia relief and WTMASS, and record the parameters that we lack."""
    shared = _bulk_parameters(bulk, control)
    by_case = [shared | case.parameters for case in control.solved_cases] or [shared]
    given = {name: choice for case in by_case for name, choice in case.items()}
    for name, choice in given.items():
        if PARAMETERS[name].treatment is Treatment.REFUSED:
            control.omit(f"PARAM,{name}", choice.place, PARAMETERS[name].reason)
    values = {}
    for name, default in _NUMBERS.items():
        found = [_number(name, case[name]) if name in case else default for case in by_case]
        if len(set(found)) > 1:
            control.omit(f"PARAM,{name}", given[name].place, "it must be the same in all subcases")
        values[name] = found[0]
    if values["INREL"] not in _RELIEF:
        control.omit("PARAM,INREL", given["INREL"].place, "only 0, -1 and -2 are supported")
    if values["INREL"]:
        matrices = bulk.cards("DMIG")
        matrices[matrices.words(1) == "UACCEL"].omit("enforced accelerations are not supported")
    if (values["INREL"] or len(bulk.cards("GRAV"))) and len(bulk.cards("CBAR", "CBEAM")):
        for choice in (case["COUPMASS"] for case in by_case if "COUPMASS" in case):
            if not re.fullmatch(r"NO|-.*|0*\.?0*", choice.value):
                reason = "it puts the weight of beams along them, not on their nodes; set it to -1"
                control.omit("PARAM,COUPMASS", choice.place, reason)
    listed, numbers = bulk.cards("MDLPRM").listed(1)
    for row in np.flatnonzero(np.isin(listed.words(numbers), MODEL_PARAMETERS.names)):
        name = listed.words(numbers)[row]
        control.omit(f"MDLPRM,{name}", listed.place(row), MODEL_PARAMETERS.reason)
    return _RELIEF.get(values["INREL"], "none"), values["WTMASS"]


def name_and_value(fields: list[str]) -> tuple[str, str]:
    """Read a PARAM card, on which blanks and commas may be mixed."""
    name, value, *_ = [*re.findall(r"[^\s,]+", " ".join(fields)), "", ""]
    return name, value


def _bulk_parameters(bulk: Bulk, control: Control) -> dict[str, Choice]:
    cards = bulk.cards("PARAM")
    found: dict[str, Choice] = {}
    for row in range(len(cards)):
        name, value = name_and_value(cards.strings(row))
        choice = Choice(value, cards.place(row))
        earlier = found.get(name, choice)
        if name in _NUMBERS and _number(name, earlier) != _number(name, choice):
            control.omit(f"PARAM,{name}", choice.place, f"{earlier.place} gives another value")
        found[name] = choice
    return found


def _number(name: str, choice: Choice) -> float:
    try:
        return to_real(choice.value.encode())
    except ValueError:
        raise DeckError(
            f"{choice.place}: PARAM,{name} is {choice.value!a}. Give a number."
        ) from None
