"""PBARL cards as PBAR cards, for a solver that lacks their shapes."""

from collections.abc import Iterator

import numpy as np

from bdf_tools.cards.beam_properties import has_known_shape, read_spans
from bdf_tools.cards.bulk import Bulk, Cards
from bdf_tools.cards.explicit_sections import explicit_fields
from bdf_tools.editing import new_card

_TYPE = 4  # a field of a PBARL


def with_shapes(bulk: Bulk, shapes: tuple[str, ...]) -> Cards:
    """Return the PBARLs of some shapes. Where one card may replicate another, all go together."""
    cards = bulk.cards("PBARL")
    cards = cards[has_known_shape(cards)]
    chosen = np.isin(cards.words(_TYPE), shapes)
    together = chosen.any() and not bulk.fields.in_place
    return cards if together else cards[chosen]


def as_pbars(pbarls: Cards) -> Iterator[bytes]:
    """Yield a card for each."""
    for pid, mid, span in zip(pbarls.ints(1), pbarls.ints(2), read_spans(pbarls), strict=True):
        assert span, "the shapes are among ours"
        values = {1: b"%d" % pid, 2: b"%d" % mid} | explicit_fields("PBAR", span.mean)
        yield new_card("PBAR", values, b"\n").rstrip()
