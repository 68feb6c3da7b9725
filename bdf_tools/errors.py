"""Faults in a deck or a result file, and which of them stop a task."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

Purpose = Literal["solve", "edit", "results"]


class DeckError(ValueError):
    """A deck or result file cannot be used. The message gives the place, fault and remedy."""


@dataclass(frozen=True)
class Faults:
    """Raises a deck's faults for a solve. Lists them for tasks that need only its shells."""

    purpose: Purpose = "solve"
    passed_over: list[str] = field(default_factory=list)

    def report(self, message: str) -> None:
        if self.purpose == "solve":
            raise DeckError(message)
        self.passed_over.append(message)

    @contextmanager
    def tolerated(self) -> Iterator[None]:
        """Leave the block at a fault, and go on after it unless the deck is to be solved."""
        try:
            yield
        except DeckError as error:
            if self.purpose == "solve":
                raise
            self.passed_over.append(str(error))
