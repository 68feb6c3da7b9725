"""A copy of the package with some files added or replaced."""

from pathlib import Path

import pytest

import hullopt

SOURCE = Path(hullopt.__file__).parent


def link_package(folder, files):
    """All else is linked, since a copy would have to compile its kernels again."""
    own = {SOURCE / name for name in files}
    opened = {parent for path in own for parent in path.parents if parent.is_relative_to(SOURCE)}
    for name, text in files.items():
        (folder / "hullopt" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "hullopt" / name).write_text(text)
    try:
        for path in {each for parent in opened for each in parent.iterdir()} - opened - own:
            if path.name != "__pycache__":
                (folder / "hullopt" / path.relative_to(SOURCE)).symlink_to(path)
    except OSError:
        pytest.skip("this user may not make symbolic links")
