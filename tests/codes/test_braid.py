import itertools
import math

import brute
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codes import Grid, InputError, braid, product, resolution, verify
from codes.constructions.braids.line import LineBraid
from codes.constructions.braids.residue_code import UnitaryBraid, sub_grids
from codes.kernels.compiled import LONG_BATCH


def assert_sound(code):
    grid, color_map = code.grid, code.color_map()
    assert brute.distinguishable(grid, color_map)
    assert np.array_equal(np.unique(color_map), np.arange(code.n_colors))
    # A long batch compiles a decoder for its block's shape, which is too slow for every shape.
    batches = 1 if grid.volume <= 4 else grid.n_positions // (LONG_BATCH - 1) + 1
    for positions in np.array_split(grid.positions(), batches):
        found = code.decode(code.encode(positions))
        assert np.array_equal(found.positions, positions)
        assert (found.candidates == 1).all()


@pytest.mark.parametrize("rows", range(4, 41))
def test_every_cyclic_size_with_2x2_blocks(rows):
    for columns in range(4, 41):
        assert_sound(braid(Grid((rows, columns), (2, 2))))


@st.composite
def grids(draw, ndim):
    topology = draw(st.sampled_from(["cyclic", "flat"]))
    block = [draw(st.integers(1, {1: 9, 2: 4, 3: 3, 4: 2}[ndim])) for _ in range(ndim)]
    least, spread = 2 if topology == "cyclic" else 1, {1: 300, 2: 60, 3: 14, 4: 6}[ndim]
    return Grid([w * least + draw(st.integers(0, spread)) for w in block], block, topology)


@pytest.mark.parametrize("ndim", [1, 2, 3, 4])
@given(data=st.data())
def test_any_size_gets_a_code(ndim, data):
    assert_sound(braid(data.draw(grids(ndim))))


@given(grid=grids(2) | grids(3), seed=st.integers(0, 999))
def test_the_argument_agrees_with_brute_force_on_any_unitary_parameters(grid, seed):
    rng = np.random.default_rng(seed)
    band = ((rng.random(grid.ndim) < 0.5) & (np.mod(grid.size, grid.block) > 0)).tolist()
    count = len(sub_grids(grid, band))
    marks = [
        np.flatnonzero((rng.random(count) < 0.2) & (side % w == 0 and side > w)).tolist()
        for side, w in zip(grid.size, grid.block, strict=True)
    ]
    q = rng.choice([1, 1, 1, 2, 3, 5], size=(grid.ndim, count)).tolist()
    code = UnitaryBraid(grid, [2] * grid.ndim, q, band, marks)
    assert (not code.collisions_by_argument()) == brute.distinguishable(grid, code.color_map())


@given(
    widths=st.lists(st.integers(1, 3), min_size=2, max_size=3),
    extra=st.integers(0, 30),
    topology=st.sampled_from(["cyclic", "flat"]),
    seed=st.integers(0, 999),
)
def test_the_argument_agrees_with_brute_force_on_any_generators(widths, extra, topology, seed):
    rng = np.random.default_rng(seed)
    grid = Grid(2 * sum(widths) + extra, sum(widths), topology)
    generators = [product(Grid(rng.integers(w + 1, 13), w)).color_map() for w in widths]
    code = LineBraid(grid, widths, generators, [0] * rng.integers(3))
    assert (not code.collisions_by_argument()) == brute.distinguishable(grid, code.color_map())


@pytest.mark.parametrize(
    ("side", "most", "product_colors"),
    [
        (24, 40, 49),
        (60, 64, 121),
        (100, 103, 225),
        (240, 136, 484),
        (840, 232, 1681),
        (1000, 323, 2025),
    ],
)
def test_color_counts(side, most, product_colors):
    grid = Grid((side, side), (2, 2))
    assert braid(grid).n_colors <= most
    assert product(grid).n_colors == product_colors


@pytest.mark.parametrize("size", [(24, 24), (24, 60), (16, 48), (36, 40), (120, 56)])
def test_no_standard_parameters_beat_the_automatic_ones(size):
    def periods(side):
        divisors = [d for d in range(1, side // 4 + 1) if side // 4 % d == 0]
        choices = itertools.product(divisors, repeat=4)
        return np.array([q for q in choices if math.lcm(*q) == side // 4])

    cheapest = 4 * (periods(size[0]) @ periods(size[1]).T).min()
    assert braid(Grid(size, (2, 2))).n_colors <= cheapest


def test_figure_1():
    color_map = brute.figure_1().color_map()
    for row, column in np.ndindex(24, 24):
        first, down, across = {
            (0, 0): (0, 6, 2),
            (0, 1): (12, 4, 2),
            (1, 0): (20, 2, 4),
            (1, 1): (28, 2, 6),
        }[row % 2, column % 2]
        assert color_map[row, column] == first + row // 2 % down * across + column // 2 % across
    assert color_map[3, :10].tolist() == [24, 34, 25, 35, 26, 36, 27, 37, 24, 38]
    assert np.array_equal(braid(Grid((24, 24), (2, 2))).color_map(), color_map)


LONG = "111222333116631552245353244336214146262514365"


@pytest.mark.parametrize(
    ("first", "second", "colors", "start"),
    [
        ("112233", LONG, 9, "003331144422555003381185322774"),
        ("123", LONG, 9, "013332044412555013382085312774"),
        ("112233445513524", "11223", 8, "005561167522566337554466702556"),
    ],
)
def test_example_1(first, second, colors, start):
    generators = [list(map(int, first)), list(map(int, second))]
    code = braid(Grid(75, 5), sub_blocks=[2, 3], generators=generators)
    assert_sound(code)
    assert code.n_colors == colors
    assert "".join(map(str, code.color_map())).startswith(start)


@pytest.mark.parametrize(
    "digits", [("112233", LONG), ("123", LONG), ("112233445513524", "11223")], ids=["1", "2", "3"]
)
def test_example_1_is_repaired_at_every_shorter_length_with_one_color(digits):
    options = {"sub_blocks": [2, 3], "generators": [list(map(int, row)) for row in digits]}
    standard = braid(Grid(75, 5), **options)
    for side in range(10, 75):
        code = braid(Grid(side, 5), **options)
        assert_sound(code)
        assert code.n_colors <= standard.n_colors + 1


def test_cheapest_generators_for_example_1():
    assert braid(Grid(75, 5)).n_colors <= braid(Grid(75, 5), sub_blocks=[2, 3]).n_colors <= 8


def test_associated_matrices_of_the_papers_example():
    a, b = braid(Grid(24, 2), g=2, q=[2, 3]).associated_matrices()
    assert a.tolist() == [[0, 1, 2, 3] * 3, [0, 1, 2, 3, 4, 5] * 2]
    assert b.tolist() == [[0, 1] * 3, [0, 1, 2] * 2]


@pytest.mark.parametrize("width", [2, 3, 4])
def test_unitary_restriction_and_modification_add_no_color(width):
    q = [3, 4, 5, 1][:width]
    for side in range(2 * width, min(2 * width * math.lcm(*q), 130)):
        code = braid(Grid(side, width), g=2, q=q)
        assert_sound(code)
        assert code.n_colors <= 2 * sum(q)


def test_given_periods_are_repaired_at_every_smaller_size():
    for size in itertools.product(range(4, 25), repeat=2):
        assert_sound(braid(Grid(size, (2, 2)), g=2, q=brute.FIGURE_1_Q))


@given(
    width=st.integers(2, 5),
    extra=st.integers(0, 200),
    topology=st.sampled_from(["cyclic", "flat"]),
    data=st.data(),
)
def test_tolerant_codes_keep_their_resolution(width, extra, topology, data):
    missing = data.draw(st.integers(1, width - 1))
    code = braid(Grid(2 * width + extra, width, topology), tolerate=missing)
    assert_sound(code)
    assert resolution(code, missing) <= missing


@pytest.mark.parametrize(
    ("size", "block"),
    [
        ((10**6, 10**6), (3, 3)),
        ((999_983, 10**6 + 2), (3, 3)),
        ((10**15,), (4,)),
        ((10**15, 4001), (3, 4)),
        ((10**6,) * 3, (2,) * 3),
    ],
)
def test_huge_grids_decode_back_also_at_the_seam(size, block):
    code = braid(Grid(size, block))
    rng = np.random.default_rng(0)
    points = rng.integers(size, size=(2000, len(size)))
    points = np.where(rng.random(points.shape) < 0.3, (points % 12 - 8) % size, points)
    found = code.decode(code.encode(points))
    assert np.array_equal(found.positions, points)
    assert (found.candidates == 1).all()
    assert code.decode([[-1]]).candidates[0] == math.prod(size)
    assert verify(code).method == "argument"


@pytest.mark.parametrize("side", [3**12 + 1, 10**6, 10**6 + 1, 10**6 + 2])
def test_the_seam_of_a_huge_grid_is_cheap(side):
    cyclic, flat = (braid(Grid((side, side), (3, 3), kind)) for kind in ("cyclic", "flat"))
    assert cyclic.n_colors <= 1.3 * flat.n_colors


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        (Grid((10**7, 9), (3, 3)), "a side can be at most 4,194,304"),
        (Grid((10**6,) * 3, (3,) * 3), "the limit is 4,194,304"),
    ],
)
def test_a_product_past_the_limits_is_refused_before_its_axes_are_made(grid, cause, monkeypatch):
    monkeypatch.setattr("codes.constructions.sequences.best_sequence", None)
    with pytest.raises(InputError, match=cause):
        product(grid)


@pytest.mark.parametrize(
    ("grid", "options", "cause"),
    [
        (Grid((48, 24), (2, 2)), {"g": 2, "q": brute.FIGURE_1_Q}, r"\(0, 0\) and \(24, 0\)"),
        (Grid((24, 24), (2, 2)), {"g": 1}, "g must be at least 2"),
        (Grid((24, 24), (2, 2)), {"q": [[1, 2], [3, 4]]}, "4 positive numbers"),
        (Grid((24, 24), (2, 2)), {"tolerate": 1}, "1-D braid codes only"),
        (Grid((2, 24), (2, 2)), {}, "no code exists"),
        (Grid(10**12, 1), {}, "the limit is"),
        (Grid(24, 4), {"sub_blocks": [2, 3]}, "add up to"),
        (Grid(24, 4), {"sub_blocks": [2, 2], "g": 2, "c": [1, 1], "q": [1, 3]}, "needs c ="),
        (Grid(24, 2), {"generators": [[0, 1, 0, 2], range(6)]}, "generator 0 shows the same"),
        (Grid(24, 4), {"tolerate": 4}, "below the block's volume"),
    ],
)
def test_refusals(grid, options, cause):
    with pytest.raises(InputError, match=cause):
        braid(grid, **options)
