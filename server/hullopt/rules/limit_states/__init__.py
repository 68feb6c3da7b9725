"""The limit states, one to a file. Each is described in docs/rules.md."""

from typing import Any

from hullopt.rules.limit_state import LimitState
from hullopt.rules.limit_states.beam_yield import BeamYield
from hullopt.rules.limit_states.divided_plates import DividedPlates
from hullopt.rules.limit_states.dnv_stiffeners import DnvStiffeners
from hullopt.rules.limit_states.min_thickness import MinThickness
from hullopt.rules.limit_states.opening_strips import OpeningStrips
from hullopt.rules.limit_states.pillars import PillarBuckling
from hullopt.rules.limit_states.plate_buckling import PlateBuckling
from hullopt.rules.limit_states.plate_pressure import PlatePressure
from hullopt.rules.limit_states.rp_c201_stiffeners import RpC201Stiffeners
from hullopt.rules.limit_states.shell_yield import ShellYield
from hullopt.rules.limit_states.stiffener_pressure import StiffenerPressure
from hullopt.rules.limit_states.supports import SupportBuckling
from hullopt.rules.limit_states.ur_s35_stiffeners import UrS35Stiffeners

LIMIT_STATES: tuple[type[LimitState[Any]], ...] = (
    ShellYield,
    BeamYield,
    PlateBuckling,
    DividedPlates,
    DnvStiffeners,
    UrS35Stiffeners,
    RpC201Stiffeners,
    SupportBuckling,
    PillarBuckling,
    OpeningStrips,
    PlatePressure,
    StiffenerPressure,
    MinThickness,
)
