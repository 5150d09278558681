"""Holding estimates against the truth."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codes import Grid
from codes.arrays import Flags, Floats, Ints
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
)
from simulator.observer.estimates import Estimates
from simulator.world.world import Frames


class _Rules(NamedTuple):
    length: int
    cutoff: float
    around: Floats
    row_scale: float
    column_scale: float


@lru_cache(maxsize=16)
def _rules(grid: Grid, frames: int, cutoff: float) -> _Rules:
    rows, columns, _ = empty_tally(grid).places.shape
    return _Rules(
        length=frames,
        cutoff=cutoff,
        # On a flat grid no way round is shorter.
        around=np.array(grid.extent) * (1.0 if grid.cyclic else 4.0),
        row_scale=rows / grid.extent[0],
        column_scale=columns / grid.extent[1] if grid.ndim > 1 else 0.0,
    )


class Scorer:
    def __init__(self, grid: Grid, frames: int, cutoff: float, several: bool) -> None:
        """`frames` is the length of the timeline; `several` whether objects need pairing."""
        self._tally = empty_tally(grid)
        self._rules = _rules(grid, frames, cutoff)
        self._score, self._matcher = _scoring_kernel(grid.ndim, several), None
        if several:
            from simulator.experiment.scoring.matching import Matcher

            self._matcher = Matcher(grid, cutoff)

    def add(self, truth: Frames, estimates: Estimates) -> Ints:
        """Score some frames. Gives the slot of each object's estimate, or -1."""
        if self._matcher:
            partners = self._matcher.pair(truth.positions, truth.identities, estimates.positions)
        else:
            partners = np.zeros((len(truth.seen), 1), dtype=np.int64)
        # Rows are sorted, so the last symbol is missing only if all are.
        dark = truth.seen[:, -1] < 0
        self._score(
            self._tally, self._rules, truth.first, truth.positions, estimates, partners, dark
        )
        return partners

    def tally(self) -> Tally:
        tally = self._tally
        if self._matcher:
            tally.sums[GOSPA], tally.counts[SWITCHES] = self._matcher.gospa, self._matcher.switches
        return tally


@specialized
def _scoring_kernel(ndim: int, several: bool) -> Callable[..., None]:
    def score(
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
                    hit, paired = squared == 0, paired + 1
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
            sure = (answers.candidates[frame] == 1) & (not dark[frame])
            counts[WRONG] += sure & (hits < max(objects, claimed))
            sums[CONFIDENCE] += answers.confidence[frame]
        _update_counts(tally, answers, dark)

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
    if squared >= EXACT_SQUARES:
        squared = EXACT_SQUARES + BINS_PER_LOG * math.log(squared / EXACT_SQUARES)
    tally.errors[int(squared)] += 1


@inline_kernel
def _add_place(tally: Tally, rules: _Rules, x0: int, x1: int, hit: bool) -> None:
    row = int((x0 + 0.5) * rules.row_scale)
    column = int((x1 + 0.5) * rules.column_scale)
    rows, columns, _ = tally.places.shape
    place = tally.places[unsigned(min(row, rows - 1)), unsigned(min(column, columns - 1))]
    place[0] += 1
    place[1] += not hit


@inline_kernel
def _update_counts(tally: Tally, answers: Estimates, dark: Flags) -> None:
    counts = tally.counts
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
    for column in range(PAIRED + 1 - OBJECTS):
        counts[OBJECTS + column] = 0
        for time_bin in range(TIME_BINS):
            counts[OBJECTS + column] += tally.timeline[time_bin, column]
