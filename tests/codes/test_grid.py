import math

import pytest

from codes.errors import InputError
from codes.grid import Grid


@pytest.mark.parametrize(
    ("side", "width", "bound"),
    [(24, 2, 10), (60, 2, 16), (100, 2, 21), (240, 2, 33), (1000, 2, 69), (60, 3, 7), (100, 3, 8)],
)
def test_counting_bound(side, width, bound):
    assert Grid((side, side), (width, width)).lower_bound == bound


def test_distance_goes_the_short_way_round_only_on_a_cyclic_grid():
    assert Grid((10, 8), (2, 2)).distance((0, 7), (9, 0)) == math.sqrt(2)
    assert Grid((10, 8), (2, 2), "flat").distance((0, 6), (8, 0)) == 10


@pytest.mark.parametrize(
    ("size", "block", "cause"),
    [
        ((4, 4), (2,), "as many axes"),
        ((4, 4), (5, 1), "does not fit"),
        ((4, 0), (1, 1), "at least 1"),
        ((4.5, 4), (1, 1), "whole numbers"),
        ((10**10, 10**10), (2, 2), "overflow"),
        ((99, 99), (20, 20), "the limit is 256"),
        ((2,) * 9, (1,) * 9, "1 to 8 axes"),
    ],
)
def test_bad_grids_are_refused(size, block, cause):
    with pytest.raises(InputError, match=cause):
        Grid(size, block)
