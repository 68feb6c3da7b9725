"""The [limits] and [penalty] tables."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, create_model

from hullopt.study.section import SettingsTable
from hullopt.values import AnyCase, Count, NonNegative, Number, Positive, lowered

ANY_NODE = "any"
_ID: TypeAdapter[int] = TypeAdapter(int)


def _node(value: Any) -> int | str:
    if lowered(value) == ANY_NODE:
        return ANY_NODE
    try:
        return _ID.validate_python(value)
    except ValidationError:
        raise ValueError('give the id of a GRID, or "any" for every node') from None


class Bounds(SettingsTable):
    """The key of each kind of limit."""

    yielded: Count | None = None
    buckled: Count | None = None
    deflection: Positive | None = None
    vcg: Number | None = None
    usage: Positive | None = None
    no_worse: bool | None = None
    buckling_factor: Positive | None = None
    thickness_step: Annotated[Number, Field(ge=1)] | None = None
    frame_buckling_factor: Positive | None = None


class LimitSettings(Bounds):
    scope: Annotated[Literal["all", "parameters"], AnyCase] = "all"
    deflection_node: Annotated[int | Literal["any"], PlainValidator(_node)] | None = None


_CHARGES: dict[str, Any] = dict.fromkeys(Bounds.model_fields, (NonNegative | None, None))


class PenaltySettings(create_model("Charges", __base__=SettingsTable, **_CHARGES)):  # type: ignore[misc]
    """The mass charged for the square of the excess over each limit."""
