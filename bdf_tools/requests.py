"""A deck's control sections, rewritten to ask for a static solve and for our results alone."""

from collections.abc import Hashable, Mapping

from bdf_tools.statements import Statement, split_control
from bdf_tools.text import DeckText
from bdf_tools.vocabulary.commands import DESIGN, FILES, OTHER_LOADING, OUTPUT, SYSTEM, TITLES
from bdf_tools.vocabulary.parameters import RESULT_FILE

OPTISTRUCT_OP2 = "OUTPUT2"  # the destination that only OptiStruct has


class Requests:
    """The control statements that affect the results, without SUBCOMs, which some solvers lack."""

    def __init__(self, text: DeckText, *, buckling: bool = False) -> None:
        """With `buckling`, the deck's STATSUB names the load to buckle under, and no preload."""
        sections = split_control(text, text.lines())
        dropped = ("METHOD", "STATSUB") if buckling else ()
        self._system = [s for s in (*sections.executive, *sections.above) if s.group is SYSTEM]
        self._above = _kept(sections.above, dropped)
        self._subcases = {
            int(block.opening.values[0]): _kept(block.statements, dropped)
            for block in sections.blocks
            if block.opening.name == "SUBCASE"
        } or {1: []}

    @property
    def preloaded(self) -> bool:
        """Whether a new subcase would inherit a load that its own LOAD does not replace."""
        return any(_is_load(item) and item.name != "LOAD" for item in self._above)

    def constraints(self) -> dict[int, Hashable]:
        """Return a value for each subcase id. Those with equal values are held in the same way."""
        return {
            id_: frozenset((s.name, s.option, *s.values) for s in _unloaded(self._above + own))
            for id_, own in self._subcases.items()
        }

    def lines(
        self, destination: str, load_sets: Mapping[int, int], extra: Mapping[int, int]
    ) -> list[bytes]:
        """Return all that comes before BEGIN BULK.

        `extra` gives each new subcase the subcase that it is held like. `load_sets` gives a LOAD
        to each new subcase, and either to all of the deck's own or to none of them.
        """
        replaced = self._subcases.keys() <= load_sets.keys()

        def kept(statements: list[Statement]) -> list[bytes]:
            return _lines([s for s in statements if not (replaced and s.name == "LOAD")])

        lines = [
            *_lines([item for item in self._system if item.name == "NASTRAN"]),
            b"SOL 101",
            *_lines([item for item in self._system if item.name != "NASTRAN"]),
            b"CEND",
            # OptiStruct echoes nothing unless asked to, and its ECHO has no NONE.
            *([] if destination == OPTISTRUCT_OP2 else [b"ECHO = NONE"]),
            f"DISPLACEMENT({destination}) = ALL".encode(),
            f"STRESS({destination},CENTER) = ALL".encode(),
            *kept(self._above),
        ]
        blocks = {id_: kept(own) for id_, own in self._subcases.items()}
        for id_, like in extra.items():
            blocks[id_] = [b"LABEL = HULLOPT PROBE", *_lines(_unloaded(self._subcases[like]))]
        for id_, block in blocks.items():
            lines += [b"SUBCASE %d" % id_, *block]
            if id_ in load_sets:
                lines.append(b"LOAD = %d" % load_sets[id_])
        return lines


def _kept(statements: list[Statement], dropped: tuple[str, ...]) -> list[Statement]:
    return [
        item
        for item in statements
        if item.group not in (OUTPUT, DESIGN, FILES, SYSTEM)
        and item.name not in ("SOL", "SOLUTION", "ANALYSIS")
        and (item.name not in dropped or "PREL" in item.option)
        and not (item.name == "PARAM" and item.values[0] in RESULT_FILE.names)
    ]


def _is_load(statement: Statement) -> bool:
    if statement.name == "TEMPERATURE":
        return not statement.is_material_temperature
    return statement.name == "LOAD" or statement.group is OTHER_LOADING


def _unloaded(statements: list[Statement]) -> list[Statement]:
    return [s for s in statements if not _is_load(s) and s.group is not TITLES and s.name != "SET"]


def _lines(statements: list[Statement]) -> list[bytes]:
    return [line for statement in statements for line in statement.lines]
