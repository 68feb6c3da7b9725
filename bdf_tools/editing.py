"""The text of one card: a new one formatted by pyNastran, or the user's with new fields."""

import numpy as np
from pyNastran.bdf.field_writer_8 import print_card_8, print_float_8
from pyNastran.bdf.field_writer_16 import print_card_16, print_float_16

from bdf_tools.arrays import significant
from hullopt_plugin.common.lines import code_of, is_free, runs_on, split_line, to_real, with_commas

_SMALL, _LARGE = 8, 16


def format_real(value: float) -> bytes:
    """Return the shortest Nastran real that reads back as exactly `value`."""
    for printer in (print_float_8, print_float_16):
        if to_real(word := printer(value).strip().encode()) == value:
            return word
    return np.format_float_scientific(value, trim=".", exp_digits=1).replace("e", "").encode()


def format_short(value: float) -> bytes:
    """Return `value` in a small field, with six digits if they fit."""
    return print_float_8(significant(value, 6)).strip().encode()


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
    words = [word.decode("latin-1") for word in (name, *fields)]
    if (widest := max(map(len, fields))) <= _LARGE:
        text = print_card_8(words) if widest <= _SMALL else print_card_16(words)
    else:  # only free fields hold every digit, and pyNastran writes none
        words += [""] * (-len(fields) % 8)
        rows = (",".join(words[at : at + 4]) for at in range(1, len(words), 4))
        text = f"{words[0]}*," + ",*\n*,".join(rows).rstrip(",") + "\n"
    return text.encode("latin-1").replace(b"\n", newline)


def _whole_lines(lines: list[bytes]) -> list[bytes]:
    """Drop the comments, join free lines that run on, and put commas between free numbers."""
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
