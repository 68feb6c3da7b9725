"""Bulk data in Nastran's rarer layouts, rewritten as cards on consecutive, complete lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from bdf_tools.arrays import significant
from bdf_tools.editing import format_real
from bdf_tools.errors import DeckError, Faults
from bdf_tools.text import DeckText
from bdf_tools.vocabulary.cards import CARDS, EDITED, WITH_TEXT
from hullopt_plugin.common.lines import end_mark, is_free, runs_on, split_line, to_real, with_commas

MAX_REPLICAS = 100_000  # lines in a deck

CARD_NAME = re.compile(r"[A-Z][A-Z0-9_]*")
_REPEAT = re.compile(rb"=\(?(\d{1,9})\)?")
_INCREMENT = re.compile(rb"\*\(?([-+]?[\d.][-+\dED.]*)\)?")
_MAIN_BULK = re.compile(rb"\s*BEGIN\s+BULK")


@dataclass(frozen=True)
class Line:
    code: bytes
    first: int  # the positions in the deck's text that it comes from
    last: int
    is_moved: bool = False  # a continuation that stands apart from its card
    is_replica: bool = False

    @cached_property
    def head(self) -> bytes:
        return (self.code.partition(b",")[0] if is_free(self.code) else self.code[:8]).strip()

    @property
    def name(self) -> str:
        return card_name(self.head)

    @property
    def start_mark(self) -> bytes:
        return b"" if self.name else self.head[1:8].strip()


def card_name(head: bytes) -> str:
    """Return the name in a line's first field, or nothing for a continuation."""
    name = head.decode("latin-1").strip()
    return "" if name[:1] in "+*" else name.rstrip("* ")


def holds_numbers(card: str) -> bool:
    """Whether we read the card, and no field of it is a name or a label."""
    return CARDS.applies(card) and not card.startswith(("PARAM", "MDLPRM", "SET"))


def regularize(text: DeckText, lines: list[Line], faults: Faults) -> list[Line]:
    """Return the lines with replication written out, and each continuation below its card."""
    whole = _completed(text, list(_main_part(text, lines, faults)))
    return _gathered(text, _readable(text, _Replicator(text).expand(whole), faults), faults)


def _main_part(text: DeckText, lines: list[Line], faults: Faults) -> Iterator[Line]:
    """Leave out part superelements, whose ids an OP2 would mix up with those of the main model."""
    in_part = False
    for line in lines:
        if line.name.startswith("BEGIN"):
            in_part = not _MAIN_BULK.fullmatch(line.code)
            if in_part:
                message = (
                    f"{text.place(line.first)}: part superelements and modules are not supported. "
                    "Export one whole model."
                )
                if faults.purpose == "results":
                    raise DeckError(message)
                faults.report(message)
        elif not in_part:
            yield line
        elif re.match(rb"\s*END[\s,]", line.code):  # as OptiStruct closes a part
            in_part = False


def _completed(text: DeckText, lines: list[Line]) -> list[Line]:
    """Give each line a first field: join those that run on, and mark those of free text."""
    whole: list[Line] = []
    card = ""
    for line in lines:
        is_indented = bool(line.name) and not line.code[:8].strip()
        is_name = CARD_NAME.fullmatch(line.name)
        if whole and runs_on(whole[-1].code, line.code):
            whole[-1] = replace(whole[-1], code=whole[-1].code + line.code.strip(), last=line.last)
        elif is_indented and (
            (card in WITH_TEXT and CARDS[line.name] is CARDS.unknown)
            or (card and not is_name and not CARDS.applies(card))
        ):
            whole.append(replace(line, code=b"," + line.code.strip()))
        elif line.name.startswith("PARAM ") and not is_name:
            whole.append(replace(line, code=b",".join(line.code.replace(b",", b" ").split())))
        else:
            whole.append(line)
            card = line.name if is_name else card
        if (code := with_commas(whole[-1].code)) != whole[-1].code and holds_numbers(card):
            whole[-1] = replace(whole[-1], code=code)
    return whole


class _Replicator:
    """Expands replication: = repeats a field, == the rest of a line, =n a line, and *x adds x."""

    def __init__(self, text: DeckText) -> None:
        self._text = text
        self._budget = MAX_REPLICAS

    def expand(self, lines: list[Line]) -> list[Line]:
        expanded: list[Line] = []
        card, pattern = "", [b"=="]
        for line in lines:
            if not (expanded and self._replicates(line)):
                expanded.append(line)
                card, pattern = line.name or card, [b"=="]
                continue
            repeat = _REPEAT.fullmatch(line.head)
            if not repeat:
                pattern = split_line(line.code)[1]
            if card in EDITED and line.head.startswith(b"=") and not expanded[-1].name:
                raise self._fault(line, "= would repeat only the continuation. Write the card out.")
            if re.fullmatch(rb"[^,]*(,[^,]*){8}, *(=|\*\S+)", line.code):
                raise self._fault(line, "a continuation mark is replicated. Write the card out.")
            count = int(repeat[1]) if repeat else 1
            self._budget -= count
            if self._budget < 0:
                raise self._fault(
                    line, f"over {MAX_REPLICAS} lines are replicated. Write them out."
                )
            for _ in range(count):
                expanded.append(self._replica(expanded[-1], line, pattern))
            card = expanded[-1].name or card
        return expanded

    @staticmethod
    def _replicates(line: Line) -> bool:
        if b"=" not in line.code:
            return False
        if line.head == b"=" or _REPEAT.fullmatch(line.head):
            return True
        return CARDS.applies(line.name) and bool({b"=", b"=="} & set(split_line(line.code)[1]))

    def _replica(self, above: Line, line: Line, pattern: list[bytes]) -> Line:
        old = split_line(above.code)[1] + [b""] * len(pattern)
        new: list[bytes] = []
        for at, word in enumerate(pattern):
            if word == b"==":
                new += old[at:]
                break
            step = _INCREMENT.fullmatch(word)
            try:
                new.append(_sum(old[at], step[1]) if step else old[at] if word == b"=" else word)
            except ValueError:
                raise self._fault(line, "a * adds to what is not a number. Correct it.") from None
        name = above.name if line.head.startswith(b"=") else line.name
        code = b",".join([name.encode("latin-1"), *new]).rstrip(b",") + b","
        if mark := end_mark(line.code):
            code += b"," * ((1 - code.count(b",")) % 8) + b"+" + mark
        return replace(line, code=code, is_replica=True)

    def _fault(self, line: Line, fault: str) -> DeckError:
        return DeckError(f"{self._text.place(line.first)}: {fault}")


def _sum(value: bytes, step: bytes) -> bytes:
    if b"." not in value + step:
        return b"%d" % (int(value or 0) + int(step))
    total = to_real(value or b"0") + to_real(step)
    return format_real(significant(total, 10))


def _readable(text: DeckText, lines: list[Line], faults: Faults) -> list[Line]:
    """Leave out the cards whose first field is no name."""
    kept, in_faulty = [], False
    for line in lines:
        if line.name:
            in_faulty = not CARD_NAME.fullmatch(line.name)
            if in_faulty:
                message = (
                    f"{text.place(line.first)}: {line.name[:8].rstrip()!a} is not a card name. "
                    "Use columns of 8 or commas, or $ for a comment."
                )
                if line.name.startswith(("GRID", *EDITED)):
                    raise DeckError(message)
                faults.report(message)
        if not in_faulty:
            kept.append(line)
    return kept


def _gathered(text: DeckText, lines: list[Line], faults: Faults) -> list[Line]:
    """Move each continuation that stands apart to the line that announces its mark."""
    starts = [line.start_mark for line in lines]
    ends = [end_mark(line.code) for line in lines]
    awaited = {end for end, start in zip(ends, [*starts[1:], b""], strict=True) if end != start}
    cards: list[list[Line]] = []
    apart: dict[bytes, list[Line]] = {}
    run: list[Line] = []
    lost = [run]
    for line, start, above in zip(lines, starts, [b"", *ends], strict=False):
        if line.name:
            cards.append(run := [])
        elif start and start != above and start in awaited:
            lost.append(apart.pop(start, []))
            apart[start] = run = []
        run.append(line)
    for card in cards:
        while rest := apart.pop(end_mark(card[-1].code), None):
            card += [replace(line, is_moved=True) for line in rest]
    for run in filter(None, [*lost, *apart.values()]):
        place = text.place(run[0].first)
        faults.report(f"{place}: this continuation line does not follow its card. Move it there.")
    return [line for card in cards for line in card]
