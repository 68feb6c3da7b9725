"""The [yield], [buckling] and [local] tables, with their defaults and each parameter's own keys."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from bdf_tools.arrays import Ints, significant
from hullopt.errors import InputError
from hullopt.rules import buckling
from hullopt.rules.records import CRITERIA, Record
from hullopt.rules.strength import Strengths
from hullopt.study.grades import LIMIT_KEYS
from hullopt.study.section import SettingsTable
from hullopt.study.settings import ParameterSettings, Settings
from hullopt.study.study import Study

Keys = dict[str, dict[str, Any]]  # those that a study gives, by table

_BAR_TONNES = 0.02
_KEYS_OF_RULE = {
    "none": (),
    "dnv-sec13": ("allowed_shear_usage", "support_factor", "stiffeners"),
    "rp-c201": ("material_factor", "pressure", "stiffeners"),
    "ur-s35": ("method", "safety_factor", "edge_factor", "stiffeners", "curved"),
}
_KEYS_OF_RULES = {key for keys in _KEYS_OF_RULE.values() for key in keys}


@dataclass(frozen=True)
class YieldCriteria:
    """The limits themselves depend on the material, and are in `Strengths`."""

    stress: Literal["membrane", "surface"] = "membrane"
    beams: bool = False


@dataclass(frozen=True)
class BucklingCriteria:
    """docs/rules.md describes each key. None is found from the mesh, or follows another key."""

    rule: str = "dnv-sec13"
    panel: tuple[float, float] | None = None
    bar_mass: float = 0.0
    bars: Literal["notional", "designed"] = "notional"
    allowed_usage: float = 1.0
    corrosion: float = 0.0
    net_stress: bool = False
    average: bool = False
    girders: bool = False
    pillars: bool = False
    allowed_shear_usage: float | None = None
    support_factor: float | None = None
    material_factor: float = 1.15
    pressure: float = 0.0
    method: Literal["a", "b"] = "a"
    safety_factor: float = 1.0
    edge_factor: float | None = None
    stiffeners: bool = False
    curved: bool = False


@dataclass(frozen=True)
class LocalCriteria:
    pressure: float | Literal["deck", "none"] = "none"
    loads: Literal["static", "dynamic"] = "dynamic"
    min_thickness: float | None = None


@dataclass(frozen=True)
class Criteria:
    yield_: YieldCriteria
    buckling: BucklingCriteria
    local: LocalCriteria

    def record(self, **changes: Any) -> Record:
        """Return the CRITERIA of the compiled rules, for net sizes at an allowed usage of 1."""
        own = self.buckling
        values = {
            **dict.fromkeys(LIMIT_KEYS, np.inf),
            "surface": self.yield_.stress == "surface",
            "rule": list(buckling.CHECKS).index(own.rule),
            "bar_mass": own.bar_mass,
            "allowed_usage": 1.0,
            "corrosion": 0.0,
            "net_stress": False,
            "allowed_shear_usage": (own.allowed_shear_usage or own.allowed_usage)
            / own.allowed_usage,
            "support_factor": own.support_factor or 0,
            "stiffeners": own.stiffeners,
            "material_factor": own.material_factor,
            "straight_edges": own.method == "a",
            "safety_factor": own.safety_factor,
            "edge_factor": own.edge_factor or 0,
        } | changes
        return np.array(tuple(values[name] for name in CRITERIA.names or ()), CRITERIA)[()]


def distinct_criteria(study: Study) -> tuple[list[Criteria], Ints]:
    """Return the distinct criteria, the study's own first, and those that each parameter has.

    The last of these positions is for the shells outside all parameters.
    """
    settings, common = study.settings, given_keys(study.settings)
    own = [given_keys(parameter) for parameter in settings.parameters]
    resolved = [_resolved(study, keys) for keys in [*own, common]]
    _refuse_idle_keys(study.path.name, common["buckling"], resolved)
    if any(each.buckling.panel and each.buckling.bars == "designed" for each in resolved):
        raise InputError(
            f"{study.path.name}, buckling.bars: a bar has no place in a panel that buckling.panel "
            'gives and the mesh does not show. Remove that key, or set bars = "notional" beside it.'
        )
    for parameter, keys, criteria in zip(settings.parameters, own, resolved, strict=False):
        place = f'{study.path.name}, parameter "{parameter.name}"'
        _refuse_idle_keys(place, keys["buckling"], [criteria])
        if (corrosion := criteria.buckling.corrosion) >= (thinnest := parameter.thicknesses[0]):
            raise InputError(
                f"{place}: a corrosion deduction of {corrosion:g} leaves nothing of the "
                f"thickness {thinnest:g} {study.units.length}. Lower buckling.corrosion."
            )
    position = {each: index for index, each in enumerate(dict.fromkeys([resolved[-1], *resolved]))}
    return list(position), np.array([position[criteria] for criteria in resolved])


def describe(study: Study, general: Criteria, strengths: Strengths) -> dict[str, Any]:
    """Return the study's tables for its main material, all materials, and the parameters' keys."""
    shells, rule = study.deck.shells, general.buckling.rule
    strength = strengths.table(int(np.bincount(shells.material[shells.plain]).argmax()))
    idle = _KEYS_OF_RULES - {*_KEYS_OF_RULE[rule]}
    table = {key: value for key, value in asdict(general.buckling).items() if key not in idle}
    table["panel"] = table["panel"] and list(table["panel"])
    overrides = {
        parameter.name: own
        for parameter in study.settings.parameters
        if (own := {name: table for name, table in given_keys(parameter).items() if table})
    }
    return {
        "yield": {key: strength[key] for key in LIMIT_KEYS} | asdict(general.yield_),
        "buckling": {"rule": rule, "yield_stress": strength["yield_stress"]} | table,
        "local": {} if general.local == LocalCriteria() else asdict(general.local),
        "materials": strengths.description,
        "overrides": overrides,
    }


def given_keys(settings: Settings | ParameterSettings) -> Keys:
    def keys(table: SettingsTable | None) -> dict[str, Any]:
        return table.model_dump(mode="json", exclude_none=True) if table else {}

    # An empty [local] turns its checks on, with their defaults.
    local = {} if settings.local is None else keys(settings.local) or {"pressure": "deck"}
    return {"yield": keys(settings.yield_), "buckling": keys(settings.buckling), "local": local}


def _resolved(study: Study, own: Keys) -> Criteria:
    keys = {name: table | own[name] for name, table in given_keys(study.settings).items()}
    given = keys["buckling"]
    rule = given.get("rule", "dnv-sec13")
    # Bars let the stress rise past what the stiffeners carry.
    has_bars = given.get("bars") == "designed" and rule != "none"
    defaults = BucklingCriteria(
        bar_mass=significant(_BAR_TONNES * study.units.tonne, 9),
        stiffeners=has_bars or rule == "dnv-sec13",
        girders=has_bars and rule == "dnv-sec13",  # its own modes know of no sy or shear
    )
    idle = _KEYS_OF_RULES - {*_KEYS_OF_RULE[rule]} | {"yield_stress"}
    given = {k: tuple(v) if k == "panel" else v for k, v in given.items() if k not in idle}
    return Criteria(
        YieldCriteria(**{k: v for k, v in keys["yield"].items() if k not in LIMIT_KEYS}),
        replace(defaults, **given),
        LocalCriteria(**(keys["local"] and {"pressure": "deck"} | keys["local"])),
    )


def _refuse_idle_keys(place: str, given: dict[str, Any], governed: list[Criteria]) -> None:
    """A key of a rule set that is not in use would be ignored, which its author does not expect."""
    in_use = {criteria.buckling.rule for criteria in governed} - {"none"}
    unknown = given.keys() - {key for rule in in_use for key in _KEYS_OF_RULE[rule]}
    for rule, keys in _KEYS_OF_RULE.items():
        if in_use and (idle := sorted(unknown.intersection(keys))):
            raise InputError(
                f'{place}, buckling.{idle[0]}: only rule = "{rule}" has this key. '
                "Remove it, or change the rule."
            )
