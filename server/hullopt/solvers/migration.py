"""Which decks an earlier release misread, so that the solves that it stored are not reused."""

import re

import numpy as np

from bdf_tools.cards.sections import TWO_LEGS
from bdf_tools.draft import Draft
from bdf_tools.model import Deck
from bdf_tools.statements import control_lines
from bdf_tools.vocabulary.commands import TITLES


def misread_features(deck: Deck) -> list[str]:
    """Name the features of a deck that were misread. Stores hold these words, in this order.

    A feature that is named in error costs new solves, and one that is missed gives wrong ones.
    """
    draft, found = Draft(deck), set()  # it splits the cards only if they are asked for
    load_sets, after_comma = [], False
    for line in control_lines(deck.text, draft.source, slice(0, deck.text.bulk.start)):
        if line.decides_loading and (line.is_skipped or after_comma):
            found.add("SKIPON" if line.is_skipped else "stray comma")
        if not line.is_skipped:
            after_comma = line.text.endswith(",") and (after_comma or line.group is not TITLES)
            load_sets += re.findall(r"\d+", line.value) if line.name == "LOAD" else []

    text = b"".join(file.data for file in deck.text.files).upper()
    if b"DAREA" in text:
        combined, numbers = draft.bulk.cards("LOAD", "LOADADD").listed(3)
        selected = np.r_[np.array(load_sets, float), combined.reals(numbers)]
        if np.isin(draft.bulk.cards("DAREA").ints(1), selected).any():
            found.add("DAREA")
    if b"PBEAML" in text and (deck.library_origins or b"TWBRBML" in text):
        thin = deck.library_origins or draft.bulk.model_parameter("TWBRBML") not in ("", "0")
        cards = draft.bulk.cards("PBEAML")
        used = cards[np.isin(cards.ints(1), deck.beams.property_ids)]
        if thin and np.isin(used.words(4), TWO_LEGS).any():
            found.add("origins")
    of_arrays = {"outfit": deck.materials.outfit is not None, "smeared": deck.shells.smeared.any()}
    return [*sorted(found), *filter(of_arrays.get, of_arrays)]
