"""The [limits] and [penalty] tables, with a key for each kind of limit."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import PlainValidator, TypeAdapter, ValidationError, create_model

from hullopt.problem.limits import KINDS
from hullopt.problem.limits.deflection import ANY_NODE
from hullopt.study.section import Section
from hullopt.values import AnyCase, NonNegative, lowered

_ID: TypeAdapter[int] = TypeAdapter(int)


def _node(value: Any) -> int | str:
    if lowered(value) == ANY_NODE:
        return ANY_NODE
    try:
        return _ID.validate_python(value)
    except ValidationError:
        raise ValueError('give the id of a GRID, or "any" for every node') from None


class _Scope(Section):
    """Where the limits apply."""

    scope: Annotated[Literal["all", "parameters"], AnyCase] = "all"
    deflection_node: Annotated[int | Literal["any"], PlainValidator(_node)] | None = None

    if TYPE_CHECKING:  # the key of each limit

        def __getattr__(self, key: str) -> Any: ...


if TYPE_CHECKING:
    LimitSettings = _Scope
    PenaltySettings = Section
else:
    LimitSettings = create_model(
        "LimitSettings", __base__=_Scope, **{k.key: (k.setting | None, None) for k in KINDS}
    )
    # The mass charged for the square of the excess over each limit.
    PenaltySettings = create_model(
        "PenaltySettings", __base__=Section, **{k.key: (NonNegative | None, None) for k in KINDS}
    )
