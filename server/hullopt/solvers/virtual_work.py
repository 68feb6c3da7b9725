"""The sensitivity of a deflection to each shell's thickness, from stresses by virtual work."""

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import Deck
from bdf_tools.solution import ShellStress


def virtual_work(deck: Deck, thickness: Floats, load: ShellStress, probe: ShellStress) -> Floats:
    """Return minus the derivative of the probed displacement by each shell's log thickness.

    It is (n_subcases, n_shells). The weight of added steel and transverse shear are left out.
    """
    shells, materials = deck.shells, deck.materials
    young = np.where(shells.material >= 0, materials.young[shells.material], np.inf)
    poisson = materials.poisson[shells.material]

    def energy(a: Floats, b: Floats) -> Floats:
        direct = a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]
        crossed = a[..., 0] * b[..., 1] + a[..., 1] * b[..., 0]
        return direct - poisson * crossed + 2 * (1 + poisson) * a[..., 2] * b[..., 2]

    # Bending stores a third of the work of an equal membrane stress, but follows t cubed.
    density = energy(load.membrane, probe.membrane) + energy(load.bending, probe.bending)
    return density * (shells.area * thickness / young)


def work_without_probe(
    deck: Deck, thickness: Floats, load: ShellStress, deflections: Floats
) -> Floats:
    """Share out the deflections by strain energy, for a solve that had no unit load."""
    energy = virtual_work(deck, thickness, load, load)
    total = energy.sum(axis=1, keepdims=True)
    return deflections[:, None] * energy / np.where(total > 0, total, 1)
