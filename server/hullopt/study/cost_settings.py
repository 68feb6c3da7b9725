"""The [cost] table. Prices are by the tonne and the metre, whatever the deck's units."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter, ValidationError

from hullopt.study.grades import find_grade
from hullopt.study.section import SettingsTable
from hullopt.values import NonNegative, Positive

_MOST = 1e12  # in any currency
_STEEL_PRICE: TypeAdapter[float] = TypeAdapter(Annotated[Positive, Field(le=_MOST, ge=1 / _MOST)])

Price = Annotated[NonNegative, Field(le=_MOST)]


def _steel_prices(value: Any) -> float | dict[str, float]:
    try:
        if not isinstance(value, dict) or not value:
            return _STEEL_PRICE.validate_python(value)
        given = {name: _STEEL_PRICE.validate_python(price) for name, price in value.items()}
    except ValidationError:
        raise ValueError(
            "give a price above 0, or one for each grade, such as { A = 550, AH36 = 610 }"
        ) from None
    prices = {find_grade(name).name: price for name, price in given.items()}
    if len(prices) < len(given):
        raise ValueError("a grade is given twice, under different spellings; remove one")
    return prices


class CostSettings(SettingsTable):
    """The prices of the cost model. None stands for the example price."""

    currency: Annotated[str, Field(pattern=r"^[^\x00-\x1f<>&]{1,12}$")] | None = None
    steel_per_tonne: Annotated[float | dict[str, float], PlainValidator(_steel_prices)] | None = (
        None
    )
    weld_per_metre: Price | None = None
    weld_rise_per_mm: Annotated[NonNegative, Field(le=0.1)] | None = None
    bar_per_piece: Price | None = None
