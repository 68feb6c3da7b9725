"""Nastran files to and from arrays."""

from bdf_tools.errors import DeckError
from bdf_tools.model import Deck
from bdf_tools.reading import deck_files, read_deck
from bdf_tools.writing import write_deck

__all__ = ["Deck", "DeckError", "deck_files", "read_deck", "write_deck"]
