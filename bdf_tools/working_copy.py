"""The working copy: one design as a single input file for an external solver, and its results."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bdf_tools.arrays import Floats, Ints, significant
from bdf_tools.cards.beam_properties import has_known_shape, read_spans
from bdf_tools.cards.bulk import Bulk, Cards
from bdf_tools.cards.explicit_sections import explicit_fields
from bdf_tools.cards.loads import COMBINATIONS, LOADS
from bdf_tools.cards.parameters import name_and_value
from bdf_tools.control import OTHER_ANALYSES
from bdf_tools.draft import values_of
from bdf_tools.editing import format_real, new_card
from bdf_tools.errors import DeckError
from bdf_tools.fields import split_cards
from bdf_tools.model import Deck
from bdf_tools.probes import ProbeCase, plan_probe
from bdf_tools.requests import Requests
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, ShellStress, Solution
from bdf_tools.text import read_deck_text
from bdf_tools.vocabulary.cards import CARDS, DESIGN
from bdf_tools.vocabulary.parameters import RESULT_FILE
from bdf_tools.writing import write_scantlings

_REPLACED_LOADS = (*COMBINATIONS, *(name for name in LOADS if name != "SPCD"))
_FIBRES = (9, 10)  # the fields Z1 and Z2 of a PSHELL
_FIRST_LOAD_SET = 9001
# Simcenter marks a large-field continuation with + above and * below. MYSTRAN then drops that line.
_PLUS_BEFORE_STAR = re.compile(rb"^([^,$\n]{72})\+(?=.*\n\*)", re.MULTILINE)


def require_statics(deck: Deck) -> None:
    """Refuse a deck whose meaning would change if it ran as SOL 101."""
    if deck.faults:
        raise DeckError(deck.faults[0])
    for omission in deck.unsolvable:
        if omission.card.split(" ")[0] in OTHER_ANALYSES or omission.card in COMBINATIONS:
            raise DeckError(f"{omission}. Export the model as a linear static analysis.")


class WorkingCopy:
    """Writes the input file of one design, and reads the OP2 of its run.

    `destination` is the solver's keyword for output to the OP2.
    `nodal_loads` (n_nodes, 6), by subcase id, stand in for all of the deck's loads but gravity.
    `defaults` are PARAMs to add where the deck has none of that name.
    A PBARL L, which no manual lists, or one of the `unknown_shapes` becomes a PBAR.
    """

    def __init__(
        self,
        deck: Deck,
        scantlings: Scantlings,
        probe: Probe | None,
        destination: str = "PLOT",
        nodal_loads: dict[int, Floats] | None = None,
        unknown_shapes: tuple[str, ...] = (),
        defaults: Mapping[str, str] | None = None,
    ) -> None:
        self._deck, self._scantlings, self._probe = deck, scantlings, probe
        self._destination, self._nodal_loads = destination, nodal_loads or {}
        self._unknown_shapes = ("L", *unknown_shapes)
        self._defaults = defaults or {}
        self._requests = Requests(deck.text, buckling=any(s.prestress for s in deck.subcases))
        cases: list[ProbeCase] = []
        if probe:
            cases, self._weights = plan_probe(
                deck, probe, self._requests.constraints(), self._requests.preloaded
            )
        self._cases = dict(enumerate(cases, max(subcase.id for subcase in deck.subcases) + 1))

    def write(self, path: Path) -> None:
        """Write the one file that an external solver is to run."""
        with TemporaryDirectory(dir=path.parent) as folder:
            ungraded = replace(self._scantlings, grade=None)  # a grade changes no answer
            written = write_scantlings(self._deck, ungraded, Path(folder, path.name))
            self._deck = replace(self._deck, bar_node_ids=written.bar_node_ids)
            text = read_deck_text(Path(folder, path.name))
        lines = text.lines()
        bulk = Bulk(text, split_cards(text, lines))
        pbarls = _pbarls_to_replace(bulk, self._unknown_shapes)
        loads = bulk.cards(*_REPLACED_LOADS if self._nodal_loads else ())
        _clear(bulk, lines, np.r_[loads.index, pbarls.index])
        load_sets, load_cards = self._loads(_free_sets(bulk))
        extra = {id_: case.like for id_, case in self._cases.items()}
        control = self._requests.lines(self._destination, load_sets, extra)
        if len(self._deck.beams.ids):
            control.insert(control.index(b"CEND") + 1, f"FORCE({self._destination}) = ALL".encode())
        unset = self._defaults.keys() - _parameter_names(bulk)
        whole = [
            *control,
            b"BEGIN BULK",
            b"PARAM,POST,-1",
            b"PARAM,OGEOM,NO",
            *(f"PARAM,{name},{self._defaults[name]}".encode() for name in sorted(unset)),
            *filter(None, lines[text.bulk]),
            *_as_pbars(pbarls),
            *load_cards,
            b"ENDDATA\n",
        ]
        path.write_bytes(_PLUS_BEFORE_STAR.sub(rb"\1*", b"\n".join(whole)))

    def read_solution(self, op2: Path) -> Solution:
        """Return the deck's own subcases from the OP2, and the stress under the probe."""
        # Imported late, since pyNastran is slow to load and the built-in solver has no use for it.
        from bdf_tools.op2.results import read_results, require_complete

        shells = replace(self._deck.shells, thickness=self._scantlings.thickness)
        deck = replace(self._deck, shells=shells)
        results = read_results(deck, op2, list(self._cases), span_loads=not self._nodal_loads)
        run = require_complete(deck, results)
        own = len(deck.subcases)
        parts = (run.stress.membrane, run.stress.bending)
        probe_stress = None
        if self._probe:
            probe_stress = ShellStress(
                *(np.tensordot(self._weights, part[own:], 1).astype(np.float32) for part in parts)
            )
        stress = ShellStress(*(part[:own] for part in parts))
        forces = None if run.beam_forces is None else run.beam_forces[:own]
        return Solution(
            run.subcases[:own], run.displacement[:own], stress, self._probe, probe_stress, forces
        )

    def _loads(self, free_sets: Iterator[int]) -> tuple[dict[int, int], list[bytes]]:
        """Return the load set of each subcase whose loads we write, and the cards of those sets."""
        load_sets, cards = {}, []
        for subcase in self._deck.subcases:
            if subcase.id in self._nodal_loads:
                both, forces, gravity = islice(free_sets, 3)
                loads = dict(zip(self._deck.nodes.ids, self._nodal_loads[subcase.id], strict=True))
                cards += _nodal_cards(forces, loads)
                load_sets[subcase.id] = forces
                if subcase.gravity.any():  # it must have a set of its own
                    cards.append(_card("GRAV", gravity, 0, 1.0, *subcase.gravity))
                    cards.append(_card("LOAD", both, 1.0, 1.0, forces, 1.0, gravity))
                    load_sets[subcase.id] = both
        for id_, case in self._cases.items():
            load_sets[id_] = next(free_sets)
            cards += _nodal_cards(load_sets[id_], case.loads)
        return load_sets, cards


def _clear(bulk: Bulk, lines: list[bytes], others: Ints) -> None:
    """Blank the cards that would override our thicknesses or output requests, and the `others`."""
    design = [name for name in bulk.names if CARDS[name] is DESIGN]
    output = bulk.cards("PARAM")[np.isin(_parameter_names(bulk), RESULT_FILE.names)]
    pshells = bulk.cards("PSHELL")
    with_fibres = pshells.given(_FIBRES[0]) | pshells.given(_FIBRES[1])
    # Where one card may replicate another, they are written anew together.
    pshells = pshells[with_fibres | (not bulk.fields.in_place)]
    cleared = np.r_[bulk.cards(*design).index, others, output.index, pshells.index]
    for first, last in bulk.fields.all_lines(cleared):
        lines[first : last + 1] = [b""] * (last + 1 - first)
    for row, first in enumerate(pshells.lines[:, 0]):
        card = new_card("PSHELL", values_of(pshells, row) | dict.fromkeys(_FIBRES, b""), b"\n")
        lines[first] = b"\n".join([lines[first], card]).strip()


def _pbarls_to_replace(bulk: Bulk, shapes: tuple[str, ...]) -> Cards:
    """Return the PBARLs of some shapes. Where one card may replicate another, all go together."""
    cards = bulk.cards("PBARL")
    cards = cards[has_known_shape(cards)]
    chosen = np.isin(cards.words(4), shapes)
    return cards if chosen.any() and not bulk.fields.in_place else cards[chosen]


def _as_pbars(pbarls: Cards) -> Iterator[bytes]:
    for pid, mid, span in zip(pbarls.ints(1), pbarls.ints(2), read_spans(pbarls), strict=True):
        assert span, "the shapes are among ours"
        values = {1: b"%d" % pid, 2: b"%d" % mid} | explicit_fields("PBAR", span.mean)
        yield new_card("PBAR", values, b"\n").rstrip()


def _parameter_names(bulk: Bulk) -> list[str]:
    cards = bulk.cards("PARAM")
    return [name_and_value(cards.strings(row))[0] for row in range(len(cards))]


def _free_sets(bulk: Bulk) -> Iterator[int]:
    """Yield unused load set ids. Many cards share them, so all but nodes and elements count."""
    cards = bulk.cards(*(name for name in bulk.names if not name.startswith(("GRID", "C"))))
    taken = set(cards.words(1))
    return (set_id for set_id in count(_FIRST_LOAD_SET) if str(set_id) not in taken)


def _nodal_cards(set_id: int, loads: dict[int, Floats]) -> list[bytes]:
    cards = [
        _card(name, set_id, node_id, 0, 1.0, *vector)
        for node_id, load in loads.items()
        for name, vector in (("FORCE", load[:3]), ("MOMENT", load[3:]))
        if vector.any()
    ]
    # A set that a subcase selects must exist.
    return cards or [_card("FORCE", set_id, next(iter(loads)), 0, 0.0, 1.0, 0.0, 0.0)]


def _card(name: str, *values: float) -> bytes:
    fields = [
        format_real(significant(value, 9)) if isinstance(value, float) else b"%d" % value
        for value in values
    ]
    return new_card(name, dict(enumerate(fields, 1)), b"\n").rstrip()
