"""What must hold for every kind of code, checked against brute force."""

import os
import pickle
import subprocess
import sys

import brute
import numpy as np
import pytest

from codes import (
    Grid,
    InputError,
    braid,
    decompose,
    from_map,
    load,
    product,
    residue,
    resolution,
    search,
    sunmao,
    verify,
)
from codes.erasures import loss_profile
from codes.kernels.coloring import block_sensors
from codes.kernels.compiled import LONG_BATCH


def random_map(size, block, colors, topology="cyclic"):
    return from_map(np.random.default_rng(1).integers(colors, size=size), block, topology)


def both_ways(convert, rows):
    """Convert rows in a long batch, which takes the fast path, and check that short ones agree."""
    long = convert(np.tile(rows, (LONG_BATCH // len(rows) + 1, 1)))[: len(rows)]
    short = map(convert, np.array_split(rows, 2 * len(rows) // LONG_BATCH + 1))
    assert np.array_equal(long, np.concatenate(list(short)))
    return long


def decode_both_ways(code, seen):
    def decode(rows):
        found = code.decode(rows)
        return np.column_stack((found.positions, found.candidates))

    columns = both_ways(decode, seen)
    return columns[:, :-1], columns[:, -1]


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
    "line, unitary and flat": lambda: braid(Grid(50, 2, "flat")),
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
    "4-D": lambda: braid(Grid((5, 6, 3, 8), (2, 2, 1, 1))),
    "long cycle": lambda: braid(Grid((36, 19), (2, 2)), g=3, q=brute.FIGURE_1_Q),
    "cycle too long for a mask": lambda: braid(Grid((70, 5), (2, 2)), g=[35, 2]),
    "residue": lambda: residue(Grid((24, 24), (2, 2))),
    "residue, tolerant with a band": lambda: residue(Grid((13, 12), (2, 2)), tolerate=1),
    "residue, flat": lambda: residue(Grid((17, 9), (2, 3), "flat"), colors=30),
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
    assert both_ways(code.encode, list(expected)).tolist() == list(expected.values())
    assert code.colors_used == len(np.unique(code.color_map()))


def test_sensors_are_numbered_in_the_order_of_their_colors(code):
    grid = code.grid
    positions = grid.positions()
    lit = np.array([brute.lit_sensors(grid, position) for position in positions])
    numbers = np.ravel_multi_index(tuple(np.moveaxis(lit, 2, 0)), grid.size)
    assert np.array_equal(block_sensors(code.coloring, positions), numbers)


def test_every_loss_at_every_position_decodes_as_brute_force_does(code):
    table = brute.remnants(code.grid, code.color_map())
    seen = np.array([[*rest] + [-1] * (code.grid.volume - len(rest)) for rest in table])
    positions, candidates = decode_both_ways(code, np.random.default_rng(0).permuted(seen, axis=1))
    assert candidates.tolist() == [len(fits) for fits in table.values()]
    best = [list(min(fits, key=lambda x: (-fits[x], x))) for fits in table.values()]
    assert positions.tolist() == best
    for rest in list(table)[:: len(table) // 150 + 1]:
        assert list(map(tuple, code.candidates([*rest, -1]).tolist())) == sorted(table[rest])


@pytest.mark.parametrize("extra", [0, 1])
def test_random_observations_are_impossible_exactly_when_no_block_holds_them(code, extra):
    table = brute.remnants(code.grid, code.color_map())
    rng = np.random.default_rng(2)
    seen = rng.integers(code.n_colors + 2, size=(3000, code.grid.volume + extra))
    seen[rng.random(seen.shape) < rng.random((3000, 1))] = -1
    positions, candidates = decode_both_ways(code, seen)
    expected = [len(table.get(tuple(sorted(row[row >= 0])), ())) for row in seen]
    assert candidates.tolist() == expected
    assert (positions[candidates == 0] == -1).all()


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


def test_a_used_code_can_be_pickled(code):
    seen = code.encode(np.resize(code.grid.positions(), (LONG_BATCH, code.grid.ndim)))
    found = code.decode(seen)
    assert np.array_equal(pickle.loads(pickle.dumps(code)).decode(seen).positions, found.positions)


def test_bad_arguments_are_refused(code):
    for step in np.eye(code.grid.ndim, dtype=int):
        for outside in (-step, step * code.grid.extent):
            with pytest.raises(InputError, match="must lie between"):
                code.encode([outside])
    with pytest.raises(InputError, match="whole numbers"):
        code.decode([[0.5]])
    assert not code.decode([[2**32], [-2]]).valid.any()
    assert code.decode(np.empty((0, code.grid.volume), int)).positions.shape == (0, code.grid.ndim)


def test_notebook_view_names_the_code(code):
    assert f"{code.colors_used} colors" in code._repr_html_()


LARGE = {
    "marks": lambda: braid(Grid((10**6, 10**6), (2, 2))),
    "band": lambda: braid(Grid((10**6, 10**6), (3, 3))),
    "longest side": lambda: braid(Grid((10**15, 6), (3, 3), "flat")),
    "more sub-grids than bits": lambda: braid(Grid((1000, 999), (8, 8))),
    "line": lambda: braid(Grid(10**15, 4)),
    "codebook without the heavier losses": lambda: random_map((90, 80), (3, 3), 30),
    "too many colors for a codebook": lambda: random_map((30, 30), (3, 3), 900),
}


@pytest.mark.parametrize("name", LARGE)
def test_fast_and_general_paths_agree_beyond_the_reach_of_brute_force(name):
    code, rng = LARGE[name](), np.random.default_rng(3)
    grid = code.grid
    near_seam = rng.integers(-12, 4, size=(500, grid.ndim)) % grid.extent
    truth = np.vstack((near_seam, rng.integers(grid.extent, size=(500, grid.ndim))))
    seen = both_ways(code.encode, truth)
    assert np.array_equal(decode_both_ways(code, seen)[0], truth)
    seen[rng.random(seen.shape) < rng.random((len(seen), 1))] = -1
    assert decode_both_ways(code, rng.permuted(seen, axis=1))[1].all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        *((make, "grid must be a Grid") for make in (braid, residue, product, search)),
        (lambda size: sunmao(size, []), "grid must be a Grid"),
        *((use, "code must be a Code") for use in (verify, decompose)),
        (lambda size: resolution(size, 1), "code must be a Code"),
        (lambda size: braid(Grid(24, 2), tolerate=size), "tolerate must be one number"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, cause):
    with pytest.raises(InputError, match=rf"{cause}.* got \(8, 8\)"):
        call((8, 8))


def test_a_second_process_compiles_nothing():
    script = """
from codes import Grid, braid, product
for make in braid, product:
    code = make(Grid((24, 24), (2, 2)))
    code.decode(code.encode(code.grid.positions()))
"""
    settings = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    for _ in range(2):
        log = subprocess.check_output([sys.executable, "-c", script], env=settings, text=True)
    assert "data loaded" in log
    assert "data saved" not in log
