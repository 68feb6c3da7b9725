"""The result of one analysis, whichever solver made it."""

from dataclasses import dataclass

from bdf_tools.arrays import Floats, Ints

# The columns of a beam's section forces, in element axes and with Nastran's signs. Tension is
# positive. The shears, along y and z, and the torque are those that end B's side puts on end A's.
# The moments are about the neutral axis: a positive MOMENT_1 compresses the fibres at +y, and a
# positive MOMENT_2 those at +z. So along an unloaded span, each moment falls at its shear's rate.
AXIAL, SHEAR_1, SHEAR_2, TORQUE, MOMENT_1, MOMENT_2 = range(6)


@dataclass(frozen=True)
class Probe:
    """A unit force on one node. By virtual work, it gives the sensitivity of that deflection."""

    node_id: int
    axis: int  # 0 to 2, in the basic system


@dataclass(frozen=True)
class ShellStress:
    """Centroid stresses xx, yy, xy in element axes: float32 (n_subcases, n_shells, 3)."""

    membrane: Floats
    bending: Floats  # the faces carry membrane + bending (along the normal) and membrane - bending


@dataclass(frozen=True)
class Solution:
    """Displacements, stresses and beam forces, in the order of the deck's subcases and elements.

    Shells that are not plain hold zeros or, from the built-in solver, the stresses of a
    homogeneous shell under their forces and moments.
    """

    subcases: Ints
    displacement: Floats  # (n_subcases, n_nodes, 6), in the basic system
    stress: ShellStress
    probe: Probe | None = None
    probe_stress: ShellStress | None = None  # under the constraints of each subcase
    # float32 (n_subcases, n_beams, 2, 6) at ends A and B, and NaN where a solver gave none.
    # `beam_cuts` gives those between the ends, and the stresses.
    beam_forces: Floats | None = None
    buckling_factor: Floats | None = None  # (n_subcases,), if asked for; infinite for none
