"""A host's groups, turned into the parameters of a study."""

import json
from pathlib import Path
from typing import Any

from hullopt.errors import InputError
from hullopt.files import read_text
from hullopt_plugin.common.names import (
    GROUP_PREFIX,
    is_parameter_group,
    label_parameters,
    parameter_of,
)

MAX_GROUPS_MEGABYTES = 50

SELECTORS = ("properties", "elements", "sets")

Table = dict[str, Any]


def read_groups(path: Path) -> dict[str, str]:
    """Return each group's name and its list of shell ids, still as text."""
    try:
        groups = json.loads(read_text(path, MAX_GROUPS_MEGABYTES))
    except (ValueError, RecursionError):
        groups = None
    if not isinstance(groups, dict) or not all(isinstance(ids, str) for ids in groups.values()):
        raise InputError(f'{path.name} holds no groups. Write it as {{"name": "1:500 720"}}.')
    return groups


def fill_from_groups(parameters: list[Table], groups: dict[str, str]) -> list[Table]:
    """Give each parameter that selects nothing the elements of the group with its name."""
    by_name = {name.casefold(): ids for name, ids in groups.items()}
    return [
        parameter
        if parameter.keys() & SELECTORS
        else parameter | {"elements": by_name.get(str(parameter.get("name")).casefold(), "")}
        for parameter in parameters
    ]


def regroup(parameters: list[Table], groups: dict[str, str]) -> list[Table]:
    """Make a parameter of each marked group, like the study's one that it is named after."""
    by_name = {str(parameter.get("name")): parameter for parameter in parameters}
    regrouped = []
    for group in filter(is_parameter_group, groups):
        source = parameter_of(group, by_name)
        if source is None:
            starts = ", ".join(GROUP_PREFIX + text for text in label_parameters(by_name).values())
            raise InputError(
                f'The group "{group}" is named after no parameter of the study, so it has no '
                f"thicknesses to choose from. Start its name with one of: {starts}."
            )
        name = group[len(GROUP_PREFIX) :]
        inherited = {key: value for key, value in by_name[source].items() if key not in SELECTORS}
        identity = {"name": name, "parent": None if name == source else source}
        regrouped.append(inherited | identity | {"elements": groups[group]})
    return regrouped
