"""Holding estimates against the truth."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codes.arrays import Colors, Floats, Ints
from codes.kernels.compiled import inline_kernel, specialized
from codes.kernels.integers import unsigned
from simulator.experiment.scoring.tally import (
    AMBIGUOUS,
    BATCH_ERRORS,
    BATCHES,
    BINS_PER_LOG,
    CAPPED,
    CONFIDENCE,
    COUNT_ERROR,
    DARK,
    ERROR,
    EXACT_SQUARES,
    FRAMES,
    GOSPA,
    IMPOSSIBLE,
    OBJECTS,
    PAIRED,
    SQUARED_ERROR,
    SWITCHES,
    TIME_BINS,
    WORK,
    WRONG,
    Tally,
    empty_tally,
    error_units,
)
from simulator.models.space import Points, Space
from simulator.observer.estimates import Estimates
from simulator.world.world import Frames

HIT_DISTANCE = 0.5
"""An estimate this near, in cells, is right. Among whole positions, only the true one is."""


class _Rules(NamedTuple):
    length: int
    cutoff: float
    around: Floats
    row_scale: float
    column_scale: float
    center: float  # from a coordinate to the middle of its cell
    hit: float  # the largest squared error of a hit
    squared_units: float


@lru_cache(maxsize=16)
def _start(space: Space, frames: int, cutoff: float) -> tuple[Tally, _Rules]:
    """What all trials of a job begin with."""
    grid, empty = space.grid, empty_tally(space)
    rows, columns, _ = empty.places.shape
    return empty, _Rules(
        length=frames,
        cutoff=cutoff,
        # On a flat grid no way round is shorter.
        around=np.array(space.extent) * (1.0 if grid.cyclic else 4.0),
        row_scale=rows / space.extent[0],
        column_scale=columns / space.extent[1] if grid.ndim > 1 else 0.0,
        center=0.0 if space.real else 0.5,
        hit=HIT_DISTANCE**2,
        squared_units=float(error_units(space) ** 2),
    )


class Scorer:
    def __init__(self, space: Space, frames: int, cutoff: float, several: bool) -> None:
        """`frames` is the length of the timeline; `several` whether objects need pairing."""
        empty, self._rules = _start(space, frames, cutoff)
        self._tally = Tally._make(map(np.ndarray.copy, empty))
        self._score, self._matcher = _scoring_kernel(space.grid.ndim, several, space.real), None
        if several:
            from simulator.experiment.scoring.matching import Matcher

            self._matcher = Matcher(space.grid, cutoff)

    def add(self, truth: Frames, estimates: Estimates) -> Ints:
        """Score some frames. Gives the slot of each object's estimate, or -1."""
        if self._matcher:
            partners = self._matcher.pair(
                truth.positions, truth.identities, estimates.positions, estimates.identities
            )
        else:
            partners = np.zeros((len(truth.seen), 1), dtype=np.int64)
        answers = estimates if estimates.identities is None else Estimates(*estimates[:-1])
        shown = truth.first, truth.positions, truth.seen
        self._score(self._tally, self._rules, *shown, answers, partners)
        return partners

    def tally(self) -> Tally:
        tally = self._tally
        if self._matcher:
            tally.sums[GOSPA], tally.counts[SWITCHES] = self._matcher.gospa, self._matcher.switches
        return tally


@specialized
def _scoring_kernel(ndim: int, several: bool, real: bool) -> Callable[..., None]:
    def score(
        tally: Tally,
        rules: _Rules,
        first: int,
        truth: Points,
        seen: Colors,
        answers: Estimates,
        partners: Ints,
    ) -> None:
        """Add frames one by one, so that sums do not depend on how they were batched.

        The GOSPA added here holds for one slot on each side; a `Matcher` has it for more.
        """
        counts, sums, estimates = tally.counts, tally.sums, answers.positions
        slots, tracks = (truth.shape[1], estimates.shape[1]) if several else (1, 1)
        time_bin = next_bin = 0
        for row in range(len(truth)):
            if first + row >= next_bin:
                time_bin = (first + row) * TIME_BINS // rules.length
                next_bin = ((time_bin + 1) * rules.length + TIME_BINS - 1) // TIME_BINS
            frame, totals = unsigned(row), tally.timeline[unsigned(time_bin)]
            objects = hits = paired = claimed = 0
            for track in range(tracks):
                claimed += estimates[frame, track, 0] >= 0
            for slot in range(slots):
                position, hit = truth[frame, slot], False
                partner = partners[frame, slot] if several else 0
                if position[0] < 0:
                    continue
                if partner >= 0 and estimates[frame, partner, 0] >= 0:
                    squared = 0.0
                    for axis in range(ndim):
                        gap = float(abs(position[axis] - estimates[frame, partner, axis]))
                        squared += min(gap, rules.around[axis] - gap) ** 2
                    _add_error(tally, rules, time_bin, squared)
                    hit, paired = squared <= rules.hit, paired + 1
                _add_place(tally, rules, position[0], position[min(ndim - 1, 1)], hit)
                objects, hits = objects + 1, hits + hit
            totals[0], totals[1], totals[2] = (
                totals[0] + objects,
                totals[1] + hits,
                totals[2] + paired,
            )
            if objects != claimed:
                counts[COUNT_ERROR] += abs(objects - claimed)
                sums[GOSPA] += rules.cutoff / 2
            sure = (answers.candidates[frame] == 1) & (not _is_dark(seen, row))
            counts[WRONG] += sure & (hits < max(objects, claimed))
            sums[CONFIDENCE] += answers.confidence[frame]
        _update_counts(tally, answers, seen)

    return score


@inline_kernel
def _add_error(tally: Tally, rules: _Rules, time_bin: int, squared: float) -> None:
    if squared == 0:
        tally.errors[0] += 1
        return
    error = math.sqrt(squared)
    tally.sums[ERROR] += error
    tally.sums[BATCH_ERRORS + time_bin * BATCHES // TIME_BINS] += error
    tally.sums[SQUARED_ERROR] += squared
    tally.sums[GOSPA] += min(error, rules.cutoff)
    squared *= rules.squared_units
    if squared >= EXACT_SQUARES:
        squared = EXACT_SQUARES + BINS_PER_LOG * math.log(squared / EXACT_SQUARES)
    tally.errors[int(squared)] += 1


@inline_kernel
def _add_place(tally: Tally, rules: _Rules, x0: float, x1: float, hit: bool) -> None:
    row = int((x0 + rules.center) * rules.row_scale)
    column = int((x1 + rules.center) * rules.column_scale)
    rows, columns, _ = tally.places.shape
    place = tally.places[unsigned(min(row, rows - 1)), unsigned(min(column, columns - 1))]
    place[0] += 1
    place[1] += not hit


@inline_kernel
def _is_dark(seen: Colors, frame: int) -> bool:
    """Rows are sorted, so the last symbol is missing only if all are."""
    dark: bool = seen[unsigned(frame), unsigned(seen.shape[1] - 1)] < 0
    return dark


@inline_kernel
def _update_counts(tally: Tally, answers: Estimates, seen: Colors) -> None:
    counts = tally.counts
    darks = ambiguous = impossible = capped = work = 0
    for frame in range(len(seen)):
        dark = _is_dark(seen, frame)
        darks += dark
        ambiguous += (answers.candidates[frame] > 1) & (not dark)
        impossible += answers.candidates[frame] == 0
        capped += answers.capped[frame]
        work += answers.work[frame]
    counts[FRAMES] += len(seen)
    counts[DARK] += darks
    counts[AMBIGUOUS] += ambiguous
    counts[IMPOSSIBLE] += impossible
    counts[CAPPED] += capped
    counts[WORK] += work
    for column in range(PAIRED + 1 - OBJECTS):
        counts[OBJECTS + column] = 0
        for time_bin in range(TIME_BINS):
            counts[OBJECTS + column] += tally.timeline[time_bin, column]
