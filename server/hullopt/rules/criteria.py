"""The [yield], [buckling] and [local] tables, with defaults and each parameter's keys."""

from typing import Any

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
from hullopt.study.units import Units

Table = dict[str, Any]
Tables = dict[str, Table]  # "yield", "buckling" and "local"

_BAR_TONNES = 0.02
# None is found from the mesh, or follows another key.
_RULE_DEFAULTS: Tables = {
    "dnv-sec13": {"allowed_shear_usage": None, "support_factor": None, "stiffeners": True},
    "rp-c201": {"material_factor": 1.15, "pressure": 0.0, "stiffeners": False},
    "ur-s35": {"method": "a", "safety_factor": 1.0, "edge_factor": None}
    | {"stiffeners": False, "curved": False},
}
_LOCAL_DEFAULTS = {"pressure": "deck", "loads": "dynamic", "min_thickness": None}


def distinct_tables(study: Study) -> tuple[list[Tables], Ints]:
    """Return the distinct tables, the study's own first, and those that each parameter has.

    The last of these positions is for the shells outside all parameters.
    """
    resolved = _resolve_tables(study)
    distinct = list({repr(tables): tables for tables in [resolved[-1], *resolved]}.values())
    return distinct, np.array([distinct.index(tables) for tables in resolved])


def describe(study: Study, strengths: Strengths) -> dict[str, Any]:
    """Return the study's tables for its main material, all materials, and the parameters' keys."""
    common, shells = given_keys(study.settings), study.deck.shells
    tables = fill_in(study.units, common, common)
    strength = strengths.table(int(np.bincount(shells.material[shells.plain]).argmax()))
    table = tables["buckling"]
    overrides = {
        parameter.name: own
        for parameter in study.settings.parameters
        if (own := {name: table for name, table in given_keys(parameter).items() if table})
    }
    return {
        "yield": {key: strength[key] for key in LIMIT_KEYS} | tables["yield"],
        "buckling": {"rule": table["rule"], "yield_stress": strength["yield_stress"]} | table,
        "local": tables["local"],
        "materials": strengths.description,
        "overrides": overrides,
    }


def _resolve_tables(study: Study) -> list[Tables]:
    """Return the tables of each parameter, then those of the shells outside all parameters."""
    settings = study.settings
    common = given_keys(settings)
    own = [given_keys(parameter) for parameter in settings.parameters]
    resolved = [fill_in(study.units, common, keys) for keys in [*own, common]]
    _refuse_idle_keys(study.path.name, common["buckling"], resolved)
    if any(t["buckling"]["panel"] and t["buckling"]["bars"] == "designed" for t in resolved):
        raise InputError(
            f"{study.path.name}, buckling.bars: a bar has no place in a panel that buckling.panel "
            'gives and the mesh does not show. Remove that key, or set bars = "notional" beside it.'
        )
    for parameter, keys, tables in zip(settings.parameters, own, resolved, strict=False):
        place = f'{study.path.name}, parameter "{parameter.name}"'
        _refuse_idle_keys(place, keys["buckling"], [tables])
        table, thinnest = tables["buckling"], parameter.thicknesses[0]
        if (table["rule"] != "none" or tables["local"]) and table["corrosion"] >= thinnest:
            raise InputError(
                f"{place}: a corrosion deduction of {table['corrosion']:g} leaves nothing of the "
                f"thickness {thinnest:g} {study.units.length}. Lower buckling.corrosion."
            )
    return resolved


def given_keys(settings: Settings | ParameterSettings) -> Tables:
    def keys(section: SettingsTable | None) -> Table:
        return section.model_dump(mode="json", exclude_none=True) if section else {}

    # An empty [local] turns its checks on, with their defaults.
    local = {} if settings.local is None else keys(settings.local) or {"pressure": "deck"}
    return {"yield": keys(settings.yield_), "buckling": keys(settings.buckling), "local": local}


def as_record(tables: Tables) -> Record:
    """Return the CRITERIA, with 0 for the limits that come from a material."""
    table = tables["buckling"]
    values = tables["yield"] | table
    values |= {
        "surface": tables["yield"]["stress"] == "surface",
        "rule": list(buckling.CHECKS).index(table["rule"]),
        "allowed_shear_usage": table.get("allowed_shear_usage") or table["allowed_usage"],
        "straight_edges": table.get("method") == "a",
    }
    return np.array(tuple(values.get(name) or 0 for name in CRITERIA.names or ()), CRITERIA)


def fill_in(units: Units, common: Tables, own: Tables) -> Tables:
    """Return the tables with their defaults. Strengths depend on the material, and are left out."""
    given = common["buckling"] | own["buckling"]
    rule = given.get("rule", "dnv-sec13")
    defaults = {
        "rule": rule,
        "panel": None,
        "bar_mass": significant(_BAR_TONNES * units.tonne, 9),
        "bars": "notional",
        "allowed_usage": 1.0,
        "corrosion": 0.0,
        "net_stress": False,
        "average": False,
        "girders": False,
        "pillars": False,
    } | _RULE_DEFAULTS.get(rule, {})
    if given.get("bars") == "designed" and rule != "none":
        defaults["stiffeners"] = True  # bars let the stress rise past what the stiffeners carry
        defaults["girders"] = rule == "dnv-sec13"  # its own modes know of no sy or shear
    stresses, local = common["yield"] | own["yield"], common["local"] | own["local"]
    return {
        "yield": {
            "stress": stresses.get("stress", "membrane"),
            "beams": stresses.get("beams", False),
        },
        "buckling": {key: given.get(key, default) for key, default in defaults.items()},
        "local": local and _LOCAL_DEFAULTS | local,
    }


def _refuse_idle_keys(place: str, given: Table, governed: list[Tables]) -> None:
    """A key of a rule set that is not in use would be ignored, which its author does not expect."""
    in_use = {tables["buckling"]["rule"] for tables in governed} - {"none"}
    unknown = given.keys() - {key for rule in in_use for key in _RULE_DEFAULTS[rule]}
    for rule, keys in _RULE_DEFAULTS.items():
        if in_use and (idle := sorted(keys.keys() & unknown)):
            raise InputError(
                f'{place}, buckling.{idle[0]}: only rule = "{rule}" has this key. '
                "Remove it, or change the rule."
            )
