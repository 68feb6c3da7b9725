"""What the plugin must know of a deck: its files, its mesh, and whether it has changed.

The server reads the deck in full and names its faults. This reader has only the standard library.
"""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterable, NamedTuple

from hullopt_plugin.cards import CORNERS, read_lines, split_cards
from hullopt_plugin.client import PluginError

_BEAMS = ("CBAR", "CBEAM", "CROD")
_REPLICATED = re.compile(r"[=*]")
_EXPONENT = re.compile(r"(?<=[\d.])[Dd]?(?=[+-])|[Dd]")


class Shell(NamedTuple):
    property_id: int
    nodes: tuple[int, ...]
    own_thickness: tuple[float, ...]  # T1 to T4, where they are given
    relative: bool  # TFLAG: those are fractions of the property's


@dataclass
class Deck:
    files: list[Path] = field(default_factory=list)  # the main file, then its INCLUDEs
    nodes: dict[int, tuple[float, ...]] = field(default_factory=dict)
    has_local_nodes: bool = False  # some coordinates are not in the basic system
    shells: dict[int, Shell] = field(default_factory=dict)  # those with a PSHELL
    beams: dict[int, tuple[int, ...]] = field(default_factory=dict)  # the two nodes of each
    other_elements: set[int] = field(default_factory=set)  # all but `shells`
    pshells: dict[int, float] = field(default_factory=dict)  # the thickness of each
    checksum: int = 0  # of every line, but for comments and titles
    digest: int = 0  # of every statement and card, but for the shells' thicknesses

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


def read_deck(path: Path) -> Deck:
    deck = Deck()
    statements, bulk = read_lines(path, deck.files)
    deck.checksum = _hash([*statements, *bulk])
    cards, sections = [], {}
    for fields in split_cards(bulk):
        try:
            text = ",".join(_add(deck, fields + [""] * 17)).rstrip(",")
        except ValueError:
            card = " ".join(fields[:2])
            raise PluginError(f"{path.name}: {card} has a faulty field. Correct it.") from None
        if fields[0] == "PSHELL":
            sections[int(fields[1])] = text
        else:
            cards.append(text)
    # A PSHELL counts through its shells, since a new thickness may split it.
    cards += (sections.get(s.property_id, str(s.property_id)) for s in deck.shells.values())
    deck.digest = _hash([*statements, *cards])
    for element in [i for i, s in deck.shells.items() if s.property_id not in deck.pshells]:
        deck.other_elements.add(element)
        del deck.shells[element]
    if not deck.shells:
        raise PluginError(f"{path} has no shell with a PSHELL. Export the whole model.")
    return deck


def _add(deck: Deck, fields: list[str]) -> list[str]:
    """Enter a card, and return its fields without those that a new thickness changes."""
    card = fields[0]
    if card in CORNERS:
        end = 3 + CORNERS[card]
        own = tuple(_real(text) for text in fields[11 : 8 + end] if text)
        nodes = tuple(map(int, fields[3:end]))
        deck.shells[int(fields[1])] = Shell(
            int(fields[2] or fields[1]), nodes, own, fields[10] == "1"
        )
        return [*fields[:2], *fields[3:10], *fields[15:]]
    if card == "PSHELL":
        thickness = deck.pshells[int(fields[1])] = _real(fields[3])
        fibres = (text and f"{_real(text) / (thickness or 1):.4f}" for text in fields[9:11])
        return [fields[2], *fields[4:9], *fibres, *fields[11:]]
    if card == "GRID" and not _REPLICATED.search(" ".join(fields[1:6])):
        deck.nodes[int(fields[1])] = tuple(map(_real, fields[3:6]))
        deck.has_local_nodes |= fields[2] not in ("", "0")
    elif card[:1] == "C" and not card.startswith("CORD") and fields[1].isdigit():
        deck.other_elements.add(int(fields[1]))
        if card in _BEAMS and fields[3].isdigit() and fields[4].isdigit():
            deck.beams[int(fields[1])] = int(fields[3]), int(fields[4])
    return fields


def _hash(lines: Iterable[str]) -> int:
    text = "\n".join(lines).encode(errors="backslashreplace")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "big")


def _real(text: str) -> float:
    """Read a number, also in Nastran's short form: 1.5-3."""
    try:
        return float(text or 0)
    except ValueError:
        return float(_EXPONENT.sub("e", text))
