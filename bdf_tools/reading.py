"""A deck read into arrays."""

import io
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from bdf_tools.cards import connectors, rigid
from bdf_tools.cards.bars import DeckBars, read_bars, without_nodes
from bdf_tools.cards.beams import read_beams
from bdf_tools.cards.bulk import Bulk, Cards
from bdf_tools.cards.laminates import LAYUPS, MATERIAL_FIELDS
from bdf_tools.cards.masses import with_selected_mass
from bdf_tools.cards.materials import property_cards, property_ids, read_materials
from bdf_tools.cards.nodes import Systems, read_nodes
from bdf_tools.cards.parameters import Relief, read_parameters
from bdf_tools.cards.screening import ELEMENTS, merged, screen_cards, tied_to_pshells
from bdf_tools.cards.sets import read_sets
from bdf_tools.cards.shells import SHELLS, read_shear_panels, read_shells
from bdf_tools.cards.subcases import check_supports, read_subcases
from bdf_tools.control import read_control
from bdf_tools.errors import Faults, Purpose
from bdf_tools.fields import split_cards
from bdf_tools.fingerprint import fingerprint
from bdf_tools.model import Deck, Materials, Nodes, ShellCards, Shells
from bdf_tools.names import read_names
from bdf_tools.text import DeckText, read_deck_text

if TYPE_CHECKING:
    from pyNastran.bdf.bdf import BDF

DeckSource: TypeAlias = "str | os.PathLike[str] | BDF"
T = TypeVar("T")

_OBJECT_NAME = "BDF object"  # in messages, in place of a file's name


def read_deck(
    path: DeckSource, purpose: Purpose = "solve", *, library_origins: bool = False
) -> Deck:
    """Read a Nastran deck and its INCLUDEs, or one of pyNastran's BDF objects.

    A fault in the deck raises DeckError. Cards that are valid but unsupported are listed in
    `unsolvable` and `unchecked`, since another solver may still run it.

    To "edit" a deck or read its "results", only its nodes and shells must be sound. Other faults
    are then listed in `faults`, the arrays that they touch are empty, and no solver takes the deck.

    `library_origins` puts a PBEAML where Simcenter Nastran does.
    """
    if isinstance(path, str | os.PathLike):
        path, text = Path(path), read_deck_text(Path(path))
        files = tuple(file.path for file in text.files)
    else:
        path, text, files = Path(_OBJECT_NAME), _text_of_object(path), deck_files(path)
    lines, faults = text.lines(), Faults(purpose)
    control = read_control(text, lines, faults)
    bulk = Bulk(text, split_cards(text, lines, faults), library_origins=library_origins)

    def optional(reader: Callable[..., T], *others: Any) -> T:
        with faults.tolerated():
            return reader(bulk, *others)
        return reader(bulk.renamed(bulk.cards(*bulk.names)), *others)

    _, element_ids = optional(lambda bulk: bulk.cards(*ELEMENTS).by_id())
    screen_cards(bulk, control)
    nodes, systems = read_nodes(bulk)
    materials, shells, shell_cards, digest = _read_plating(bulk, lines, nodes, systems, faults)
    properties = property_cards(bulk)
    names = read_names(text, lines, properties.ints(1), properties.lines[:, 0])
    found = DeckBars()
    with faults.tolerated():
        found = read_bars(bulk, nodes, materials, shells)
    if len(found.bars):
        bulk = bulk.renamed(Cards(bulk, found.cards))
        nodes, shells = without_nodes(nodes, shells, found.node_ids)
    beams = optional(read_beams, nodes, materials, names)
    panels = optional(read_shear_panels, nodes, materials)
    with faults.tolerated():
        shells, panels, beams = with_selected_mass(bulk, control, nodes, shells, panels, beams)
    subcases = optional(read_subcases, control, nodes, systems, shells, beams)
    inertia_relief: Relief = "none"
    mass_factor = 1.0
    with faults.tolerated():
        inertia_relief, mass_factor = read_parameters(bulk, control)
    check_supports(control, subcases, inertia_relief)
    return Deck(
        path=path,
        files=files,
        fingerprint=digest,
        nodes=nodes,
        materials=materials,
        shells=shells,
        beams=beams,
        shear_panels=panels,
        springs=optional(connectors.read_springs, nodes),
        bushes=optional(connectors.read_bushes, nodes, systems),
        point_masses=optional(connectors.read_point_masses, nodes, systems),
        rbe2=optional(rigid.read_rbe2, nodes),
        rbe3=optional(rigid.read_rbe3, nodes),
        subcases=subcases,
        inertia_relief=inertia_relief,
        mass_factor=mass_factor,
        property_names=names,
        sets=optional(read_sets, control, np.union1d(nodes.ids, element_ids)),
        text=text,
        shell_cards=shell_cards,
        tied_to_pshells=tied_to_pshells(bulk),
        # Last, since the readers above add to these.
        unsolvable=merged(control.unsolvable + bulk.unsolvable),
        unchecked=merged(bulk.unchecked),
        faults=tuple(dict.fromkeys(faults.passed_over)),
        library_origins=library_origins,
        bars=found.bars,
        bar_node_ids=found.node_ids,
        bar_cards=found.cards,
    )


def deck_files(path: DeckSource, root: str | os.PathLike[str] | None = None) -> tuple[Path, ...]:
    """Return the main file, then its INCLUDEs. With `root`, all must lie within that folder.

    For a BDF object, they are the files that it was read from, if any.
    """
    if not isinstance(path, str | os.PathLike):
        return tuple(map(Path, path.active_filenames))
    text = read_deck_text(Path(path), None if root is None else Path(root))
    return tuple(file.path for file in text.files)


def _text_of_object(model: "BDF") -> DeckText:
    """Let pyNastran write the model, in large fields so that it keeps its digits."""
    written = io.StringIO()
    model.write_bdf(written, size=16, enddata=True, write_header=False, close=False)
    with TemporaryDirectory() as folder:
        (path := Path(folder, _OBJECT_NAME)).write_bytes(written.getvalue().encode())
        return read_deck_text(path)


def _read_plating(
    bulk: Bulk, lines: list[bytes], nodes: Nodes, systems: Systems, faults: Faults
) -> tuple[Materials, Shells, ShellCards, str]:
    """Return the materials, the shells with their cards, and the deck's fingerprint."""

    def read(part: Bulk) -> tuple[Materials, Shells, ShellCards, str]:
        materials = read_materials(part)
        shells, cards = read_shells(part, nodes, systems, materials)
        digest = fingerprint(part, lines, shells, cards)
        return materials, shells, replace(cards, taken_ids=property_ids(bulk)), digest

    with faults.tolerated():
        return read(bulk)
    return read(_for_resizing(bulk))


def _for_resizing(bulk: Bulk) -> Bulk:
    """Hide the PSHELLs and materials that no shell of a PSHELL uses, and the plies of laminates."""
    shells, pshells = bulk.cards(*SHELLS), bulk.cards("PSHELL")
    pids = shells.ints(2, shells.ints(1)).astype(str)
    used = np.isin(np.char.lstrip(pshells.words(1), "+0"), pids)
    material_ids = np.concatenate([pshells[used].ints(at, 0) for at in MATERIAL_FIELDS]).astype(str)
    materials = bulk.cards(*(name for name in bulk.names if name.startswith("MAT")))
    idle = materials[~np.isin(np.char.lstrip(materials.words(1), "+0"), material_ids)]
    # The plies of a PCOMPP stand on other cards, so none are looked for on its own.
    return bulk.renamed(idle).renamed(pshells[~used]).renamed(bulk.cards(*LAYUPS), "PCOMPP")
