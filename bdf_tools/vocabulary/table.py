"""The lookup of a card, command or parameter name among groups with one treatment each."""

from dataclasses import dataclass
from enum import Enum, auto

_SIGNIFICANT_LETTERS = 4  # of a command


class Treatment(Enum):
    APPLIED = auto()
    HARMLESS = auto()  # it changes no linear static answer, beyond the formulation of elements
    REFUSED = auto()  # by the built-in solver


@dataclass(frozen=True, eq=False)
class NameGroup:
    """Names with one treatment, for one reason. A name that ends in * stands for a family."""

    treatment: Treatment
    reason: str
    names: tuple[str, ...]


def applied(reason: str, names: str) -> NameGroup:
    return NameGroup(Treatment.APPLIED, reason, tuple(names.split()))


def harmless(reason: str, names: str) -> NameGroup:
    return NameGroup(Treatment.HARMLESS, reason, tuple(names.split()))


def refused(reason: str, names: str) -> NameGroup:
    return NameGroup(Treatment.REFUSED, reason, tuple(names.split()))


class Vocabulary:
    def __init__(self, *groups: NameGroup, unknown: str) -> None:
        self.groups = groups
        self.unknown = refused(unknown, "")
        self._by_name = {name: group for group in groups for name in group.names}

    def __getitem__(self, name: str) -> NameGroup:
        """Return the group that lists the name, or else that of its narrowest family."""
        keys = (name, *(name[:length] + "*" for length in range(len(name), 0, -1)))
        return next((self._by_name[key] for key in keys if key in self._by_name), self.unknown)

    def applies(self, name: str) -> bool:
        return self[name].treatment is Treatment.APPLIED

    def passes_over(self, name: str) -> bool:
        return self[name].treatment is Treatment.HARMLESS

    def spell_out(self, word: str) -> str:
        """Return the name that starts most like `word`, as Nastran needs only four letters."""
        if word in self._by_name:
            return word
        for length in range(len(word), _SIGNIFICANT_LETTERS - 1, -1):
            if name := next((name for name in self._by_name if name.startswith(word[:length])), ""):
                return name
        return word
