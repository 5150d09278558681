"""The observers of several objects, against dense references that know nothing of their methods."""

import functools
import itertools
import math
from collections import Counter

import brute
import numpy as np
import pytest
from dense import forward_backward, walk_matrix
from scenes import estimate, observer_for, record, settings, symbols
from scipy.stats import binom

from codes import braid, from_map, product
from simulator.observer.crowd.smoothing import smooth
from simulator.observer.crowd.tracker import _rows


def likelihood(lit, seen, erasure, missing=0):
    ways = math.prod(math.comb(lit.count(c), n) for c, n in Counter(seen).items())
    return ways and ways * chance_of_one_subset(len(lit), len(seen), erasure, missing)


@functools.cache
def chance_of_one_subset(lit, seen, erasure, missing):
    left = np.maximum(np.arange(lit + 1) - missing, 0)
    return binom.pmf(np.arange(lit + 1), lit, 1 - erasure)[left == seen].sum() / math.comb(
        lit, seen
    )


def likelihoods(code, count, rows, *faults):
    """A column for every ordered choice of `count` positions."""
    colors, grid = code.color_map(), code.grid
    lit = [
        tuple(sorted(colors[s] for s in {s for x in state for s in brute.lit_sensors(grid, x)}))
        for state in itertools.product(brute.positions(grid), repeat=count)
    ]
    table = []
    for row in rows:
        known = {one: likelihood(one, symbols(row), *faults) for one in set(lit)}
        table.append([known[one] for one in lit])
    return np.array(table)


def joint_posteriors(given, code, seen):
    """Filtered and smoothed, each with a column for every sorted choice of positions."""
    smoother = observer_for(given, code)._joint
    assert not list(smoother.observe(seen))
    kept, slots = smoother.kept, given.objects.count
    smoothed = smooth(smoother.model, kept, _rows(smoother._answers, 0, len(seen)))
    frames = np.repeat(np.arange(len(seen)), np.diff(kept.starts[: len(seen) + 1]))
    states = np.sort(kept.states[: len(frames)], axis=1)
    placed = states[:, 0] >= 0
    dense = np.zeros((2, len(seen), *[code.grid.n_positions] * slots))
    for table, logs in zip(dense, (kept.logs, smoothed), strict=True):
        table[frames[placed], *states[placed].T] = np.exp(logs[: len(frames)][placed])
    return dense.reshape(2, len(seen), -1)


def few_colors(grid):
    return from_map(np.random.default_rng(0).integers(4, size=grid.size), grid.block, grid.topology)


def unordered(table, positions):
    square = table.reshape(len(table), positions, positions)
    return (np.triu(square) + np.triu(square.swapaxes(1, 2), 1)).reshape(len(table), -1)


def test_two_objects_get_the_dense_joint_posterior():
    keys = {"size": "6x6", "frames": 60, "objects__count": 2, "faults__erasure": 0.2}
    given = settings(**keys, observer={"decoder": "smoother", "leap": 0, "hypotheses": 2000})
    code, moves = braid(given.grid.build()), walk_matrix(given.grid.build())
    seen = record(given, code).seen
    exact = forward_backward(likelihoods(code, 2, seen, 0.2), np.kron(moves, moves))
    filtered, smoothed = joint_posteriors(given, code, seen)
    # The first frame's weights are rough, as it is searched and not enumerated.
    assert filtered[3:] == pytest.approx(unordered(exact[0], 36)[3:], abs=1e-3)
    assert np.abs(smoothed - unordered(exact[1], 36)).sum(axis=1).mean() < 0.05


@pytest.mark.parametrize("make", [braid, product, few_colors])
@pytest.mark.parametrize(
    ("size", "block", "count", "faults"),
    [
        ("6x7", 2, 2, (0.15, 0)),
        ("14", 2, 3, (0.15, 0)),
        ("16", 5, 3, (0, 0)),
        ("14", 4, 3, (0, 1)),
        ("4x5", 2, 3, (0, 0)),
    ],
)
def test_a_joint_snapshot_is_the_best_explanation(make, size, block, count, faults):
    keys = {"objects__count": count, "objects__motion": "jump", "block": block, "frames": 60}
    given = settings(size=size, faults__erasure=faults[0], faults__missing=faults[1], **keys)
    code = make(given.grid.build())
    seen = record(given, code).seen
    seen = seen[(seen >= 0).sum(axis=1) >= count]
    found = estimate(observer_for(given, code), seen)
    states = itertools.product(range(code.grid.n_positions), repeat=count)
    sets = np.unique(np.sort(list(states)), axis=0, return_inverse=True)
    for evidence, positions in zip(
        likelihoods(code, count, seen, *faults), found.positions, strict=True
    ):
        posterior = np.bincount(sets[1], evidence)
        chosen = np.sort(np.ravel_multi_index(positions.T, code.grid.extent))
        assert posterior[(sets[0] == chosen).all(axis=1)] == pytest.approx(posterior.max())
