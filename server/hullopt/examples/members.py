"""The parts of a hull, placed on a lattice of frames (x), stiffener lines (y) and levels (z)."""

from dataclasses import dataclass
from math import pi
from typing import Literal, NamedTuple

Span = tuple[int, int]


class Box(NamedTuple):
    frames: Span
    lines: Span  # 0 is the centreline, and port is positive
    levels: Span  # 0 is the keel


@dataclass(frozen=True)
class StiffenerSection:
    """A PBARL shape, with its dimensions in Nastran's order."""

    name: str
    shape: Literal["T", "BAR", "TUBE"]
    dimensions: tuple[float, ...]
    area: float
    offset: float  # from the plating to the centroid


def tee(height: float, web: float, width: float, flange: float) -> StiffenerSection:
    clear = height - flange
    area = clear * web + width * flange
    offset = (clear * web * clear / 2 + width * flange * (height - flange / 2)) / area
    name = f"T{height:g}X{web:g}_{width:g}X{flange:g}"
    return StiffenerSection(name, "T", (width, height, flange, web), area, offset)


def flat_bar(height: float, web: float) -> StiffenerSection:
    return StiffenerSection(f"FB{height:g}X{web:g}", "BAR", (web, height), height * web, height / 2)


def tube(diameter: float, wall: float) -> StiffenerSection:
    radii = (diameter / 2, diameter / 2 - wall)
    return StiffenerSection(
        f"PILLAR{diameter:g}X{wall:g}", "TUBE", radii, pi * wall * (diameter - wall), 0
    )


@dataclass(frozen=True)
class Plating:
    """Stiffened plating that fills a flat box. Platings of one name share a PSHELL.

    Stiffeners run along every lattice line: fore and aft, or upright on transverse plating.
    The normal points up, forward or inboard.
    """

    name: str
    thickness: float
    box: Box
    stiffener: StiffenerSection
    frame: StiffenerSection | None = None
    girders: tuple[int, ...] = ()  # deck lines whose stiffener has the frame's section
    openings: tuple[Box, ...] = ()
    load: float = 0  # downward pressure
    wetted: bool = False  # the sea presses along its normal

    @property
    def axis(self) -> int:
        return next(axis for axis, (low, high) in enumerate(self.box) if low == high)


@dataclass(frozen=True)
class PillarGrid:
    """Pillars between two decks, wherever both decks exist and no wall stands."""

    section: StiffenerSection
    places: tuple[tuple[int, int], ...]  # (frame, line)
    levels: Span
