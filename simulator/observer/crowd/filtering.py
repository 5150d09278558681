"""The filter of a crowd: predict, let newcomers in, update, and regroup, one frame at a time."""

import math
from typing import NamedTuple

import numpy as np

from codes import Code
from codes.arrays import Colors, Floats, Ints
from simulator.models.law import Law
from simulator.observer.assumptions import Assumptions
from simulator.observer.background import background_of
from simulator.observer.crowd.belief import Belief, regroup
from simulator.observer.crowd.exact import ExactFilter
from simulator.observer.crowd.graph import Frame, FrameReader, Graph, build_graph
from simulator.observer.crowd.learning import learn, set_losses
from simulator.observer.crowd.prediction import Predictor
from simulator.observer.crowd.proposals import Proposer, highest
from simulator.observer.crowd.smoothing import Transition, transition
from simulator.observer.crowd.update import Posterior, update
from simulator.observer.health import Health

_LEAST_CHANCE = 1e-9
# The part of the turnover by which tracks are doubted. Above 1, doubt would feed itself.
_DOUBT_OF_KNOWN, _DOUBT_OF_OPEN = 0.8, 0.5
# Where objects can leave the grid: the chances that one does at an edge, and that it comes back.
_EXIT, _REENTRY = 0.5, 0.02
# The places of the pool that a frame weighs. There are more at first, when nothing has a track.
_LEAST_POOL, _POOL_PER_SYMBOL, _OPENING_FRAMES = 200, 4, 6
# By their rough scores: a new place of the pool, and a track's place beside its best.
_LEAST_NEWCOMER, _LEAST_RIVAL = 1e-7, 1e-5
_FADING = 0.3
"""What is left a frame later of the opening crowd, and what a frame counts in the turnover."""
# On a vast grid: the turnover that calls for the decoder's proposals, and the most to weigh.
_DOUBTED, _MOST_DECODED = 0.05, 4096


class Step(NamedTuple):
    """What one frame leaves: the chances of the entries that are kept."""

    places: Ints
    labels: Ints
    chances: Floats
    possible: bool  # whether as many objects as are followed can show so many symbols
    capped: bool
    work: int


class CrowdFilter:
    def __init__(self, code: Code, assumed: Assumptions, law: Law) -> None:
        self._assumed, sensing = assumed, assumed.sensing(code)
        self._volume = len(sensing.offsets)
        self.background = background_of(code, law, max(assumed.count, 1) * self._volume, True)
        self._reader, self._proposer = FrameReader(self.background.law), Proposer(sensing)
        self._clean = law.clean
        self.health: Health | None = None
        if assumed.learn:
            self.health = Health(self.background, assumed.wear, assumed.repair, self._volume)
        steps = assumed.steps(code)._replace(exit=_EXIT * assumed.may_exit)
        self._leap = max(steps.leap, _LEAST_CHANCE)
        moves = assumed.motion == "gaussian" and steps.leap < 1
        self._predictor = Predictor(steps, assumed.speed if moves else None)
        self.belief = self._predictor.newcomers(*np.empty((2, 0), dtype=np.int64))
        suits = ExactFilter.suits(steps, assumed, law)
        self._exact = ExactFilter(sensing, steps, assumed, law) if suits else None
        self._frames = self._labels = 0
        self._unplaced = self._turnover = 0.0

    def step(self, row: Colors, ratios: Floats) -> tuple[Step, Transition | None]:
        """Take a sorted row with no -1, and its `Background.ratios`."""
        exact = self._exact.step(self.belief, row) if self._exact else None
        if exact is None:
            return self._approximate(row, ratios)
        self.belief, way, work = exact
        self._frames, self._turnover = self._frames + 1, self._turnover * (1 - _FADING)
        places, labels, chances = self.belief.places, self.belief.labels, self.belief.weights[:, 0]
        return Step(places, labels, chances, True, False, work), way

    def _approximate(self, row: Colors, ratios: Floats) -> tuple[Step, Transition | None]:
        assumed, frame, before = self._assumed, self._reader.read(row, ratios), self.belief
        lost = min(self._leap + self._turnover, 1.0)
        survival = (1 - assumed.leave_chance) * (1 - lost)
        predicted, links = self._predictor.predict(before, survival)
        density = self._arrivals(frame, predicted, lost) / self._proposer.n_places
        room = max(_LEAST_POOL, _POOL_PER_SYMBOL * len(row))
        room *= 3 if self._frames < _OPENING_FRAMES else 1
        self._proposer.expect(frame, *self._tracked_light(predicted))
        fresh = self._proposer.best_places(room, math.log(_LEAST_NEWCOMER / density))
        prior, chosen, graph = self._admit(frame, predicted, fresh, density, room)
        posterior = self._update(frame, prior, graph)
        if not self._proposer.scans:
            doubted = self._turnover > _DOUBTED
            fresh = self._proposer.decoded_places(frame, posterior.messages.unexplained, doubted)
            room += min(len(fresh), _MOST_DECODED)
            if len(fresh):
                prior, chosen, graph = self._admit(frame, predicted, fresh, density, room)
                posterior = self._update(frame, prior, graph)
        chances = self._settle(posterior, graph, prior.starts[-1], density)
        if self.health:
            learn(self.health, graph, posterior.messages, chances, row)
        self.belief, kept = regroup(prior, chances)
        self._relabel(int(np.count_nonzero(kept[self.belief.starts[:-1]] >= prior.starts[-1])))
        self._predictor.learn(self.belief)
        self._frames += 1
        possible = not self._clean or len(row) <= assumed.slots * self._volume
        step = Step(self.belief.places, self.belief.labels, chances[kept], possible, *posterior[3:])
        if assumed.decoder != "smoother":
            return step, None
        return step, transition(before, links, chosen[kept], graph.priors[kept])

    def _relabel(self, promoted: int) -> None:
        """A new track takes its label away from the pool, unless another track has it."""
        starts, labels = self.belief.starts, self.belief.labels
        for first in range(starts[-1] - promoted, starts[-1]):
            holders = np.flatnonzero(labels == labels[first])
            if holders[0] == first:
                labels[holders[1:]] = self._new_labels(len(holders) - 1)
            else:
                labels[first] = self._new_labels(1)[0]

    def _new_labels(self, count: int) -> Ints:
        self._labels += count
        return np.arange(self._labels - count, self._labels)

    def _tracked_light(self, predicted: Belief) -> tuple[Colors, Floats]:
        tracked = slice(predicted.starts[-1])
        colors = self._proposer.light(predicted.places[tracked])[1]
        return colors, predicted.weights[tracked].sum(axis=1)

    def _arrivals(self, frame: Frame, predicted: Belief, lost: float) -> float:
        """The expected number of objects that are nowhere in the prediction."""
        assumed, known = self._assumed, float(predicted.weights.sum())
        if self._assumed.closed:
            return max(assumed.count - known, 0) + assumed.count * self._leap
        self._unplaced *= _FADING
        if self._frames == 0:  # A recording may begin with a crowd.
            shown = float(frame.counts.sum()) / (self._volume * (1 - frame.loss))
            self._unplaced = min(max(assumed.count, shown), assumed.slots)
        returning = _REENTRY * assumed.may_exit * max(assumed.count - known, 0)
        leaping = lost * max(float(self.belief.weights.sum()), 1)
        return self._unplaced + assumed.arrival_rate + returning + leaping

    def _admit(
        self, frame: Frame, predicted: Belief, fresh: Ints, density: float, room: int
    ) -> tuple[Belief, Ints, Graph]:
        """Add `fresh` places to the pool, and keep the entries that the frame leaves a chance.

        Gives those, their numbers in the prediction (past its end, if fresh), and their graph.
        """
        pool = predicted.starts[-1]
        fresh = np.setdiff1d(fresh, predicted.places[pool:], assume_unique=True)
        added = self._predictor.newcomers(fresh, self._new_labels(len(fresh)))
        joined = predicted.joined(added)
        joined.weights[pool:] += density * self._predictor.shares
        sensors, colors = self._proposer.light(joined.places)
        priors, owners = joined.weights.sum(axis=1), joined.owners[:pool]
        scores = np.log(priors) + self._proposer.scores(colors)
        absent = np.maximum(1 - np.bincount(owners, priors[:pool]), _LEAST_CHANCE)
        best = np.full(len(absent), -np.inf)
        np.maximum.at(best, owners, scores[:pool])
        tracked = np.flatnonzero(scores[:pool] >= best[owners] + math.log(_LEAST_RIVAL))
        chosen = np.concatenate((tracked, pool + highest(scores[pool:], room, -np.inf)))
        prior = joined.take(chosen, owners[tracked])
        graph = build_graph(frame, prior.owners, priors[chosen], sensors[chosen], colors[chosen])
        graph.absent[: len(prior.starts) - 1] = absent[owners[tracked[prior.starts[:-1]]]]
        if self.health:
            set_losses(self.health, graph, frame.erasure)
        return prior, chosen, graph

    def _update(self, frame: Frame, prior: Belief, graph: Graph) -> Posterior:
        return update(frame, graph, len(prior.starts) - 1, self._assumed.hypotheses)

    def _settle(self, posterior: Posterior, graph: Graph, pool: int, density: float) -> Floats:
        """Learn the turnover, and hold the chances to a known count.

        Objects and symbols that come from nowhere, and objects beyond the count, are signs of
        wrong tracks. So all tracks are doubted by a part of their recent share, until new
        tracks have taken over.
        """
        chances, total = posterior.chances, float(posterior.chances.sum())
        if self._frames > 2:
            born = density * float((chances[pool:] / graph.priors[pool:]).sum())
            surplus = self._assumed.closed and total > self._assumed.count + 0.8
            born += min(posterior.strays + surplus, 1.0)
            doubt = _DOUBT_OF_KNOWN if self._assumed.closed else _DOUBT_OF_OPEN
            self._turnover += _FADING * (doubt * born / max(total, 3) - self._turnover)
        count = self._assumed.count
        if not self._assumed.closed or total == 0:
            return chances
        if total > count:
            return chances * (count / total)
        # An object that others hide shows nothing new, so only the count speaks for it.
        absence = np.maximum(1 - np.add.reduceat(chances, graph.starts[:-1]), 0)
        doubts: Floats = chances * absence.repeat(np.diff(graph.starts))
        share = (count - total) / max(float(doubts.sum()), _LEAST_CHANCE)
        return chances + doubts * min(share, 1.0)
