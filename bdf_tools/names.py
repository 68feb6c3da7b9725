"""The names of properties, which pre-processors leave in comments."""

import re
from collections.abc import Iterable, Iterator

from bdf_tools.arrays import Ints
from bdf_tools.text import DeckText

MAX_NAME = 31  # Patran's limit

_PSET = re.compile(r'\$\s*Pset:\s*"(?P<name>.*)" will be imported as: "\w+\.(?P<id>\d+)"', re.I)
_NAMING = (  # a comment without an id names the next property
    re.compile(r"\$\s*Elements and Element Properties for region\s*:(?P<name>.*)", re.I),
    re.compile(r"\$\s*Femap\b.*? Property (?P<id>\d+)\s*:(?P<name>.*)", re.I),
    re.compile(r'\$HMNAME\s+PROP\w*\s+(?P<id>\d+)\s*"(?P<name>[^"]*)"', re.I),
    re.compile(r"\$ANSA_NAME(?:_COMMENT)?;(?P<id>\d+);P\w+;~?(?P<name>[^;]*)", re.I),
    re.compile(r"\$\*\s+(?:NX )?Property:\s*(?P<id>)(?P<name>.*)", re.I),
)
# How each pre-processor is recognized, and its comments for a property and for a material.
_ANSA_FORM = "$ANSA_NAME_COMMENT;{id};{card};{name};;NO;NO;NO;NO;"
_FORMS = {
    b"$HMNAME": ('$HMNAME PROP{id:20d}"{name}"', '$HMNAME MAT{id:21d}"{name}"'),
    b"$ANSA_NAME": (_ANSA_FORM, _ANSA_FORM),
    b"$ Femap": ("$ Femap Property {id} : {name}", "$ Femap Material {id} : {name}"),
}
_PATRAN_FORMS = (
    "$ Elements and Element Properties for region : {name}",
    "$ Material Record : {name}",
)


def read_names(text: DeckText, lines: list[bytes], ids: Ints, first_lines: Ints) -> dict[int, str]:
    """Name the properties `ids`, whose cards start at the ascending `first_lines`."""
    names: dict[int, str] = {}
    announced: dict[int, str] = {}  # Patran's Pset lines go stale, so they count last
    for position, comment in _comments(text, lines):
        if match := _PSET.match(comment):
            announced[int(match["id"])] = match["name"].strip()
        elif match := next(filter(None, (form.match(comment) for form in _NAMING)), None):
            if match.groupdict().get("id"):
                names[int(match["id"])] = match["name"].strip()
            elif (following := first_lines.searchsorted(position)) < len(ids):
                names[int(ids[following])] = match["name"].strip()
    defined = set(ids.tolist())
    return {
        pid: name for pid, name in sorted((announced | names).items()) if name and pid in defined
    }


class Namer:
    """Comments that name new cards, in the form of the deck's pre-processor."""

    def __init__(self, text: DeckText, used: Iterable[str] = ()) -> None:
        signs = (sign for sign in _FORMS if any(sign in file.data for file in text.files))
        self._property, self._material = _FORMS.get(next(signs, b""), _PATRAN_FORMS)
        self._used = {name.casefold() for name in used}

    def of_property(self, card: str, pid: int, name: str) -> str:
        """Pre-processors tell properties apart by name, so a name in use gets the id too."""
        name = safe_name(name)
        if name.casefold() in self._used:
            name = _with_id(name, pid)
        self._used.add(name.casefold())
        return self._property.format(card=card, id=pid, name=name)

    def of_material(self, mid: int, name: str) -> str:
        return self._material.format(card="MAT1", id=mid, name=_with_id(safe_name(name), mid))


def _with_id(name: str, id_: int) -> str:
    suffix = f"_{id_}"
    return name[: MAX_NAME - len(suffix)] + suffix


def safe_name(name: str) -> str:
    """Return a name that stays inside its comment in every form."""
    return re.sub(r'[";~]', "_", printable(name)).strip()[:MAX_NAME].strip()


def printable(text: str) -> str:
    """Replace line breaks and other control characters by spaces."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _comments(text: DeckText, lines: list[bytes]) -> Iterator[tuple[int, str]]:
    for position in [at for at, line in enumerate(lines) if line.startswith(b"$")]:
        comment = lines[position].rstrip()
        # ANSA carries a long name over to the next line.
        wrapped = comment.startswith(b"$ANSA_NAME") and comment.count(b";") < 4
        if wrapped and position + 1 < len(lines) and lines[position + 1].startswith(b"$"):
            following = lines[position + 1]
            comment += b"" if following.startswith(b"$ANSA_") else following[1:]
        yield position, text.file_of(position).decode(comment).replace("\xa0", " ")
