"""What must hold for every kind of code, checked against brute force."""

import brute
import numpy as np
import pytest

from codes import Grid, InputError, braid, from_map, load, product, resolution, search, verify
from codes.erasures import loss_profile


def random_map(size, block, colors, topology="cyclic"):
    return from_map(np.random.default_rng(1).integers(colors, size=size), block, topology)


MAKERS = {
    "figure 1": brute.figure_1,
    "line, unitary": lambda: braid(Grid(24, 2)),
    "line, block 1": lambda: braid(Grid(7, 1)),
    "line, class 2": lambda: braid(Grid(75, 5), sub_blocks=[2, 3], g=5, c=[1, 1], q=[3, 1]),
    "line, class 1": lambda: braid(Grid(75, 5), sub_blocks=[2, 3], g=3, q=[1, 5]),
    "line, restricted": lambda: braid(Grid(31, 3), g=2, q=[1, 2, 3]),
    "line, modified": lambda: braid(Grid(30, 3), g=2, q=[1, 2, 3]),
    "line, shared factors": lambda: braid(Grid(72, 3), g=2, q=[4, 6, 2]),
    "line, automatic": lambda: braid(Grid(101, 6)),
    "line, flat": lambda: braid(Grid(50, 4, "flat")),
    "cut": lambda: braid(Grid((7, 11), (2, 2))),
    "cut, wide": lambda: braid(Grid((7, 11), (3, 3))),
    "band": lambda: braid(Grid((5, 11), (2, 2)), g=2, q=brute.FIGURE_1_Q),
    "marks": lambda: braid(Grid((20, 16), (2, 2)), g=2, q=brute.FIGURE_1_Q),
    "band and marks": lambda: braid(Grid((21, 16), (2, 2)), g=2, q=brute.FIGURE_1_Q),
    "shared factors": lambda: braid(Grid((48, 8), (2, 2)), g=2, q=[[4, 6, 2, 3], [2, 1, 2, 1]]),
    "flat": lambda: braid(Grid((13, 9), (2, 3), "flat")),
    "flat, one row": lambda: braid(Grid((2, 15), (2, 2), "flat")),
    "thin block": lambda: braid(Grid((5, 13), (1, 3))),
    "3-D": lambda: braid(Grid((8, 5, 6), (2, 2, 2))),
    "product": lambda: product(Grid((10, 9), (2, 3))),
    "product, 1-D": lambda: product(Grid(30, 4)),
    "product, 3-D flat": lambda: product(Grid((5, 4, 6), (2, 2, 2), "flat")),
    "search": lambda: search(Grid((9, 8), (2, 2)), effort=0.05),
    "map with collisions": lambda: random_map((12, 11), (2, 2), 3),
    "map, many colors": lambda: random_map((20, 20), (2, 2), 150, "flat"),
    "map, few colors": lambda: random_map((60, 50), (2, 2), 4),
}


@pytest.fixture(params=MAKERS, scope="module")
def code(request):
    return MAKERS[request.param]()


def test_encoding_reads_the_map(code):
    expected = brute.blocks(code.grid, code.color_map())
    assert code.encode(list(expected)).tolist() == list(expected.values())
    assert code.colors_used == len(np.unique(code.color_map()))


def test_every_loss_at_every_position_decodes_as_brute_force_does(code):
    table = brute.remnants(code.grid, code.color_map())
    seen = np.array([[*rest] + [-1] * (code.grid.volume - len(rest)) for rest in table])
    found = code.decode(np.random.default_rng(0).permuted(seen, axis=1))
    assert found.candidates.tolist() == [len(fits) for fits in table.values()]
    best = [list(min(fits, key=lambda x: (-fits[x], x))) for fits in table.values()]
    assert found.positions.tolist() == best
    for rest in list(table)[:: len(table) // 150 + 1]:
        assert list(map(tuple, code.candidates([*rest, -1]).tolist())) == sorted(table[rest])


def test_random_observations_are_impossible_exactly_when_no_block_holds_them(code):
    table = brute.remnants(code.grid, code.color_map())
    rng = np.random.default_rng(2)
    seen = rng.integers(code.n_colors + 1, size=(3000, code.grid.volume + 1))
    seen[rng.random(seen.shape) < rng.random((3000, 1))] = -1
    found = code.decode(seen)
    expected = [len(table.get(tuple(sorted(row[row >= 0])), ())) for row in seen]
    assert found.candidates.tolist() == expected
    assert (found.positions[~found.valid] == -1).all()


def test_both_ways_of_verifying_agree_with_brute_force(code):
    expected = brute.distinguishable(code.grid, code.color_map())
    assert verify(code).distinguishable == expected
    assert code.collisions_by_argument() in (None, [])
    for first, second in verify(code).collisions:
        assert first != second
        assert np.array_equal(*np.sort(code.encode([first, second])))


def test_resolution_and_loss_profile(code):
    grid = code.grid
    table, profile = brute.remnants(grid, code.color_map()), loss_profile(code)
    for missing in range(grid.volume + 1):
        groups = [fits for rest, fits in table.items() if len(rest) == grid.volume - missing]
        hits, total = sum(max(f.values()) for f in groups), sum(f.total() for f in groups)
        assert profile.accuracy[missing] == pytest.approx(hits / total)
        if sum(len(fits) ** 2 for fits in groups) < 100_000:
            widest = max(brute.distance(grid, a, b) for f in groups for a in f for b in f)
            assert resolution(code, missing) == pytest.approx(widest)


def test_a_saved_code_has_the_same_colors(code, tmp_path):
    code.save(tmp_path / "code.json")
    again = load(tmp_path / "code.json")
    assert (again.grid, again.kind) == (code.grid, code.kind)
    assert np.array_equal(again.color_map(), code.color_map())


def test_bad_arguments_are_refused(code):
    with pytest.raises(InputError, match="must lie between"):
        code.encode([code.grid.extent])
    with pytest.raises(InputError, match="whole numbers"):
        code.decode([[0.5]])
    assert not code.decode([[2**32], [-2]]).valid.any()
    assert code.decode(np.empty((0, code.grid.volume), int)).positions.shape == (0, code.grid.ndim)


def test_notebook_view_names_the_code(code):
    assert f"{code.colors_used} colors" in code._repr_html_()
