"""The tokenizer for one line of a deck: its comment, its format and its fields."""

from __future__ import annotations

import re

_NUMBER = re.compile(rb"-?\d+|[-+]?(\d+\.\d*|\.\d+)([ED]?[-+]?\d+)?", re.I)
_REAL = re.compile(
    r"[-+]?((\d+\.\d*|\.\d+)([ED][-+]?\d+|[-+]\d+)?|\d+([ED][-+]?|[-+])\d+)", re.ASCII
)
_BARE_EXPONENT = re.compile(rb"(?<=[\d.])(?:D|(?=[-+]))")
_FREE = re.compile(rb"\s*[^\s,]*\s*\*?,")
# But not in 206 000. or 7.85 -9, each of which may be meant as one number.
_BLANKS_BETWEEN_NUMBERS = re.compile(rb"(?<=[\d.])(?! \d{3}\b| -\d+(,|$)) +(?=-?[\d.])")
_STARTS_WITH_DATA = re.compile(rb"\s*(-?[\d.]|(THRU|BY|ENDT)\b)", re.I)


def code_of(line: bytes) -> bytes:
    """Return a line without its comment and line end, and with tabs as spaces."""
    code = line.partition(b"$")[0].rstrip(b" \t\r\n\x1a\0").expandtabs()
    return b"" if code.startswith((b"#", b"//")) else code


def is_free(code: bytes) -> bool:
    return b"," in code and _FREE.match(code) is not None


def runs_on(above: bytes, code: bytes) -> bool:
    """Whether `code` has no first field, and is the rest of the free format line `above`."""
    if not (above.endswith(b",") and is_free(above) and _STARTS_WITH_DATA.match(code)):
        return False
    return is_free(code) or bool(code[:8].strip())


def with_commas(code: bytes) -> bytes:
    """Replace the blanks between two numbers of a free format line by a comma."""
    return _BLANKS_BETWEEN_NUMBERS.sub(b",", code) if b" " in code and is_free(code) else code


def split_line(code: bytes) -> tuple[bytes, list[bytes]]:
    """Return a line's first field and its data fields: four if they are large, else eight."""
    if not is_free(code):
        width = 16 if b"*" in code[:8] else 8
        return code[:8].strip(), [code[at : at + width].strip() for at in range(8, 72, width)]
    head, *data = map(bytes.strip, code.rstrip(b", ").split(b","))
    count = 4 if b"*" in head else 8
    if len(data) == count + 1 and not _NUMBER.fullmatch(data[-1]):
        data.pop()  # a continuation mark
    # A longer line runs on into its own continuation.
    return head, data + [b""] * (-len(data) % count if data else count)


def end_mark(code: bytes) -> bytes:
    """Return the mark with which a line announces its continuation, without its + or *."""
    if not is_free(code):
        return code[73:80].strip()
    last = code.rpartition(b",")[2].strip()
    return last[1:8] if last.startswith((b"+", b"*")) and not _NUMBER.fullmatch(last) else b""


def is_real(word: str) -> bool:
    return _REAL.fullmatch(word) is not None


def to_real(word: bytes) -> float:
    """Read a number that may have Nastran's exponent, as in 7.85-9 or 2.1D5."""
    return float(_BARE_EXPONENT.sub(b"E", word, count=1))
