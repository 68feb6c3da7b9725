"""What governs the size of each plate and each row of stiffeners, in the deck's units.

The effects of the next lighter size are estimates, for a change of that part alone.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

HeldBy = Literal["check", "limit", "weld", "objective", "group", "catalogue", "nothing"]


class Part(BaseModel):
    """A plate, or a row of stiffeners, that is sized as one."""

    kind: Literal["plate", "row"]
    number: int  # from 1; that of a plate is its patch's


class CheckReason(BaseModel):
    """The check with the highest usage against its allowable, at the next lighter size."""

    name: str
    clause: str
    element: int
    is_beam: bool
    elsewhere: bool  # the element is neither of the part nor joined to it
    owner: Part | None  # the element's, if it is sized
    subcase: int
    second_subcase: int | None = None  # of a check on a pair
    usage: float
    values: dict[str, float]  # the inputs and capacities of its `Explanation`, as the design stands
    allowed: float
    is_limited: bool  # otherwise the study lets the element fail
    estimate: float  # of the usage
    basis: Literal["formula", "derivative", "assumed"]  # where its stresses come from
    in_doubt: bool  # it lies within its likely error of the allowed usage
    then: str | None = None  # another check that would govern the element, with its clause
    with_strongest_options: bool = False  # the estimate assumes the best grade and bars


class LimitReason(BaseModel):
    """The limit of whose remaining margin the next lighter size would take the greatest share."""

    key: str
    bound: float
    estimate: float  # of its quantity
    share: float | None  # of the remaining margin; None if there is none

    @property
    def is_broken(self) -> bool:
        return self.share is None or self.share > 1


class WeldReason(BaseModel):
    """A butt weld at which the next thinner plate would make too large a step."""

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
    limit: LimitReason | None = None  # for the whole group, if that holds the part
    weld: WeldReason | None = None
    like: Part | None = None  # a part of its group and size that is held


class Reasons(BaseModel):
    """The reasons of all plates in order, and then of all rows."""

    parts: list[Reason]

    def packed(self) -> NDArray[np.uint8]:
        """Return the bytes of its JSON, to be stored among arrays."""
        return np.frombuffer(self.model_dump_json().encode(), np.uint8)

    @classmethod
    def unpacked(cls, packed: NDArray[np.uint8]) -> "Reasons":
        return cls.model_validate_json(packed.tobytes())
