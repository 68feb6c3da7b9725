"""Reading and validating a study file. Each error names its key or line."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hullopt.errors import InputError
from hullopt.files import read_text
from hullopt.study.section import SettingsTable
from hullopt.study.settings import Settings, ThicknessRange

MAX_STUDY_MEGABYTES = 20

S = TypeVar("S", bound=SettingsTable)

# What a faulty line of TOML may hold, and the remedy. The first that matches is given.
_HINTS = {
    "[\u201c\u201d\u201e\u2018\u2019]": 'Replace the typographic quotes by straight ones (").',
    "[\u00a0\u202f]": "Replace the non-breaking spaces by plain ones.",
    r'"[^"]*\\': "Write a path with / in place of \\, or put it in single quotes.",
    r"\d,\d|\d\s*;": "Write numbers with a decimal point and no thousands mark, such as 1400.5, "
    "and put commas between those of a list.",
    "": "Put text in straight double quotes, and write each key once.",
}


def read_settings(path: Path) -> Settings:
    return validate_table(Settings, read_toml(path, MAX_STUDY_MEGABYTES), path.name)


def read_toml(path: Path, max_megabytes: int) -> dict[str, Any]:
    text = read_text(path, max_megabytes)
    try:
        return _parse_toml(text, path.name)
    except InputError as error:
        # In some code pages the second byte of a letter is a backslash, which TOML then takes up.
        if text.isascii() or "\ufffd" not in path.read_text("utf-8", "replace"):
            raise
        raise InputError(
            f"{error} The file is not UTF-8, which may be the cause: save it as UTF-8."
        ) from None


def parse_settings(text: str, file_name: str) -> Settings:
    return validate_table(Settings, _parse_toml(text, file_name), file_name)


def validate_table(section: type[S], table: dict[str, Any], file_name: str) -> S:
    try:
        return section.model_validate(table)
    except ValidationError as error:
        # A list whose items are all wrong is also reported as empty.
        faults = [fault for fault in error.errors() if fault["type"] != "too_short"]
        lines = [f"{file_name}{_explain(section, fault)}" for fault in faults or error.errors()]
        raise InputError("\n".join(lines[:10])) from None


def _parse_toml(text: str, file_name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        hint = next(hint for pattern, hint in _HINTS.items() if re.search(pattern, line[:1000]))
        raise InputError(f"{file_name} is not valid TOML: {error}. {hint}") from None


def _explain(section: type[SettingsTable], fault: ErrorDetails) -> str:
    location = fault["loc"]
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    place = f", {place[1:]}: " if place else ": "
    if fault["type"] == "extra_forbidden":
        known = _keys_at(section, location[:-1])
        nearest = difflib.get_close_matches(str(location[-1]), known, n=1, cutoff=0.5)
        remedy = f'Did you mean "{nearest[0]}"?' if nearest else f"Use one of: {', '.join(known)}."
        return f"{place}unknown key. {remedy}"
    if fault["type"] == "missing":
        return f"{place}missing. Add it."
    if fault["type"] == "value_error":
        return f"{place}{fault['ctx']['error']}."
    return f"{place}{fault['msg']}, not {str(fault['input'])[:60]!r}."


def _keys_at(section: type[SettingsTable], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        for name, field in section.model_fields.items():
            if part == (field.alias or name):
                kinds = (field.annotation, *get_args(field.annotation), ThicknessRange)
                section = next(k for k in kinds if isinstance(k, type(SettingsTable)))  # type: ignore[assignment]
                break
    return [field.alias or name for name, field in section.model_fields.items()]
