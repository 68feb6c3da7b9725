"""The base of every table in a study file."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from hullopt.values import lowered


class SettingsTable(BaseModel):
    """A table of a study. Keys match in any letter case, and an unknown one is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=True)

    @model_validator(mode="before")
    @classmethod
    def _lower_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        keys = {lowered(key): value for key, value in data.items()}
        if len(keys) < len(data):
            raise ValueError("a key is given twice, in different letter case; remove one")
        return keys
