"""Lines of a TOML file, wrapped for people to read."""

import textwrap
from collections.abc import Iterable

import tomlkit

from bdf_tools.arrays import significant
from bdf_tools.names import printable

WIDTH = 96


def comment(text: str) -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, initial_indent="# ", subsequent_indent="# ")


def entry(key: str, text: str) -> str:
    return tomlkit.dumps({key: text}).rstrip("\n")


def rounded(value: float, digits: int) -> float:
    rounded = significant(value, digits)
    return int(rounded) if rounded.is_integer() else rounded


def array(key: str, values: Iterable[float | str]) -> list[str]:
    """Return the wrapped lines of a list, which tomlkit would write on one line or one for each."""
    items = ", ".join(
        tomlkit.item(v).as_string() if isinstance(v, str) else repr(v).removesuffix(".0")
        for v in values
    )
    if len(line := f"{key} = [{items}]") <= WIDTH:
        return [line]
    lines = textwrap.wrap(items, WIDTH - 4, break_on_hyphens=False)
    return [f"{key} = [", *(f"    {line}" for line in lines), "]"]
