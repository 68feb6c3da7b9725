"""Changing the fields of one card, and leaving the rest of its text alone."""

import numpy as np

from bdf_tools.arrays import significant
from hullopt_plugin.common.lines import code_of, is_free, runs_on, split_line, with_commas

_SMALL, _LARGE = 8, 16
_SHORT_DIGITS = 6


def format_real(value: float) -> bytes:
    """Return a short Nastran real that reads back as exactly `value`."""
    plain = np.format_float_positional(value, unique=True, trim=".")
    if len(plain) > _SMALL:
        scientific = np.format_float_scientific(value, unique=True, trim=".", exp_digits=1)
        plain = min(plain.removeprefix("0"), scientific.replace("e", ""), key=len)
    return plain.encode()


def format_short(value: float) -> bytes:
    """Return `value` in a small field, with six digits if they fit."""
    rounded = (
        format_real(significant(value, digits) + 0.0) for digits in range(_SHORT_DIGITS, 0, -1)
    )
    return next(word for word in rounded if len(word) <= _SMALL)


def new_card(name: str, values: dict[int, bytes], newline: bytes) -> bytes:
    return copy_card([name.encode()], values, newline)


def set_fields(lines: list[bytes], values: dict[int, bytes], newline: bytes) -> list[bytes]:
    """Return a card's lines with new values in the fields, which count from 1 after its name.

    The card keeps its format if the values fit. Otherwise it is laid out again below its comments.
    """
    edited = list(lines)
    remaining = dict(values)
    first = 1
    in_place = _whole_lines(lines) == [code for code in map(code_of, lines) if code[:72].strip()]
    for index, line in enumerate(lines if in_place else []):
        if not (code := code_of(line))[:72].strip():
            continue
        count = len(split_line(code)[1])
        if count > 4 and first % 8 != 1:
            first += 4
        for number in [number for number in remaining if first <= number < first + count]:
            changed = _set_field(edited[index], number - first, remaining[number], count == 4)
            if changed is not None:
                edited[index] = changed
                del remaining[number]
        first += count
    if not remaining:
        return edited
    comments = [line[line.index(b"$") :].rstrip(b"\r\n") for line in lines if b"$" in line]
    text = b"".join(comment + newline for comment in comments) + copy_card(lines, values, newline)
    return [text] + [b""] * (len(lines) - 1)


def copy_card(lines: list[bytes], values: dict[int, bytes], newline: bytes) -> bytes:
    """Lay a card out afresh, in the narrowest format that holds its fields and the new `values`."""
    split = [split_line(code) for code in _whole_lines(lines)]
    name = split[0][0].rstrip(b"* ").upper()
    fields: list[bytes] = []
    for _, data in split:
        fields += [b""] * (len(fields) % 8 if len(data) > 4 else 0) + data
    fields += [b""] * (max(values) - len(fields))
    for number, value in values.items():
        fields[number - 1] = value
    while not fields[-1]:
        fields.pop()
    fields += [b""] * (-len(fields) % 8)

    widest = max(map(len, fields))
    width, mark = (_SMALL, b"+") if widest <= _SMALL else (_LARGE, b"*")
    rows = [fields[at : at + 64 // width] for at in range(0, len(fields), 64 // width)]
    heads = [name if width == _SMALL else name + b"*"] + [mark] * (len(rows) - 1)
    tails = [mark] * (len(rows) - 1) + [b""]
    text = []
    for head, row, tail in zip(heads, rows, tails, strict=True):
        if widest > _LARGE:
            text.append(b",".join([head, *row, tail]).rstrip(b","))
        else:
            text.append(head.ljust(8) + b"".join(word.rjust(width) for word in row) + tail)
    return b"".join(line.rstrip() + newline for line in text)


def _whole_lines(lines: list[bytes]) -> list[bytes]:
    """Return the lines without comments, those that run on joined, and commas between numbers."""
    codes: list[bytes] = []
    for code in map(code_of, lines):
        if codes and runs_on(codes[-1], code):
            codes[-1] += code.strip()
        elif code[:72].strip():
            codes.append(code)
    return list(map(with_commas, codes))


def _set_field(line: bytes, slot: int, value: bytes, large: bool) -> bytes | None:
    """Return the line with its data field `slot` replaced, or None if the value does not fit."""
    width = _LARGE if large else _SMALL
    if len(value) > width:
        return None
    end = len(line.partition(b"$")[0].rstrip(b"\r\n"))
    code, rest = line[:end], line[end:]
    if is_free(code):
        words = code.split(b",")
        words += [b""] * (slot + 2 - len(words))
        words[slot + 1] = value
        return b",".join(words) + rest
    code, start = code.expandtabs(), 8 + slot * width
    old = code[start : start + width]
    aligned = value.rjust(width) if old.startswith(b" ") else value.ljust(width)
    return code[:start].ljust(start) + aligned + code[start + width :] + rest
