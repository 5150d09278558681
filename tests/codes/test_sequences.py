import math
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codes.constructions.sequences import (
    MAX_LENGTH,
    best_sequence,
    estimated_colors,
    fewest_possible,
)
from codes.constructions.sequences.check import windows_differ
from codes.errors import InputError

both_topologies = pytest.mark.parametrize("cyclic", [True, False])
quick = settings(max_examples=60, deadline=None, derandomize=True)


def is_code(symbols, block, cyclic):
    line = [*symbols, *symbols[: block - 1]] if cyclic else list(symbols)
    windows = [tuple(sorted(line[x : x + block])) for x in range(len(line) - block + 1)]
    return len(set(windows)) == len(windows)


def colors_used(length, block, cyclic):
    """The colors of the best sequence, after checking everything promised about it."""
    sequence = best_sequence(length, block, cyclic)
    assert sequence.dtype == np.int32
    assert sequence.shape == (length,)
    symbols = sequence.tolist()
    assert is_code(symbols, block, cyclic)
    assert set(symbols) == set(range(max(symbols) + 1))
    return max(symbols) + 1


def exists(length, block, cyclic, colors, start=()):
    """Exhaustive search, up to renaming the colors."""
    if not is_code(start, block, cyclic=False):
        return False
    if len(start) == length:
        return is_code(start, block, cyclic)
    choices = range(min(colors, max(start, default=-1) + 2))
    return any(exists(length, block, cyclic, colors, (*start, color)) for color in choices)


def counting_bound(windows, block):
    return next(k for k in range(1, windows + 1) if math.comb(k + block - 1, block) >= windows)


@both_topologies
def test_block_1_needs_a_color_per_symbol(cyclic):
    for length in (1, 2, 77):
        assert colors_used(length, 1, cyclic) == length
        assert estimated_colors(length, 1, cyclic) == fewest_possible(length, 1, cyclic) == length


@both_topologies
@pytest.mark.parametrize(("block", "longest"), [(2, 500), (3, 54)])
def test_small_blocks_meet_the_lower_bound(block, longest, cyclic):
    for length in range(block + cyclic, longest + 1):
        fewest = fewest_possible(length, block, cyclic)
        assert colors_used(length, block, cyclic) == fewest, length
        assert estimated_colors(length, block, cyclic) == fewest, length


@pytest.mark.parametrize("block", [2, 3])
def test_the_bound_steps_at_the_longest_cycles_of_the_paper(block):
    for k in range(3, 60):
        longest = math.comb(k + block - 1, block) - (k // block if k % block == 0 else 0)
        assert fewest_possible(longest, block) == k
        assert fewest_possible(longest + 1, block) == k + 1


@both_topologies
@pytest.mark.parametrize("block", [2, 3, 4, 5])
def test_no_short_code_has_fewer_colors_than_ours(block, cyclic):
    for length in range(block + cyclic, 14):
        colors = colors_used(length, block, cyclic)
        assert fewest_possible(length, block, cyclic) <= colors
        assert not exists(length, block, cyclic, colors - 1), length


@pytest.mark.parametrize(("length", "block", "colors"), [(4, 3, 4), (10, 3, 4), (5, 4, 5)])
def test_cycles_that_need_more_than_the_counting_bound(length, block, colors):
    assert not exists(length, block, True, colors - 1)
    assert exists(length, block, True, colors)
    assert fewest_possible(length, block) == colors > counting_bound(length, block)


@both_topologies
@pytest.mark.parametrize(("block", "colors"), [(3, 9), (3, 20), (3, 38), (4, 5), (4, 12), (4, 20)])
def test_the_tightest_lengths_cost_at_most_one_more_color(block, colors, cyclic):
    windows = math.comb(colors + block - 1, block)
    assert colors_used(windows if cyclic else windows + block - 1, block, cyclic) <= colors + 1


@quick
@given(st.integers(6, 3000), st.integers(3, 4), st.booleans())
def test_blocks_3_and_4_stay_near_the_counting_bound(length, block, cyclic):
    windows = length if cyclic else length - block + 1
    assert colors_used(length, block, cyclic) <= counting_bound(windows, block) + 2


@quick
@given(st.integers(1, 256), st.integers(1, 1500), st.booleans())
def test_any_block_gets_a_code_close_to_the_estimate(block, extra, cyclic):
    length = block + extra
    colors = colors_used(length, block, cyclic)
    assert colors >= fewest_possible(length, block, cyclic)
    assert abs(colors - estimated_colors(length, block, cyclic)) <= 1


@both_topologies
def test_a_long_code_with_many_colors(cyclic):
    assert colors_used(50_000, 3, cyclic) <= counting_bound(50_000, 3) + 1
    assert colors_used(50_000, 2, cyclic) == fewest_possible(50_000, 2, cyclic)


@both_topologies
@pytest.mark.parametrize("block", [1, 2, 3, 4])
def test_the_check_agrees_with_brute_force(block, cyclic):
    for symbols in product(range(3), repeat=6):
        found = windows_differ(np.array(symbols, dtype=np.int32), block, cyclic)
        assert found == is_code(symbols, block, cyclic)


def test_the_check_stays_exact_when_names_would_overflow():
    distinct = np.arange(100, dtype=np.int32)
    assert windows_differ(distinct, 40, cyclic=True)
    assert not windows_differ(np.concatenate([distinct, distinct[:40][::-1]]), 40, cyclic=False)


def test_a_shared_result_cannot_be_changed():
    sequence = best_sequence(30, 3)
    assert best_sequence(30, 3, cyclic=True) is sequence
    with pytest.raises(ValueError, match="read-only"):
        sequence[0] = 1


def test_the_search_gives_the_same_code_everywhere():
    assert "".join(map(str, best_sequence(35, 3))) == "44411100022211300443132324203334012"


def test_constructions_do_not_load_the_compiler():
    script = (
        "import sys; from codes.constructions.sequences import best_sequence; best_sequence(99, 2);"
        "sys.exit('codes.constructions.sequences.walk' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("function", [best_sequence, estimated_colors, fewest_possible])
@pytest.mark.parametrize(
    ("length", "block", "message"),
    [
        (3, 3, "no cyclic code"),
        (2, 3, "does not fit"),
        (0, 1, "length .* from 1"),
        (5, 0, "block .* from 1"),
        (999, 257, "block .* to 256"),
        (7.5, 2, "whole number"),
    ],
)
def test_bad_requests_are_refused(function, length, block, message):
    with pytest.raises(InputError, match=message):
        function(length, block)


def test_lengths_past_the_limit_are_estimated_but_not_built():
    with pytest.raises(InputError, match="4,194,304"):
        best_sequence(MAX_LENGTH + 1, 2)
    for block in (2, 3, 256):
        assert estimated_colors(10**15, block) >= fewest_possible(10**15, block)
