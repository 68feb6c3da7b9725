"""A host's model as it was sent, and the design that came back."""

from __future__ import annotations

import csv
import json
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Dict, List

from hullopt_plugin.client import PluginError
from hullopt_plugin.common.names import (
    is_design_group,
    is_parameter_group,
    name_design,
    name_groups,
)
from hullopt_plugin.common.outputs import WrittenFiles, checksum
from hullopt_plugin.common.protocol import Json
from hullopt_plugin.deck import DeckSummary, read_deck

DECK = "optimized.bdf"
MODEL_FORMAT = 2
RESULT_FORMAT = 3

Groups = Dict[str, List[int]]  # the element ids of each, by its name


@dataclass(frozen=True)
class HostModel:
    """A snapshot of the model in a pre-processor."""

    files: list[str]  # its deck, then the INCLUDEs
    digest: int  # as in DeckSummary
    checksum: int | None  # as in DeckSummary; None in a round of format 1
    groups: Groups  # ascending ids of shells
    source: str  # what the host needs to open it again

    @classmethod
    def of(cls, deck: DeckSummary, groups: Groups, source: str = "") -> HostModel:
        shells = {name: sorted(deck.shells.keys() & set(ids)) for name, ids in groups.items()}
        files = [str(path.absolute()) for path in deck.files]
        kept = {name: ids for name, ids in shells.items() if ids}
        return cls(files, deck.digest, deck.checksum, kept, source)

    @classmethod
    def load(cls, path: Path, optimized: Path) -> HostModel:
        """Read sent.json. For format 1, the digest is recomputed from the `optimized` deck."""
        content = _read_json(path, MODEL_FORMAT)
        if content.pop("format") == 1:
            digest = read_deck(optimized).digest if optimized.exists() else 0
            return cls(content["files"], digest, None, content["groups"], "")
        return cls(**content)

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(dict(vars(self), format=MODEL_FORMAT)))

    @property
    def parameter_groups(self) -> Groups:
        return {name: ids for name, ids in self.groups.items() if is_parameter_group(name)}

    def differences(self, sent: HostModel) -> list[str]:
        found = []
        if self.digest != sent.digest:
            found.append("the mesh, sections, materials, supports, loads or settings differ")
        elif sent.checksum not in (None, self.checksum):
            found.append("thicknesses or other cards differ")
        if self.parameter_groups != sent.parameter_groups:
            found.append("the groups of parameters were edited")
        return found


@dataclass(frozen=True)
class OptimizedDesign:
    """The best design of a run, read from its result folder."""

    folder: Path
    patches: dict[int, int]  # by parameterized shell
    groups: Groups  # one for each refined parameter
    summary: str
    lacks_bars: bool  # before format 3, designed bars were in bars.csv and not in the deck

    @classmethod
    def load(cls, folder: Path) -> OptimizedDesign:
        result = _read_json(folder / "result.json", RESULT_FORMAT)
        names = name_groups({p["name"]: _root(p["name"], result) for p in result["parameters"]})
        patches, groups = {}, defaultdict(list)
        with (folder / "thickness.csv").open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                element, parameter = int(row["element_id"]), row["parameter"]
                patches[element] = int(row["patch"])
                # A name that a spreadsheet would take for a formula has a quote before it.
                groups[names.get(parameter) or names[parameter[1:]]].append(element)
        ordered = {name: sorted(groups[name]) for name in sorted(groups)}
        lacks_bars = result["format"] < 3 and bool(result["best"].get("designed_bars"))
        return cls(folder.absolute(), patches, ordered, _summarize(result), lacks_bars)

    @cached_property
    def deck(self) -> DeckSummary:
        """The optimized deck. It is refused if it differs from the design that was checked."""
        if self.lacks_bars:
            raise PluginError(
                f"{self.folder / DECK} is from an earlier hullopt, and lacks the design's bars. "
                "Repeat its run, or import the deck that this writes in that folder: "
                f"hullopt apply {DECK} bars.csv --out whole.bdf"
            )
        deck, record = read_deck(self.folder / DECK), WrittenFiles(self.folder)
        for path in deck.files:
            if self.folder in path.parents and path in record and not record.allows(path):
                raise PluginError(
                    f"{path} was edited, so it is not the design that was checked. "
                    "Undo that edit, or optimize again."
                )
        return deck

    def groups_with(self, own: Groups) -> Groups:
        """Return the new model's groups: the user's `own`, the parameters, and the design's."""
        elements = self.deck.shells.keys() | self.deck.other_elements
        groups = {
            name: sorted(elements.intersection(ids))
            for name, ids in own.items()
            if not is_parameter_group(name) and not is_design_group(name)
        }
        groups = {**groups, **self.groups, design_group(self.folder): self.deck.structure}
        return {name: ids for name, ids in groups.items() if ids}


def design_group(result: Path) -> str:
    """Return the name of the group that marks a model as made from this result."""
    return name_design(checksum(result / "result.json"))


def _root(parameter: str, result: Json) -> str:
    ancestry = dict(result["ancestry"])
    while ancestry.get(parameter):
        parameter = ancestry.pop(parameter)
    return parameter


def _summarize(result: Json) -> str:
    if result.get("verdict"):
        return " ".join([result["verdict"]["headline"], *result["verdict"]["details"]])
    # An older stored result has no verdict.
    verdict = "Feasible" if result["feasible"] else "NOT feasible"
    start = "" if result["initial_feasible"] else " (infeasible)"
    return (
        f"{verdict}: {result['best']['mass']:.5g} {result['model']['mass_unit']}, from "
        f"{result['initial']['mass']:.5g}{start}, in {result['solves']} solves."
    )


def _read_json(path: Path, known_format: int) -> Json:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > known_format:
            raise PluginError(f"{path} is from a newer hullopt. Copy the plugin again.")
    except (OSError, ValueError, KeyError, TypeError):
        raise PluginError(f"{path} is missing or damaged. Optimize again.") from None
    return content
