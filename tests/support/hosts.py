"""The model inside a stand-in pre-processor. pyNastran imports, exports and weighs it."""

import copy
import csv
import io
import re
from collections import defaultdict

from pyNastran.bdf.bdf import BDF, read_bdf
from pyNastran.bdf.mesh_utils.mass_properties import mass_properties

import bdf_tools


class HostModel:
    """As in a real host, an export has the cards and the names of properties, in its own layout."""

    def __init__(self, path=None):
        self.bdf, self.names, self.groups = BDF(debug=None), {}, {}
        if path:
            self.read(path)

    def read(self, path):
        assert not self.bdf.nodes, "a deck is imported into a model that is not empty"
        self.bdf = read_bdf(str(path), xref=False, debug=None)
        self.names = bdf_tools.read_deck(path).property_names

    @property
    def elements(self):
        return self.bdf.elements

    def thickness(self):
        properties = {number: self.bdf.properties[e.pid] for number, e in self.elements.items()}
        return {number: p.t for number, p in properties.items() if p.type == "PSHELL"}

    def mass(self):
        linked = copy.deepcopy(self.bdf)
        linked.cross_reference()
        return mass_properties(linked)[0]

    def state(self):
        return self.text("$ {id} {name}"), copy.deepcopy(self.groups)

    def marked_groups(self):
        return {name: set(ids) for name, ids in self.groups.items() if name.startswith("HO_")}

    def move_a_node(self):
        self.bdf.nodes[min(self.bdf.nodes)].xyz += 1.5

    def thicken(self, number, by):
        section = self.bdf.properties[number]
        section.t += by
        section.z1, section.z2 = -section.t / 2, section.t / 2

    def text(self, comment):
        """`comment` gives the line that stands before a property."""
        out, lines = io.StringIO(), []
        self.bdf.write_bdf(out, enddata=True, close=False)
        for line in out.getvalue().splitlines(keepends=True):
            card = re.match(r"P(?:SHELL|BAR|BEAM|ROD)\S* +(\d+)", line)
            if card and (name := self.names.get(int(card[1]))):
                lines.append(comment.format(id=card[1], name=name) + "\n")
            if not line.startswith("$"):
                lines.append(line)
        return "".join(lines)


def mass_of(deck):
    return mass_properties(read_bdf(str(deck), debug=None))[0]


def table_of(result):
    """Return a run's thickness for each shell, and the shells of each of its parameters."""
    thickness, members = {}, defaultdict(set)
    with (result / "thickness.csv").open() as file:
        for row in csv.DictReader(file):
            thickness[int(row["element_id"])] = float(row["thickness"])
            members[row["parameter"]].add(int(row["element_id"]))
    return thickness, {f"HO_{name}": ids for name, ids in members.items()}
