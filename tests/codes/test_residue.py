"""Residue codes: their test of periods, their search and their decoder, against brute force."""

import itertools
import json
import math
from collections import Counter
from pathlib import Path

import brute
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from PIL import Image

from codes import (
    Grid,
    InputError,
    NoCodeError,
    braid,
    from_map,
    load,
    load_floor,
    residue,
    resolution,
    verify,
)
from codes.constructions.braids import residue_design, separation
from codes.constructions.braids.residue_code import ResidueCode, sub_grids
from codes.constructions.braids.residue_design import most_losses
from codes.decoders import congruences
from codes.erasures import loss_profile
from codes.kernels.compiled import LONG_BATCH
from codes.kernels.multisets import UNDECIDED

LONGEST = {1: 60, 2: 16, 3: 7, 4: 5}


@st.composite
def grids(draw, most_volume=9):
    ndim = draw(st.integers(1, 4))
    block = [draw(st.integers(1, 5 if ndim == 1 else 3 if ndim < 4 else 2)) for _ in range(ndim)]
    assume(math.prod(block) <= most_volume)
    cyclic = draw(st.booleans())
    size = [draw(st.integers(width + cyclic, LONGEST[ndim])) for width in block]
    return Grid(size, block, "cyclic" if cyclic else "flat")


def any_periods(data, grid):
    band = separation.band_of(grid)
    row = st.lists(st.integers(1, 9), min_size=(n := len(sub_grids(grid, band))), max_size=n)
    return ResidueCode(grid, [data.draw(row) for _ in band], band, [[]] * grid.ndim)


def losses_survived(code):
    """The most losses after which one position fits: less than any two blocks differ by."""
    blocks = brute.blocks(code.grid, code.color_map()).values()
    items = [{(c, n) for c, count in Counter(b).items() for n in range(count)} for b in blocks]
    pairs = itertools.combinations(items, 2)
    return min((len(a - b) for a, b in pairs), default=code.grid.volume) - 1


def accuracy(code, erasure=0.1):
    volume = code.grid.volume
    chances = [
        math.comb(volume, lost) * erasure**lost * (1 - erasure) ** (volume - lost)
        for lost in range(volume + 1)
    ]
    return loss_profile(code).accuracy @ chances


@pytest.fixture
def short_search(monkeypatch):
    """What a code guarantees must not depend on how long it was searched for."""
    monkeypatch.setattr(residue_design, "_MOST_STEPS", 10**5)
    residue_design._fewest_colors.cache_clear()
    yield
    residue_design._fewest_colors.cache_clear()


def test_colors_are_the_residues_in_a_palette_for_each_sub_grid():
    periods = [(1, 2, 4, 3), (4, 3, 1, 2)]
    code = ResidueCode(Grid((24, 24), (2, 2)), periods, [False] * 2, [[]] * 2)
    names = [(s, *r) for s in range(4) for r in np.ndindex(periods[0][s], periods[1][s])]
    for (x, y), color in np.ndenumerate(code.color_map()):
        s = x % 2 * 2 + y % 2
        assert names[color] == (s, x // 2 % periods[0][s], y // 2 % periods[1][s])
    assert len(names) == code.n_colors == 20
    assert accuracy(code) == pytest.approx(0.719, abs=5e-4)


@settings(max_examples=150)
@given(grids(), st.data())
def test_both_checks_of_any_periods_agree_with_brute_force(grid, data):
    code = any_periods(data, grid)
    survived, layout = losses_survived(code), separation.layout_of(grid)
    assert (not code.collisions_by_argument()) == (survived >= 0)
    work, periods = separation.workspace(grid), np.array(code.periods)
    for losses in range(most_losses(grid) + 1):
        tests = range(len(layout.blocks))
        argued = all(separation.separates(layout, work, periods, t, losses) for t in tests)
        assert argued == (losses <= survived)


@given(grids(), st.data())
def test_the_chance_of_a_right_coordinate_is_exact(grid, data):
    assume(not any(separation.band_of(grid)))
    code, layout = any_periods(data, grid), separation.layout_of(grid)
    seen = np.array([n if data.draw(st.booleans()) else -1 for n in range(grid.volume)])
    work, periods = separation.workspace(grid), np.array(code.periods)
    shares = [separation.distinct_share(layout, work, periods, a, seen) for a in range(grid.ndim)]
    # Palettes are numbered in the order of the sub-grids.
    shown = np.sort(code.encode(grid.positions()))[:, seen >= 0]
    assert math.prod(shares) == pytest.approx(len({*map(tuple, shown)}) / grid.n_positions)


@settings(max_examples=60)
@given(grids(most_volume=6), st.data())
def test_any_periods_decode_as_brute_force_does(grid, data):
    code = any_periods(data, grid)
    table = brute.remnants(grid, code.color_map())
    noise = np.random.default_rng(0).integers(-1, code.n_colors + 1, size=(200, grid.volume))
    seen = np.array([*([*rest] + [-1] * (grid.volume - len(rest)) for rest in table), *noise])
    fits = [table.get(tuple(sorted(row[row >= 0])), {}) for row in seen]
    found = [code.decode(part) for part in np.array_split(seen, 2 * len(seen) // LONG_BATCH + 1)]
    assert np.concatenate([f.candidates for f in found]).tolist() == list(map(len, fits))
    best = [min(f, key=lambda x: (-f[x], x), default=(-1,) * grid.ndim) for f in fits]
    assert np.array_equal(np.concatenate([f.positions for f in found]), best)
    for row, expected in list(zip(seen, fits, strict=True))[:: len(seen) // 10]:
        assert list(map(tuple, code.candidates(row).tolist())) == sorted(expected)


@pytest.mark.parametrize(
    "grid",
    [
        Grid(397, 5),
        Grid((120, 51), (2, 2)),
        Grid((300, 99), (3, 3), "flat"),
        Grid((21, 40, 30), (2, 1, 3)),
    ],
    ids=str,
)
def test_the_tables_decode_any_periods_as_the_general_decoder_does(grid):
    rng = np.random.default_rng(0)
    band = separation.band_of(grid)
    periods = rng.integers(1, 13, (grid.ndim, len(sub_grids(grid, band)))).tolist()
    code = ResidueCode(grid, periods, band, [[]] * grid.ndim)
    seen = code.encode(rng.integers(-30, 30, (LONG_BATCH, grid.ndim)) % grid.extent)
    seen[rng.random(seen.shape) < 0.03] = rng.integers(code.n_colors)
    seen[rng.random(seen.shape) < rng.random((len(seen), 1))] = -1
    found = code.decode(seen)
    positions, counts = np.empty_like(found.positions), np.full(len(seen), UNDECIDED)
    congruences.decode_rows(code._decoder, seen, positions, counts, np.empty(0, np.int64))
    assert code._tables is not None
    assert np.array_equal(found.candidates, counts) and np.array_equal(found.positions, positions)


def test_designs_survive_what_they_promise_and_no_code_survives_more(short_search):
    @settings(max_examples=60)
    @given(grids(), st.data())
    def check(grid, data):
        most = most_losses(grid)
        tolerate = data.draw(st.integers(0, most))
        code = residue(grid, tolerate)
        assert code.kind == "residue" and losses_survived(code) >= tolerate
        assert bool(code.guarantee) == bool(tolerate)
        all_different = np.arange(grid.n_sensors).reshape(grid.size)
        assert losses_survived(from_map(all_different, grid.block, grid.topology)) == most
        with pytest.raises(NoCodeError, match=f"after {most + 1} loss"):
            residue(grid, most + 1)

    check()


def test_replicated_periods_survive_their_losses_with_no_search(short_search):
    @given(grids(), st.data())
    def check(grid, data):
        tolerate = data.draw(st.integers(0, most_losses(grid)))
        periods = residue_design._replicated(grid, tolerate)
        code = ResidueCode(grid, periods, separation.band_of(grid), [[]] * grid.ndim)
        assert losses_survived(code) >= tolerate

    check()


def test_a_large_block_takes_few_colors_too(short_search):
    grid = Grid((1000, 1000), (8, 8), "flat")
    assert residue(grid).n_colors <= 0.6 * braid(grid).n_colors


def test_a_design_never_takes_more_colors_than_the_braid_code(short_search):
    rng = np.random.default_rng(4)
    for block in [(1,), (2,), (5,), (2, 2), (1, 3), (2, 3), (3, 3), (2, 2, 2), (2, 1, 2, 1)]:
        for topology in ("cyclic", "flat"):
            size = rng.integers(10, 10 * LONGEST[len(block)], len(block)).tolist()
            grid = Grid(size, block, topology)
            assert residue(grid).n_colors <= braid(grid).n_colors


@pytest.mark.parametrize(
    ("side", "width", "topology", "tolerate", "known"),
    [
        (24, 2, "cyclic", 0, 20),
        (60, 2, "cyclic", 0, 32),
        (240, 2, "cyclic", 0, 62),
        (840, 2, "cyclic", 0, 116),
        (100, 2, "flat", 0, 42),
        (1000, 2, "flat", 0, 129),
        (1000, 3, "flat", 0, 48),
        (10**6, 3, "flat", 0, 210),
        (24, 2, "cyclic", 1, 48),
        (240, 2, "flat", 1, 210),
        (1000, 2, "flat", 1, 525),
    ],
)
def test_the_search_matches_independently_found_periods(side, width, topology, tolerate, known):
    grid = Grid((side, side), (width, width), topology)
    assert residue(grid, tolerate).n_colors <= known
    assert tolerate or known <= 0.6 * braid(grid).n_colors


def test_a_grid_too_large_to_enumerate_survives_any_two_losses():
    grid = Grid((10**6, 10**6), (3, 3))
    code = residue(grid, tolerate=2)
    # A collision slides back until one of its positions is in the first block or at the seam.
    coordinates = [*range(-6, 6), *np.random.default_rng(5).integers(10**6, size=8)]
    truth = np.array(list(itertools.product(coordinates, repeat=2))) % 10**6
    for lost in itertools.combinations(range(9), 2):
        seen = code.encode(truth)
        seen[:, lost] = -1
        found = code.decode(seen)
        assert np.array_equal(found.positions, truth) and (found.candidates == 1).all()


def test_a_larger_budget_buys_accuracy_and_then_a_guarantee():
    grid = Grid((24, 24), (2, 2))
    # The best accuracies that a separate search found.
    known = {20: 0.719, 34: 0.880, 37: 0.899, 41: 0.918, 48: 0.957}
    for budget, best in known.items():
        code = residue(grid, colors=budget)
        assert code.n_colors <= budget and accuracy(code) > best - 5e-4
        assert bool(code.guarantee) == (losses_survived(code) == 1) == (budget == 48)
    # Past a color for each sensor there is nothing to buy.
    assert residue(Grid((4, 6), (2, 2)), colors=10**30).n_colors <= 24


@pytest.mark.parametrize(
    ("grid", "asked", "error", "message"),
    [
        (Grid((24, 24), (2, 2)), {"tolerate": 2}, NoCodeError, "at most 1, or use a block of 3x3"),
        (Grid(60, 4), {"tolerate": 1}, NoCodeError, "A braid code .* at most 1 apart"),
        (Grid((24, 24), (2, 2)), {"colors": 19}, NoCodeError, "within 19 colors .* takes 20"),
        (Grid((24, 24), (2, 2)), {"colors": 47, "tolerate": 1}, NoCodeError, "1 loss; it takes 48"),
        (Grid((24, 24), (2, 2)), {"tolerate": -1}, InputError, "tolerate"),
        (Grid((24, 24), (2, 2)), {"tolerate": [0, 1]}, InputError, "tolerate"),
        (Grid((24, 24), (2, 2)), {"colors": 20.5}, InputError, "colors"),
        (Grid((24, 24), (2, 2)), {"colors": [20, 30]}, InputError, "colors"),
        (Grid((2, 24), (2, 2)), {}, InputError, "the block spans axis 0"),
        (Grid((10**9, 10**9), (1, 2)), {}, InputError, "the limit is 4,194,304"),
    ],
)
def test_refusals_say_what_would_work(grid, asked, error, message):
    with pytest.raises(error, match=message):
        residue(grid, **asked)


@pytest.mark.parametrize(("grid", "tolerate"), [(Grid((13, 24), (2, 2)), 1), (Grid(75, 5), 0)])
def test_a_design_is_repeatable_and_its_file_holds_all_of_it(grid, tolerate, tmp_path):
    code = residue(grid, tolerate)
    residue_design._fewest_colors.cache_clear()
    assert residue(grid, tolerate).file_text() == code.file_text()
    code.save(tmp_path / "code.json")
    again = load(tmp_path / "code.json")
    assert (again.kind, again.guarantee) == ("residue", code.guarantee)
    assert np.array_equal(again.color_map(), code.color_map())


def test_a_file_with_colliding_periods_opens_and_fails_the_check(tmp_path):
    content = json.loads(residue(Grid((24, 24), (2, 2))).file_text())
    content["size"] = [48, 10**9]
    (tmp_path / "code.json").write_text(json.dumps(content))
    code = load(tmp_path / "code.json")
    assert np.array_equal(*np.sort(code.encode(verify(code).collisions[0])))


def test_on_a_floor_a_code_keeps_its_guarantee_and_its_budget(cli, tmp_path, no_pictures):
    image = Image.new("L", (20, 14), "white")
    image.paste(0, (8, 0, 10, 9))
    image.save(tmp_path / "plan.png")
    grid = load_floor(tmp_path / "plan.png", 1.0, 2, 1.0)
    code = residue(grid, tolerate=1)
    assert code.grid == grid and grid.n_positions < grid.rectangle.n_positions
    assert resolution(code, 1) == 0 and code.guarantee
    floor = "--floor plan.png --spacing 1 --resolution 1 --set trials=2 --set frames=20"
    status, out, _ = cli(f"compare {floor} --colors 24 --codes braid,residue")
    assert status == 0 and "braid does not fit in 24 colors" in out
    assert pd.read_csv("results/compare/summary.csv")["colors"].max() <= 24


def test_design_writes_a_code_that_verify_accepts(cli):
    status, out, _ = cli("design --size 24x24 --block 2 --kind residue --tolerate 1 --out c.json")
    assert status == 0 and "48 colors" in out and "exactly one position fits" in out
    assert json.loads(cli("verify c.json --json")[1])["resolution"]["1"] == 0
    assert "37 colors" in cli("design --size 24x24 --block 2 --kind residue --colors 37")[1]


def test_compare_gives_each_kind_one_budget_and_names_those_over_it(cli, no_pictures):
    quick = "--set trials=2 --set frames=50 --fault missing"
    status, out, _ = cli(f"compare --colors 41 --set code.effort=0.05 {quick}")
    assert status == 0 and "product does not fit in 41 colors: it needs 49" in out
    summary = pd.read_csv("results/compare/summary.csv")
    used = dict(zip(summary["code.kind"], summary["colors"], strict=True))
    assert used == {"braid": 40, "residue": 41, "search": 41}

    brute.figure_1().save("mine.json")
    status, out, _ = cli(f"compare --colors 34 --codes mine.json,residue {quick}")
    assert status == 0 and "mine.json does not fit in 34 colors: it needs 40" in out
    assert cli(f"compare --colors 49 --codes braid,product {quick}")[0] == 0

    status, out, err = cli("compare --colors 9 --out none")
    assert status == 1 and out.count("does not fit") == 4 and "no code fits" in err
    assert not Path("none").exists()
    assert "--set code.colors" in cli("compare --colors 41 --set code.colors=30")[2]
