"""The [solver] table."""

import re
from pathlib import PureWindowsPath
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from hullopt.study.section import SettingsTable
from hullopt.values import AnyCase, NonNegative, PathText, Positive

SolverKind = Literal["builtin", "msc", "simcenter", "optistruct", "mystran", "command"]

PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")
_PLACEHOLDER_NAMES = ("deck", "op2", "job", "folder", "study")
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}")
_FOR_ALL_KINDS = {"kind", "max_at_once", "scheduler", "steer"}


def _known_placeholders(text: str) -> str:
    for name in PLACEHOLDER.findall(text):
        if name not in _PLACEHOLDER_NAMES:
            known = ", ".join(f"{{{known}}}" for known in _PLACEHOLDER_NAMES)
            raise ValueError(f"{{{name}}} is not a placeholder; use one of {known}")
    return text


def _is_relative(path: str) -> bool:
    return not (PureWindowsPath(path).anchor or path.startswith(("~", "{")))


def _not_one_line(value: object) -> object:
    if isinstance(value, str):
        raise ValueError('no shell splits it; give a list with one item for each word: ["a", "b"]')
    return value


Text = Annotated[PathText, Field(min_length=1)]
Argument = Annotated[Text, AfterValidator(_known_placeholders)]
Arguments = Annotated[tuple[Argument, ...], BeforeValidator(_not_one_line)]


class SolverSettings(SettingsTable):
    kind: Annotated[SolverKind, AnyCase] = "builtin"
    steer: Annotated[Literal["builtin", "self"], AnyCase] = "builtin"  # solves sizing's steps
    executable: Text | None = None
    options: Arguments = ()  # added to the end of the command
    command: Arguments = ()  # in place of the kind's own
    time_limit_minutes: Positive = 240  # of each attempt
    max_at_once: Annotated[int, Field(ge=1, le=1000)] | None = None
    licence_retries: Annotated[int, Field(ge=0, le=1_000_000)] = 10
    licence_pause_seconds: Annotated[NonNegative, Field(le=24 * 3600)] = 60
    licence_text: Text | None = None  # marks a licence failure, besides the known texts
    scratch: Text | None = None
    scheduler: str | None = None

    @field_validator("scheduler")
    @classmethod
    def _is_address(cls, address: str | None) -> str | None:
        if address is not None and not _ADDRESS.fullmatch(address.strip()):
            raise ValueError('give the address of a Dask scheduler, as in "tcp://host:8786"')
        return address and address.strip()

    def seen_from(self, way_back: str) -> Self:
        """Return the settings for a study elsewhere. `way_back` leads from there to here."""
        study = way_back if PureWindowsPath(way_back).anchor else f"{{study}}/{way_back}"

        def word(text: str) -> str:
            return text.replace("{study}", study)

        def program(text: str) -> str:
            relative = _is_relative(text) and len(re.split(r"[/\\]", text)) > 1
            return f"{study}/{text}" if relative else word(text)

        moved = {
            "executable": self.executable and program(self.executable),
            "command": (*map(program, self.command[:1]), *map(word, self.command[1:])),
            "options": tuple(map(word, self.options)),
            "scratch": self.scratch and _is_relative(self.scratch) and f"{way_back}/{self.scratch}",
        }
        return self.model_copy(update={key: value for key, value in moved.items() if value})

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        if self.kind == "builtin":
            unused = self.model_dump(exclude_defaults=True, exclude=_FOR_ALL_KINDS)
            if unused:
                raise ValueError(
                    f"the built-in solver has no use for {', '.join(unused)}; set kind to an "
                    "external solver, or remove it"
                )
        if self.kind == "command" and not self.command:
            raise ValueError('kind = "command" needs a command, as in ["my-nastran", "{deck}"]')
        if self.command and self.executable:
            raise ValueError("command already names the program; remove executable")
        return self
