"""Midships unlike the examples, to show that a result does not depend on one hull."""

from collections.abc import Callable
from pathlib import Path

from hullopt.examples import ExampleLimits, Hull, Midship

# Narrow, and heavily hogged in still water. Deflection and VCG bind; the counts have room.
SLENDER = Midship(
    Hull(
        165_000,
        side=14,
        decks=7,
        hull_decks=4,
        divisions=1,
        block=0.62,
        deck_load=0.0025,
        machinery_load=0.012,
        still_water=(1.1, 0.9),
    ),
    frames=20,
    criteria=ExampleLimits(yielded=20, buckled=600, deflection=98, vcg=7100),
)

# Wide and shallow, with large panels and deep sagging. Yield and buckling bind; the rest have room.
BEAMY = Midship(
    Hull(
        205_000,
        side=19,
        decks=8,
        hull_decks=4,
        spacing=750,
        frame_spacing=3000,
        divisions=1,
        block=0.72,
        deck_load=0.004,
        still_water=(0.9, 0.2),
    ),
    frames=15,
    criteria=ExampleLimits(yielded=60, buckled=650, deflection=120, vcg=10_500, yield_share=0.7),
)

HULLS: dict[str, Callable[[Path], Path]] = {"slender": SLENDER.write, "beamy": BEAMY.write}
