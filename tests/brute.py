"""Slow, obvious versions of what the package computes, and the paper's examples."""

import itertools
import math
from collections import Counter

import numpy as np

from codes import Grid, braid

FIGURE_1_Q = [[3, 2, 1, 1], [1, 1, 2, 3]]


def figure_1():
    return braid(Grid((24, 24), (2, 2)), g=2, q=FIGURE_1_Q)


def positions(grid):
    box = itertools.product(*map(range, grid.extent))
    return [x for x in box if grid.allowed is None or grid.allowed[x]]


def lit_sensors(grid, position):
    steps = itertools.product(*map(range, grid.block))
    return [
        tuple((x + d) % side for x, d, side in zip(position, step, grid.size, strict=True))
        for step in steps
    ]


def blocks(grid, color_map):
    """Every position's colors, in row-major order of its block."""
    return {x: [int(color_map[s]) for s in lit_sensors(grid, x)] for x in positions(grid)}


def distinguishable(grid, color_map):
    steps = itertools.product(*map(range, grid.block))
    inside = tuple(map(slice, grid.extent))
    axes = tuple(range(grid.ndim))
    layers = [np.roll(color_map, np.negative(step), axes)[inside].ravel() for step in steps]
    rows = np.transpose(layers)[slice(None) if grid.allowed is None else grid.allowed.ravel()]
    return len(set(map(tuple, np.sort(rows).tolist()))) == grid.n_positions


def remnants(grid, color_map):
    """For every multiset that losses can leave: the positions, with how many losses give it."""
    table = {}
    for position, colors in blocks(grid, color_map).items():
        for kept in range(len(colors) + 1):
            for rest in itertools.combinations(sorted(colors), kept):
                table.setdefault(rest, Counter())[position] += 1
    return table


def distance(grid, a, b):
    gaps = [abs(x - y) for x, y in zip(a, b, strict=True)]
    if grid.cyclic:
        gaps = [min(gap, side - gap) for gap, side in zip(gaps, grid.size, strict=True)]
    return math.hypot(*gaps)
