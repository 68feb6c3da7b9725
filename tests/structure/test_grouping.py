import numpy as np

from hullopt.arrays import distinct_pairs


def test_pairs_of_a_ship_s_size_outgrow_32_bits_unharmed():
    items = np.array([900_000, 5, 900_000, 900_000], np.int32)
    rows = np.array([10_000, 7, 3, 10_000], np.int32)
    assert np.array(distinct_pairs(items, rows)).T.tolist() == [
        [5, 7],
        [900_000, 3],
        [900_000, 10_000],
    ]
