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
from scipy import sparse
from scipy.stats import binom

from codes import braid, from_map, product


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


def few_colors(grid):
    return from_map(np.random.default_rng(0).integers(4, size=grid.size), grid.block, grid.topology)


def occupancy(joint, positions, count):
    """The expected number of objects at each position, from columns for every ordered choice."""
    return count * joint.reshape(len(joint), positions, -1).sum(axis=2)


@pytest.mark.parametrize("make", [braid, product])
@pytest.mark.parametrize(
    ("size", "count", "bounds"), [("6x7", 2, (0.02, 0.05)), ("4x4", 3, (0.06, 0.2))]
)
def test_a_crowd_has_nearly_the_marginals_of_the_dense_joint_filter(make, size, count, bounds):
    keys = {"size": size, "frames": 100, "objects__count": count, "faults__erasure": 0.1}
    given = settings(**keys, observer__decoder="smoother")
    code = make(given.grid.build())
    seen, positions = record(given, code).seen, code.grid.n_positions
    moves = functools.reduce(
        sparse.kron, [sparse.csr_array(walk_matrix(code.grid))] * count
    ).tocsr()
    exact = forward_backward(likelihoods(code, count, seen, 0.1), moves)
    smoother = observer_for(given, code)
    assert not list(smoother.observe(seen))
    both = smoother.filtered(), smoother.smoothed()
    for joint, steps, bound in zip(exact, both, bounds, strict=True):
        found = [np.bincount(step.places, step.chances, positions) for step in steps]
        misplaced = np.abs(found - occupancy(joint, positions, count)).sum(axis=1) / 2 / count
        assert misplaced.mean() < bound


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
