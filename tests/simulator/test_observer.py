"""The observers against dense references that know nothing of their methods."""

import functools
import itertools
import math
from collections import Counter

import brute
import numpy as np
import pytest
from scenes import estimate, observer_for, record, settings, symbols
from scipy.stats import binom

from codes import braid, from_map, product
from simulator.observer.assumptions import assume
from simulator.observer.crowd.smoothing import smooth
from simulator.observer.crowd.tracker import _rows
from simulator.observer.single.observers import Smoother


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


def walk_matrix(grid):
    matrix = np.ones((1, 1))
    for side in grid.extent:
        axis = np.zeros((side, side))
        for x, step in itertools.product(range(side), (-1, 0, 1)):
            axis[x, (x + step) % side if grid.cyclic else min(max(x + step, 0), side - 1)] += 1 / 3
        matrix = np.kron(matrix, axis)
    return matrix


def forward_backward(evidence, moves):
    forward, backward = evidence.copy(), np.ones_like(evidence)
    for t in range(len(evidence)):
        forward[t] *= forward[t - 1] @ moves if t else 1
        forward[t] /= forward[t].sum()
    for t in range(len(evidence) - 2, -1, -1):
        backward[t] = moves @ (evidence[t + 1] * backward[t + 1])
        backward[t] /= backward[t].sum()
    both = forward * backward
    return forward, both / both.sum(axis=1, keepdims=True)


def posteriors(given, code, seen):
    """Filtered and smoothed, each with a column for every place."""
    smoother = observer_for(given, code)
    assert not list(smoother.observe(seen))
    history = smoother.history
    frames = np.repeat(np.arange(len(seen)), np.diff(history.starts[: len(seen) + 1]))
    list(smoother.finish())
    dense = np.zeros((2, len(seen), math.prod(code.grid.extent)))
    for table, chances in zip(dense, (history.filtered, history.smoothed), strict=True):
        table[frames, history.places[: len(frames)]] = chances[: len(frames)]
    return dense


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


@pytest.mark.parametrize(("leap", "tolerance"), [({"observer__leap": 0}, 1e-6), ({}, 2e-3)])
@pytest.mark.parametrize("make", [braid, product, few_colors])
@pytest.mark.parametrize(
    ("size", "block", "topology", "erasure", "missing"),
    [
        ("30", 3, "cyclic", 0.5, 0),
        ("8x9", 2, "cyclic", 0.6, 0),
        ("9x7", 2, "flat", 0.3, 1),
        ("4x5x4", 2, "cyclic", 0.0, 6),
    ],
)
def test_posteriors_equal_the_dense_ones(
    size, block, topology, erasure, missing, make, leap, tolerance
):
    keys = {"size": size, "block": block, "topology": topology, "frames": 80, **leap}
    keys |= {"faults__erasure": erasure, "faults__missing": missing}
    given = settings(**keys, observer__decoder="smoother")
    code = make(given.grid.build())
    seen = record(given, code).seen
    seen[:2] = -1 if erasure else seen[:2]
    exact = forward_backward(likelihoods(code, 1, seen, erasure, missing), walk_matrix(code.grid))
    assert posteriors(given, code, seen) == pytest.approx(np.array(exact), abs=tolerance)
    for decoder, dense in zip(("filter", "smoother"), exact, strict=True):
        found = estimate(observer_for(settings(**keys, observer__decoder=decoder), code), seen)
        chosen = np.ravel_multi_index(found.positions[:, 0].T, code.grid.extent)
        assert dense[np.arange(80), chosen] == pytest.approx(dense.max(axis=1), abs=tolerance)
        assert found.confidence == pytest.approx(dense.max(axis=1), abs=tolerance)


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


@pytest.mark.parametrize("size", ["24x24", "1000x1000"])
@pytest.mark.parametrize("decoder", ["snapshot", "filter", "smoother"])
def test_recovery_from_darkness_leaps_and_impossible_frames(size, decoder):
    given = settings(
        size=size, faults__erasure=0.1, observer={"decoder": decoder, "hypotheses": 64}
    )
    code = braid(given.grid.build())
    dark, impossible = [[-1] * 4], [[0, 0, 0, 1]]
    here, there = code.encode([[3, 3], [15, 20]]).tolist()
    vague = [[-1, *there[:3]], [-1, *there[1:]]] * 2
    seen = [here, *dark * 400, there, *impossible, here, *vague, *impossible * 300, here]
    found = estimate(observer_for(given, code), np.sort(seen))
    assert found.positions[[0, 401, 403, -1], 0].tolist() == [[3, 3], [15, 20], [3, 3], [3, 3]]
    assert ((found.positions >= 0) & (found.positions < code.grid.size)).all()
    assert ((found.confidence >= 0) & (found.confidence <= 1)).all()
    assert found.confidence[200] < 0.01 and found.candidates[402] == 0
    if decoder != "snapshot":
        assert found.capped[:400].any() and not found.capped[0]
        assert found.positions[407, 0].tolist() == [15, 20]


def test_a_smoother_short_of_room_answers_the_same_in_any_batches():
    given = settings(
        frames=3000, faults__erasure=0.3, observer={"decoder": "smoother", "hypotheses": 64}
    )
    code = brute.figure_1()
    seen, assumed = record(given).seen, assume(given, code, 3000)
    law = assumed.channel.law(code.n_colors)
    roomy = estimate(Smoother(code, assumed, law), seen)
    cramped = Smoother(code, assumed, law, room=2000)
    early = [part for rows in np.array_split(seen, 7) for part in cramped.observe(rows)]
    assert len(early) > 10
    positions = np.concatenate([part.positions for part in (*early, *cramped.finish())])
    assert np.array_equal(positions, roomy.positions)
