"""Why a plate, or a row of stiffeners, is no lighter. Numbers are in the deck's units.

Whatever is said of one size less is an estimate, for that part alone.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

HeldBy = Literal["check", "limit", "weld", "objective", "group", "catalogue", "nothing"]


class Part(BaseModel):
    kind: Literal["plate", "row"]
    number: int  # from 1; that of a plate is its patch's


class CheckReason(BaseModel):
    """The check that one size less would bring nearest to its allowed usage, or furthest over."""

    name: str
    clause: str
    element: int
    is_beam: bool
    elsewhere: bool  # the element is neither of the part nor joined to it
    owner: Part | None  # the element's, if it is sized
    subcase: int
    usage: float
    values: dict[str, float]  # the inputs and capacities of its `Explanation`, as the design stands
    allowed: float
    is_limited: bool  # otherwise the study lets the element fail
    estimate: float  # of the usage
    basis: Literal["formula", "derivative", "assumed"]  # where its stresses come from
    in_doubt: bool  # it lies within its likely error of the allowed usage
    then: str | None = None  # another check that would govern the element, with its clause
    with_strongest_options: bool = (
        False  # the estimate is for the best grade and the strongest bars
    )


class LimitReason(BaseModel):
    """The limit that holds a part, or else that of whose room one size less would take most."""

    key: str
    bound: float
    estimate: float  # of its quantity
    share: float | None  # of the room that is left; None if there is none

    @property
    def is_broken(self) -> bool:
        return self.share is None or self.share > 1


class WeldReason(BaseModel):
    element: int  # on the thicker side
    plate: int | None  # of that element, if it is sized
    thickness: float  # there
    allowed: float  # the ratio


class Reason(Part):
    held_by: HeldBy
    group: str  # the study's parameter, or its group of stiffeners
    size: float | str  # a thickness, or the name of a profile
    less: float | str | None  # the next lighter in its catalogue
    saving: float  # the mass of steel between the two
    net_saving: float | None = None  # of the objective, where bars or grades would change it
    check: CheckReason | None = None
    limit: LimitReason | None = None  # where its group holds it, that of the whole group
    weld: WeldReason | None = None
    like: Part | None = None  # a part of its group and size that is held


class Reasons(BaseModel):
    """The plates in order, and then the rows."""

    parts: list[Reason]

    def packed(self) -> NDArray[np.uint8]:
        """Return the bytes of its JSON, to be stored among arrays."""
        return np.frombuffer(self.model_dump_json().encode(), np.uint8)

    @classmethod
    def unpacked(cls, packed: NDArray[np.uint8]) -> "Reasons":
        return cls.model_validate_json(packed.tobytes())
