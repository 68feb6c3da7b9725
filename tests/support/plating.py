"""Small stiffened structures in millimetres, written as decks and loaded as studies."""

from collections import Counter
from itertools import pairwise

import numpy as np

from bdf_tools.solution import ShellStress
from hullopt.study.study import load_study

X, Y, Z = np.eye(3)
ONE_PARAMETER = '[[parameter]]\nname = "plating"\nproperties = 1\nthicknesses = [8, 12]\n'


class Plating:
    """Nodes at the same place are merged. PSHELL 3 is of aluminium, 1 and 2 are of steel."""

    def __init__(self, turn=None):
        self.turn = np.eye(3) if turn is None else turn
        self.nodes, self.shells, self.beams, self.cards = {}, [], [], []
        self.pinned = set()

    def node(self, point):
        return self.nodes.setdefault(tuple(np.round(point, 3) + 0.0), len(self.nodes) + 1)

    def surface(self, place, n_u, n_v, pid=1, triangles=False, hole=lambda i, j: False):
        for i, j in np.ndindex(n_u, n_v):
            if not hole(i, j):
                corners = (i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)
                a, b, c, d = (self.node(place(*corner)) for corner in corners)
                halves = [(a, b, c), (a, c, d)] if triangles else [(a, b, c, d)]
                self.shells += [(pid, nodes) for nodes in halves]
        return self

    def plate(self, n_u, n_v, u=700 * X, v=700 * Y, origin=0 * X, **options):
        return self.surface(lambda i, j: origin + i * u + j * v, n_u, n_v, **options)

    def line(self, origin, step, count, section="PBAR"):
        """`section` is a PBARL's type and dimensions, such as ("BAR", 10, 100)."""
        pid = 100 + len(self.cards)
        if section == "PBAR":
            self.cards.append(f"PBAR,{pid},1,5000.,1.+7,1.+7,1.+5")
        else:
            sizes = ",".join(f"{size:.1f}" for size in section[1:])
            self.cards.append(f"PBARL,{pid},1,,{section[0]}\n,{sizes}")
        ends = [self.node(origin + index * step) for index in range(count + 1)]
        self.beams += [(pid, *pair) for pair in pairwise(ends)]
        return self

    def held(self):
        """Pin the nodes of every free edge, which makes it a support."""
        sides = Counter(
            frozenset(s) for _, nodes in self.shells for s in pairwise([*nodes, nodes[0]])
        )
        self.pinned = {node for side, count in sides.items() if count == 1 for node in side}
        return self

    def shuffled(self, seed=0):
        """Start each shell at another corner, and turn some over."""
        rng = np.random.default_rng(seed)
        self.shells = [
            (pid, np.roll(nodes, rng.integers(4))[:: rng.choice([-1, 1])])
            for pid, nodes in self.shells
        ]
        return self

    def study(
        self,
        folder,
        tables="",
        parameters=ONE_PARAMETER,
        units="mm-N-t",
        mm=1.0,
        mpa=1.0,
        subcases=0,
    ):
        up = ",".join(f"{value:.6f}" for value in self.turn @ Z)
        lines = [
            "SOL 101",
            "CEND",
            *(f"SUBCASE {n + 1}" for n in range(subcases)),
            "BEGIN BULK",
            *self.cards,
        ]
        lines += [f"MAT1,1,{206e3 * mpa:.1f},,0.3,7.85-9", f"MAT1,2,{70e3 * mpa:.1f},,0.3,2.7-9"]
        lines += [f"PSHELL,{p},{m},{12 * mm:.4f},{m},,{m}" for p, m in ((1, 1), (2, 1), (3, 2))]
        for point, node in self.nodes.items():
            xyz = ",".join(f"{x:.6f}" for x in self.turn @ point * mm)
            lines.append(f"GRID,{node},,{xyz}" + ",,123" * (node in self.pinned))
        for index, (pid, nodes) in enumerate(self.shells, 1):
            card = "CQUAD4" if len(nodes) == 4 else "CTRIA3"
            lines.append(",".join(map(str, (card, index, pid, *nodes))))
        for index, (pid, first, second) in enumerate(self.beams, 100_001):
            lines.append(f"CBAR,{index},{pid},{first},{second},{up}")
        (folder / "hull.bdf").write_text("\n".join([*lines, "ENDDATA", ""]))
        (folder / "study.toml").write_text(
            f'deck = "hull.bdf"\nunits = "{units}"\n{tables}\n{parameters}'
        )
        return load_study(folder / "study.toml")


def stiffened_deck(section="PBAR", bays=2, strips=3, turn=None, **options):
    """Panels of 2800 by 700 along x, each of four shells."""
    plating = Plating(turn).plate(4 * bays, strips, **options)
    for strip in range(1, strips):
        plating.line(700 * strip * Y, 700 * X, 4 * bays, section)
    for bay in range(1, bays):
        plating.line(2800 * bay * X, 700 * Y, strips)
    return plating


def uniform(n_shells, *membrane, bending=(0, 0, 0)):
    """The same stress in every shell, with one subcase for each (xx, yy, xy)."""
    membrane = np.repeat(np.array(membrane, np.float32)[:, None], n_shells, axis=1)
    return ShellStress(membrane, np.broadcast_to(np.float32(bending), membrane.shape))
