"""The [[material]], [yield], [buckling] and [local] tables.

None stands for a key that is not set: a parameter then follows the study, and the study the
defaults in `hullopt.rules.criteria`.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from hullopt.study.grades import find_grade
from hullopt.study.section import SettingsTable
from hullopt.values import AnyCase, NonNegative, OneOrMany, Positive

_POSITIVE: TypeAdapter[float] = TypeAdapter(Positive)
_NON_NEGATIVE: TypeAdapter[float] = TypeAdapter(NonNegative)


def _stress_or_none(value: Any) -> float | Literal["none"]:
    if isinstance(value, str) and value.strip().lower() == "none":
        return "none"
    try:
        return _POSITIVE.validate_python(value)
    except ValidationError:
        raise ValueError('give a stress above 0, or "none" to leave this check out') from None


def _pressure(value: Any) -> Any:
    if isinstance(value, str) and (word := value.strip().lower()) in ("deck", "none"):
        return word
    try:
        return _NON_NEGATIVE.validate_python(value)
    except ValidationError:
        raise ValueError('give "deck", "none", or a pressure of at least 0') from None


StressLimit = Annotated[float | Literal["none"], PlainValidator(_stress_or_none)]
Factor = Annotated[Positive, Field(le=10)]
GradeName = Annotated[str, Field(max_length=100), AfterValidator(lambda n: find_grade(n).name)]


class MaterialSettings(SettingsTable):
    ids: Annotated[tuple[int, ...], OneOrMany, Field(min_length=1)]
    grade: GradeName | None = None
    yield_stress: Positive | None = None
    normal: StressLimit | None = None
    shear: StressLimit | None = None
    von_mises: StressLimit | None = None

    @model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        if (self.grade is None) == (self.yield_stress is None):
            raise ValueError("give either grade or yield_stress")
        return self


class YieldSettings(SettingsTable):
    normal: StressLimit | None = None
    shear: StressLimit | None = None
    von_mises: StressLimit | None = None
    stress: Annotated[Literal["membrane", "surface"], AnyCase] | None = None
    beams: bool | None = None


class BucklingSettings(SettingsTable):
    rule: Annotated[Literal["dnv-sec13", "rp-c201", "ur-s35", "none"], AnyCase] | None = None
    yield_stress: Positive | None = None
    panel: tuple[Positive, Positive] | None = None
    bar_mass: NonNegative | None = None
    bars: Annotated[Literal["notional", "designed"], AnyCase] | None = None
    allowed_usage: Factor | None = None
    corrosion: NonNegative | None = None
    net_stress: bool | None = None
    average: bool | None = None
    stiffeners: bool | None = None
    girders: bool | None = None
    pillars: bool | None = None
    # dnv-sec13
    allowed_shear_usage: Factor | None = None
    support_factor: Factor | None = None
    # rp-c201
    material_factor: Factor | None = None
    pressure: NonNegative | None = None
    # ur-s35
    method: Annotated[Literal["a", "b"], AnyCase] | None = None
    safety_factor: Factor | None = None
    edge_factor: Factor | None = None
    curved: bool | None = None


class LocalSettings(SettingsTable):
    pressure: Annotated[float | Literal["deck", "none"], PlainValidator(_pressure)] | None = None
    loads: Annotated[Literal["static", "dynamic"], AnyCase] | None = None
    min_thickness: NonNegative | None = None
