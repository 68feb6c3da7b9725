"""An example's study of whole scantlings, with all checks and all kinds of design variable."""

import json
from collections.abc import Sequence

from hullopt.examples.example import SCANTLINGS, Region
from hullopt.examples.hull import STIFFENERS, Hull

# Nothing may fail, so the plating that the paper's problem leaves alone is sized too.
_FLOORS = Region("floors_and_girders", ("FLOORS", "GIRDERS"), (10,))
_BULKHEADS = Region("watertight_bulkheads", ("WATERTIGHT_BULKHEADS",), (7,))
_THICKEST = 30  # mm
_SEA_WATER = 1.005e-5  # MPa for each mm of depth
# What a yard might stock for each group. The lightest is about the least that it would fit there.
_STOCK = {
    "decks and walls": "HP80x5 HP100x6 HP120x6 HP140x7 HP160x7 HP180x8 HP200x9 HP240x10",
    "shell and bulkheads": "HP120x6 HP140x7 HP160x7 HP180x8 HP200x9 HP220x10 HP240x10 HP260x11",
    "double bottom": "HP160x8 HP180x8 HP200x9 HP220x10 HP240x10 HP260x11 HP280x11 HP320x12",
    "floors and girders": "FB100x8 FB100x10 FB120x10 FB150x10 FB150x12 FB180x12 FB200x15",
    # Vibration and headroom decide these as much as strength does. They keep their depth, and
    # can only grow stronger.
    "deck beams and girders": "T428x8+150x12 T425x10+200x15 T420x12+250x20 T415x15+300x25",
    "wall frames": "T288x8+120x12 T285x10+150x15 T280x12+200x20 T275x15+250x25",
    "web frames": "T584x11+200x16 T580x13+250x20 T575x16+300x25",
    "pillars": "CHS139.7x8 CHS168.3x8 CHS219.1x8 CHS273x10 CHS323.9x12.5 CHS406.4x16 CHS508x20",
}
# A whole ship has hard spots that a midship lacks, as where its casings end.
_HEAVY_STOCK = {
    "decks and walls": "HP280x11 HP320x12 HP370x13",
    "shell and bulkheads": "HP320x12 HP370x13",
    "double bottom": "HP370x13 HP430x15",
    "deck beams and girders": "T405x20+400x35",
    "wall frames": "T265x20+300x35",
    "web frames": "T565x20+400x35",
}
_PROFILES_OF_MIDSHIP, _PROFILES_OF_SHIP = 20, 40


def scantlings_text(
    title: str,
    hull: Hull,
    regions: Sequence[Region],
    deflection_node: int,
    max_parameters: int,
    *,
    is_ship: bool = False,
) -> str:
    parameters = "\n".join(map(_parameter, (*regions, _FLOORS, _BULKHEADS)))
    flooded = _SEA_WATER * hull.spacing * (hull.level(hull.hull_decks - 1) - hull.double_bottom)
    properties = {name: section.name for name, section in STIFFENERS.items()}
    heavy = _HEAVY_STOCK if is_ship else {}
    stiffeners = "\n".join(
        _stiffeners(name, properties.get(name, "PILLAR*"), f"{stock} {heavy.get(name, '')}")
        for name, stock in _STOCK.items()
    )
    max_profiles = _PROFILES_OF_SHIP if is_ship else _PROFILES_OF_MIDSHIP
    return f"""\
# {title}, with its whole scantlings. Numbers are in mm, MPa and t.
#   hullopt check {SCANTLINGS}             the design as it stands
#   hullopt run {SCANTLINGS} --out result  the lightest design in which nothing fails
deck = "hull.bdf"
units = "mm-N-t"

[[material]]
ids = [1]
grade = "AH36"

# A parameter is plating that starts with one thickness. Each plate takes the lowest of `grades`
# that it can. A higher grade buys strength, and no fatigue life.
{parameters}local.pressure = {flooded:.2g}  # flooded up to the bulkhead deck

# The stiffeners on one plate take one profile. `profiles` may also be a whole catalogue, such as
# "bulb", or the yard's own CSV file. Frames and deck beams keep their depth, and may only grow
# stronger, since vibration and headroom decide them as much as strength does.
{stiffeners}
[patches]
by = "plate"
size = [12000, 2200]  # one steel plate: the smallest area that gets its own thickness

[yield]  # the stress limits follow from each grade
beams = true

[buckling]  # panel sizes come from the mesh
rule = "dnv-sec13"
stiffeners = true
girders = true
pillars = true
bars = "designed"  # a bar divides a panel, where that is lighter than a thicker plate

[local]  # plates and stiffeners under the deck's own pressures
pressure = "deck"
min_thickness = 5

[limits]
usage = 1  # no member may fail
thickness_step = 2  # the largest ratio between butt-welded plates
deflection_node = {deflection_node}  # the keel amidships; to limit its deflection, add `deflection`

[cost]  # example prices: put in the yard's own
currency = "EUR"

[search]
objective = "mass"  # or "cost"
max_parameters = {max_parameters}  # the parameters above are split until there are this many
max_profiles = {max_profiles}  # likewise for the groups of stiffeners
"""


def _parameter(region: Region) -> str:
    return f"""\
[[parameter]]
name = "{region.name}"
properties = {json.dumps(region.properties)}
thicknesses = {{ min = {region.thicknesses[0]:g}, max = {_THICKEST}, step = 0.5 }}
grades = ["A", "AH36"]
"""


def _stiffeners(name: str, properties: str, profiles: str) -> str:
    return f"""\
[[stiffeners]]
name = "{name}"
properties = ["{properties}"]
profiles = {json.dumps(profiles.split())}
"""
