"""Decoding of text files: Unicode, or else a Windows code page.

A file does not name its code page, so the caller supplies a function that does. The server detects
it with chardet. The plugins cannot count on that library, and take their own machine's.
"""

from __future__ import annotations

import codecs
import json
import os
from typing import Callable

CodePageOf = Callable[[bytes], str]

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LOCAL_CODE_PAGE = "mbcs" if os.name == "nt" else "cp1252"


def local_code_page(data: bytes) -> str:
    return _LOCAL_CODE_PAGE


def decode(data: bytes, code_page_of: CodePageOf = local_code_page) -> str:
    """Return a file's text, without its byte order mark or a closing Ctrl-Z."""
    _, encoding = find_encoding(data, code_page_of)
    lines = data.splitlines(keepends=True) if encoding.startswith("cp125") else [data]
    return "".join(decode_line(line, encoding) for line in lines).lstrip("\ufeff").rstrip("\x1a")


def find_encoding(data: bytes, code_page_of: CodePageOf) -> tuple[bytes, str]:
    """Return the byte order mark, which may be empty, and the encoding of what follows it."""
    mark = next(filter(data.startswith, _MARKS), b"")
    encoding = _MARKS.get(mark) or json.detect_encoding(data)  # UTF-8, UTF-16 or UTF-32
    return mark, encoding if mark or encoding != "utf-8" or is_utf8(data) else code_page_of(data)


def decode_line(line: bytes, encoding: str) -> str:
    # A file pasted together from several others may mix UTF-8 with a single-byte code page.
    is_pasted = encoding.startswith("cp125") and is_utf8(line)
    return line.decode("utf-8" if is_pasted else encoding, errors="replace")


def is_utf8(data: bytes) -> bool:
    return data.isascii() or data.decode(errors="ignore").encode() == data
