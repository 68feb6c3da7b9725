"""The keys of a study file. Numbers are in the deck's units."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from hullopt.study.cost_settings import CostSettings
from hullopt.study.grades import GRADES
from hullopt.study.limit_settings import LimitSettings, PenaltySettings
from hullopt.study.rule_settings import (
    BucklingSettings,
    GradeName,
    LocalSettings,
    MaterialSettings,
    YieldSettings,
)
from hullopt.study.section import SettingsTable
from hullopt.study.solver_settings import SolverSettings
from hullopt.values import (
    AnyCase,
    Count,
    NonNegative,
    Number,
    OneOrMany,
    PathText,
    Positive,
    lowered,
)

MAX_CATALOGUE = 10_000
MAX_PARAMETERS = 20_000
MAX_CATALOGUES = 5_000_000  # the values of all parameters
MAX_SELECTORS = 100_000  # the properties or sets of one parameter
MAX_EFFORT = 10_000
MAX_STIFFENER_GROUPS = 500
MAX_GRADES = 10  # of one parameter
MAX_LUMPS = 1000
MAX_LUMPED = 50  # stiffeners for one beam
DEFAULT_PARAMETERS = 20
PLATE_MM = (15_000, 2_500)  # the default of patches.size

AtLeastOne = Annotated[int, Field(ge=1)]
Effort = Annotated[int, Field(ge=1, le=MAX_EFFORT)]
LumpCount = Annotated[Number, Field(ge=1, le=MAX_LUMPED)]
Strategy = Literal["auto", "published"]
AnyPath = Annotated[PathText, AfterValidator(lambda path: path.replace("\\", "/"))]


class ThicknessRange(SettingsTable):
    min: Positive
    max: Positive
    step: Positive

    def values(self) -> list[float]:
        low, _, step = self._decimals()
        return [float(low + index * step) for index in range(self.count())]

    def count(self) -> int:
        low, high, step = self._decimals()
        if high < low:
            raise ValueError("max is below min; swap them")
        count = int((high - low) / step) + 1
        if count > MAX_CATALOGUE:
            raise ValueError(f"{count} values is over the limit of {MAX_CATALOGUE}; raise step")
        return count

    def _decimals(self) -> list[Decimal]:
        """Return min, max and step as decimals, so that 0.2 + 3 * 0.005 is exactly 0.215."""
        return [Decimal(repr(value)) for value in (self.min, self.max, self.step)]


class Selection(SettingsTable):
    """A named group of elements."""

    name: Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]+$")]
    parent: str | None = None
    properties: Annotated[tuple[int | str, ...], Field(max_length=MAX_SELECTORS), OneOrMany] = ()
    elements: str = ""
    sets: Annotated[tuple[int, ...], Field(max_length=MAX_SELECTORS), OneOrMany] = ()


class ParameterSettings(Selection):
    thicknesses: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_CATALOGUE)]
    grades: Annotated[tuple[GradeName, ...], Field(max_length=MAX_GRADES), OneOrMany] = ()
    yield_: YieldSettings | None = Field(None, alias="yield")
    buckling: BucklingSettings | None = None
    local: LocalSettings | None = None

    @field_validator("thicknesses", mode="before")
    @classmethod
    def _expand_range(cls, value: Any) -> Any:
        return ThicknessRange.model_validate(value).values() if isinstance(value, dict) else value

    @field_validator("thicknesses")
    @classmethod
    def _ascending(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(values)) < len(values):  # as [5,7,5,10] is
            raise ValueError("a value is repeated; write 7.5 without a decimal comma")
        return tuple(sorted(values))

    @field_validator("grades")
    @classmethod
    def _weakest_first(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        grades = sorted(
            (GRADES[name] for name in set(names)), key=lambda g: (g.yield_stress, g.name)
        )
        for weaker, stronger in pairwise(grades):
            pair = f"{weaker.name} and {stronger.name}"
            if weaker.metal is not stronger.metal:
                raise ValueError(f"{pair} are different metals; keep those of the plates' own")
            if weaker.yield_stress == stronger.yield_stress:
                raise ValueError(
                    f"{pair} are equally strong, and toughness is not checked; keep one"
                )
        return tuple(grade.name for grade in grades)

    @model_validator(mode="after")
    def _selects_something(self) -> Self:
        if not (self.properties or self.elements or self.sets):
            raise ValueError("it selects no shells; give properties, elements or sets")
        of_beams = self.yield_ and self.yield_.beams, self.buckling and self.buckling.pillars
        if of_beams != (None, None):
            raise ValueError("yield.beams and buckling.pillars belong in the study's own tables")
        return self


class StiffenerSettings(Selection):
    # Names of profiles, shapes for their standard catalogues, and CSV files.
    profiles: Annotated[
        tuple[Annotated[PathText, Field(max_length=1000)], ...],
        Field(min_length=1, max_length=MAX_CATALOGUE),
        OneOrMany,
    ]


def is_profile_file(entry: str) -> bool:
    return entry.strip().casefold().endswith((".csv", ".tsv", ".txt", ".xlsx", ".xls"))


def profile_file(entry: str) -> str:
    """Return an entry of `profiles` as `Settings.profile_files` would list it."""
    return entry.strip().replace("\\", "/")


def _count_in_range(parameter: Any) -> int:
    """Count a parameter's range of thicknesses. A plain list or a faulty range counts as 0."""
    with suppress(AttributeError, KeyError, ValueError):
        given = {lowered(key): value for key, value in parameter.items()}["thicknesses"]
        return ThicknessRange.model_validate(given).count()
    return 0


class PatchSettings(SettingsTable):
    by: Annotated[Literal["plate", "property", "list"], AnyCase] = "plate"
    size: tuple[Positive, Positive] | None = None
    keep_seams: bool = False  # no plate spans two of the deck's thicknesses
    elements: tuple[str, ...] = ()  # with by = "list": the element ids of each patch

    @model_validator(mode="after")
    def _list_has_elements(self) -> Self:
        if (self.by == "list") != bool(self.elements):
            raise ValueError('by = "list" and elements go together; give both or neither')
        return self


class SearchSettings(SettingsTable):
    """The [search] table. None stands for the strategy's own default."""

    strategy: Annotated[Strategy, AnyCase] = "auto"
    objective: Annotated[Literal["mass", "cost"], AnyCase] = "mass"
    seed: Count = 0
    max_profiles: AtLeastOne | None = None
    max_parameters: AtLeastOne | None = None
    max_solves: AtLeastOne | None = None
    max_minutes: Positive | None = None
    explore: bool = False  # after sizing, spend solves on surrogates and a solved front
    refinement: Annotated[Literal["iterative", "one-shot"], AnyCase] = "iterative"
    clusters: Annotated[int, Field(ge=2)] = 2
    min_gain: NonNegative = 0.2  # points of gap that make another round worth its solves
    samples: Effort | None = None
    population: Annotated[int, Field(ge=10, le=20_000)] | None = None
    generations: Effort | None = None
    infill: Effort | None = None
    bayesian_iterations: Effort | None = None


class Settings(SettingsTable):
    deck: AnyPath
    units: str | None = None
    vertical: Annotated[Literal["x", "y", "z"], AnyCase] = "z"
    earlier_solves: AnyPath | None = None  # the output folder of another run on this model
    parameters: Annotated[tuple[ParameterSettings, ...], Field(min_length=1, alias="parameter")]
    stiffeners: tuple[StiffenerSettings, ...] = Field((), max_length=MAX_STIFFENER_GROUPS)
    materials: tuple[MaterialSettings, ...] = Field((), alias="material")
    stiffeners_per_beam: dict[str, LumpCount] = Field({}, max_length=MAX_LUMPS)
    patches: PatchSettings = PatchSettings()
    yield_: YieldSettings = Field(YieldSettings(), alias="yield")
    buckling: BucklingSettings = BucklingSettings()
    local: LocalSettings | None = None
    limits: LimitSettings = LimitSettings()
    penalty: PenaltySettings = PenaltySettings()
    cost: CostSettings | None = None
    search: SearchSettings = SearchSettings()
    solver: SolverSettings = SolverSettings()

    @property
    def vertical_axis(self) -> int:
        return "xyz".index(self.vertical)

    @property
    def beyond_thickness(self) -> list[str]:
        """The keys in use that ask for what no surrogate predicts."""
        tables = [self.buckling, *(parameter.buckling for parameter in self.parameters)]
        asked = {
            "[[stiffeners]]": self.stiffeners,
            "grades": any(parameter.grades for parameter in self.parameters),
            'buckling.bars = "designed"': any(own and own.bars == "designed" for own in tables),
            'search.objective = "cost"': self.search.objective == "cost",
        }
        return [key for key, is_asked in asked.items() if is_asked]

    @property
    def max_parameters(self) -> int:
        return self.search.max_parameters or max(DEFAULT_PARAMETERS, len(self.parameters))

    @property
    def max_profiles(self) -> int:
        return self.search.max_profiles or max(20, len(self.stiffeners))

    @property
    def profile_files(self) -> list[str]:
        """The yard's catalogues, relative to the study."""
        entries = (entry for group in self.stiffeners for entry in group.profiles)
        return sorted({profile_file(e) for e in entries if is_profile_file(e)})

    @property
    def catalogue_copies(self) -> dict[str, str]:
        """The name of each catalogue's copy among the results, so that their folder can move."""
        copies: dict[str, str] = {}
        for source in self.profile_files:
            stem = Path(source).stem.removeprefix("profiles-")
            name, number = f"profiles-{stem}.csv", 1
            while name in copies.values():
                number += 1
                name = f"profiles-{stem}-{number}.csv"
            copies[source] = name
        return copies

    def input_files(self, study: Path, deck_files: Iterable[Path]) -> list[Path]:
        """Return the study's file, those of its deck and its catalogues."""
        return [study, *deck_files, *(study.parent / name for name in self.profile_files)]

    @field_validator("parameters", mode="before")
    @classmethod
    def _within_limits(cls, entries: Any) -> Any:
        """Refuse too many parameters or thicknesses before the slow expansion of ranges."""
        if not isinstance(entries, list | tuple):
            return entries
        if len(entries) > MAX_PARAMETERS:
            raise ValueError(f"{len(entries)} are over the limit of {MAX_PARAMETERS}; merge some")
        if (total := sum(map(_count_in_range, entries))) > MAX_CATALOGUES:
            raise ValueError(
                f"their {total} thicknesses are over the limit of {MAX_CATALOGUES}; raise step"
            )
        return entries

    @field_validator("materials")
    @classmethod
    def _named_once(cls, entries: tuple[MaterialSettings, ...]) -> tuple[MaterialSettings, ...]:
        ids = Counter(material_id for entry in entries for material_id in set(entry.ids))
        if repeated := [material_id for material_id, count in ids.items() if count > 1]:
            raise ValueError(f"MAT1 {repeated[0]} is in two tables; keep it in one")
        return entries

    @model_validator(mode="after")
    def _groups_fit(self) -> Self:
        for groups, noun, key in (
            (self.stiffeners, "groups of stiffeners", "max_profiles"),
            (self.parameters, "parameters", "max_parameters"),
        ):
            for name, count in Counter(group.name for group in groups).items():
                if count > 1:
                    raise ValueError(f'{count} {noun} are named "{name}"; give each its own name')
            if (most := getattr(self, key)) < len(groups):
                has = f"the study has {len(groups)} {noun}"
                raise ValueError(f"search.{key} is {most}, but {has}; raise it")
        return self
