"""The counterexamples of docs/departures.md, each beside what braidtrack does instead."""

import itertools
from collections import Counter

import brute
import numpy as np
import pytest

from codes import Grid, InputError, braid, from_map, resolution


def unitary_line(length, g, q):
    first = np.cumsum([0, *q]) * g
    return [first[x % len(q)] + x // len(q) % (g * q[x % len(q)]) for x in range(length)]


def shared_colors(code, a, b):
    first, second = map(Counter, code.encode([a, b]).tolist())
    return (first & second).total()


def test_a_class_2_code_that_the_paper_allows_collides():
    papers = from_map([0, 1, 3, 4, 2, 0, 5, 3, 1, 2, 4, 5], 4)
    assert shared_colors(papers, 1, 7) == 4
    with pytest.raises(InputError, match="positions 1 and 7"):
        braid(Grid(12, 4), sub_blocks=[2, 2], g=3, c=[1, 1], q=[1, 1])


def test_cutting_a_2d_code_collides_at_the_seam():
    cut = from_map(brute.figure_1().color_map()[:5, :11], (2, 2))
    assert cut.candidates(cut.encode((4, 0))).tolist() == [[4, 0], [4, 4], [4, 8]]
    repaired = braid(cut.grid, g=2, q=brute.FIGURE_1_Q)
    assert brute.distinguishable(cut.grid, repaired.color_map())


def test_the_erasure_bound_needs_the_lcm():
    papers = from_map(unitary_line(24, 2, [2, 2, 3]), 3, "flat")
    assert shared_colors(papers, 8, 21) == 2
    assert resolution(braid(papers.grid, tolerate=1), 1) == 1


def test_the_seam_breaks_even_the_corrected_erasure_bound():
    colors = unitary_line(96, 2, [3, 4, 5, 7])
    assert resolution(from_map(colors, 4, "flat"), 2) == 2
    assert shared_colors(from_map(colors, 4), 39, 95) == 2
    assert resolution(braid(Grid(96, 4), tolerate=2), 2) == 2


@pytest.mark.parametrize(("length", "block", "colors"), [(2, 2, 2), (4, 3, 2), (4, 3, 3)])
def test_lengths_within_the_papers_formulas_that_have_no_code(length, block, colors):
    maps = itertools.product(range(colors), repeat=length)
    assert not any(brute.distinguishable(Grid(length, block), np.array(m)) for m in maps)


def test_a_flat_grid_has_a_position_at_size_minus_block():
    code = braid(Grid(10, 3, "flat"))
    assert code.encode([7]).tolist() == [code.color_map()[7:].tolist()]
