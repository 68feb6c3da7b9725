"""A small study that chooses profiles, grades and bars, and a stored result of it."""

import re
import shutil
from pathlib import Path

from support.decks import reformat
from support.strip import Strip

SAMPLE = Path(__file__).parents[1] / "store" / "samples" / "result-2.zip"
CATALOGUE = "name;shape;height;web;width;flange\nYard 1;tee;130;6;50;8\nYard 2;tee;170,5;7;70;10\n"


def write_whole(folder):
    """Two panels, as Patran would export them. The first needs a higher grade, the second bars."""
    strip = Strip(
        loads=((3600.0, 0.0, 900.0), (300.0, 250.0, 0.0)),
        pressure=0.02,
        rule="dnv-sec13",
        profiles='["HP140x7", "HP200x9", "HP260x11", "stock/yard.csv"]',
        grades='grades = ["A", "AH36"]',
    )
    study = strip.write(folder)
    study.write_text(study.read_text().replace("bar_mass = 0", 'bars = "designed"'))
    (folder / "stock").mkdir()
    (folder / "stock" / "yard.csv").write_text(CATALOGUE)
    control, bulk = (
        strip.deck().replace(",235.", ",355.").removesuffix("ENDDATA\n").split("BEGIN BULK\n")
    )
    region = r"$ Elements and Element Properties for region : \1_\2\n\g<0>"
    bulk = "$ Material Record : steel\n" + re.sub(r"(PSHELL|PBARL),(\d+)", region, bulk)
    lines = (line if "FORCE" in line else reformat(line, "small") for line in bulk.splitlines(True))
    (folder / "strip.bdf").write_text(f"{control}BEGIN BULK\n{''.join(lines)}ENDDATA\n")
    return study


def unpack_sample(folder):
    """Return the study and the folder of its result."""
    shutil.unpack_archive(SAMPLE, folder)
    return folder / "study.toml", folder / "out"
