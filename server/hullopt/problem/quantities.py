"""The numbers by which a design is judged, in the deck's units."""

from pydantic import BaseModel, ConfigDict


class Quantities(BaseModel):
    """Each kind of limit has its quantity here, by name, whether it is declared or not.

    Those that may be None are absent from predictions and from results of format 1.
    """

    model_config = ConfigDict(frozen=True, extra="allow")

    mass: float  # with the notional bars
    gap_percent: float  # includes penalties, so it means little for an infeasible design
    yielded: int
    buckled: int
    deflection: float
    vcg: float
    steel_mass: float | None = None  # without the notional bars, and with the designed ones
    worst_usage: float | None = None
    worsened: int | None = None  # members that fail, and by more than at the start
    failing: int | None = None  # members that fail, outside the scope of the limits too
    # These two: None unless the study limits one of them, and where nothing buckles.
    buckling_factor: float | None = None
    frame_buckling_factor: float | None = None
    designed_bars: int | None = None  # this and their mass: None unless the study designs bars
    designed_bar_mass: float | None = None
    cost: float | None = None  # the sum of the next three; None unless the study has prices
    steel_cost: float | None = None  # of plates and beams
    weld_cost: float | None = None  # of butts and stiffeners
    bar_cost: float | None = None  # of designed and notional bars, with their steel and welds
