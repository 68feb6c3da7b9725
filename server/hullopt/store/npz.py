"""The .npz file that `hullopt solve` and `hullopt results` write."""

from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.geometry import to_basic
from bdf_tools.model import Deck
from hullopt.files import Outputs, require_writable, write_arrays

FORMAT = 1


def require_npz_writable(path: Path) -> None:
    """Refuse a path that holds anything other than an earlier file of results."""
    require_writable(path, "a file of results", _holds_results)


def _holds_results(path: Path) -> bool:
    with suppress(OSError, BadZipFile), ZipFile(path) as archive:
        return {"subcases.npy", "node_ids.npy"} <= set(archive.namelist())
    return False


def write_npz(
    path: Path,
    deck: Deck,
    subcases: Ints,
    displacement: Floats | None,
    membrane: Floats,
    shells: Bools | None = None,
    beam_forces: Floats | None = None,
    others: dict[str, Floats] | None = None,
) -> None:
    """Write results in the basic system, for all shells or those marked in `shells`.

    `membrane` is (n_subcases, n_shells, 3) in element axes, with a row for each shell of the deck.
    """
    listed = slice(None) if shells is None else shells
    arrays = {
        "format": np.array(FORMAT),
        "subcases": np.asarray(subcases),
        "node_ids": deck.nodes.ids,
        "element_ids": deck.shells.ids[listed],
        "stress": to_basic(membrane[:, listed], deck.shells.axes[listed]),
    }
    if displacement is not None:
        arrays["displacement"] = displacement
    if beam_forces is not None and beam_forces.size:
        arrays |= {"beam_ids": deck.beams.ids, "beam_forces": beam_forces}
    with Outputs(path) as outputs:
        write_arrays(outputs.stage(path), arrays | (others or {}))
