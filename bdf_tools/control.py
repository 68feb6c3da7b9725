"""The subcases that the executive and case control define, and the sets that each selects."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from bdf_tools.errors import DeckError, Faults
from bdf_tools.model import Omission
from bdf_tools.statements import Block, ControlSections, Statement, split_control
from bdf_tools.text import DeckText
from bdf_tools.vocabulary.commands import (
    COMMANDS,
    FACTORS,
    OPENINGS,
    OTHER_SEQUENCE,
    SELECTIONS,
    TITLES,
)
from bdf_tools.vocabulary.parameters import PARAMETERS, SYSTEM_CELLS
from bdf_tools.vocabulary.table import Treatment
from hullopt_plugin.common.lines import to_real

_STATICS = re.compile(r"(1|24|61|101|200|DESOPT|(LINEAR\s+|SE)?STATICS?)\b")
_BUCKLING = re.compile(r"(5|65|105|SEBUCKL|BUCKLING)\b")
_EXECUTIVE = ("SOL", "SOLUTION", "APP", "MODEL_CHECK", "NASTRAN", *OTHER_SEQUENCE.names)
_COMBINATIONS = ("SUBCOM", "SYMCOM", "REPCASE")
# A deck with an omission that starts with one of these is not linear statics, so no solver gets it.
OTHER_ANALYSES = (*_EXECUTIVE, "ANALYSIS", "SYM", "SYMCOM", "INCLUDE")


@dataclass(frozen=True)
class Choice:
    value: str
    place: str


@dataclass
class CaseCommands:
    """The selections of one SUBCASE or SUBCOM, with those inherited from above the first."""

    id: int
    place: str
    is_combination: bool = False
    titles: dict[str, str] = field(default_factory=dict)
    selected: dict[str, Choice] = field(default_factory=dict)  # by LOAD, SPC, MPC, SUPORT1 or NSM
    parameters: dict[str, Choice] = field(default_factory=dict)
    combination: dict[int, float] = field(default_factory=dict)
    prestress: int = 0  # as in Subcase

    @property
    def label(self) -> str:
        return next((self.titles[name] for name in TITLES.names if self.titles.get(name)), "")

    def set_id(self, command: str) -> int:
        """Return the id of the selected set, or 0."""
        return int(self.selected[command].value) if command in self.selected else 0


@dataclass
class Control:
    cases: list[CaseCommands] = field(default_factory=list)
    sets: dict[int, str] = field(default_factory=dict)  # the text after the equals sign
    unsolvable: list[Omission] = field(default_factory=list)
    material_temperature: str = ""  # the place of a TEMPERATURE command that applies no load
    buckling: bool = False  # SOL 105, whose subcases are all read as static ones

    @property
    def solved_cases(self) -> list[CaseCommands]:
        return [case for case in self.cases if not case.is_combination]

    def omit(self, command: str, place: str, reason: str) -> None:
        """Record a command that the built-in solver must refuse."""
        self.unsolvable.append(Omission(command, 1, place, reason))


def read_control(text: DeckText, lines: list[bytes], faults: Faults) -> Control:
    """Return the subcases, each with what it inherits. A deck without any has subcase 1."""
    sections = split_control(text, lines)
    control = Control()
    _check_includes(control, text, faults)
    _check_one_to_a_line(sections, faults)
    for statement in sections.executive:
        if statement.name in _EXECUTIVE:
            _read_executive(control, statement)
        elif statement.decides_loading:
            control.omit(statement.word, statement.place, "it must stand below CEND")
    above = CaseCommands(1, text.files[0].path.name)
    _read_commands(control, above, sections.above, faults)
    for block in sections.blocks:
        with faults.tolerated():
            _read_block(control, above, block, faults)
    control.cases = control.cases or [above]
    _check_plotting(control, sections.plotting, faults)
    _check_implied_analysis(control, sections)
    return control


def _check_includes(control: Control, text: DeckText, faults: Faults) -> None:
    for missing in text.missing:
        if missing.position < text.case_control.start and faults.purpose == "solve":
            reason = f"'{missing.name}' is not found, and may change the solution sequence"
            control.omit("INCLUDE", missing.place, reason)
        else:
            faults.report(missing.message)


def _check_one_to_a_line(sections: ControlSections, faults: Faults) -> None:
    """Report each line with two commands, since no manual says how a solver reads it."""
    for statement in sections.statements:
        if word := statement.second_command:
            faults.report(
                f'{statement.place}: "{statement.text[:80]}" holds two commands. '
                f"Put {word} on a line of its own."
            )


def _read_executive(control: Control, statement: Statement) -> None:
    name, place, value = statement.name, statement.place, statement.value
    if name in ("SOL", "SOLUTION") and _BUCKLING.match(value):
        control.buckling = True
    elif name in ("SOL", "SOLUTION") and not _STATICS.match(value):
        control.omit(f"SOL {value}", place, "only linear statics (SOL 101) is supported")
    elif statement.group is OTHER_SEQUENCE or (name, statement.values[0]) == ("APP", "HEAT"):
        control.omit(name, place, OTHER_SEQUENCE.reason)
    elif name == "MODEL_CHECK" and "MAT_DENS" in value:
        control.omit(name, place, "MAT_DENSITY replaces the density of every material")
    elif name == "NASTRAN":
        settings = re.findall(r"(\w+(?:\(\d+\))?)\s*=\s*(\w+)", re.sub(r"\s+\(", "(", value))
        for cell, setting in settings:
            if cell in SYSTEM_CELLS.names and setting != "0":
                control.omit(cell, place, SYSTEM_CELLS.reason)


def _read_block(control: Control, above: CaseCommands, block: Block, faults: Faults) -> None:
    opening = block.opening
    with _readable(opening):
        case = CaseCommands(int(opening.values[0]), opening.place, opening.name in _COMBINATIONS)
    if any(other.id == case.id for other in control.cases):
        raise DeckError(f"{case.place}: subcase {case.id} is a duplicate. Renumber one.")
    case.titles, case.selected = dict(above.titles), dict(above.selected)
    case.parameters = dict(above.parameters)
    if opening.name == "REPCASE":
        case.combination = {last.id: 1.0 for last in control.solved_cases[-1:]}
    elif opening.name in ("SYM", "SYMCOM"):
        control.omit(opening.name, case.place, "write it as a SUBCASE or a SUBCOM")
    control.cases.append(case)
    _read_commands(control, case, block.statements, faults)
    if case.is_combination and not case.combination and opening.name != "SYMCOM":
        raise DeckError(f"{case.place}: {opening.name} {case.id} has no SUBSEQ. Add its factors.")


def _read_commands(
    control: Control, case: CaseCommands, statements: list[Statement], faults: Faults
) -> None:
    for statement in statements:
        with faults.tolerated(), _readable(statement):
            _read_command(control, case, statement)


@contextmanager
def _readable(statement: Statement) -> Iterator[None]:
    try:
        yield
    except DeckError:
        raise
    except ValueError:
        raise DeckError(
            f'{statement.place}: "{statement.text[:80]}" cannot be read. Check its numbers.'
        ) from None


def _read_command(control: Control, case: CaseCommands, statement: Statement) -> None:
    name, place, value, group = statement.name, statement.place, statement.value, statement.group
    if group is TITLES:
        written = statement.text[len(statement.word) :]
        case.titles[name] = (written.partition("=")[2] if "=" in written else written).strip()
    elif group is SELECTIONS:
        case.selected[name] = Choice(str(int(value)), place)
    elif group is FACTORS:
        case.combination = _combination(control, case, statement)
    elif name == "SET":
        if found := re.match(r"(\d+)\s*=(.*)", value):
            control.sets.setdefault(int(found[1]), found[2])
    elif name == "PARAM":
        case.parameters[statement.values[0]] = Choice(statement.values[1], place)
    elif statement.is_material_temperature:
        control.material_temperature = place
    elif name == "TEMPERATURE":
        control.omit(statement.word, place, "thermal loads are not supported")
    elif control.buckling and name in ("METHOD", "STATSUB") and "PREL" not in statement.option:
        _choose_prestress(control, case, statement)
    elif name == "ANALYSIS":
        if value and not value.startswith(("STAT", "STRU", *["BUCK"] * control.buckling)):
            control.omit(f"ANALYSIS = {value}", place, "only linear statics is supported")
    elif name in _EXECUTIVE:
        _read_executive(control, statement)
    elif not statement.is_harmless:
        control.omit(statement.word or statement.text[:20], place, group.reason)


def _choose_prestress(control: Control, case: CaseCommands, statement: Statement) -> None:
    """Give a buckling subcase the loads of its STATSUB, or else of the first subcase."""
    earlier = [other.id for other in control.cases if other is not case]
    if statement.name == "METHOD":
        case.prestress = case.prestress or next(iter(earlier), 0)
        return
    case.prestress = int(statement.value)
    if case.prestress not in earlier:
        raise DeckError(f"{statement.place}: STATSUB must name an earlier subcase. Correct it.")


def _combination(control: Control, case: CaseCommands, statement: Statement) -> dict[int, float]:
    words = re.sub(r"(?<![\w.])([-+])\s+", r"\1", statement.value).replace(",", " ").split()
    numbers = [to_real(word.encode()) for word in words]
    earlier = [other.id for other in control.solved_cases]
    if statement.name == "SUBSEQ1":  # a factor on all, then each factor with its subcase
        scale, *pairs = numbers
        terms = [(int(id_), scale * f) for f, id_ in zip(pairs[::2], pairs[1::2], strict=True)]
        fits = bool(terms) and all(id_ in earlier for id_, _ in terms)
    else:  # the last factor belongs to the latest SUBCASE, and so on backwards
        terms = list(zip(earlier[-len(numbers) :], numbers, strict=False))
        fits = 0 < len(numbers) <= len(earlier)
    if not (fits and case.is_combination and len(dict(terms)) == len(terms)):
        raise DeckError(
            f"{statement.place}: {statement.name} must follow a SUBCOM, with at most one factor "
            "for each earlier SUBCASE. Correct it."
        )
    return dict(terms)


def _check_plotting(control: Control, statements: list[Statement], faults: Faults) -> None:
    """Refuse analysis commands below OUTPUT(PLOT) and the like, which solvers read differently."""
    remedy = "Move OUTPUT(POST), OUTPUT(PLOT) and the like to the end of the case control"
    for statement in statements:
        name, group = statement.name, statement.group
        if group is OPENINGS or name in ("LOAD", "SPC", "MPC"):
            fault = f'"{statement.text}" stands among the commands for plotters'
            faults.report(f"{statement.place}: {fault}. {remedy}.")
            return
        if name == "PARAM":
            counts = not PARAMETERS.passes_over(statement.values[0])
        else:
            is_known = group is not COMMANDS.unknown and group.treatment is Treatment.REFUSED
            counts = is_known or group in (SELECTIONS, FACTORS) or name == "TEMPERATURE"
        if counts:
            control.omit(statement.word, statement.place, "it stands below OUTPUT for plotters")


def _check_implied_analysis(control: Control, sections: ControlSections) -> None:
    """Refuse NLPARM and DLOAD without a SOL, since OptiStruct infers the analysis from them."""
    every = sections.statements
    if not any(statement.name in ("SOL", "SOLUTION") for statement in every):
        for statement in every:
            if statement.name in ("NLPARM", "DLOAD"):
                reason = "without a SOL it asks for a nonlinear or dynamic analysis"
                control.omit(statement.word, statement.place, reason)
