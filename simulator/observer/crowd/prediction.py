"""One step of motion, for every track and for the pool.

A walk has no memory, and is followed exactly. Any other motion is a mixture of interacting modes.
On each axis a mode has v' = inertia * v + noise and x' = x + v', and an entry keeps a Gaussian of
(x, v) for each mode: the means, with x from the center of its cell, and the covariances xx, xv and
vv. A step cuts the predicted Gaussian at the cells' borders. The parts that reach one cell are
merged by their moments, so an object's velocity and its place within a cell are learned from the
cells that it passes.
"""

import math
from typing import NamedTuple

import numpy as np

from codes.arrays import Floats, Ints
from codes.kernels.compiled import inline_kernel, inner_kernel, kernel
from codes.kernels.integers import scramble, split
from simulator.models.motion import Steps
from simulator.observer.crowd.belief import Belief, empty_belief

# Inertia, and noise as a share of the assumed speed. The first is the assumed motion itself.
_MODES = np.array([(0, 1), (1, 0.2), (1, 0.04)])
_SWITCH = 0.02
"""The chance in a frame that an object draws its mode afresh, from those of the whole crowd."""
_MEMORY = 0.999
_LEAST_FLOW = 1e-6
_DEVIATIONS = 4.5


class Links(NamedTuple):
    """The weight that flows from an entry of one frame to an entry of the next."""

    sources: Ints
    targets: Ints
    flows: Floats


class _Motion(NamedTuple):
    steps: Steps
    modes: Floats  # empty for a walk
    shares: Floats  # of the modes in the crowd
    unknown: Floats  # the moments of an object of which only the cell is known


class _Work(NamedTuple):
    chances: Floats  # (ndim, steps): of each step along an axis, the longest backward first
    moments: Floats  # (ndim, steps + 1, 5): after it; the last is for a step that is blocked
    mixed: Floats
    places: Ints  # that the steps so far lead to
    flows: Floats
    taken: Ints  # (places, ndim): those steps
    table: Ints  # a hash table of the new entries
    heaviest: Floats  # the largest flow into each


class Predictor:
    """`speed` is None for a motion without velocity."""

    def __init__(self, steps: Steps, speed: float | None) -> None:
        modes = _MODES * (1, speed) if speed else np.empty((0, 2))
        self._tally = np.ones(max(len(modes), 1))
        unknown = np.array([0, 0, 1 / 12, 0, (speed or 0) ** 2])
        self._motion = _Motion(steps, modes, self._tally / self._tally.sum(), unknown)
        self._axes = len(steps.lattice.extent) if speed else 0
        self._make_room(1024)

    def _make_room(self, entries: int) -> None:
        steps, ndim = self._motion.steps, len(self._motion.steps.lattice.extent)
        # An object that has gathered speed goes farther than any single step of the model.
        width = 2 * (len(steps.chances) - 1) * (2 if self._axes else 1) + 1
        self._room = empty_belief(entries, len(self._tally), self._axes)
        sources, targets = np.empty((2, 8 * entries), dtype=np.int64)
        self._links = Links(sources, targets, np.empty(8 * entries))
        self._work = _Work(
            chances=np.empty((ndim, width)),
            moments=np.tile(self._motion.unknown, (ndim, width + 1, 1)),
            mixed=np.empty(5),
            places=np.empty(entries, dtype=np.int64),
            flows=np.empty(entries),
            taken=np.zeros((entries, ndim), dtype=np.int64),
            table=np.empty(2 * entries, dtype=np.int64),
            heaviest=np.empty(entries),
        )

    def newcomers(self, places: Ints, labels: Ints) -> Belief:
        """A pool of entries that weigh nothing yet, and of which nothing else is known."""
        pool = empty_belief(len(places), len(self._tally), self._axes)
        pool.weights[:], pool.moments[:] = 0, self._motion.unknown
        return pool._replace(places=places, labels=labels)

    @property
    def shares(self) -> Floats:
        return self._motion.shares

    def learn(self, belief: Belief) -> None:
        """Count the modes that the tracks are in."""
        if self._axes:
            self._tally *= _MEMORY
            self._tally += belief.weights[: belief.starts[-1]].sum(axis=0) + (1 - _MEMORY)
            self.shares[:] = self._tally / self._tally.sum()

    def predict(self, belief: Belief, survival: float) -> tuple[Belief, Links]:
        """The belief a frame later. Both results are good until the next call."""
        while True:
            after = self._room._replace(starts=np.empty_like(belief.starts))
            entries, links = _predict(
                self._motion, belief, survival, after, self._links, self._work
            )
            if entries >= 0:
                break
            self._make_room(2 * len(after.places))
        return after.first(entries), Links._make(column[:links] for column in self._links)


@kernel
def _predict(
    motion: _Motion, belief: Belief, survival: float, after: Belief, links: Links, work: _Work
) -> tuple[int, int]:
    """Return the numbers of entries and links, or -1 if there is too little room."""
    count = linked = 0
    for cell in range(len(work.table)):
        work.table[cell] = -1
    for track in range(len(belief.starts)):
        after.starts[track] = first = count
        stop = belief.starts[track + 1] if track + 1 < len(belief.starts) else len(belief.places)
        for source in range(belief.starts[track], stop):
            for mode in range(len(motion.shares)):
                weight = _prepare_steps(motion, belief, source, mode, work) * survival
                ways = _spread(motion.steps, belief.places[source], weight, work)
                if ways < 0 or count + ways > len(after.places) or linked + ways > len(links.flows):
                    return -1, -1
                for way in range(ways):
                    flow = work.flows[way]
                    if flow < _LEAST_FLOW:
                        continue
                    target = _entry(after, work, work.places[way], first, count)
                    count = max(count, target + 1)
                    after.weights[target, mode] += flow
                    for axis in range(after.moments.shape[2]):
                        moments = work.moments[axis, work.taken[way, axis]]
                        _add(after.moments[target, mode, axis], flow, moments)
                    if flow > work.heaviest[target]:
                        work.heaviest[target], after.labels[target] = flow, belief.labels[source]
                    links.sources[linked], links.targets[linked] = source, target
                    links.flows[linked] = flow
                    linked += 1
    for entry in range(count):
        for mode in range(len(motion.shares)):
            for axis in range(after.moments.shape[2]):
                _center(
                    after.moments[entry, mode, axis], after.weights[entry, mode], motion.unknown
                )
    return count, linked


@inline_kernel
def _entry(after: Belief, work: _Work, place: int, first: int, count: int) -> int:
    """The entry of a place among those from `first` on; a new one gets the number `count`."""
    last = len(work.table) - 1
    cell = np.int64(scramble(place) & np.uint64(last))
    while work.table[cell] >= first and after.places[work.table[cell]] != place:
        cell = (cell + 1) & last
    if work.table[cell] < first:
        work.table[cell], after.places[count], work.heaviest[count] = count, place, 0.0
        for mode in range(after.weights.shape[1]):
            after.weights[count, mode] = 0.0
            for axis in range(after.moments.shape[2]):
                for moment in range(5):
                    after.moments[count, mode, axis, moment] = 0.0
    return int(work.table[cell])


@inner_kernel
def _prepare_steps(motion: _Motion, belief: Belief, source: int, mode: int, work: _Work) -> float:
    """Tabulate the steps of an entry that goes on in one mode; return the weight that does."""
    weights, reach = belief.weights[source], work.chances.shape[1] // 2
    if len(motion.modes) == 0:
        for axis in range(len(work.chances)):
            for step in range(2 * reach + 1):
                work.chances[axis, step] = motion.steps.chances[abs(step - reach)]
        return float(weights[0])
    weight = 0.0
    for axis in range(len(work.chances)):
        weight = 0.0
        for moment in range(5):
            work.mixed[moment] = 0.0
        for old in range(len(weights)):
            part = weights[old] * (_SWITCH * motion.shares[mode] + (1 - _SWITCH) * (old == mode))
            _add(work.mixed, part, belief.moments[source, old, axis])
            weight += part
        if weight < _LEAST_FLOW:
            return 0.0
        _center(work.mixed, weight, motion.unknown)
        _cut(work.mixed, motion.modes[mode], work.chances[axis], work.moments[axis])
    return weight


@inline_kernel
def _cut(before: Floats, mode: Floats, chances: Floats, moments: Floats) -> None:
    """Step a Gaussian along an axis, and write its mass and its moments within each cell."""
    inertia, noise, reach = mode[0], mode[1], len(chances) // 2
    v, vv = inertia * before[1], inertia**2 * before[4] + noise**2
    x, xv, xx = before[0] + v, inertia * before[3] + vv, before[2] + 2 * inertia * before[3] + vv
    deviation, slope = math.sqrt(xx), xv / xx
    for step in range(len(chances)):
        low = (step - reach - 0.5 - x) / deviation
        high, chances[step] = low + 1 / deviation, 0.0
        if low > _DEVIATIONS or high < -_DEVIATIONS:
            continue
        mass = (math.erf(high / math.sqrt(2)) - math.erf(low / math.sqrt(2))) / 2
        scale = 1 / (mass * math.sqrt(2 * math.pi))
        at_low, at_high = math.exp(-low * low / 2) * scale, math.exp(-high * high / 2) * scale
        shift = at_low - at_high
        variance = max(1 + low * at_low - high * at_high - shift**2, 1e-6) * xx
        chances[step], cut = mass, moments[step]
        cut[0], cut[1] = x + deviation * shift - (step - reach), v + slope * deviation * shift
        cut[2], cut[3], cut[4] = variance, slope * variance, vv + slope * (slope * variance - xv)


@inner_kernel
def _spread(steps: Steps, place: int, weight: float, work: _Work) -> int:
    """List where the tabulated steps lead, one axis after the other, as in `step_along`."""
    lattice, reach = steps.lattice, work.chances.shape[1] // 2
    work.places[0], work.flows[0], count = place, weight, int(weight >= _LEAST_FLOW)
    for axis in range(len(lattice.extent)):
        stride, side, chances = lattice.strides[axis], lattice.extent[axis], work.chances[axis]
        for way in range(count):
            if count + 2 * reach > len(work.places):
                return -1
            flow, blocked = work.flows[way], 0.0
            start = split(split(work.places[way], stride)[0], side)[1]
            for direction in range(-1, 2, 2):
                x, there, free = start, work.places[way], True
                for length in range(1, reach + 1):
                    x, there = x + direction, there + direction * stride
                    if not 0 <= x < side:
                        x, there = x - direction * side, there - direction * side * stride
                        free &= lattice.cyclic
                    free = free and (len(lattice.allowed) == 0 or lattice.allowed[there])
                    step = reach + direction * length
                    if not free:
                        blocked += chances[step] * (1 - steps.exit)
                    elif flow * chances[step] >= _LEAST_FLOW:
                        work.places[count], work.flows[count] = there, flow * chances[step]
                        for earlier in range(axis):
                            work.taken[count, earlier] = work.taken[way, earlier]
                        work.taken[count, axis] = step
                        count += 1
            work.flows[way] = flow * (chances[reach] + blocked)
            work.taken[way, axis] = reach if chances[reach] > blocked else 2 * reach + 1
    return count


@inline_kernel
def _add(sums: Floats, weight: float, moments: Floats) -> None:
    x, v = moments[0], moments[1]
    sums[0] += weight * x
    sums[1] += weight * v
    sums[2] += weight * (moments[2] + x * x)
    sums[3] += weight * (moments[3] + x * v)
    sums[4] += weight * (moments[4] + v * v)


@inline_kernel
def _center(sums: Floats, weight: float, unknown: Floats) -> None:
    """Turn what `_add` gathered into means and covariances."""
    for moment in range(5):
        sums[moment] = sums[moment] / weight if weight else unknown[moment]
    sums[2] -= sums[0] * sums[0]
    sums[3] -= sums[0] * sums[1]
    sums[4] -= sums[1] * sums[1]
