import brute
import numpy as np
import pytest

from codes import Grid, InputError, braid, decompose, product, repetitive, sunmao


def test_repetitive_components_give_the_braid_code():
    periods = zip(*brute.FIGURE_1_Q, strict=True)
    tiles = [np.arange(4 * down * across).reshape(2 * down, -1) for down, across in periods]
    code = sunmao(Grid((24, 24), (2, 2)), [repetitive(tile, (12, 12)) for tile in tiles])
    assert np.array_equal(code.color_map(), brute.figure_1().color_map())


def test_distinguishable_components_of_any_kind_give_a_code():
    code = sunmao(Grid(50, 5), [product(Grid(20, 2)), braid(Grid(30, 3))], [2, 3])
    assert brute.distinguishable(code.grid, code.color_map())


def test_synthesis_undoes_decomposition():
    code = braid(Grid(75, 5), sub_blocks=[2, 3], g=3, q=[1, 5])
    parts = decompose(code, np.array([2, 3]))
    assert [len(part) for part in parts] == [30, 45]
    assert np.array_equal(sunmao(code.grid, parts, [2, 3]).color_map(), code.color_map())


def test_a_colliding_synthesis_is_refused():
    with pytest.raises(InputError, match="positions 0 and 8"):
        sunmao(Grid(24, 2), [repetitive(range(4), 12), repetitive(range(2), 12)])
    with pytest.raises(InputError, match="multiple of the generator"):
        repetitive(range(5), 12)
