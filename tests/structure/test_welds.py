import numpy as np

from hullopt.structure.joints import butt_welds, find_joints
from support.plating import Plating, X, Y, Z


def test_plates_are_butt_welded_in_one_surface_under_a_wall_too(tmp_path):
    plating = Plating().plate(2, 2).plate(2, 2, origin=1400 * X)
    plating.plate(8, 1, 350 * X, origin=1400 * Y)  # a strake with hanging nodes
    plating.plate(2, 1, 700 * Y, 700 * Z, origin=1400 * X)  # a wall on the butt
    plating.plate(4, 1, v=-700 * Z)  # a side, round a fold
    joints = find_joints(plating.shuffled().study(tmp_path).deck)
    plate = np.repeat([2, 1, 0, 3, 4], [4, 4, 8, 2, 4])
    assert butt_welds(joints, plate).tolist() == [[0, 1], [0, 2], [1, 2]]
    assert butt_welds(joints, np.where(plate == 0, -1, plate)).tolist() == [[1, 2]]
    assert butt_welds(joints, 0 * plate).shape == (0, 2)
