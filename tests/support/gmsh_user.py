"""Run under an X server: a designer who works the Gmsh plugin with mouse and keyboard.

Arguments: the study, the connection file, and a file for what the open model held at each stage.
A fourth names a screenshot, taken with ImageMagick.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import gmsh

from hullopt_plugin.hosts.gmsh import VIEW, GmshButtons, deck_of, open_window, views_named

WINDOW = {
    "GraphicsWidth": 1200,
    "GraphicsHeight": 670,
    "GraphicsPositionX": 0,
    "GraphicsPositionY": 0,
}
ROWS = {"Optimize": 0, "Restore": 3, "Group": 6, "Pick plates": 7}  # of the tree
NEW_GROUP = "HO_decks.mine"


def mouse(x, y):
    return ["mousemove", str(x), str(y), "sleep", "0.3", "click", "1", "sleep", "0.5"]


def control(label):
    return mouse(120, 62 + 24 * ROWS[label])


def main(study, connection, record, screenshot=None):
    gmsh.initialize(readConfigFiles=False)
    gmsh.logger.start()
    for option, value in (WINDOW | {"FontSize": 14}).items():
        gmsh.option.setNumber(f"General.{option}", value)
    panel = GmshButtons(deck_of(Path(study)), Path(study), Path(connection))
    open_window()
    stages = {}

    def act(gestures, awaited=None, seconds=400):
        """Run Gmsh's loop until the gestures are made and the message has come."""
        seen, deadline = len(gmsh.logger.get()), time.monotonic() + seconds
        with subprocess.Popen(["xdotool", *gestures, "sleep", "0.5"]) as hand:
            while True:
                panel.step()
                gmsh.fltk.wait(0.05)
                messages = "".join(gmsh.logger.get()[seen:])
                if hand.poll() is not None and (awaited or "") in messages:
                    return
                assert time.monotonic() < deadline, messages

    def note(stage):
        _, elements, values, _, _ = gmsh.view.getHomogeneousModelData(*views_named(VIEW), 0)
        thickness = dict(zip(map(int, elements), map(float, values), strict=True))
        groups = {name: ids for name, ids in panel.host.groups().items() if name[:3] == "HO_"}
        stages[stage] = {"thickness": thickness, "groups": groups}

    act([])
    note("opened")
    act(control("Optimize"), "Applied.")
    note("first")
    if screenshot:
        subprocess.run(["import", "-window", "root", screenshot], check=True)
    act([*control("Group"), "key", "ctrl+a", "type", "--args", "1", NEW_GROUP, "key", "Return"])
    pick = [*control("Pick plates"), "sleep", "1", *mouse(760, 250), "key", "e"]
    try:
        act(pick, "plates moved", seconds=20)
    except AssertionError:  # a busy machine can miss a click
        act(pick, "plates moved", seconds=40)
    note("edited")
    text = Path(study).read_text()  # a tighter limit, so that the design has to change
    Path(study).write_text(text.replace("deflection = 95", "deflection = 92"))
    act(control("Optimize"), "Applied.")
    note("second")
    act(control("Restore"), "are back")
    note("restored")
    Path(record).write_text(json.dumps(stages))


main(*sys.argv[1:])
