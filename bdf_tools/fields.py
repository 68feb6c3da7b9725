"""Bulk data lines split into fields, in small, large and free format."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bdf_tools.arrays import Bools, Ints
from bdf_tools.errors import DeckError, Faults
from bdf_tools.irregular import CARD_NAME, Line, card_name, holds_numbers, regularize
from bdf_tools.text import DeckText
from bdf_tools.vocabulary.cards import CARDS
from hullopt_plugin.common.lines import code_of, end_mark, is_free, split_line

Words = NDArray[np.bytes_]

_MAX_WIDTH = 32
_NOT_CARDS = ("BEGIN", "THRU", "BY", "ENDT")


@dataclass(frozen=True)
class Fields:
    """Every card's data fields, in upper case and padded with blanks."""

    names: NDArray[np.str_]  # the kinds of card, ascending
    kind: Ints  # (n_cards,); a position in names
    words: Words  # card after card, then one blank
    starts: Ints  # (n_cards + 1,); positions in words
    lines: Ints  # (n_cards, 2); each card's first and last line in the deck's text
    moved: Ints  # (n, 3); the card, first and last line of continuations that stand elsewhere
    in_place: bool  # each card stands whole on lines of its own

    def all_lines(self, cards: Ints) -> Ints:
        """Return the first and last line (n, 2) of some cards, and of their moved continuations."""
        return np.vstack([self.lines[cards], self.moved[np.isin(self.moved[:, 0], cards), 1:]])


def characters(words: Words) -> NDArray[np.uint8]:
    """View words (n,) as their bytes (n, width)."""
    return np.ascontiguousarray(words).view(np.uint8).reshape(len(words), words.itemsize)


def is_blank(words: Words) -> Bools:
    return characters(words).max(axis=1) <= ord(" ")


def spans(starts: Ints, counts: Ints) -> Ints:
    """Return the ranges that begin at `starts` and hold `counts` numbers, joined."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def split_cards(text: DeckText, lines: list[bytes], faults: Faults | None = None) -> Fields:
    """Split the bulk data. Fixed format lines, the bulk of a large deck, are cut all at once."""
    codes = [code_of(line).upper() for line in lines[text.bulk]]
    kept = [at for at, code in enumerate(codes) if code[:72].strip() and code != b"BEGIN BULK"]
    grid = _Grid(text, [codes[at] for at in kept])
    position = np.array(kept) + text.bulk.start
    sources, is_moved = np.column_stack([position, position]), np.zeros(len(kept), bool)
    in_place = True
    if not grid.is_regular():
        given = [Line(code, at, at) for code, at in zip(grid.codes, position.tolist(), strict=True)]
        regular = regularize(text, given, faults or Faults())
        grid = _Grid(text, [line.code for line in regular])
        sources = np.array([(line.first, line.last) for line in regular])
        is_moved = np.array([line.is_moved for line in regular])
        in_place = not any(line.is_moved or line.is_replica for line in regular)

    words, starts = grid.words(sources[:, 0])
    first, card = np.flatnonzero(grid.kind >= 0), np.cumsum(grid.kind >= 0) - 1
    last = np.maximum.reduceat(np.where(is_moved, 0, sources[:, 1]), first)
    return Fields(
        grid.names,
        grid.kind[first],
        words,
        np.r_[starts[first], starts[-1]],
        lines=np.column_stack([sources[first, 0], last]),
        moved=np.column_stack([card[is_moved], sources[is_moved]]),
        in_place=in_place,
    )


class _Grid:
    """Lines as columns of characters, with those in free format split one by one."""

    def __init__(self, text: DeckText, codes: list[bytes]) -> None:
        if not codes:
            raise DeckError(f"{text.files[0].path} holds no bulk data. Is it the right file?")
        self.text, self.codes = text, codes
        self.columns = characters(np.array(codes, "S80"))
        self.free = np.flatnonzero([is_free(code) for code in codes])
        self.split = [split_line(codes[at]) for at in self.free]
        self.heads = self.columns[:, :8].copy().view("S8")[:, 0]
        self.heads[self.free] = [head for head, _ in self.split]
        self.names, self.kind = _card_names(self.heads)

    def is_regular(self) -> bool:
        """Whether each card has a name, and continuations that follow it, and all its fields."""
        if not all(CARD_NAME.fullmatch(name) and name not in _NOT_CARDS for name in self.names):
            return False
        named = self.kind >= 0
        indented = (self.columns[self.free, :8] == ord(" ")).all(axis=1) & named[self.free]
        with_equals = np.flatnonzero((self.columns == ord("=")).any(axis=1) & named)
        replicated = any(CARDS.applies(self.names[kind]) for kind in self.kind[with_equals])
        spaced = self.free[np.array([b" " in b"".join(data) for _, data in self.split], bool)]
        mixed = any(map(holds_numbers, self._cards_of(spaced)))
        return not (indented.any() or replicated or mixed or self._has_strays())

    def _cards_of(self, rows: Ints) -> list[str]:
        """Return the kind of card that each of some lines belongs to."""
        first = np.maximum.accumulate(np.where(self.kind >= 0, np.arange(len(self.kind)), 0))
        return np.append(self.names, "")[self.kind[first[rows]]].tolist()

    def words(self, position: Ints) -> tuple[Words, Ints]:
        """Return all data fields, and where those of each line start (n_lines + 1,)."""
        large = (characters(self.heads) == ord("*")).any(axis=1)
        counts = np.where(large, 4, 8)
        counts[self.free] = [len(data) for _, data in self.split]
        # A large line that lacks its second half still fills a whole line of eight fields.
        rows = np.arange(len(self.codes))
        run_start = np.maximum.accumulate(np.where((self.kind >= 0) | ~np.roll(large, 1), rows, 0))
        halves = large & ((rows - run_start) % 2 == 0) & np.r_[~large[1:], True] & (counts == 4)
        starts = np.r_[0, np.cumsum(counts + 4 * halves)]

        free_words = self._free_words(position)
        words = np.zeros(starts[-1] + 1, f"S{max(16 if large.any() else 8, free_words.itemsize)}")
        fixed = np.ones(len(self.codes), bool)
        fixed[self.free] = False
        for chosen, width in ((fixed & ~large, 8), (fixed & large, 16)):
            cut = self.columns[chosen, 8:72].copy().view(f"S{width}")
            words[starts[:-1][chosen, None] + np.arange(64 // width)] = cut
        words[spans(starts[self.free], counts[self.free])] = free_words
        return words, starts

    def _free_words(self, position: Ints) -> Words:
        """Return the free format fields. A long text, such as an equation, becomes its checksum."""
        words = [word for _, data in self.split for word in data]
        if max(map(len, words), default=0) <= _MAX_WIDTH:
            return np.array(words, "S")
        long = self.free[[max(map(len, data)) > _MAX_WIDTH for _, data in self.split]]
        for row, card in zip(long, self._cards_of(long), strict=True):
            if CARDS.applies(card):
                place = self.text.place(position[row])
                raise DeckError(f"{place}: a field is over {_MAX_WIDTH} characters. Shorten it.")
        return np.array(
            [word if len(word) <= _MAX_WIDTH else b"~%x" % zlib.crc32(word) for word in words], "S"
        )

    def _has_strays(self) -> bool:
        """Whether a continuation has the mark of another line than the one above it."""
        rows = np.flatnonzero(self.kind < 0)
        own = _marks(characters(self.heads)[rows, 1:])
        if is_blank(own).all():
            return bool(self.kind[0] < 0)
        ends = _marks(self.columns[:, 73:])
        ends[self.free] = [end_mark(self.codes[at]).ljust(7) for at in self.free]
        unmatched = own[~is_blank(own) & (own != ends[rows - 1])]
        return bool(self.kind[0] < 0 or (unmatched.size and np.isin(unmatched, ends).any()))


def _marks(letters: NDArray[np.uint8]) -> Words:
    return np.maximum(letters, ord(" ")).copy().view("S7")[:, 0]


def _card_names(heads: Words) -> tuple[NDArray[np.str_], Ints]:
    """Return the kinds of card, and each line's kind: -1 for a continuation."""
    continued = np.isin(characters(heads)[:, 0], list(b"+*"))
    keys = np.where(continued, 0, heads.view(np.uint64))
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    found = [card_name(heads[at]) for at in first]
    names = np.unique([name for name in found if name]).astype(str)
    return names, np.array([names.searchsorted(name) if name else -1 for name in found])[inverse]
