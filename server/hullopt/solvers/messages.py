"""Errors and licence refusals in a solver's printed output. Nastran exits with 0 after either."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

CONSOLE_NAME = "console.txt"

_SUFFIXES = (".f06", ".out", ".err", ".log", ".txt")  # the most informative first
_QUOTED_LINES = 4
_QUOTED_LENGTH = 500
# From the start of a line, so that a title or a comment which the solver echoes cannot match.
_FATAL = re.compile(
    r"^[ 0]?[ \t*^]*(?:(?:USER|SYSTEM|DMAP)[ \t]+)?FATAL(?:[ \t]+(?:MESSAGE|ERROR)\b(?!S)|[ \t]*:)"
    r"|^[ \t]*\*+ ?ERROR[ \t#]+[\d:]",
    re.MULTILINE,
)
_LICENCE_REFUSAL = re.compile(
    r"FATAL\s+MESSAGE\s+3060|AUTHORIZATION ERROR|licensed number of users"
    r"|(?:unable to|cannot|could not|failed to) (?:obtain|locate|acquire|check ?out|connect to)"
    r".{0,30}licen[cs]e|licen[cs]e.{0,30}(?:denied|refused|unavailable|not available|failed)",
    re.IGNORECASE,
)
_CHECKSUM_REFUSAL = re.compile(r"MESSAGE 1259\b|PREPROCESSOR CONTROL VALIDATION FAILED")
_FEMAP_ADVICE = (
    "The Nastran that comes with Femap runs only a deck just as Femap wrote it, and each design "
    'is another deck. Use a stand-alone licence of Simcenter Nastran, or kind = "builtin"'
)
# MYSTRAN goes on after a card that it does not know, and after a singular matrix.
_SKIPPED = re.compile(
    r"^(?:ECHO: loadb)? *((?:PARAM\W+)?[A-Z]\w*).*\n.*PRIOR ENTRY NOT PROCESSED", re.MULTILINE
)
_SAFE_TO_SKIP = re.compile(
    r"SET|MDLPRM|MATT|TABLE|PLOTEL|NLP|FREQ|AUTO|WEIG|GROU|NAST|GEOM|DOMA|PARAM\W+(?!\W|WTMASS)"
)
_RESIDUAL = re.compile(r"EPSILON ERROR ESTIMATE += +(\S+E[-+]\d+)")
_MAX_RESIDUAL = 1e-3


@dataclass(frozen=True)
class Messages:
    fault: str | None  # completes "The solver ..."
    licence_refusal: str | None  # the line that tells of it
    console_tail: str


def read_messages(folder: Path, licence_text: str | None) -> Messages:
    files = sorted(folder.iterdir())
    texts = {
        file.name: file.read_text("utf-8", errors="replace")
        for suffix in _SUFFIXES
        for file in files
        if file.suffix.lower() == suffix and file.is_file()
    }
    text = "\n\n".join(texts.values())
    fatal = _FATAL.search(text)
    quote = fatal and _quote(_message_at(fatal))
    # A log may tell of one licence server that was away, although another granted the licence.
    refusal = _line_of(_LICENCE_REFUSAL.search(quote or text))
    if licence_text and not refusal:
        refusal = _line_of(re.search(re.escape(licence_text), text, re.IGNORECASE))
    advice = f". {_FEMAP_ADVICE}" if quote and _CHECKSUM_REFUSAL.search(quote) else ""
    return Messages(
        f"reported {quote}{advice}" if quote else _unreported_fault(text),
        refusal,
        _quote(texts.get(CONSOLE_NAME, "").strip().splitlines()[-_QUOTED_LINES:]),
    )


def _message_at(fatal: re.Match[str]) -> list[str]:
    """A message ends at a blank line, or where the next one begins."""
    first, *rest = fatal.string[fatal.start() :].split("\n", _QUOTED_LINES)
    return [first, *takewhile(lambda line: line.strip() and not _FATAL.match(line), rest)]


def _unreported_fault(text: str) -> str | None:
    names = set(_SKIPPED.findall(text)) if "NOT PROCESSED" in text else set()
    if skipped := sorted(name for name in names if not _SAFE_TO_SKIP.match(name)):
        return f"does not know {', '.join(skipped)}, and left that out of its answer"
    residual = max((abs(float(value)) for value in _RESIDUAL.findall(text)), default=0)
    if residual > _MAX_RESIDUAL:
        return f"found no equilibrium (residual {residual:.1g}), so part of the model is not held"
    return None


def _line_of(match: re.Match[str] | None) -> str | None:
    if not match:
        return None
    start = match.string.rfind("\n", 0, match.start()) + 1
    return _quote([match.string[start:].partition("\n")[0].strip('"')])


def _quote(lines: list[str]) -> str:
    words = " ".join(lines[:_QUOTED_LINES]).split()
    text = "".join(filter(str.isprintable, " ".join(words)))
    return f'"{text[:_QUOTED_LENGTH]}"' if text else ""
