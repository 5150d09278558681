"""Holding estimates against the truth."""

import math
from typing import NamedTuple

import numpy as np

from codes import Grid
from codes.arrays import Flags, Floats, Ints
from codes.compiled import inline_kernel, kernel
from simulator.experiment.tally import (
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
)
from simulator.observer.estimates import Estimates
from simulator.world.world import Frames


class _Rules(NamedTuple):
    length: int
    cutoff: float
    around: Floats
    row_scale: float
    column_scale: float


class Scorer:
    def __init__(self, grid: Grid, frames: int, cutoff: float, several: bool) -> None:
        """`frames` is the length of the timeline; `several` whether objects need pairing."""
        self._tally = empty_tally(grid)
        self._rules = _Rules(
            length=frames,
            cutoff=cutoff,
            # On a flat grid no way round is shorter.
            around=np.array(grid.extent) * (1.0 if grid.cyclic else 4.0),
            row_scale=self._tally.places.shape[0] / grid.extent[0],
            column_scale=self._tally.places.shape[1] / grid.extent[1] if grid.ndim > 1 else 0.0,
        )
        self._matcher = None
        if several:
            from simulator.experiment.matching import Matcher

            self._matcher = Matcher(grid, cutoff)

    def add(self, truth: Frames, estimates: Estimates) -> Ints:
        """Score some frames. Gives the slot of each object's estimate, or -1."""
        if self._matcher:
            partners = self._matcher.pair(truth.positions, truth.identities, estimates.positions)
        else:
            partners = np.zeros((len(truth.seen), 1), dtype=np.int64)
        # Rows are sorted, so the last symbol is missing only if all are.
        dark = truth.seen[:, -1] < 0
        _score(self._tally, self._rules, truth.first, truth.positions, estimates, partners, dark)
        return partners

    def tally(self) -> Tally:
        tally = self._tally
        tally.counts[OBJECTS : PAIRED + 1] = tally.timeline.sum(axis=0)
        if self._matcher:
            tally.sums[GOSPA], tally.counts[SWITCHES] = self._matcher.gospa, self._matcher.switches
        return tally


@inline_kernel
def _squared_gap(truth: Ints, estimate: Ints, around: Floats) -> float:
    squared = 0.0
    for axis in range(len(around)):
        gap = float(abs(truth[axis] - estimate[axis]))
        squared += min(gap, around[axis] - gap) ** 2
    return squared


@kernel
def _score(
    tally: Tally,
    rules: _Rules,
    first: int,
    truth: Ints,
    answers: Estimates,
    partners: Ints,
    dark: Flags,
) -> None:
    """Add frames one by one, so that sums do not depend on how they were batched.

    The GOSPA added here holds for one slot on each side; a `Matcher` has it for more.
    """
    counts, sums, estimates = tally.counts, tally.sums, answers.positions
    time_bin = next_bin = batch = 0
    for frame in range(len(truth)):
        if first + frame >= next_bin:
            time_bin = (first + frame) * TIME_BINS // rules.length
            next_bin = ((time_bin + 1) * rules.length + TIME_BINS - 1) // TIME_BINS
            batch = BATCH_ERRORS + time_bin * BATCHES // TIME_BINS
        objects = hits = paired = claimed = 0
        for slot in range(estimates.shape[1]):
            claimed += estimates[frame, slot, 0] >= 0
        for slot in range(truth.shape[1]):
            position, partner, hit = truth[frame, slot], partners[frame, slot], False
            if position[0] < 0:
                continue
            if partner >= 0 and estimates[frame, partner, 0] >= 0:
                squared = _squared_gap(position, estimates[frame, partner], rules.around)
                _add_error(tally, rules, batch, squared)
                hit, paired = squared == 0, paired + 1
            _add_place(tally, rules, position, hit)
            objects, hits = objects + 1, hits + hit
        tally.timeline[time_bin, 0] += objects
        tally.timeline[time_bin, 1] += hits
        tally.timeline[time_bin, 2] += paired
        if objects != claimed:
            counts[COUNT_ERROR] += abs(objects - claimed)
            sums[GOSPA] += rules.cutoff / 2
        sure = (answers.candidates[frame] == 1) & (not dark[frame])
        counts[WRONG] += sure & (hits < max(objects, claimed))
        sums[CONFIDENCE] += answers.confidence[frame]
    _count_verdicts(counts, answers, dark)


@inline_kernel
def _add_error(tally: Tally, rules: _Rules, batch: int, squared: float) -> None:
    error = math.sqrt(squared)
    tally.sums[ERROR] += error
    tally.sums[batch] += error
    tally.sums[SQUARED_ERROR] += squared
    tally.sums[GOSPA] += min(error, rules.cutoff)
    if squared >= EXACT_SQUARES:
        squared = EXACT_SQUARES + BINS_PER_LOG * math.log(squared / EXACT_SQUARES)
    tally.errors[np.uint64(squared)] += 1


@inline_kernel
def _add_place(tally: Tally, rules: _Rules, position: Ints, hit: bool) -> None:
    row = int((position[0] + 0.5) * rules.row_scale)
    column = int((position[min(len(position) - 1, 1)] + 0.5) * rules.column_scale)
    rows, columns, _ = tally.places.shape
    place = tally.places[np.uint64(min(row, rows - 1)), np.uint64(min(column, columns - 1))]
    place[0] += 1
    place[1] += not hit


@inline_kernel
def _count_verdicts(counts: Ints, answers: Estimates, dark: Flags) -> None:
    darks = ambiguous = impossible = capped = work = 0
    for frame in range(len(dark)):
        darks += dark[frame]
        ambiguous += (answers.candidates[frame] > 1) & (not dark[frame])
        impossible += answers.candidates[frame] == 0
        capped += answers.capped[frame]
        work += answers.work[frame]
    counts[FRAMES] += len(dark)
    counts[DARK] += darks
    counts[AMBIGUOUS] += ambiguous
    counts[IMPOSSIBLE] += impossible
    counts[CAPPED] += capped
    counts[WORK] += work
