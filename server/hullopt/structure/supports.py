"""Whether each span is stiff enough to support the plating, under given scantlings.

The criterion is the minimum inertia of IACS UR S35, and involves no stress. The buckling of the
span itself is a check of the rules.
"""

from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Beams, Deck, ProfileType
from hullopt.arrays import components, divided, lowest_item, number, summed
from hullopt.structure.framing import Framing
from hullopt.structure.grillage import CANTILEVER, LEAST_CARRIER
from hullopt.structure.joints import shell_moduli
from hullopt.structure.model import Layout, Role, Sections, Spans
from hullopt.structure.panels import Panelling

WORST_RATIO = 1e6  # the support ratio of a span without stiffness or supports
END_ZONE = 0.15  # of a span of shells: sniped ends and brackets there do not decide its section
CACHED_PANELLINGS = 4


class Supports:
    def __init__(
        self,
        deck: Deck,
        framing: Framing,
        spans: Spans,
        eligible: Bools,
        middles: Floats,
        find_panels: Callable[[Bools], Panelling],
    ) -> None:
        """`eligible` marks the spans that could support plating; `middles` are by station."""
        self._spans, self._eligible = spans, eligible
        self._beyond = framing.grillage.beyond
        candidate = _candidate_stations(deck, framing, spans, middles)
        self._stations, self._span = framing.stations[candidate], framing.grillage.span[candidate]
        self._plating_young = spans.plating @ shell_moduli(deck)
        self._cached = lru_cache(CACHED_PANELLINGS)(
            lambda key: find_panels(np.frombuffer(key, bool))
        )

    def panelling(self, holds: Bools) -> Panelling:
        return self._cached(holds.tobytes())

    def layout_for(
        self,
        thickness: Floats,
        beams: Beams,
        assumed: Bools | bool = False,
        carried: Bools | bool = False,
    ) -> Layout:
        """Return the layout, in which `assumed` spans hold and `carried` keep their carriers."""
        spans, plating = self._spans, self._spans.plating @ thickness
        modelled = self._weakest(thickness, beams, plating)
        sections = _unlumped(modelled, spans.lumped)
        holds, ratio = self._eligible, np.where(self._eligible, 0, WORST_RATIO)
        highest = np.where(assumed, 1, np.inf)
        # Where a span gives way its neighbours carry more plating, and may give way in turn.
        while True:
            found = self.panelling(holds)
            own = _support_ratio(sections, spans, plating, found.spacing, self._plating_young)
            ratio = np.where(holds, np.minimum(own, highest), ratio)
            if (ratio[holds] <= 1).all():
                break
            holds = ratio <= 1
        length, carrier_ratio = self._carried(sections, carried)
        return Layout(
            found.panels,
            sections,
            plating,
            found.spacing,
            length,
            ratio,
            carrier_ratio,
            found.adjacent,
        )

    def _weakest(self, thickness: Floats, beams: Beams, plating: Floats) -> Sections:
        found = self._stations.sections(thickness, beams, plating[self._span])
        weakest = lowest_item(self._span, found.stiffness, len(plating))
        return Sections(*(getattr(found, field.name)[weakest] for field in fields(found)))

    def _carried(self, sections: Sections, assumed: Bools | bool) -> tuple[Floats, Floats]:
        """Return each span's length, and the required over the actual stiffness of its carriers."""
        spans = self._spans
        stiffness = sections.stiffness * np.maximum(spans.lumped, 1)
        ratio = _ratio(LEAST_CARRIER * stiffness[:, None], stiffness[spans.carrier])
        ratio[spans.carrier < 0] = 0
        span, end = np.nonzero(ratio > np.where(assumed, np.inf, 1)[..., None])
        if not len(span):
            return spans.length, ratio.max(axis=1, initial=0)
        beyond = self._beyond[span, end]
        joined = components(span[beyond >= 0], beyond[beyond >= 0], len(ratio))
        length = summed(joined, spans.length, len(joined))
        length[joined[span[beyond < 0]]] *= CANTILEVER
        return length[joined], ratio.max(axis=1)


def _candidate_stations(deck: Deck, framing: Framing, spans: Spans, middles: Floats) -> Ints:
    """Return the stations that may be the weakest of their span, each kind of beam once."""
    stations, span = framing.stations, framing.grillage.span
    from_ends = np.linalg.norm(spans.ends[span] - middles[:, None], axis=2).min(axis=1)
    candidate = from_ends >= END_ZONE * spans.length[span]
    candidate[lowest_item(span, -from_ends, len(spans.length))] = True
    of = np.flatnonzero(stations.beam >= 0)
    percent = np.round(100 * np.log1p(framing.modelled.stiffness[of])).astype(np.int64)
    kind = number(span[of], deck.beams.property_ids[stations.beam[of]], percent)
    candidate[of] = False
    candidate[of[np.unique(kind, return_index=True)[1]]] = True
    return np.flatnonzero(candidate)


def _unlumped(modelled: Sections, lumped: Floats) -> Sections:
    """Undo lumping, which multiplies the web's thickness, and the flange's width or thickness."""
    height, web, width, flange = modelled.dimensions.T
    # A flange at least as thick as the lumped web was lumped by thickness, not by width.
    share = np.where((lumped > 1) & (flange >= web), lumped, 1)
    dimensions = np.column_stack(
        [height + flange - flange / share, web / lumped, width * share / lumped, flange / share]
    )
    # One outstand on a plane of symmetry is half of a T.
    halved = (lumped < 1) & (modelled.profile == ProfileType.ANGLE)
    return Sections(
        area=modelled.area / lumped,
        inertia=modelled.inertia / lumped,
        eccentricity=np.abs(modelled.eccentricity),
        young=modelled.young,
        profile=np.where(halved, ProfileType.TEE, modelled.profile),
        dimensions=dimensions,
    )


def _support_ratio(
    sections: Sections, spans: Spans, thickness: Floats, spacing: Floats, young: Floats
) -> Floats:
    plating = spacing * thickness
    offset = divided(sections.area * plating, sections.area + plating) * sections.eccentricity**2
    is_flange = spans.role == Role.FLANGE
    required = np.where(
        is_flange, _least_flange(2 * spacing, thickness), spacing * thickness**3 / 12
    )
    actual = np.where(is_flange, sections.inertia, sections.inertia + offset)
    # Plating of an unknown material is taken to be as stiff as the member.
    return _ratio(np.where(young > 0, young, sections.young) * required, sections.young * actual)


def _least_flange(depth: Floats, thickness: Floats) -> Floats:
    """Return the inertia about its own centroid with which a flange holds the edge of a web."""
    # An edge stiffener after the AISI's specification for cold-formed steel.
    lip = np.maximum(1.83 * np.sqrt((divided(depth, thickness) ** 2 - 144).clip(0)), 9.2)
    # The narrowest flange of UR S35, as thick as the web.
    return np.minimum(lip * thickness**4, thickness * (0.2 * depth) ** 3 / 12)


def _ratio(required: Floats, actual: Floats) -> Floats:
    return np.where(WORST_RATIO * actual > required, divided(required, actual), WORST_RATIO)
