import itertools

import motmetrics
import numpy as np
import pytest
from scenes import measure, scenario
from scipy import stats

from codes import Grid
from simulator import run
from simulator.experiment.scoring.matching import Matcher
from simulator.experiment.scoring.statistics import Ratio
from simulator.results.exact import expected


@pytest.mark.parametrize(
    "keys",
    [
        {"trials": 8, "faults__dead": 0.1},
        {"trials": 2, "faults__dead": 0.1},
        {"trials": 1, "faults__dead": 0.1},
        {"trials": 1, "faults__erasure": 0.2},
        {"trials": 5, "faults__dead": 0.02, "code__kind": "product"},
        {"trials": 5, "faults__erasure": 0.01, "code__kind": "product"},
    ],
    ids=str,
)
def test_intervals_cover_the_exact_value(keys):
    results = run(scenario(sweep__seed=list(range(400)), **keys), workers=1)
    summary, point = results.summary, results.record.points[0]
    for name in ("accuracy", "mean_error"):
        exact = expected(getattr(point.exact, name), point.settings["faults"])
        assert (
            (summary[f"{name}_low"] <= exact) & (exact <= summary[f"{name}_high"])
        ).mean() > 0.91
    if keys["trials"] == 8:
        width = (summary.accuracy_high - summary.accuracy_low).mean()
        assert width < 1.5 * 2 * 1.96 * summary.accuracy.std()


@pytest.mark.parametrize("trials", [1, 20])
def test_no_errors_give_the_clopper_pearson_limit(trials):
    row = measure(trials=trials)
    assert (row.accuracy, row.accuracy_high) == (1, 1)
    assert row.accuracy_low == pytest.approx(0.025 ** (1 / row.frames), abs=1e-9)


def test_equal_clusters_give_students_interval():
    parts = np.random.default_rng(0).normal(size=7)
    interval = stats.ttest_1samp(parts / 50, 0).confidence_interval()
    assert Ratio((part, 50) for part in parts).interval() == pytest.approx(tuple(interval))


def test_pairing_narrows_a_difference():
    keys = {"sweep__code__kind": ["braid", "product"], "observer__decoder": "filter"}
    results = run(scenario(faults__dead=0.3, **keys), workers=1)
    (paired,), summary = results.differences.itertuples(), results.summary
    assert paired.difference == pytest.approx(summary.accuracy[0] - summary.accuracy[1])
    unpaired = np.hypot(*(summary.accuracy_high - summary.accuracy_low))
    assert paired.difference_high - paired.difference_low < 0.8 * unpaired


def noisy_tracks(seed):
    rng = np.random.default_rng(seed)
    truth = np.cumsum(rng.integers(-20, 21, size=(150, 3, 2)), axis=0) % 300
    estimates = (truth + rng.integers(-30, 31, size=truth.shape)) % 300
    for frame in rng.integers(150, size=6):
        estimates[frame:] = estimates[frame:, rng.permutation(3)]
    for side in (truth, estimates):
        side[rng.random((150, 3)) < 0.15] = -1
    return truth, estimates


@pytest.mark.parametrize("seed", range(4))
def test_switches_agree_with_motmetrics_and_gospa_with_its_definition(seed):
    grid, cutoff, (truth, estimates) = Grid((300, 300), (2, 2)), 45.5, noisy_tracks(seed)
    matcher, peer, gospa = Matcher(grid, cutoff), motmetrics.MOTAccumulator(auto_id=True), 0
    for part in np.array_split(np.arange(150), 9):
        matcher.pair(truth[part], np.tile([7, 8, 9], (len(part), 1)), estimates[part])
    for objects, claims in zip(truth, estimates, strict=True):
        rows, columns = np.flatnonzero(objects[:, 0] >= 0), np.flatnonzero(claims[:, 0] >= 0)
        apart = np.abs(objects[rows, None] - claims[columns])
        gaps = np.linalg.norm(np.minimum(apart, 300 - apart), axis=2)
        peer.update(rows, columns, np.where(gaps <= cutoff, gaps, np.nan))
        gospa += min(
            gaps[some, others].sum() + cutoff / 2 * (len(rows) + len(columns) - 2 * size)
            for size in range(4)
            for some in map(list, itertools.combinations(range(len(rows)), size))
            for others in map(list, itertools.permutations(range(len(columns)), size))
        )
    assert matcher.switches == (peer.mot_events.Type == "SWITCH").sum() > 0
    assert matcher.gospa == pytest.approx(gospa)
