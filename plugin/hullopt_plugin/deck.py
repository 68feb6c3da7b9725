"""The plugin's summary of a deck: its files, its mesh, and checksums that show a change.

The server reads the deck in full and names its faults. This reader has only the standard library.
"""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterable, Iterator, NamedTuple

from hullopt_plugin.client import PluginError
from hullopt_plugin.common.deck_files import DeckFileError, DeckFiles
from hullopt_plugin.common.encoding import local_code_page
from hullopt_plugin.common.lines import code_of, end_mark, runs_on, split_line, to_real, with_commas

_CORNERS = {b"CQUAD4": 4, b"CQUADR": 4, b"CTRIA3": 3, b"CTRIAR": 3}
_RESIZED = (*_CORNERS, b"PSHELL")
_BEAMS = (b"CBAR", b"CBEAM", b"CROD")
_TITLES = (b"TITL", b"SUBT", b"LABE")
_REPLICATED = re.compile(rb"[=*]")


class ShellElement(NamedTuple):
    property_id: int
    nodes: tuple[int, ...]
    own_thickness: tuple[float, ...]  # T1 to T4, where they are given
    relative: bool  # TFLAG: those are fractions of the property's


@dataclass
class DeckSummary:
    files: list[Path] = field(default_factory=list)  # the main file, then its INCLUDEs
    nodes: dict[int, tuple[float, ...]] = field(default_factory=dict)
    has_local_nodes: bool = False  # some coordinates are not in the basic system
    shells: dict[int, ShellElement] = field(default_factory=dict)  # those with a PSHELL
    beams: dict[int, tuple[int, ...]] = field(default_factory=dict)  # the two nodes of each
    other_elements: set[int] = field(default_factory=set)  # all but `shells`
    pshells: dict[int, float] = field(default_factory=dict)  # the thickness of each
    checksum: int = 0  # of all lines except comments and titles
    digest: int = 0  # of the same, except the shells' thicknesses

    @property
    def structure(self) -> list[int]:
        """The ids of the shells and beams, ascending."""
        return sorted([*self.shells, *self.beams])

    def thickness(self, element: int) -> float:
        shell = self.shells[element]
        nominal = self.pshells[shell.property_id]
        scale = nominal if shell.relative else 1.0
        corners = [scale * value for value in shell.own_thickness]
        corners += [nominal] * (len(shell.nodes) - len(corners))
        return sum(corners) / len(corners) if shell.own_thickness else nominal


def read_deck(path: Path) -> DeckSummary:
    files, statements, bulk = _read_sections(path)
    deck = DeckSummary(files, checksum=_hash([*statements, *bulk]))
    cards, pshells = [], {}
    for fields in _cards(bulk):
        try:
            text = b",".join(_add(deck, fields + [b""] * 17)).rstrip(b",")
        except ValueError:
            raise PluginError(
                f"{path.name}: {_label(fields)} has a faulty field. Correct it."
            ) from None
        if fields[0] == b"PSHELL":
            pshells[int(fields[1])] = text
        else:
            cards.append(text)
    # A PSHELL is hashed once for each of its shells, since a new thickness may split it.
    cards += (pshells.get(s.property_id, b"%d" % s.property_id) for s in deck.shells.values())
    deck.digest = _hash([*statements, *cards])
    for element in [i for i, s in deck.shells.items() if s.property_id not in deck.pshells]:
        deck.other_elements.add(element)
        del deck.shells[element]
    if not deck.shells:
        raise PluginError(f"{path} has no shell with a PSHELL. Export the whole model.")
    return deck


def _read_sections(path: Path) -> tuple[list[Path], list[bytes], list[bytes]]:
    """Return a deck's files, control statements and bulk data lines, less comments and titles."""
    try:
        source = DeckFiles(path, local_code_page)
    except DeckFileError as error:
        raise PluginError(str(error)) from None
    by_file = [file.data.upper().splitlines() for file in source.files]
    lines = [code_of(by_file[file][number]) for file, span in source.spans for number in span]
    start = source.starts.get(b"begin", -1) + 1
    statements = [b"".join(line.split()) for line in lines[:start]]
    statements += (include.name.encode() for include in source.missing)
    return (
        [file.path for file in source.files],
        [text for text in statements if text and not text.startswith(_TITLES)],
        [line for line in lines[start:] if line],
    )


def _cards(bulk: Iterable[bytes]) -> Iterator[list[bytes]]:
    """Yield the fields of each card of the main model, its name first."""
    card, mark = [b""], b""
    unfinished: dict[bytes, list[bytes]] = {}  # by the mark of a continuation further down
    for line in _main_lines(bulk):
        head, values = split_line(line)
        is_new = head[:1] not in (b"", b"+", b"*")
        name = head.rstrip(b"* ") if is_new else card[0]
        if b"," in line and b" " in line and name in (*_RESIZED, b"GRID"):
            head, values = split_line(with_commas(line))
        if head.startswith(b"=") and card[0] in _RESIZED:
            raise PluginError(f"{_label(card)} is replicated with =. Write it out.")
        if is_new or (head[1:8] != mark and head[1:8] in unfinished):
            if mark and mark not in unfinished:
                unfinished[mark] = card
            else:
                yield card
            card = [name] if is_new else unfinished.pop(head[1:8])
        card.extend(values)
        mark = end_mark(line)
    yield from (*unfinished.values(), card)


def _main_lines(bulk: Iterable[bytes]) -> list[bytes]:
    """Leave out part superelements, which have ids of their own, and join lines that run on."""
    whole: list[bytes] = []
    in_part = False
    for line in bulk:
        if line.lstrip().startswith(b"BEGIN"):
            in_part = line.split() != [b"BEGIN", b"BULK"]
        if in_part:
            in_part = not re.match(rb"\s*END[\s,]", line)
        elif whole and runs_on(whole[-1], line):
            whole[-1] += line.strip()
        else:
            whole.append(line)
    return whole


def _add(deck: DeckSummary, fields: list[bytes]) -> list[bytes]:
    """Enter a card, and return its fields without those that a new thickness changes."""
    card = fields[0]
    if card in _CORNERS:
        end = 3 + _CORNERS[card]
        own = tuple(_real(text) for text in fields[11 : 8 + end] if text)
        nodes = tuple(map(int, fields[3:end]))
        deck.shells[int(fields[1])] = ShellElement(
            int(fields[2] or fields[1]), nodes, own, fields[10] == b"1"
        )
        return [*fields[:2], *fields[3:10], *fields[15:]]
    if card == b"PSHELL":
        thickness = deck.pshells[int(fields[1])] = _real(fields[3])
        fibres = (text and b"%.4f" % (_real(text) / (thickness or 1)) for text in fields[9:11])
        return [fields[2], *fields[4:9], *fibres, *fields[11:]]
    if card == b"GRID" and not _REPLICATED.search(b" ".join(fields[1:6])):
        deck.nodes[int(fields[1])] = tuple(map(_real, fields[3:6]))
        deck.has_local_nodes |= fields[2] not in (b"", b"0")
    elif card[:1] == b"C" and not card.startswith(b"CORD") and fields[1].isdigit():
        deck.other_elements.add(int(fields[1]))
        if card in _BEAMS and fields[3].isdigit() and fields[4].isdigit():
            deck.beams[int(fields[1])] = int(fields[3]), int(fields[4])
    return fields


def _label(card: list[bytes]) -> str:
    return b" ".join(card[:2]).decode(errors="replace")


def _hash(lines: Iterable[bytes]) -> int:
    return int.from_bytes(hashlib.blake2b(b"\n".join(lines), digest_size=8).digest(), "big")


def _real(word: bytes) -> float:
    try:
        return float(word or 0)  # much quicker, where it applies
    except ValueError:
        return to_real(word)
