"""An example's files: the deck, and two commented studies for it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hullopt.errors import InputError
from hullopt.examples.hull import Hull
from hullopt.files import Outputs, read_text, write_text
from hullopt.study.grades import GRADES, stress_limits

SCANTLINGS = "scantlings.toml"

_BAR_MASS = 7e-6  # t/mm: a 100 x 9 flat bar


@dataclass(frozen=True)
class ExampleLimits:
    """The limits of an example's study, in mm and MPa."""

    yielded: int
    buckled: int
    deflection: float
    vcg: float
    yield_share: float = 1  # of the AH36 stress limits


@dataclass(frozen=True)
class Region:
    name: str
    properties: tuple[str, ...]
    thicknesses: tuple[float, ...]


def study_text(
    title: str,
    hull: Hull,
    regions: Sequence[Region],
    criteria: ExampleLimits,
    deflection_node: int,
    max_parameters: int,
) -> str:
    parameters = "\n".join(
        f'[[parameter]]\nname = "{region.name}"\nproperties = {json.dumps(region.properties)}\n'
        f"thicknesses = {json.dumps(region.thicknesses)}\n"
        for region in regions
    )
    grade = GRADES["AH36"]
    limits = stress_limits(grade.metal, grade.yield_stress).values()
    normal, shear, von_mises = (round(criteria.yield_share * limit) for limit in limits)
    lowered = f", times {criteria.yield_share:g}" if criteria.yield_share != 1 else ""
    return f"""\
# {title}. Numbers are in mm, MPa and t.
#   hullopt check study.toml             the design as it stands
#   hullopt run study.toml --out result  the lightest design within the limits
deck = "hull.bdf"
units = "mm-N-t"

# A parameter is plating that starts with one thickness. `properties` matches the PSHELL names in
# the deck's comments, and `thicknesses` lists the plates on offer. Other plating stays as it is.
{parameters}
[patches]
by = "plate"
size = [12000, 2200]  # one steel plate: the smallest area that gets its own thickness

[[material]]
ids = [1]
grade = "AH36"

[yield]  # the limits for AH36 steel{lowered}
normal = {normal}
shear = {shear}
von_mises = {von_mises}

[buckling]  # panel sizes and stiffener profiles come from the mesh
rule = "dnv-sec13"
bar_mass = {_BAR_MASS * hull.frame_spacing / hull.divisions:.2g}  # for each buckled element

[limits]
yielded = {criteria.yielded}  # elements, left for local reinforcement
buckled = {criteria.buckled}
deflection = {criteria.deflection:g}
deflection_node = {deflection_node}  # the keel amidships
vcg = {criteria.vcg:g}  # of the steel, above the keel

[search]
max_parameters = {max_parameters}  # the parameters above are split until there are this many
"""


def write_files(folder: Path, deck: str, study: str, scantlings: str | None = None) -> Path:
    """Write what is missing and return the study's path. A file that differs stops them all."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the example.")
    texts = {folder / "hull.bdf": deck, folder / "study.toml": study}
    if scantlings is not None:
        texts[folder / SCANTLINGS] = scantlings
    for path, text in texts.items():
        if path.exists() and not _holds(path, text):
            raise InputError(
                f"{path} exists and differs from the example. Move it, or name another folder."
            )
    with Outputs(folder / "study.toml", recorded=False) as outputs:
        for path, text in texts.items():
            if not path.exists():
                write_text(outputs.stage(path), text)
    return folder / "study.toml"


def _holds(path: Path, text: str) -> bool:
    """Return whether a file has this text, apart from its line endings and encoding."""
    megabytes = 4 * len(text) // 10**6 + 1
    small_enough = path.is_file() and path.stat().st_size <= megabytes * 1e6
    return small_enough and read_text(path, megabytes) == text
