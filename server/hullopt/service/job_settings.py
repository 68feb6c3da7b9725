"""A job's settings: the client's study and groups, with the server's own paths and solver."""

import json
from pathlib import Path, PureWindowsPath
from typing import Any

from hullopt.errors import InputError
from hullopt.files import read_text
from hullopt.service.config import Config
from hullopt.service.jobs import Job
from hullopt.study.reading import (
    MAX_STUDY_MEGABYTES,
    read_settings,
    read_toml,
    validate_table,
)
from hullopt.study.rule_settings import MaterialSettings
from hullopt.study.settings import Settings, profile_file
from hullopt.study.solver_settings import SolverSettings
from hullopt_plugin.common.names import (
    GROUP_PREFIX,
    is_parameter_group,
    label_parameters,
    name_design,
    parameter_of,
)

MAX_GROUPS_MEGABYTES = 50

SELECTORS = ("properties", "elements", "sets")

Table = dict[str, Any]


def job_settings(job: Job) -> tuple[Settings, list[str]]:
    """Return the settings, and warnings on where they depart from the study.

    No path in the study is followed: the order names the deck, the catalogues and the earlier job.
    """
    order, warnings = job.record.order, []
    table = _study_table(job)
    if table.get("earlier_solves") and not order.earlier:
        warnings.append("earlier_solves is left out: it is not the result of a job on this server.")
    table["deck"] = order.deck[0].name
    table["earlier_solves"] = f"../../{order.earlier}/out" if order.earlier else None
    if order.limits:
        limits = _section(table, "limits") | _lowered(order.limits)
        table["limits"] = {key: value for key, value in limits.items() if value is not None}
    if order.groups:
        warnings += _use_groups(table, read_groups(job.input / order.groups.name), job)
    table["solver"] = job.record.solver
    settings = _with_sent_catalogues(validate_table(Settings, table, order.study.name), job)
    return _on_optimized_deck(settings, job), warnings


def _with_sent_catalogues(settings: Settings, job: Job) -> Settings:
    sent = {file.name for file in job.record.order.catalogues}
    names = {path: PureWindowsPath(path).name for path in settings.profile_files}
    if missing := sorted(set(names.values()) - sent):
        raise InputError(
            f"The catalogue {missing[0]} was not sent with the study. "
            "Add it to the request's catalogues."
        )
    if len(set(names.values())) < len(names):
        raise InputError("Two of the study's catalogues have the same file name. Rename one.")
    groups = (
        group.model_copy(
            update={"profiles": tuple(names.get(profile_file(e), e) for e in group.profiles)}
        )
        for group in settings.stiffeners
    )
    return settings.model_copy(update={"stiffeners": tuple(groups)}) if names else settings


def _on_optimized_deck(settings: Settings, job: Job) -> Settings:
    """Adapt a study to the optimized deck of an earlier job, if that is the deck that was sent.

    That deck has new beam properties and materials, while the study names the original ones.
    """
    order = job.record.order
    folder = job.folder.parent / order.earlier if order.earlier else None
    # A job that is being validated lies in a staging folder, with no earlier job beside it.
    earlier = Job.load(folder) if folder and folder.is_dir() else None
    if not earlier or not _has_design_of(earlier, job):
        return settings
    refined = read_settings(earlier.out / "refined.toml")
    before, now = _study_table(earlier), _study_table(job)
    beams = {group.name: group.elements for group in refined.stiffeners}
    groups = [
        group.model_copy(update={"properties": (), "sets": (), "elements": beams[group.name]})
        if group.name in beams and _selectors(before, group.name) == _selectors(now, group.name)
        else group
        for group in settings.stiffeners
    ]
    # Materials that the user listed in the earlier study are not carried over.
    listed = (*_entries(before, "material"), *_entries(before, "materials"))
    own = (validate_table(MaterialSettings, entry, order.study.name) for entry in listed)
    named = {mid for entry in (*settings.materials, *own) for mid in entry.ids}
    added = [entry for entry in refined.materials if named.isdisjoint(entry.ids)]
    changes: dict[str, Any] = {}
    if groups:
        changes["stiffeners"] = tuple(groups)
    if groups and before.get("stiffeners_per_beam") == now.get("stiffeners_per_beam"):
        changes["stiffeners_per_beam"] = refined.stiffeners_per_beam
    if added:
        changes["materials"] = (*settings.materials, *added)
    if not refined.earlier_solves:
        changes["earlier_solves"] = None
    return settings.model_copy(update=changes)


def _has_design_of(earlier: Job, job: Job) -> bool:
    """Whether the deck is the earlier job's own, or a pre-processor's export of it."""
    order, checksums = job.record.order, {file.sha256 for file in earlier.record.files}
    groups = read_groups(job.input / order.groups.name) if order.groups else {}
    return order.deck[0].sha256 in checksums or any(name_design(c) in groups for c in checksums)


def _selectors(table: Table, name: str) -> list[Any]:
    entries = _entries(table, "stiffeners")
    return [e.get(key) for e in entries if e.get("name") == name for key in SELECTORS]


def _entries(table: Table, key: str) -> list[Table]:
    entries = table.get(key, [])
    return [_lowered(entry) for entry in (entries if isinstance(entries, list) else [entries])]


def _study_table(job: Job) -> Table:
    name = job.record.order.study.name
    return _lowered(read_toml(job.input / name, MAX_STUDY_MEGABYTES))


def _use_groups(table: Table, groups: dict[str, str], job: Job) -> list[str]:
    if "parameters" in table and "parameter" not in table:  # a study may spell it either way
        table["parameter"] = table.pop("parameters")
    listed = table.get("parameter")
    if not isinstance(listed, list) or not all(isinstance(entry, dict) for entry in listed):
        return []  # validation names the fault
    parameters = [_lowered(entry) for entry in listed]
    if not any(map(is_parameter_group, groups)):
        table["parameter"] = fill_from_groups(parameters, groups)
        return []
    table["parameter"] = regrouped = regroup(parameters, groups)
    used = {entry["parent"] or entry["name"] for entry in regrouped}
    warnings = [
        f'No group is named after "{entry.get("name")}", so that parameter is left out.'
        for entry in parameters
        if str(entry.get("name")) not in used
    ]
    search = _section(table, "search")
    if isinstance(most := search.get("max_parameters"), int) and most < len(regrouped):
        table["search"] = search | {"max_parameters": len(regrouped)}
        warnings.append(f"max_parameters is raised to {len(regrouped)}, the number of groups.")
    _keep_patches(table, job)
    return warnings


def _keep_patches(table: Table, job: Job) -> None:
    """Reuse the earlier job's patches, so that its solves still apply after regrouping."""
    earlier = job.record.order.earlier
    refined = job.folder.parent / str(earlier) / "out" / "refined.toml"
    if earlier and refined.exists():
        earlier_table = _study_table(Job.load(refined.parents[1]))
        if _section(earlier_table, "patches") == _section(table, "patches"):
            table["patches"] = read_settings(refined).patches


def choose_profile(job: Job, config: Config) -> SolverSettings:
    """Return the profile that the order names, or else the first of the study's kind."""
    asked, name = _section(_study_table(job), "solver"), job.record.order.solver
    profiles = config.profiles
    choice = f"Choose one of the server's solver profiles by name: {', '.join(sorted(profiles))}."
    if others := sorted(asked.keys() - {"kind", "steer"}):
        raise InputError(
            f"The study sets solver.{others[0]}, which only a server's owner may. "
            f"Remove all but `kind` and `steer` from [solver]. {choice}"
        )
    kind = str(asked.get("kind", "")).strip().lower()
    if name is None:
        name = next((key for key in profiles if kind in ("", profiles[key].kind)), kind)
    if name not in profiles:
        raise InputError(f'The server has no solver profile "{name}". {choice}')
    if kind and profiles[name].kind != kind:
        raise InputError(
            f'The study asks for the solver "{kind}", but the profile "{name}" runs '
            f'"{profiles[name].kind}". Change one of them.'
        )
    if "steer" not in asked:
        return profiles[name]
    steer = validate_table(SolverSettings, {"steer": asked["steer"]}, "[solver]").steer
    return profiles[name].model_copy(update={"steer": steer})


def _section(table: Table, key: str) -> Table:
    if not isinstance(table.get(key, {}), dict):
        raise InputError(f"In the study, {key} is not a table. Write it as [{key}].")
    return _lowered(table.get(key, {}))


def _lowered(table: dict[str, Any]) -> Table:
    lowered = {key.strip().lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError("The study gives a key twice, in different letter case. Remove one.")
    return lowered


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
    """Make a parameter of each HO_ group, with the settings of the one that it is named after."""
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
