"""Cards read a column at a time, with errors that give the file and the line.

Cards come by the hundred thousand, so their fields are converted as arrays. Fields count from 1,
after the card's name.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.errors import DeckError
from bdf_tools.fields import Fields, Words, characters, is_blank, spans
from bdf_tools.model import Omission
from bdf_tools.text import DeckText
from hullopt_plugin.common.lines import is_real, to_real

HIDDEN = "~"  # the name of no card
PER_LINE = 8  # data fields
NAMED_IDS = 5  # in a refusal
MAX_STEPS = 10_000_000  # ids that the THRU and BY of one kind of card may list

_IN_IDS = np.isin(np.arange(256), list(b"\0 0123456789"))
_IN_INTEGERS = _IN_IDS | np.isin(np.arange(256), list(b"+-"))
_IN_REALS = _IN_INTEGERS | np.isin(np.arange(256), list(b".ED"))


@dataclass(frozen=True)
class Bulk:
    """The bulk data, and the unsupported cards that its readers have found."""

    text: DeckText
    fields: Fields
    unsolvable: list[Omission] = field(default_factory=list)
    unchecked: list[Omission] = field(default_factory=list)
    library_origins: bool = False  # a PBEAML lies where Simcenter Nastran puts it

    @property
    def names(self) -> list[str]:
        return self.fields.names.tolist()

    def cards(self, *names: str) -> "Cards":
        """Return the cards with any of these names, in the deck's order."""
        wanted = np.isin(self.fields.names, names)
        return Cards(self, np.flatnonzero(wanted[self.fields.kind]))

    def model_parameter(self, name: str) -> str:
        """Return the value that MDLPRM gives a name, or "" if it gives none."""
        listed, numbers = self.cards("MDLPRM").listed(1)
        words = [*listed.words(numbers).tolist(), ""]
        return str(words[words.index(name) + 1]) if name in words else ""

    def renamed(self, cards: "Cards", name: str = HIDDEN) -> "Bulk":
        """Return the bulk data with some cards under another name, by default a hidden one."""
        names = np.union1d(self.fields.names, [name])
        kind = names.searchsorted(self.fields.names)[self.fields.kind]
        kind[cards.index] = names.searchsorted(name)
        return replace(self, fields=replace(self.fields, names=names, kind=kind))


@dataclass(frozen=True)
class Cards:
    """Some of the cards. Each method returns one value for each."""

    bulk: Bulk
    index: Ints

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Cards":
        return Cards(self.bulk, self.index[rows])

    @property
    def lines(self) -> Ints:
        return self.bulk.fields.lines[self.index]

    def are(self, *names: str) -> Bools:
        return np.isin(self.bulk.fields.names, names)[self.bulk.fields.kind[self.index]]

    def name(self, row: int) -> str:
        return str(self.bulk.fields.names[self.bulk.fields.kind[self.index[row]]])

    def place(self, row: int) -> str:
        return self.bulk.text.place(self.bulk.fields.lines[self.index[row], 0])

    def raw(self, number: int | Ints) -> Words:
        """Return a field of each card as it is written. Field 1 follows the card's name."""
        fields = self.bulk.fields
        at = fields.starts[self.index] + number - 1
        return fields.words[np.where(at < fields.starts[self.index + 1], at, -1)]

    def given(self, number: int | Ints) -> Bools:
        return ~is_blank(self.raw(number))

    def words(self, number: int | Ints) -> NDArray[np.str_]:
        """Return a field of each card as text without padding; empty where it is blank."""
        distinct, inverse = np.unique(self.raw(number), return_inverse=True)
        return np.array([word.decode("latin-1").strip() for word in distinct], str)[inverse]

    def ints(self, number: int | Ints, default: ArrayLike | None = None) -> Ints:
        """Return a field's values. Without a default, the field must not be blank."""
        return self._numbers(number, default, np.int64)

    def reals(self, number: int | Ints, default: ArrayLike | None = 0.0) -> Floats:
        """Return a real field of each card. A blank takes `default`, or is refused if None."""
        return self._numbers(number, default, np.float64)

    def vectors(self, first: int, count: int = 3) -> Floats:
        """Return `count` real fields (n_cards, count) from `first` on; blanks are 0."""
        return np.column_stack([self.reals(first + step) for step in range(count)])

    def freedoms(self, number: int | Ints, default: ArrayLike = 0) -> Bools:
        """Read components such as 1246 as flags (n, 6)."""
        values = self.ints(number, default)
        digits = values[:, None] // 10 ** np.arange(8) % 10
        self.refuse((digits > 6).any(axis=1), "has components {}. Use the digits 1 to 6.", values)
        return (digits[:, :, None] == np.arange(1, 7)).any(axis=1)

    def listed(self, first: int) -> tuple["Cards", Ints]:
        """Return the card and the number of every field given, from field `first` on."""
        starts = self.bulk.fields.starts
        counts = np.maximum(starts[self.index + 1] - starts[self.index] - first + 1, 0)
        cards = Cards(self.bulk, np.repeat(self.index, counts))
        numbers = spans(np.full(len(self), first), counts)
        given = cards.given(numbers)
        return cards[given], numbers[given]

    def ranges(self, first: int) -> tuple["Cards", Ints, Ints]:
        """Read a list of ids with THRU and BY as the card, lowest and highest id of each item."""
        cards, values, words = self._ids_and_words(first)
        thru, by = np.isin(words, ["THRU", "TO"]), words == "BY"
        link = thru | by
        follows_link = np.roll(link, 1)
        loose = (np.roll(cards.index, 1) != np.roll(cards.index, -1)) | follows_link
        loose[:1] = loose[-1:] = True
        cards.refuse(thru & loose, "has a THRU that is not between two ids. Correct it.")
        cards.refuse(by & (loose | ~np.roll(thru, 2)), "has a BY without a range. Correct it.")
        is_range = np.roll(thru, -1)
        last = np.where(is_range, np.roll(values, -2), values)
        step = np.where(is_range & np.roll(by, -3), np.abs(np.roll(values, -4)), 1)
        item = ~link & ~follows_link & (is_range | (values != 0))  # zeros pad a line
        return cards[item]._stepped(values[item], last[item], step[item])

    def _ids_and_words(self, first: int) -> tuple["Cards", Ints, NDArray[np.str_]]:
        """Return the items of a list, each as an id and a word, of which one is 0 or empty."""
        cards, numbers = self.listed(first)
        words = np.zeros(len(cards), "U8")
        odd = ~_IN_IDS[characters(cards.raw(numbers))].all(axis=1)
        words[odd] = cards[odd].words(numbers[odd])
        # A short line in free format may end with its continuation mark.
        is_mark = np.zeros(len(cards), bool)
        is_mark[odd] = [word[0] == "+" and not word[1:].isdigit() for word in words[odd].tolist()]
        is_id = ~is_mark & ~np.isin(words, ["THRU", "TO", "BY"])
        values = np.zeros(len(cards), np.int64)
        values[is_id] = cards[is_id].ints(numbers[is_id])
        return cards[~is_mark], values[~is_mark], words[~is_mark]

    def _stepped(self, first: Ints, last: Ints, step: Ints) -> tuple["Cards", Ints, Ints]:
        """Turn each range with a step into its single ids."""
        counts = np.where(step > 1, np.abs(last - first) // np.maximum(step, 1) + 1, 1)
        too_many = np.cumsum(np.minimum(counts, MAX_STEPS + 2) - 1) > MAX_STEPS
        self.refuse(too_many, f"lists over {MAX_STEPS} ids with BY. Narrow its range.")
        item = np.repeat(np.arange(len(self)), counts)
        start = first[item] + spans(0 * counts, counts) * (step * np.sign(last - first))[item]
        end = np.where(step[item] > 1, start, last[item])
        return self[item], np.minimum(start, end), np.maximum(start, end)

    def ending_by(self, last: int) -> "Cards":
        """Return the cards with no field after the `last`, and record the others."""
        longer, numbers = self.listed(last + 1)
        words = longer.words(numbers)
        for word in list(dict.fromkeys(words[np.diff(longer.index, prepend=-1) != 0]))[:NAMED_IDS]:
            longer[words == word].omit(f"its further fields ({word}) are not supported")
        return self[~np.isin(self.index, longer.index)]

    def by_id(self, merge_copies: bool = False) -> tuple["Cards", Ints]:
        """Sort by the first field, which must be unique unless whole cards may be repeated."""
        ids = self.ints(1)
        self.refuse(ids < 1, "has an id below 1. Renumber it.")
        order = np.argsort(ids, kind="stable")
        cards, ids = self[order], ids[order]
        repeated = np.diff(ids, prepend=0) == 0
        for row in np.flatnonzero(repeated).tolist():
            same = cards.name(row) == cards.name(row - 1)
            if not (merge_copies and same and cards._values(row) == cards._values(row - 1)):
                other = f"{cards.name(row - 1)} at {cards.place(row - 1)}"
                cards.fail(row, f"is a duplicate: the {other} has the same id. Renumber one.")
        return cards[~repeated], ids[~repeated]

    def find(self, wanted: Ints, ids: Ints, what: str, optional: bool = False) -> Ints:
        """Return the positions of `wanted` in the ascending `ids`. An optional 0 becomes -1."""
        found = positions(wanted, ids)
        missing = (found < 0) & ((wanted != 0) | (not optional))
        fault = f"uses {what} {{}}, which is not defined. Add it or correct the id."
        self.refuse(missing, fault, wanted)
        return found

    def refuse(self, faulty: Bools, fault: str, values: NDArray[Any] | None = None) -> None:
        """Raise for the first faulty card. Its entry of `values` fills the {} in `fault`."""
        if faulty.any():
            row = int(faulty.argmax())
            self.fail(row, fault if values is None else fault.format(values[row]))

    def fail(self, row: int, fault: str) -> NoReturn:
        label = f"{self.name(row)} {self[row : row + 1].words(1)[0]}".strip()
        raise DeckError(f"{self.place(row)}: {label} {fault}")

    def omit(self, reason: str, unchecked: bool = False) -> None:
        """Record that the built-in solver cannot take these cards."""
        index = np.unique(self.index)
        kinds = self.bulk.fields.kind[index]
        for kind in np.unique(kinds):
            cards = Cards(self.bulk, index[kinds == kind])
            omission = cards.as_omission(reason)
            self.bulk.unsolvable.append(omission)
            if unchecked:
                self.bulk.unchecked.append(omission)

    def as_omission(self, reason: str) -> Omission:
        """Describe cards of one kind."""
        ids = dict.fromkeys(filter(None, self[:NAMED_IDS].words(1).tolist()))
        return Omission(self.name(0), len(self), self.place(0), reason, tuple(ids))

    def strings(self, row: int) -> list[str]:
        """Return one card's fields, from the first to the last that is given."""
        fields, card = self.bulk.fields, self.index[row]
        words = fields.words[fields.starts[card] : fields.starts[card + 1]].tolist()
        strings = [word.decode("latin-1").strip() for word in words]
        while strings and not strings[-1]:
            strings.pop()
        return strings

    def _values(self, row: int) -> list[float | str]:
        return [to_real(word.encode()) if is_real(word) else word for word in self.strings(row)]

    def _numbers(self, number: int | Ints, default: ArrayLike | None, dtype: type) -> NDArray[Any]:
        words = self.raw(number)
        given = ~is_blank(words) | (default is None)
        values: NDArray[Any] = np.empty(len(self), dtype)
        values[:] = 0 if default is None else default
        try:
            values[given] = _convert(words[given], dtype)
        except (ValueError, OverflowError):
            row = _first_fault(words, np.flatnonzero(given), dtype)
            word = words[row].decode("latin-1").strip()
            line, column = divmod(int(np.broadcast_to(number, len(self))[row]) - 1, PER_LINE)
            where = f"field {column + 2}" + (f" of continuation {line}" if line else "")
            needed = "an integer" if dtype is np.int64 else "a number"
            self.fail(row, f"has {ascii(word) if word else 'nothing'} in {where}. Give {needed}.")
        return values


def positions(wanted: Ints, ids: Ints) -> Ints:
    """Return the positions of `wanted` in the ascending `ids`, with -1 where it is absent."""
    if not len(ids):
        return np.full(len(wanted), -1)
    found = np.minimum(ids.searchsorted(wanted), len(ids) - 1)
    return np.where(ids[found] == wanted, found, -1)


def members(low: Ints, high: Ints, ids: Ints) -> tuple[Ints, Ints]:
    """Return the range and the position in `ids` of every id that lies within a range."""
    first = ids.searchsorted(low)
    counts = np.maximum(ids.searchsorted(high, "right") - first, 0)
    return np.repeat(np.arange(len(low)), counts), spans(first, counts)


def id_array(ids: Iterable[int]) -> Ints:
    return np.fromiter(ids, np.int64)


def _convert(words: Words, dtype: type) -> NDArray[Any]:
    letters = characters(words)
    if not (_IN_INTEGERS if dtype is np.int64 else _IN_REALS)[letters].all():
        raise ValueError
    convert = int if dtype is np.int64 else float
    try:
        values: NDArray[Any] = np.fromiter(map(convert, words.tolist()), dtype)
    except ValueError:
        if dtype is np.int64:
            raise
        distinct, inverse = np.unique(words, return_inverse=True)
        values = np.fromiter(map(to_real, distinct.tolist()), dtype)[inverse]
    if not np.isfinite(values).all():
        raise ValueError
    return values


def _first_fault(words: Words, rows: Ints, dtype: type) -> int:
    """Return the first of `rows` whose word is no number. Bisection keeps large decks quick."""
    while len(rows) > 1:
        head, tail = np.array_split(rows, 2)
        try:
            _convert(words[head], dtype)
            rows = tail
        except (ValueError, OverflowError):
            rows = head
    return int(rows[0])
