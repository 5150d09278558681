"""Whole simulations against figures known from exact sums and dense filters."""

import brute
import numpy as np
import pytest
from scenes import estimate, measure, observer_for, record, scenario, settings

from codes import InputError, braid, product
from simulator import run
from simulator.results.exact import expected

EXACT = {0.1: 0.7833, 0.3: 0.4436}


@pytest.mark.parametrize("fault", ["erasure", "dead"])
@pytest.mark.parametrize("kind", ["braid", "file"])
def test_snapshot_accuracy_on_figure_1(kind, fault, tmp_path):
    np.savetxt(tmp_path / "map.csv", brute.figure_1().color_map(), "%d", ",")
    code = {"g": 2, "q": brute.FIGURE_1_Q} if kind == "braid" else {"path": tmp_path / "map.csv"}
    keys = {"code": {"kind": kind, **code}, f"sweep__faults__{fault}": list(EXACT)}
    results = run(scenario(trials=100, **keys), workers=1)
    for row, point, exact in zip(
        results.summary.itertuples(), results.record.points, EXACT.values(), strict=True
    ):
        assert row.accuracy_low <= exact <= row.accuracy_high < row.accuracy_low + 0.03
        faults = point.settings["faults"]
        assert expected(point.exact.accuracy, faults) == pytest.approx(exact, abs=5e-5)
        assert row.mean_error_low <= expected(point.exact.mean_error, faults) <= row.mean_error_high


def test_the_product_code_is_no_straw_man():
    point = run(scenario(trials=1, code__kind="product", faults__erasure=0.3)).record.points[0]
    assert expected(point.exact.accuracy, point.settings["faults"]) >= 0.7932


@pytest.mark.parametrize(("erasure", "dense"), [(0.1, 0.988), (0.3, 0.891)])
def test_the_filter_matches_the_dense_one_and_the_smoother_beats_it(erasure, dense):
    filtered = measure(faults__erasure=erasure, observer__decoder="filter")
    smoothed = measure(faults__erasure=erasure, observer__decoder="smoother")
    assert filtered.accuracy == pytest.approx(dense, abs=0.01)
    assert smoothed.accuracy > filtered.accuracy_high
    assert [filtered.confidence, smoothed.confidence] == pytest.approx(
        [filtered.accuracy, smoothed.accuracy], abs=0.005
    )


@pytest.mark.parametrize("size", ["24x24", "1000x1000"])
def test_two_objects(size):
    keys = {"size": size, "trials": 4, "objects__count": 2, "faults__erasure": 0.1}
    row = measure(**keys, observer__decoder="filter")
    assert row.accuracy >= 0.96 and row.id_switches < 0.01 * row.frames


def test_the_count_is_estimated_as_objects_come_and_go():
    traffic = {"objects": {"count": 0, "arrival_rate": 0.02, "mean_stay": 80}, "frames": 500}
    for decoder in ("filter", "smoother"):
        row = measure(trials=20, faults__erasure=0.1, observer__decoder=decoder, **traffic)
        assert row.accuracy > 0.93 and row.count_error < 0.02 and row.object_frames > row.frames


@pytest.mark.parametrize("size", ["24x24", "200x200"])
@pytest.mark.parametrize("fault", ["stuck", "misread"])
def test_wrong_symbols_degrade_gently(fault, size):
    chance = 0.1 if fault == "misread" else 2 / int(size.partition("x")[0]) ** 2
    keys = {"size": size, "frames": 300, "trials": 5, "faults": {fault: chance, "erasure": 0.05}}
    assert measure(**keys).accuracy > 0.4
    assert measure(**keys, observer__decoder="filter").accuracy > 0.9
    unaware = measure(**keys, observer={"decoder": "filter", fault: 0})
    assert unaware.accuracy > 0.3 and unaware.impossible > 0.05


def test_a_mismatched_observer_does_worse():
    keys = {"trials": 5, "faults__erasure": 0.3, "observer__decoder": "filter"}
    matched, vague = measure(**keys), measure(**keys, observer__speed=8)
    memoryless = measure(**keys, observer__motion="jump")
    assert matched.accuracy > vague.accuracy > memoryless.accuracy_high


def test_a_million_by_a_million_with_lasting_faults():
    faults = {"dead": 0.02, "erasure": 0.02, "lifetime": 10**5}
    row = measure(
        size="1000000x1000000", block=3, trials=2, faults=faults, observer__decoder="filter"
    )
    assert row.accuracy > 0.98


@pytest.mark.parametrize(("size", "make"), [("24x24", product), ("300x200", braid)])
def test_every_column_against_a_direct_count(size, make):
    keys = {"size": size, "trials": 1, "frames": 9000, "faults": {"erasure": 0.4, "misread": 0.1}}
    keys |= {"observer__misread": 0, "objects__motion": "jump", "code__kind": make.__name__}
    given = settings(**keys)
    code, row = make(given.grid.build()), measure(**keys)
    truth = record(given, code)
    found = estimate(observer_for(given, code), truth.seen)
    pairs = zip(truth.positions[:, 0].tolist(), found.positions[:, 0].tolist(), strict=True)
    errors = np.array([brute.distance(code.grid, *pair) for pair in pairs])
    dark, candidates = (truth.seen < 0).all(axis=1), code.decode(truth.seen).candidates
    direct = {
        "accuracy": errors == 0,
        "mean_error": errors,
        "rmse": np.sqrt(np.mean(errors**2)),
        "gospa": np.minimum(errors, 5),
        "dark": dark,
        "ambiguous": ~dark & (candidates > 1),
        "wrong": (candidates == 1) & (errors > 0),
        "impossible": candidates == 0,
    }
    for name, values in direct.items():
        assert row[name] == pytest.approx(np.mean(values)) and row[name] > 0, name
    assert row.p95_error == pytest.approx(
        np.quantile(errors, 0.95, method="inverted_cdf"), rel=0.01
    )


@pytest.mark.parametrize("kind", ["braid", "product"])
def test_the_order_of_hues_matters_for_misreading_only(kind):
    keys = {"trials": 3, "code__kind": kind, "sweep__code__hue_step": [1, 11]}
    plain, stepped = run(scenario(faults__erasure=0.2, **keys), workers=1).summary.itertuples()
    assert plain[2:] == stepped[2:]
    plain, stepped = run(scenario(faults__misread=0.3, **keys), workers=1).summary.itertuples()
    assert plain.accuracy_high < stepped.accuracy_low
    with pytest.raises(InputError, match=r"code\.hue_step .* 14 shares a factor"):
        measure(code__kind=kind, code__hue_step=14)


@pytest.mark.parametrize("decoder", ["snapshot", "filter"])
def test_overlapping_objects_without_faults_are_never_impossible(decoder):
    keys = {"size": "10x10", "block": 3, "trials": 2, "frames": 200, "objects__count": 3}
    row = measure(**keys, observer__decoder=decoder)
    assert row.impossible == row.wrong == 0 and row.accuracy > 0.9


@pytest.mark.parametrize("decoder", ["filter", "smoother"])
def test_objects_that_are_there_from_the_start_are_counted(decoder):
    code, objects = brute.figure_1(), {"count": 0, "arrival_rate": 0.05}
    given, truth = settings(objects=objects, observer__decoder=decoder), [[1, 2], [9, 9], [20, 13]]
    found = estimate(observer_for(given, code), [sorted(code.encode(truth).flat)])
    assert found.candidates[0] > 0 and (found.positions[0, :, 0] >= 0).sum() == 3


def test_an_object_that_stands_still_is_not_taken_for_stuck_leds():
    keys = {"size": "13x11", "trials": 3, "frames": 400, "observer__decoder": "filter"}
    row = measure(objects={"motion": "waypoint", "pause": 300}, faults__stuck=1e-9, **keys)
    assert row.accuracy == 1
