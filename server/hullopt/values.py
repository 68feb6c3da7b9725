"""Pydantic types for the numbers, paths and words in a study."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field


def _number(value: Any) -> Any:
    """Accept a quoted number with a decimal comma, unless the comma could mark thousands."""
    if isinstance(value, bool):
        raise ValueError("expected a number")
    if isinstance(value, str) and not re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", value):
        return value.replace(",", ".")
    return value


def _printable(text: str) -> str:
    """Refuse control characters: TOML reads the \\n of "models\\new.bdf" as a line break."""
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError("it holds a control character; write paths with / or in single quotes")
    return text


def lowered(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(ge=0)]
PathText = Annotated[str, AfterValidator(_printable)]
AnyCase = BeforeValidator(lowered)
OneOrMany = BeforeValidator(lambda value: [value] if isinstance(value, int | str) else value)
