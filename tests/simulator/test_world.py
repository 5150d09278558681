import math
from collections import Counter

import brute
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import record, settings, symbols
from scipy.stats import chisquare

from codes import Grid, InputError, braid, from_map
from simulator.inputs.trajectories import Recording
from simulator.world import faults
from simulator.world.replay import place_recording

EVERYTHING = {
    "objects__count": 2,
    "objects__motion": "waypoint",
    "objects__pause": [0, 3],
    "objects__arrival_rate": 0.05,
    "objects__mean_stay": 30,
    "faults": {
        **{"erasure": 0.1, "missing": 1, "dead": 0.05, "stuck": 0.01, "misread": 0.1},
        **{"lifetime": 200, "lifetime_shape": 2, "repair_time": 3, "crew": 2},
        "outage": {"corner": [20, 3], "size": [8, 9], "start": 40.5, "duration": 100},
        "color_loss": {"color": 3, "start": 77},
    },
}


def numbered(side):
    """A code whose colors name their sensors."""
    return from_map(np.arange(side * side).reshape(side, side), (2, 2))


def lit_numbers(grid, positions):
    present = [position for position in positions.tolist() if position[0] >= 0]
    sensors = {sensor for position in present for sensor in brute.lit_sensors(grid, position)}
    return sorted(row * grid.size[1] + column for row, column in sensors)


def losses(frames, grid):
    pairs = zip(frames.positions, frames.seen, strict=True)
    return [set(lit_numbers(grid, where)) - set(seen.tolist()) for where, seen in pairs]


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("topology", ["cyclic", "flat"])
def test_the_observer_gets_each_lit_sensor_once_and_in_no_order(count, topology):
    given = settings(size="6x7", topology=topology, frames=700, objects__count=count)
    code = braid(given.grid.build())
    frames, colors = record(given, code), code.color_map().ravel()
    for positions, seen in zip(frames.positions, frames.seen, strict=True):
        assert symbols(seen) == sorted(colors[lit_numbers(code.grid, positions)])
    assert (np.diff(frames.seen) >= 0).all()


@given(stretch=st.integers(1, 300))
def test_the_stretch_never_changes_a_frame(stretch):
    given = settings(frames=300, **EVERYTHING)
    assert all(map(np.array_equal, record(given, stretch=stretch), record(given, stretch=300)))


def test_codes_share_their_luck_and_trials_do_not():
    given = settings(faults__dead=0.2, faults__erasure=0.2)
    first, second, later = record(given), record(given, numbered(24)), record(given, trial=1)
    assert np.array_equal(first.positions, second.positions)
    assert np.array_equal(first.seen < 0, second.seen < 0)
    assert not np.array_equal(first.positions, later.positions)


def test_a_walk_takes_nine_equal_steps_and_a_jump_goes_anywhere():
    steps = (np.diff(record(settings(frames=40_000)).positions[:, 0], axis=0) + 1) % 24
    counts = Counter(map(tuple, steps.tolist()))
    assert len(counts) == 9 and chisquare(list(counts.values())).pvalue > 0.001
    for motion, thinning in (("jump", 1), ("walk", 30)):
        given = settings(size="5x6", topology="flat", frames=40_000, objects__motion=motion)
        visits = Counter(map(tuple, record(given).positions[::thinning, 0].tolist()))
        assert len(visits) == 20 and chisquare(list(visits.values())).pvalue > 0.001


def test_waypoints_keep_their_speed_across_the_seam_and_pause():
    moving = {"size": "300x300", "frames": 5000, "objects__motion": "waypoint", "objects__speed": 5}
    grid = Grid((300, 300), (2, 2))
    path = record(settings(**moving)).positions[:, 0]
    steps = grid.distance(path[1:], path[:-1])
    assert steps.max() < 6.5 and steps.mean() == pytest.approx(5, abs=0.15)
    assert np.abs(np.diff(path, axis=0)).max() > 290
    path = record(settings(**moving, objects__pause=23)).positions[:, 0]
    assert (grid.distance(path[1:], path[:-1]) == 0).mean() == pytest.approx(0.5, abs=0.05)


def test_erasure_is_fresh_dead_lasts_and_missing_is_exact():
    code = numbered(24)

    def lost(**keys):
        frames = record(settings(frames=5000, objects__motion="jump", **keys), code)
        return losses(frames, code.grid), set(frames.seen.ravel().tolist())

    erased, shown = lost(faults__erasure=0.3)
    assert np.mean(list(map(len, erased))) == pytest.approx(1.2, abs=0.05) and len(shown) == 577
    dead, shown = lost(faults__dead=0.3)
    assert not set.union(*dead) & shown and len(set.union(*dead)) == pytest.approx(173, abs=35)
    missing, _ = lost(faults__missing=3)
    assert set(map(len, missing)) == {3}


def test_stuck_leds_always_show_and_misreads_are_neighbors():
    code = numbered(24)
    frames = record(settings(faults__stuck=0.05), code)
    stuck = set.intersection(*(set(symbols(row)) for row in frames.seen))
    assert len(stuck) == pytest.approx(29, abs=15)
    for positions, seen in zip(frames.positions, frames.seen, strict=True):
        assert symbols(seen) == sorted(stuck.union(lit_numbers(code.grid, positions)))
    given = settings(size=50, block=1, frames=9000, faults__misread=0.2)
    frames = record(given, from_map(np.arange(50), 1))
    slips = Counter(((frames.seen[:, 0] - frames.positions[:, 0, 0]) % 50).tolist())
    assert chisquare([slips[49], slips[0], slips[1]], [900, 7200, 900]).pvalue > 0.001


@pytest.mark.parametrize(("colors", "deviation"), [(10, 0.02), (40, 0.05), (12, 1)])
def test_hue_noise_is_gaussian_on_the_circle_of_hues(colors, deviation):
    given = settings(size=colors, block=1, frames=20_000, faults__hue_noise=deviation)
    frames = record(given, from_map(np.arange(colors), 1))
    slips = np.bincount((frames.seen[:, 0] - frames.positions[:, 0, 0]) % colors, minlength=colors)
    hues = np.random.default_rng(0).normal(0, deviation, 10**6)
    expected = np.bincount(np.rint(hues * colors).astype(int) % colors, minlength=colors)
    assert slips / 20_000 == pytest.approx(expected / 10**6, abs=0.01)


def test_an_outage_and_a_lost_color_last_for_their_spell():
    code = numbered(6)
    outage = {"corner": [5, 1], "size": [2, 3], "start": 100, "duration": 50}
    spells = {"faults__outage": outage, "faults__color_loss": {"color": 20, "start": 120}}
    frames = record(settings(size="6x6", frames=400, objects__motion="jump", **spells), code)
    for time, lost in enumerate(losses(frames, code.grid)):
        out = [31, 32, 33, 1, 2, 3] * (100 <= time < 150) + [20] * (time >= 120)
        assert lost == set(out) & set(lit_numbers(code.grid, frames.positions[time]))


@pytest.mark.parametrize("shape", [1, 3])
def test_lifetimes_follow_weibull_as_events_and_as_a_formula(shape, monkeypatch):
    wear = {"faults__lifetime": 3000, "faults__lifetime_shape": shape, "objects__motion": "jump"}
    given = settings(size="100x100", frames=6000, **wear)
    seen = record(given).seen
    alive = np.exp(-((np.arange(6000) * math.gamma(1 + 1 / shape) / 3000) ** shape))
    assert (seen >= 0).reshape(6, -1).mean(1) == pytest.approx(
        alive.reshape(6, -1).mean(1), abs=0.03
    )
    monkeypatch.setattr(faults, "_MOST_WEAR_EVENTS", 0)
    assert np.array_equal(record(given).seen, seen)


@pytest.mark.parametrize("crew", [1, 3])
def test_a_crew_keeps_as_many_leds_lit_as_queueing_theory_says(crew):
    wear = {"faults__lifetime": 100, "faults__repair_time": 8, "faults__crew": crew}
    seen = record(settings(size="6x6", frames=60_000, objects__motion="jump", **wear)).seen
    odds = np.cumprod([1] + [(36 - down) / 100 * 8 / min(down + 1, crew) for down in range(36)])
    assert (seen < 0).mean() == pytest.approx(odds @ np.arange(37) / odds.sum() / 36, abs=0.02)


def test_arrivals_follow_erlangs_loss_formula():
    traffic = {"objects__arrival_rate": 0.2, "objects__mean_stay": 10, "objects__max_count": 3}
    counts = (record(settings(frames=20_000, **traffic)).positions[:, :, 0] >= 0).sum(axis=1)
    odds = np.array([1, 2, 2, 4 / 3])
    assert np.bincount(counts) / 20_000 == pytest.approx(odds / odds.sum(), abs=0.025)


def test_a_users_motion_and_process():
    def diagonal(grid, rng):
        yield from ((step, step) for step in range(5))
        yield [[5, 5], [99, 0]]

    def flicker(world):
        yield world.env.timeout(1.5)
        world.switch_off(2 * 24 + 2)
        with world.fault(lambda lit: lit.colors.__setitem__(lit.sensors == 3 * 24 + 3, -1)):
            yield world.env.timeout(1)

    given = settings(topology="flat", frames=8)
    code = from_map(np.arange(576).reshape(24, 24), (2, 2), "flat")
    frames = record(given, code, stretch=3, motion=diagonal, processes=(flicker,))
    assert frames.positions[:, 0, 0].tolist() == [0, 1, 2, 3, 4, 5, -1, -1]
    assert losses(frames, code.grid) == [set(), set(), {50, 75}, *[set()] * 5]
    with pytest.raises(InputError, match="must yield 2 coordinates"):
        record(given, motion=lambda grid, rng: [[1, 2, 3]])


def replayed(samples, **keys):
    times, ids, xs = np.array(sorted(samples)).T
    replay = {"objects__motion": "replay", "objects__path": "unread.csv"}
    given = settings(size=10, topology="flat", **replay, **keys)
    placed = place_recording(Recording(times, ids.astype(int), xs[:, None], 0), given)
    paths = [record(given, scene=scene, stretch=2).positions[..., 0].T for scene in placed.scenes]
    return [path.tolist() for path in paths], placed.off_grid


def test_a_replay_has_a_frame_at_each_time_or_period():
    samples = [(0, 0, 0.9), (1, 0, 2.2), (5, 0, 6.2), (2, 1, 8.4), (5, 1, 8.6), (7, 2, 3)]
    assert replayed(samples) == ([[[1, 2, 4, 6, 3], [-1, -1, 8, -1, -1]]], 1)
    assert replayed(samples, objects__one_at_a_time=True)[0] == [[[1, 2, 6]], [[8, -1]], [[3]]]
    assert replayed(samples[:3], objects__period=1)[0] == [[[1, 2, 3, 4, 5, 6]]]
    units = {"objects__scale": 0.01, "grid__spacing": 0.5, "grid__origin": -1}
    assert replayed([(0, 0, -100), (1, 0, 160)], **units)[0] == [[[0, 5]]]
    with pytest.raises(InputError, match="no sample on the grid: its coordinates run from 50"):
        replayed([(0, 0, 50)])
