"""A run's table of bars against buckling, read back."""

from pathlib import Path

import numpy as np

from bdf_tools import Deck
from bdf_tools.catalogue import parse_profile
from bdf_tools.scantlings import FlatBars
from hullopt.errors import InputError
from hullopt.study.sheet import Row, Sheet, decimal, element_id

ENDS = ("x1", "y1", "z1", "x2", "y2", "z2")
CARRIERS = ("element1_id", "element2_id")  # the shells at the ends; a stored table may have one

_HEADINGS = {key: key.replace("_", "") for key in ("element_id", "profile", *ENDS, *CARRIERS)}
_OFF_PLANE = 0.05  # of a bar's length


def read_bar_table(path: Path, deck: Deck, mm: float, max_megabytes: int) -> FlatBars:
    """Return the listed bars, each of its plating's material. A table with no rows has none."""
    sheet = Sheet.read(path, _HEADINGS, max_megabytes)
    if missing := [key for key in ("profile", *ENDS) if key not in sheet.columns]:
        raise InputError(f"{path.name} lists bars, but has no column {missing[0]}. Add it.")
    shells, rows = deck.shells, []
    position = {element: at for at, element in enumerate(shells.ids.tolist()) if shells.plain[at]}

    def take(row: Row) -> None:
        elements = [element_id(row.get(key) or row["element_id"]) for key in CARRIERS]
        for element in (element for element in elements if element not in position):
            raise InputError(f"{deck.path.name} has no plate {element}. Correct the id.")
        carriers = [position[element] for element in elements]
        ends = np.reshape([decimal(row[key], "coordinate", signed=True) for key in ENDS], (2, 3))
        if not (length := np.linalg.norm(ends[1] - ends[0])):
            raise InputError("the bar has no length. Correct its ends.")
        reach, normals = ends - shells.centroid[carriers], shells.axes[carriers, 2]
        size = np.sqrt(shells.area[carriers])
        off_plane = np.abs((reach * normals).sum(axis=1)) > _OFF_PLANE * np.maximum(length, size)
        too_far = np.linalg.norm(reach, axis=1) > length + 4 * size
        if off_plane.any() or (CARRIERS[0] in row and too_far.any()):
            raise InputError(
                f"the bar does not lie on element {elements[0]} of {deck.path.name}. Apply the "
                "table to the deck that was optimized, or correct the bar's ends."
            )
        rows.append([*ends.ravel(), *carriers, *_sizes(row["profile"], mm)])

    if "".join(sheet.lines).strip():
        sheet.for_each_row(take)
    ends, carriers, sizes = np.split(np.reshape(rows, (-1, 10)), [6, 8], axis=1)
    first = carriers[:, 0].astype(int)
    return FlatBars(
        ends.reshape(-1, 2, 3),
        carriers.astype(int),
        sizes,
        shells.material[first],
        shells.density[first],
    )


def _sizes(name: str, mm: float) -> tuple[float, ...]:
    try:
        profile = parse_profile(name).scaled(mm)
    except ValueError as error:
        raise InputError(f"{error}. Correct the profile.") from None
    if profile.shape != "flat":
        raise InputError(f"{profile.name} is no flat bar. Give one, such as FB80x6.")
    return profile.dimensions
