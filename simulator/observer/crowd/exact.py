"""The exact joint filter, which the tracker uses while a few walkers have few combinations.

It takes over the tracker's `Belief` and hands one back, in which entry h of every track belongs to
joint hypothesis h. So any frame can be left to propagation, which also finds lost objects.
"""

import math
from functools import lru_cache

import numpy as np

from codes.arrays import Colors, Ints
from codes.grid import lattice
from simulator.models.frames import ODD, new_coupling
from simulator.models.law import Law
from simulator.models.motion import Steps
from simulator.models.sensing import Sensing
from simulator.observer.assumptions import Assumptions
from simulator.observer.crowd.belief import Belief
from simulator.observer.crowd.enumeration import (
    MOST_SETS,
    MOST_WORK,
    Hypotheses,
    new_work,
    step_kernel,
)
from simulator.observer.crowd.prediction import Links
from simulator.observer.crowd.proposals import highest
from simulator.observer.crowd.smoothing import Transition

_LEAST_WIDTH = 16
# Leaps are left to propagation, so they must be rare.
_MOST_LEAP = 1e-3
_NEGLIGIBLE = 1e-7
# The share of the belief that the hypotheses must hold: to take over, and to go on.
_HELD_AT_FIRST, _HELD = 0.5, 0.99


class ExactFilter:
    def __init__(self, sensing: Sensing, steps: Steps, assumed: Assumptions, law: Law) -> None:
        self._count, self._work = assumed.count, new_work(sensing, steps, law, assumed.count)
        self._width = min(assumed.hypotheses, MOST_WORK // steps.n_moves**assumed.count)
        leds, loss = len(self._work.losses), self._work.losses[0]
        # For n symbols: the chance of a leap to one place, after which they are read right.
        right, seen = 1.0 if law.confusion is None else law.confusion.max(), np.arange(leds + 1)
        self._least_evidence = (
            math.log(max(steps.leap, ODD) / steps.lattice.n_places)
            + seen * math.log((1 - loss) * right)
            + np.maximum(leds - seen - law.missing, 0) * math.log(loss)
        )
        self._kernel = step_kernel(law.coupled)
        self._coupling = new_coupling(sensing.code, law, self._work.frame)
        sources, targets = np.empty((2, MOST_WORK), dtype=np.int64)
        self._links = Links(sources, targets, np.empty(MOST_WORK))
        self._smooths = assumed.decoder == "smoother"
        self._own: Belief | None = None
        self._hypotheses: Hypotheses | None = None

    @staticmethod
    def suits(steps: Steps, assumed: Assumptions, law: Law) -> bool:
        """Whether a known few walk, and every symbol is theirs."""
        plain = assumed.closed and not (assumed.learn or law.stuck or law.clutter)
        walk = assumed.motion == "walk" and steps.leap <= _MOST_LEAP
        return plain and walk and _LEAST_WIDTH * steps.n_moves**assumed.count <= MOST_WORK

    def step(self, before: Belief, row: Colors) -> tuple[Belief, Transition | None, int] | None:
        """The belief after a frame, the way back from it, and the number of sets weighed.

        None if the hypotheses are too many, or if a leap would explain the frame better.
        """
        work, count = self._work, self._count
        hypotheses = self._hypotheses if before is self._own else self._combinations(before)
        if hypotheses is None or len(row) > len(work.colors):
            return None
        weighed, links, evidence = self._kernel(work, self._coupling, hypotheses, row, self._links)
        if not evidence > self._least_evidence[len(row)]:
            return None
        kept = highest(work.weights[:weighed], self._width, _NEGLIGIBLE)
        mass, width = work.weights[kept], len(kept)
        if (total := sum(mass.tolist())) < _HELD:
            return None
        entries, mass = _aligned(count, width), mass / total
        self._hypotheses = Hypotheses(work.places.take(kept, axis=0), mass, entries)
        self._own = Belief(
            starts=np.arange(0, width * count + 1, width),
            places=self._hypotheses.places.T.ravel(),
            labels=before.labels[hypotheses.entries[0]].repeat(width),
            weights=np.concatenate([mass] * count)[:, None],
            moments=np.empty((width * count, *before.moments.shape[1:])),
        )
        way = self._transition(before, hypotheses.entries, kept, links) if self._smooths else None
        return self._own, way, weighed

    def _combinations(self, belief: Belief) -> Hypotheses | None:
        """The likeliest choices of one entry from each track, if they hold most of the belief.

        The pool stands in for one track that is lacking.
        """
        starts = np.append(belief.starts, len(belief.places))[: self._count + 1]
        sizes, weights = np.diff(starts).tolist(), belief.weights[:, 0]
        if len(sizes) < self._count or not 0 < math.prod(sizes) <= MOST_SETS:
            return None
        entries: Ints = lattice(tuple(sizes)) + starts[:-1]
        mass = weights[entries].prod(axis=1)
        kept = np.argsort(-mass, kind="stable")[: self._width]
        held, entries = mass[kept].sum() - weights[starts[-1] :].sum(), entries.take(kept, axis=0)
        if held < _HELD_AT_FIRST or len(set(belief.labels[entries[0]].tolist())) < self._count:
            return None
        return Hypotheses(belief.places[entries], mass[kept], entries)

    def _transition(self, before: Belief, entries: Ints, kept: Ints, links: int) -> Transition:
        sources, targets, flows = Links._make(column[:links] for column in self._links)
        used = np.isin(targets, kept)
        ends = _aligned(self._count, len(kept))[kept.searchsorted(targets[used])]
        shares = (flows[used] / self._work.sets.mass[targets[used]]).repeat(self._count)
        way = Links(entries[sources[used]].ravel(), ends.ravel(), shares)
        tracked = np.arange(len(before.places)) < before.starts[-1]
        return Transition(way, before.owners, before.weights[:, 0] * tracked)


@lru_cache(maxsize=256)
def _aligned(tracks: int, hypotheses: int) -> Ints:
    """For each hypothesis, its entry in each track."""
    return np.arange(tracks * hypotheses).reshape(tracks, hypotheses).T.copy()
