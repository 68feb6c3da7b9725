"""The executive and case control sections, split into statements and subcases."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from bdf_tools.text import DeckText
from bdf_tools.vocabulary.commands import COMMANDS, FACTORS, OPENINGS, OUTPUT, SELECTIONS, TITLES
from bdf_tools.vocabulary.table import NameGroup, Treatment
from hullopt_plugin.common.lines import code_of

_PARTS = re.compile(
    r"((?:SET|SOL|SUBCASE|SUBCOM)(?=\d)|%?\w*)\s*(?:\(([^)]*)\))?[\s=,]*(.*)", re.DOTALL
)
_SKIP = re.compile(r"SKIP[\s=]*(ON|OFF)\b", re.I)
_FOR_PLOTTERS = ("POST", "PLOT", "XY")
_DESTINATION = re.compile(r"\b(PRINT|NOPRINT|PLOT|PUNCH|SORT[12]|OP2|OUTPUT2|H3D)\b")
# Nastran reads 72 columns, and old decks number their lines beyond them.
_LINE_NUMBER = re.compile(r"(?<=^.{66}\s{6})\s*\w{1,8}$")
_ENCLOSED = re.compile(r"\([^)]*\)|'[^']*'|\"[^\"]*\"")
_WITH_VALUE = re.compile(r"(?<![\w./-])(?:(PARAM|INCLUDE)\b|([A-Z]\w*?)(?:\s*=|\s+\d|(?<=CASE)\d))")
_AFTER_WHOLE_VALUE = re.compile(r"(?:ALL|NONE|YES|NO|\d+)[\s,;]+(?!SET\b)([A-Z]\w*)\s*=")
# What follows these is free text, or has keywords of its own.
_FREE_FORM = ("ID", "LOADNAME", "LDLABEL", "PLOTID", "DESMOD", "PROJECT", "ASSIGN", "OUTFILE")


@dataclass(frozen=True)
class Statement:
    place: str
    lines: tuple[bytes, ...]  # without their comments
    text: str
    word: str  # the first, in upper case like the rest below
    name: str  # that word in full
    option: str  # within the brackets
    value: str
    is_skipped: bool = False  # between SKIPON and SKIPOFF

    @property
    def values(self) -> list[str]:
        """The words of the value, and then blanks, so that the first two can always be taken."""
        return [*re.findall(r"[^\s,=]+", self.value), "", ""]

    @property
    def group(self) -> NameGroup:
        group = COMMANDS[self.name]
        # Each release adds output requests, but they all have this form.
        asks_for_output = self.value == "ALL" or _DESTINATION.search(self.option)
        return OUTPUT if group is COMMANDS.unknown and asks_for_output else group

    @property
    def is_harmless(self) -> bool:
        turned_off = self.group.treatment is Treatment.REFUSED and self.value == "NONE"
        return turned_off or self.group.treatment is Treatment.HARMLESS

    @property
    def is_material_temperature(self) -> bool:
        return self.name == "TEMPERATURE" and self.option.startswith(("INI", "MAT"))

    @property
    def second_command(self) -> str:
        """The first word of another command on the same line, or ""."""
        if self.group is TITLES or self.name in _FREE_FORM or self.name.startswith("%"):
            return ""
        value = _ENCLOSED.sub(" ", self.value)
        start = len(self.values[0]) if self.name == "PARAM" else 0
        for found in _WITH_VALUE.finditer(value, start):
            word = found[1] or found[2]
            name = COMMANDS.spell_out(word)
            counts = COMMANDS[name] is not COMMANDS.unknown and not COMMANDS.passes_over(name)
            if found[1] or (counts and name.startswith(word) and name != "SET"):
                return word
        other = _AFTER_WHOLE_VALUE.match(value)
        return other[1] if other and len(self.lines) == 1 and self.name != "SOL" else ""

    @property
    def decides_loading(self) -> bool:
        is_applied_parameter = self.name == "PARAM" and self.values[0] in ("INREL", "WTMASS")
        return is_applied_parameter or self.group in (SELECTIONS, OPENINGS, FACTORS)


@dataclass(frozen=True)
class Block:
    """A SUBCASE or the like, and the statements below it."""

    opening: Statement
    statements: list[Statement] = field(default_factory=list)


@dataclass(frozen=True)
class ControlSections:
    executive: list[Statement] = field(default_factory=list)
    above: list[Statement] = field(default_factory=list)  # the first subcase
    blocks: list[Block] = field(default_factory=list)
    plotting: list[Statement] = field(default_factory=list)  # in the plotters' own language

    @property
    def statements(self) -> list[Statement]:
        """All statements except those for plotters."""
        below = [one for block in self.blocks for one in (block.opening, *block.statements)]
        return [*self.executive, *self.above, *below]


def split_control(text: DeckText, lines: list[bytes]) -> ControlSections:
    """Sort the statements above BEGIN BULK by section and by subcase."""
    sections = ControlSections()
    with_cend = slice(text.executive.start, text.case_control.start)
    sections.executive.extend(_statements(text, lines, with_cend))
    current = sections.above
    for statement in _statements(text, lines, text.case_control):
        if statement.name == "OUTPUT" and statement.option.startswith(_FOR_PLOTTERS):
            current = sections.plotting
        if statement.group is OPENINGS and current is not sections.plotting:
            sections.blocks.append(Block(statement))
            current = sections.blocks[-1].statements
        else:
            current.append(statement)
    return sections


def control_lines(text: DeckText, lines: list[bytes], section: slice) -> Iterator[Statement]:
    """Yield each line as a statement of its own, without SKIPON and SKIPOFF themselves."""
    skipping = False
    for position in range(section.start, section.stop):
        code = code_of(lines[position])
        written = _LINE_NUMBER.sub("", text.file_of(position).decode(code)).strip()
        if switch := _SKIP.match(written):
            skipping = switch[1].upper() == "ON"
        elif written:
            yield replace(_parse(text.place(position), (code,), written), is_skipped=skipping)


def _statements(text: DeckText, lines: list[bytes], section: slice) -> Iterator[Statement]:
    pieces: list[Statement] = []
    for line in (line for line in control_lines(text, lines, section) if not line.is_skipped):
        if pieces and not _continues(pieces, line):
            yield _joined(pieces)
            pieces = []
        pieces.append(line)
    if pieces:
        yield _joined(pieces)


def _continues(pieces: list[Statement], line: Statement) -> bool:
    """Whether `line` continues a statement. A stray comma before a new command does not count."""
    if pieces[0].name == "SET" and re.match(r"\d|THRU|EXCEPT", line.word):
        return True
    if not pieces[-1].text.endswith(",") or pieces[0].group is TITLES:
        return False
    is_command = line.group is not COMMANDS.unknown and not line.is_harmless and line.name != "SET"
    return not is_command or sum(p.text.count("(") - p.text.count(")") for p in pieces) > 0


def _joined(pieces: list[Statement]) -> Statement:
    if len(pieces) == 1:
        return pieces[0]
    lines = tuple(piece.lines[0] for piece in pieces)
    return _parse(pieces[0].place, lines, " ".join(piece.text for piece in pieces))


def _parse(place: str, lines: tuple[bytes, ...], text: str) -> Statement:
    parts = _PARTS.match(text.upper())
    assert parts  # every part is optional
    word, option, value = parts[1], (parts[2] or "").strip(), parts[3].rstrip(", ")
    name = COMMANDS.spell_out(word)
    # Other commands start with these four letters, and none of them selects the static load.
    return Statement(place, lines, text, word, word if name == "LOAD" else name, option, value)
