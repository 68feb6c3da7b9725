"""A study: its settings resolved against its deck."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bdf_tools import read_deck
from bdf_tools.arrays import Bools, Ints
from bdf_tools.model import Deck
from hullopt.errors import InputError
from hullopt.study.materials import Material, migrated_entries, read_materials
from hullopt.study.outfit import separate_outfit
from hullopt.study.reading import read_settings
from hullopt.study.selection import select_elements
from hullopt.study.settings import ParameterSettings, Settings
from hullopt.study.stiffeners import StiffenerGroup, resolve_groups
from hullopt.study.units import Units, infer_units, parse_units


@dataclass(frozen=True)
class Study:
    path: Path
    settings: Settings
    deck: Deck
    units: Units
    parameter_of_shell: Ints  # a position in settings.parameters; -1 keeps its thickness
    stiffeners: tuple[StiffenerGroup, ...] = ()

    @property
    def files(self) -> list[Path]:
        """All that was read, which no output may replace."""
        return self.settings.input_files(self.path, self.deck.files)

    @cached_property
    def materials(self) -> list[Material]:
        """Every MAT1 of the deck, in its order."""
        try:
            return read_materials(
                self.deck, self.units, migrated_entries(self.deck, self.units, self.settings)
            )
        except InputError as error:
            raise InputError(f"{self.path.name}, {error}") from None


def load_study(path: Path, settings: Settings | None = None) -> Study:
    """Read a study and its deck. `settings`, if given, stand in for the file's."""
    settings = settings or read_settings(path)
    deck = read_deck(
        path.parent / settings.deck, library_origins=settings.solver.kind == "simcenter"
    )
    units = parse_units(settings.units) if settings.units else infer_units(deck)
    deck = separate_outfit(deck, units)
    node = settings.limits.deflection_node
    if isinstance(node, int) and node not in deck.nodes.ids:
        raise InputError(
            f"{path.name}, limits.deflection_node: {deck.path.name} has no GRID {node}. "
            'Correct it, or give "any" for every node.'
        )
    owner = np.full(len(deck.shells.ids), -1)
    for index, parameter in enumerate(settings.parameters):
        try:
            selected = _select(deck, parameter)
            _refuse_overlap(deck, settings, owner, selected)
        except InputError as error:
            raise InputError(f'{path.name}, parameter "{parameter.name}": {error}') from None
        owner[selected] = index
    try:
        groups = resolve_groups(settings.stiffeners, deck, path.parent, units.mm)
    except InputError as error:
        raise InputError(f"{path.name}, {error}") from None
    return Study(path, settings, deck, units, owner, groups)


def _select(deck: Deck, parameter: ParameterSettings) -> Bools:
    shells = deck.shells
    selected = select_elements(deck, parameter, shells.ids, shells.property_ids, "shell")
    if (unfit := selected & ~shells.plain).any():
        raise InputError(
            f"element {shells.ids[unfit][0]} is not a linear shell with a PSHELL and a MAT1, "
            "so it cannot be resized. Leave it out."
        )
    return selected


def _refuse_overlap(deck: Deck, settings: Settings, owner: Ints, selected: Bools) -> None:
    if (shared := np.flatnonzero(selected & (owner >= 0))).size:
        raise InputError(
            f"{shared.size} of its shells, such as element {deck.shells.ids[shared[0]]}, are also "
            f'in "{settings.parameters[owner[shared[0]]].name}". Give each shell one parameter.'
        )
