"""A deck's text while its cards are edited, and new ones are put beside them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from bdf_tools.arrays import Ints
from bdf_tools.cards.bulk import Bulk, Cards
from bdf_tools.editing import new_card, set_fields
from bdf_tools.errors import DeckError, Faults
from bdf_tools.fields import split_cards
from bdf_tools.model import Deck
from bdf_tools.names import Namer
from hullopt_plugin.common.lines import code_of

MAX_ID = 99_999_999

Place = tuple[int, int, int]  # a file, and a card's first and last line in it


class Draft:
    """The lines of each file. Edits keep the count of lines, so positions stay valid."""

    def __init__(self, deck: Deck) -> None:
        self.text = text = deck.text
        self.namer = Namer(text, deck.property_names.values())
        self.lines = [file.lines() for file in text.files]
        self.newlines = [file.newline for file in text.files]
        self._additions: dict[tuple[int, int], list[bytes]] = defaultdict(list)
        self._changes: dict[int, dict[int, bytes]] = {}
        self._removed: set[int] = set()

    @cached_property
    def source(self) -> list[bytes]:
        """The lines as they were, in the order of reading."""
        return self.text.lines()

    @cached_property
    def bulk(self) -> Bulk:
        """The cards as they were. Thicknesses alone are written without splitting them again."""
        return Bulk(self.text, split_cards(self.text, self.source, Faults("edit")))

    def locate(self, card_lines: Ints) -> list[Place]:
        """Return the place of each card, from its first and last position (n, 2)."""
        start, end = self.text.origin[card_lines].transpose(1, 0, 2)
        broken = (end[:, 0] != start[:, 0]) | (end[:, 1] - start[:, 1] != np.diff(card_lines)[:, 0])
        if broken.any():
            place = self.text.place(card_lines[broken][0, 0])
            raise DeckError(f"{place}: an INCLUDE lies within this card. Put the card in one file.")
        return np.c_[start, end[:, 1]].tolist()

    def edit(self, place: Place, values: dict[int, bytes]) -> None:
        """Set fields of a card that stands whole on its own lines."""
        file, first, last = place
        lines = self.lines[file]
        lines[first : last + 1] = set_fields(lines[first : last + 1], values, self.newlines[file])

    def edit_cards(self, changes: Mapping[int, dict[int, bytes]]) -> None:
        """Set fields of cards in any layout, each by its position in `bulk`.

        Cards that are replicated with =, or continued elsewhere, are written out in full.
        """
        for card, values in changes.items():
            self._changes.setdefault(card, {}).update(values)

    def remove_cards(self, cards: Ints) -> None:
        """Take out cards of `bulk`. A property goes with the comment above it, which names it."""
        self._removed.update(cards.tolist())
        self.edit_cards({card: {} for card in cards.tolist()})
        for card in cards.tolist():
            above = self.bulk.fields.lines[card, 0] - 1
            is_property = Cards(self.bulk, np.array([card])).name(0).startswith("P")
            if is_property and self.source[above].startswith(b"$"):
                file, line = self.text.origin[above]
                self.lines[file][line] = b""

    def add(self, place: Place, comment: str, card: bytes) -> None:
        """Put a card below another, with a line of `comment` above it if there is one."""
        file, _, last = place
        encoded = comment.encode(self.text.files[file].line_encoding, errors="replace")
        self._additions[file, last].append(encoded + self.newlines[file] * bool(comment) + card)

    def add_card(self, below: int, comment: str, name: str, values: dict[int, bytes]) -> None:
        """Put a new card below one of `bulk`, and below any that replicate that one."""
        while self._is_replica(below + 1):
            below += 1
        file, line = self.text.origin[self.bulk.fields.lines[below, 1]].tolist()
        self.add((file, line, line), comment, new_card(name, values, self.newlines[file]))

    def finished(self) -> list[list[bytes]]:
        if self._changes:
            self._make_changes()
        files = [list(lines) for lines in self.lines]
        for (file, last), cards in self._additions.items():
            line = files[file][last]
            unended = line and not line.endswith((b"\n", b"\r"))
            files[file][last] = line + (self.newlines[file] if unended else b"") + b"".join(cards)
        return files

    def _make_changes(self) -> None:
        """Apply the queued edits together, since different cards may replicate each other."""
        fields, changes, self._changes = self.bulk.fields, self._changes, {}
        scattered = changes.keys() & set(fields.moved[:, 0].tolist())
        irregular = scattered | self._replicating(changes) | self._removed
        regular = [card for card in changes if card not in irregular]
        for card, place in zip(regular, self.locate(fields.lines[regular]), strict=True):
            self.edit(place, changes[card])
        cards = Cards(self.bulk, np.array(sorted(irregular), np.int64))
        for first, last in fields.all_lines(cards.index):
            self._keep_comments(range(first, last + 1))
        for row, card in enumerate(cards.index.tolist()):
            if card in self._removed:
                continue
            file, line = self.text.origin[cards.lines[row, 0]]
            values = values_of(cards, row) | changes.get(card, {})
            self.lines[file][line] += new_card(cards.name(row), values, self.newlines[file])

    def _replicating(self, cards: Iterable[int]) -> set[int]:
        """Return the replicas that would change with some cards, or that share their lines."""
        lines, found = self.bulk.fields.lines, set()
        for card in cards if any(b"=" in line for line in self.source[self.text.bulk]) else ():
            while card and card not in found and lines[card - 1, 1] == lines[card, 0]:
                card -= 1
            card += not self._is_replica(card)
            while card not in found and self._is_replica(card):
                found.add(card)
                card += 1
        return found

    def _is_replica(self, card: int) -> bool:
        if card >= len(lines := self.bulk.fields.lines):
            return False
        words = code_of(self.source[lines[card, 0]]).replace(b",", b" ").split()
        return words[0].startswith(b"=") or b"=" in words or b"==" in words

    def _keep_comments(self, positions: range) -> None:
        for file, number in self.text.origin[positions].tolist():
            _, mark, comment = self.lines[file][number].partition(b"$")
            self.lines[file][number] = mark and mark + comment.rstrip() + self.newlines[file]


def values_of(cards: Cards, row: int) -> dict[int, bytes]:
    """Return one card's fields by their number."""
    return {at: word.encode("latin-1") for at, word in enumerate(cards.strings(row), 1)}


def free_ids(taken: Ints, count: int) -> Ints:
    """Return unused ids: above the highest or, if eight digits would not suffice, in the gaps."""
    if taken[-1] + count <= MAX_ID:
        return taken[-1] + 1 + np.arange(count)
    return np.setdiff1d(np.arange(1, len(taken) + count + 1), taken)[:count]
