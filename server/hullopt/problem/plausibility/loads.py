"""Plausibility of the loads: absent, far too small or large, or along another vertical axis."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import Deck, Subcase
from hullopt.problem.plausibility.finding import Finding, times
from hullopt.problem.problem import Analysis
from hullopt.study.study import Study
from hullopt.study.units import Units

_ROUNDING = 1e-9  # of a force, for what turning it into a node's axes leaves
_IDLE = 1e-6  # of the strain and the motion in the other subcases
_STRAINS = (2e-6, 0.1)  # in steel, 0.4 MPa and 20,000 MPa
_NO_LOAD = "It has no LOAD, or only loads of zero. Select a LOAD with forces in it."
_ON_SUPPORTS = "All its loads act on held freedoms. Move the loads, or correct the SPCs."
_CANCELLING = "Its loads cancel, act on no mass or go straight into the supports. Check its LOAD."
_FAR_MORE = 5  # times the vertical motion. A floater under thrust and waves has 0.5.
_FLAT = 1e-3  # of a model's size


def unloaded_findings(deck: Deck) -> Iterator[Finding]:
    """Tell from the cards alone which subcases do nothing."""
    causes = _unloaded_subcases(deck)
    if causes and len(causes) == sum(not case.combination for case in deck.subcases):
        yield _nothing_moves(deck, *next(iter(causes.items())))
    else:
        yield from (_idle(case, cause) for case, cause in causes.items())


def response_findings(deck: Deck, units: Units, start: Analysis) -> Iterator[Finding]:
    """Find loads that a solve shows to be idle, or implausibly small or large."""
    known, ids = _unloaded_subcases(deck), [case.id for case in deck.subcases]
    motion = np.abs(start.translation).max(axis=(1, 2))
    stress, strain = _peaks(deck, start)
    if not motion.any():
        loaded = [
            case.id for case in deck.subcases if not case.combination and case.id not in known
        ]
        yield from (_nothing_moves(deck, case, _CANCELLING) for case in loaded[:1])
        return
    for index in np.flatnonzero(
        (motion <= _IDLE * motion.max()) & (strain <= _IDLE * strain.max())
    ):
        if ids[index] not in known and not deck.subcases[index].combination:
            yield _idle(ids[index], _CANCELLING)
    peak = f"{deck.path.name}: the highest stress in any shell is {stress:.2g} {units.stress}"
    if strain.max() < _STRAINS[0]:
        yield Finding(
            f"{peak}, so the thinnest plates would pass. Check that the loads are in {units.force} "
            "and at full size, and that supports or inertia relief do not take them all."
        )
    elif strain.max() > _STRAINS[1]:
        yield Finding(
            f"{peak}, far beyond any material. Check that the loads are in {units.force}, "
            f"{units.stress} and {units.length}."
        )
    elif motion.max() > np.ptp(deck.nodes.xyz, axis=0).max():
        node = deck.nodes.ids[np.abs(start.translation).max(axis=(0, 2)).argmax()]
        yield Finding(
            f"{deck.path.name}: GRID {node} moves {motion.max():.3g} {units.length}, which is more "
            "than the model's size. Check how it is held, and the size of the loads."
        )


def _peaks(deck: Deck, start: Analysis) -> tuple[float, Floats]:
    """Return the highest stress of any checked shell, and the highest strain in each subcase."""
    plain = deck.shells.plain
    stress = (np.abs(start.stress.membrane) + np.abs(start.stress.bending)).max(axis=2)[:, plain]
    young = deck.materials.young[deck.shells.material[plain]]
    return float(stress.max()), (stress / np.where(young > 0, young, np.inf)).max(axis=1)


def _unloaded_subcases(deck: Deck) -> dict[int, str]:
    """Return the subcases whose cards load nothing, by id, with the cause and the remedy."""
    if deck.unsolvable:  # it may have loads that we do not read
        return {}
    cases = [case for case in deck.subcases if not case.combination and not _acts(deck, case)]
    return {case.id: _ON_SUPPORTS if case.forces.any() else _NO_LOAD for case in cases}


def _acts(deck: Deck, case: Subcase) -> bool:
    others = case.gravity, case.pressures.corners, case.beam_loads.values, case.enforced
    if any(values is not None and values.any() for values in others):
        return True
    loaded = np.flatnonzero(case.forces.any(axis=1))
    forces = np.einsum(
        "nij,nkj->nki", deck.nodes.axes[loaded], case.forces[loaded].reshape(-1, 2, 3)
    )
    free = ~(case.fixed | deck.nodes.fixed)[loaded].reshape(-1, 2, 3)
    size = np.abs(forces)
    return bool((size * free > _ROUNDING * size.max(axis=2, keepdims=True)).any())


def _nothing_moves(deck: Deck, case: int, cause: str) -> Finding:
    return Finding(
        f"{deck.path.name}: nothing moves in any subcase, so every design would pass. "
        f"{_idle(case, cause).message}",
        stops_run=True,
    )


def _idle(case: int, cause: str) -> Finding:
    return Finding(f"Nothing loads subcase {case}. {cause}")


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
    """Find a wrong vertical axis, from the deck's `translation` (n_subcases, n_nodes, 3)."""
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
