"""Small structures for recognition: plating with chosen supports."""

import numpy as np

from hullopt.structure.recognition import recognize
from hullopt.study.study import load_study
from support.plating import Plating, X, Y, Z


class Framed(Plating):
    """Constraints are given in the plating's own axes, however it is turned."""

    def __init__(self, turn=None):
        super().__init__(turn)
        self.holds = []

    def hold(self, freedoms, where):
        """Hold the nodes at which `where(x, y, z)` is true."""
        self.holds.append((freedoms, where))
        return self

    def hold_rim(self, length, width):
        return self.hold("3", lambda x, y, z: z == 0 and (x in (0, length) or y in (0, width)))

    def card(self, *fields):
        self.cards.append(",".join(map(str, fields)))
        return self

    def recognized(self, folder, tables="", case=""):
        """`case` holds lines of case control."""
        path = self.study(folder, tables).path
        lines = (folder / "hull.bdf").read_text().splitlines()
        z, x = (",".join(f"{value:.9f}" for value in self.turn @ axis) for axis in (Z, X))
        cards = [f"CORD2R,1,,0.,0.,0.,{z}\n,{x}"]
        for point, node in self.nodes.items():
            held = {digit for digits, where in self.holds if where(*point) for digit in digits}
            if held:
                cards.append(f"SPC1,1,{''.join(sorted(held))},{node}")
        lines = [f"{line},1" if line.startswith("GRID") else line for line in lines]
        lines[2:3] = ["SPC = 1" * (len(cards) > 1), case, "BEGIN BULK", *cards]
        (folder / "hull.bdf").write_text("\n".join(lines) + "\n")
        return recognize(load_study(path))


def grillage(stiffener=("BAR", 10, 150), frame=("BAR", 20, 500), bays=2, strips=3, **options):
    """Panels of 2800 by 700 along x, each of four shells, supported all round."""
    plating = Framed(options.pop("turn", None)).plate(4 * bays, strips, **options)
    for strip in range(1, strips):
        plating.line(700 * strip * Y, 700 * X, 4 * bays, stiffener)
    for bay in range(1, bays):
        plating.line(2800 * bay * X, 700 * Y, strips, frame)
    return plating.hold_rim(2800 * bays, 700 * strips)


def sizes(structure, layout=None):
    """Return the panels' sides, rounded and in order."""
    return sorted(map(tuple, (layout or structure.as_built).panels.size.round().tolist()))


def long_sides(structure):
    """Return the direction of the long side at each shell."""
    x, y, _ = structure.deck.shells.axes.swapaxes(0, 1)
    angle = structure.as_built.panels.angle[:, None]
    return np.cos(angle) * x + np.sin(angle) * y


def assumed_for(structure, words):
    """Return the numbers of shells and of beams in the doubts that have these words."""
    found = [assumption for assumption in structure.assumptions if words in assumption.reason]
    return sum(len(assumption.shells) for assumption in found), sum(
        len(assumption.beams) for assumption in found
    )
