"""The tracker of crowds: its parts against brute force, and the whole as a user meets it."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import settings as budget
from hypothesis import strategies as st
from matplotlib.figure import Figure
from plans import floor_of, two_rooms, write_ros_map
from scenes import measure, observer_for, record, settings

from codes import Grid, InputError, braid, from_map, product
from simulator import Tracker, load_scenario
from simulator.experiment.decoding import ReadingDecoder, assumptions_for
from simulator.experiment.filming import film
from simulator.experiment.listener import Listener
from simulator.experiment.planning import Planner
from simulator.experiment.scoring.matching import Matcher
from simulator.inputs.readings import Reading
from simulator.models.channel import Channel
from simulator.models.motion import Brownian, Walk
from simulator.models.sensing import sensing_of
from simulator.models.space import Space
from simulator.observer.crowd.graph import FrameReader, build_graph
from simulator.observer.crowd.joint import search
from simulator.observer.crowd.lookahead import lay_out
from simulator.observer.crowd.prediction import Predictor
from simulator.observer.crowd.propagation import new_messages, propagate
from simulator.observer.crowd.proposals import Proposer
from simulator.observer.crowd.snapshot import decoder
from simulator.report.animation import _draw_floor
from simulator.world.setup import Extensions


def random_map(size, colors):
    order = np.random.default_rng(0).permutation(math.prod(size))
    return from_map(order.reshape(size) % colors, (2, 2), "flat")


def shown(code, positions):
    """The colors of the sensors that objects light, each sensor once."""
    offsets = list(itertools.product(*map(range, code.grid.block)))
    sensors = np.unique((np.asarray(positions)[:, None] + offsets).reshape(-1, 2), axis=0)
    return sorted(code.colors_at(sensors).tolist())


def one_frame(code, channel, places, priors, seen):
    """A graph with a track for each row of `places`, its messages, and the exact marginals."""
    sensors, colors = Proposer(sensing_of(code, None)).light(places.ravel())
    frame = FrameReader(channel.law(code.n_colors)).read(np.array(seen, np.int32), np.empty(0))
    tracks, options = places.shape
    graph = build_graph(frame, np.arange(tracks).repeat(options), priors.ravel(), sensors, colors)
    graph.absent[:] = 1 - priors.sum(axis=1)
    messages = new_messages(frame, graph)
    propagate(frame, graph, messages, range(60))
    exact, total = np.zeros(places.size), 0.0
    for choice in itertools.product(range(-1, options), repeat=tracks):
        entries = [track * options + k for track, k in enumerate(choice) if k >= 0]
        weight = graph.priors[entries].prod() * graph.absent[np.array(choice) < 0].prod()
        weight *= math.exp(channel.log_likelihood(code, np.unique(sensors[entries]), seen))
        exact[entries] += weight
        total += weight
    return frame, graph, messages, exact / total


@budget(max_examples=60, deadline=None, derandomize=True)
@for_all(st.integers(0, 2**32), st.integers(2, 9))
def test_the_joint_search_gives_the_exact_marginals(seed, colors):
    """Few colors and a tiny grid: blocks overlap, and show one color several times."""
    rng, code = np.random.default_rng(seed), random_map((4, 4), colors)
    places = np.array([rng.choice(9, 3, replace=False) for _ in range(3)])
    priors = rng.dirichlet(np.full(4, 3), 3)[:, :3].copy()
    seen = [c for c in shown(code, np.column_stack(divmod(places[:, 0], 3))) if rng.random() > 0.2]
    frame, graph, messages, exact = one_frame(code, Channel.of(erasure=0.2), places, priors, seen)
    guess = np.full(len(graph.edge_sensors), 0.5)
    layout = lay_out(frame, graph, messages, guess, np.ones(9, bool), np.arange(3))
    found = np.zeros(9)
    assert search(graph, layout, 64, found)[0] == 1
    assert found == pytest.approx(exact, abs=1e-3)


def test_propagation_is_exact_on_a_tree_of_misread_colors():
    code, channel = from_map(np.arange(9), 1), Channel.of(erasure=0.2, misread=0.3)
    places, priors = np.array([[0], [2], [4], [6]]), np.array([[0.9], [0.5], [0.3], [0.6]])
    _, _, messages, exact = one_frame(code, channel, places, priors, [1, 3, 5])
    assert messages.chances == pytest.approx(exact, abs=1e-4)
    assert 0.1 < exact.min() < exact.max() < 0.99


def predicted(predictor, place):
    belief = predictor.newcomers(np.array([place]), np.array([0]))
    belief.weights[0] = predictor.shares
    after = predictor.predict(belief, 1.0)[0]
    return dict(zip(after.places.tolist(), after.weights.sum(axis=1), strict=True))


def doorway():
    allowed = np.ones((7, 6), dtype=bool)
    allowed[3, :5] = False
    return floor_of(allowed, (2, 2))


@pytest.mark.parametrize(
    "grid", [Grid((2, 5), (1, 1)), Grid((4, 3, 5), (2, 2, 2), "flat"), doorway()]
)
def test_a_walk_is_predicted_as_its_model_says(grid):
    space = Space(grid)
    predictor, places = Predictor(Walk().steps(space), None), grid.positions() @ space.cells.strides
    for here in places.tolist():
        chances = {there: math.exp(Walk().log_likelihood(space, here, there)) for there in places}
        assert predicted(predictor, here) == pytest.approx({k: p for k, p in chances.items() if p})


def test_no_step_crosses_a_wall():
    allowed = np.ones((9, 9), dtype=bool)
    allowed[4] = False
    space = Space(floor_of(allowed, (2, 2)))
    chances = predicted(Predictor(Brownian(2).steps(space), 2), 3 * 9 + 4)
    assert max(chances) < 4 * 9 and sum(chances.values()) == pytest.approx(1, abs=1e-3)


def test_velocity_keeps_identities_through_a_meeting_and_through_darkness():
    code = random_map((60, 20), 200)
    tracker = Tracker(code, count=2, speed=1, erasure=0.5)
    for frame in range(36):
        truth = [[2 + 3 * frame // 2, 9], [56 - 3 * frame // 2, 9]]
        found = tracker.update([] if frame in (27, 28) else shown(code, truth))
        if frame == 5:
            order = np.argsort(found.positions[:, 0])
        if frame >= 5:
            assert np.abs(found.positions[order] - truth).max() <= (frame in (27, 28))


@pytest.mark.parametrize("decoder", ["filter", "smoother"])
def test_batches_and_padding_change_nothing(decoder):
    objects = {"count": 2, "arrival_rate": 0.1, "mean_stay": 25, "motion": "waypoint"}
    keys = {"faults": {"erasure": 0.1, "stuck": 0.005}, "objects": objects, "frames": 270}
    given = settings(**keys, observer={"decoder": decoder, "learn": True})
    code = product(given.grid.build())
    seen, answers = record(given, code).seen, []
    for batches in [seen], np.split(np.pad(seen, ((0, 0), (9, 0)), constant_values=-1), [1, 2, 99]):
        observer = observer_for(given, code)
        parts = [part for batch in batches for part in observer.observe(batch)]
        answers.append(list(map(np.concatenate, zip(*parts, *observer.finish(), strict=True))))
    assert len(answers[0][0]) == 270
    assert all(np.array_equal(*pair) for pair in zip(*answers, strict=True))


def test_the_defaults_follow_a_crowd_that_comes_at_once_and_never_reuse_an_identity():
    code, rng = random_map((90, 90), 900), np.random.default_rng(0)
    tracker, identities = Tracker(code, arrival_rate=0.05), []
    for people in (70, 0, 60):
        start, velocity = rng.uniform(15, 74, (people, 2)), rng.uniform(-1.5, 1.5, (people, 2))
        for frame in range(10):
            truth = (start + frame * velocity).astype(int)
            found = tracker.update(c for c in shown(code, truth) if rng.random() > 0.1)
        hits = Counter(map(tuple, truth)) & Counter(map(tuple, found.positions))
        assert hits.total() >= 0.95 * people and abs(len(found.positions) - people) <= 1
        identities += found.identities.tolist()
    assert len(set(identities)) == len(identities)


def test_decode_says_when_more_are_there_than_it_may_follow():
    code, problems = random_map((30, 30), 200), []
    truth = [[3 * k, 2 * k] for k in range(9)]
    readings = [Reading(line=1, frame="0", colors=tuple(shown(code, truth)), problem=None)]
    for more, people in (({}, truth), ({"observer.max_count": 8}, [["", ""]])):
        assumed = assumptions_for(code, "filter", {"observer.arrival_rate": 0.05} | more)
        rows = ReadingDecoder(code, assumed, lambda *problem: problems.append(problem)).feed(
            readings
        )
        assert sorted(row[3:5] for row in rows) == people
    assert problems == [(1, "36 colors, but at most 32 LEDs can be lit")]


@pytest.mark.parametrize(
    ("keys", "least"),
    [
        ({"objects__count": 8}, 0.9),
        ({"objects__count": 7, "code__kind": "braid"}, 0.7),
        ({"size": "60x60", "objects__count": 24, "frames": 200}, 0.85),
        ({"faults__misread": 0.1}, 0.85),
        ({"faults__hue_noise": 0.005}, 0.85),
        ({"faults__stuck": 0.01}, 0.9),
        ({"faults__missing": 2}, 0.9),
        ({"size": "12x12x12", "frames": 40, "objects__motion": "waypoint"}, 0.95),
        ({"size": "1000000x1000000", "topology": "flat", "code__kind": "braid"}, 0.9),
        ({"size": "1000000x1000000", "code__kind": "braid", "objects__count": 10}, 0.9),
        ({"size": "1000000x1000000", "code__kind": "braid", "block": 3}, 0.7),
        ({"size": "3000x3000", "frames": 40}, 0.9),
    ],
)
def test_accuracy_by_crowd_fault_and_grid(keys, least):
    base = {"code__kind": "product", "objects__count": 3, "frames": 120, "faults__erasure": 0.1}
    assert measure(**base | keys, trials=1, observer__decoder="filter").accuracy > least


def test_a_crowd_finds_the_dead_leds_and_gains_by_it():
    keys = {"size": "16x16", "objects__count": 3, "faults": {"dead": 0.2, "erasure": 0.05}}
    keys |= {"code__kind": "product", "trials": 1, "frames": 600, "observer__decoder": "filter"}
    plain, learned = (measure(**keys, observer__learn=learn) for learn in (False, True))
    assert 1 - learned.accuracy < 0.7 * (1 - plain.accuracy)
    assert learned.precision > 0.9 and learned.recall > 0.8


def test_a_crowd_with_round_ranges_is_refused():
    with pytest.raises(InputError, match=r"sensors\.range.*objects\.count"):
        measure(objects={"count": 2, "motion": "brownian"}, sensors__range=1.4)


def test_a_wide_snapshot_returns_to_python_within_a_frame(monkeypatch):
    """That is where an interrupt is seen."""
    given = settings(objects__count=32, observer__hypotheses=100_000, frames=1)
    code, weighed = braid(given.grid.build()), []

    def advance(model, live, scales, *rest, real=decoder.advance):
        done = real(model, live, scales, *rest)
        weighed.append(int(scales.counts.max()))
        if len(weighed) == 5:
            raise KeyboardInterrupt
        return done

    monkeypatch.setattr(decoder, "advance", advance)
    with pytest.raises(KeyboardInterrupt):
        list(observer_for(given, code).observe(record(given, code).seen))
    assert 0 < np.diff(weighed).min() <= np.diff(weighed).max() < 200_000


def test_switches_follow_identities_and_not_slots():
    truth, objects = np.tile([[1, 1], [9, 9]], (3, 1, 1)), np.tile([0, 1], (3, 1))
    found = np.array([truth[0], truth[0, ::-1], truth[0, ::-1]])
    for names, switches in ((None, 2), (np.array([[5, 6], [6, 5], [7, 5]]), 1)):
        matcher = Matcher(Grid((24, 24), (2, 2)), 5.0)
        assert matcher.pair(truth, objects, found, names).tolist() == [[0, 1], [1, 0], [1, 0]]
        assert (matcher.switches, matcher.gospa) == (switches, 0)


def test_a_crowd_is_animated_on_its_plan(tmp_path):
    path = write_ros_map(tmp_path, two_rooms())
    tables = {"grid": {"floor": str(path), "spacing": 0.3, "block": 2}, "objects": {"count": 4}}
    given = load_scenario(tables, {"observer.decoder": "filter", "code.kind": "product"})
    (job,) = Planner(given, Extensions(), Listener(), None).jobs()
    movie, ax = film(job, 8), Figure().add_subplot()
    _draw_floor(ax, movie, 7)
    middles = job.code.grid.floor.to_meters(movie.stills[7].positions + 0.5)
    assert ax.lines[2].get_xydata() == pytest.approx(middles)
    assert len(ax.lines[4].get_xydata()) == 4 and "4 present, 4 estimated" in ax.get_title()
    assert ax.get_xlabel() == "x (m)" and len(ax.images) == 1
