"""Whether the study's vertical axis is the deck's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import Deck
from hullopt.problem.plausibility.finding import Finding, times
from hullopt.study.study import Study

_FAR_MORE = 5  # times the vertical motion. A floater under thrust and waves has 0.5.
_FLAT = 1e-3  # of a model's size


@dataclass(frozen=True)
class OtherAxis:
    name: str
    evidence: str  # a clause
    may_be_up: bool  # otherwise the loads just do not bend the model up or down


def find_other_axis(deck: Deck, vertical: int, translation: Floats | None) -> OtherAxis | None:
    """Return the axis that gravity or the motion follows, where that is not the vertical.

    `translation` is (n_subcases, n_nodes, 3), or None without a solve.
    """
    reach = np.zeros(3) if translation is None else np.abs(translation).max(axis=(0, 1))
    down = [int(np.abs(case.gravity).argmax()) for case in deck.subcases if case.gravity.any()]
    if len(set(down)) == 1 and down[0] != vertical and reach[down[0]] >= reach[vertical]:
        return OtherAxis("xyz"[down[0]], f"gravity acts along {'xyz'[down[0]]}", may_be_up=True)
    axis, extent = int(reach.argmax()), np.ptp(deck.nodes.xyz, axis=0)
    if reach[axis] <= _FAR_MORE * reach[vertical]:
        return None
    name, given = "xyz"[axis], "xyz"[vertical]
    evidence = f"the deck moves along {name}, and not at all along {given}"
    if reach[vertical]:
        ratio = times(float(reach[axis]), float(reach[vertical]))
        evidence = f"the deck moves {ratio} as far along {name} as along {given}"
    stretched = extent[axis] == extent.max() or extent[vertical] <= _FLAT * extent.max()
    return OtherAxis(name, evidence, may_be_up=not stretched and vertical not in down)


def axis_findings(study: Study, translation: Floats) -> Iterator[Finding]:
    """`translation` is (n_subcases, n_nodes, 3), of the deck as it stands."""
    settings = study.settings
    other = find_other_axis(study.deck, settings.vertical_axis, translation)
    if other is None:
        return
    if other.may_be_up:
        yield Finding(
            f"vertical: deflection and VCG are measured along {settings.vertical}, but "
            f'{other.evidence}. If {other.name} is up, write vertical = "{other.name}".'
        )
    elif settings.limits.deflection is not None:
        yield Finding(
            f"limits.deflection: it holds along {settings.vertical} alone, but {other.evidence}. "
            f'To limit that motion, write vertical = "{other.name}".'
        )
