"""How well a choice of periods tells positions apart, exactly, without visiting them.

Every block holds each of its sub-grids once. Two positions that share all but E colors therefore
still do when one takes the other's coordinates on all axes but one, and each axis can be tested
alone: once for each set of sub-grids that a block holds, which varies across the other axes' bands.

Along an axis of block width m, the positions fall into runs. The j-th position of run a shows
`(j + lead[a][o]) mod p` on a sub-grid with offset o and period p. Phase a is a run with
`lead = [o < a]`, and each position across a plainly cut seam is a run of one. Runs a and b agree
on a sub-grid, d = j_a - j_b apart, when

    d = lead[b][o] - lead[a][o]   (mod p)

The code survives E losses exactly when no d that fits in the grid solves all but E of these.
Positions that touch a band on the axis need no test: each has a whole row of sub-grids that any
other lacks, and a row has more than E of them.
"""

from typing import NamedTuple

import numpy as np

from codes.arrays import Ints
from codes.constructions.braids.band import Band, blocks_at_seams, leftover_rows
from codes.constructions.braids.residue_code import rows_of, sub_grids
from codes.decoders.congruences import Records
from codes.decoders.remainders import Inverses, capped_product, merged, plan_merge
from codes.grid import Grid
from codes.kernels.compiled import inner_kernel
from codes.kernels.integers import split

# A system that takes more steps than this counts as solved, which only passes over some periods.
_MOST_STEPS = 10**5
_CACHED = 2**13
# `weight` sub-grids ask for d = residue (mod period).
_CONGRUENCE = np.dtype([(name, np.int64) for name in ("period", "residue", "weight")])
# The congruences before `next` hold for d = solution (mod modulus), but for `missed` sub-grids.
_BRANCH = np.dtype([(name, np.int64) for name in ("next", "solution", "modulus", "missed")])


class Layout(NamedTuple):
    """All about a grid that the test needs."""

    widths: Ints  # (ndim,)
    offsets: Ints  # (ndim, sub-grids)
    rows: Ints  # (ndim, sub-grids)
    lengths: Ints  # (ndim, runs): the phases, then the positions across the seam; 0 if unused
    leads: Ints  # (ndim, runs, widest)
    blocks: Ints  # (tests, volume): the sub-grids of a block
    block_axis: Ints  # (tests,): the axis along which that block slides


class Workspace(NamedTuple):
    members: Ints  # the sub-grids in hand, by falling period
    system: Records
    branches: Records
    cache: Inverses
    steps: Ints  # (1,): the work done so far


def band_of(grid: Grid) -> Band:
    """A band on every axis with leftover rows, so that no block holds a sub-grid twice."""
    return tuple(leftover_rows(grid, axis) > 0 for axis in range(grid.ndim))


def layout_of(grid: Grid) -> Layout:
    band, axes, widest = band_of(grid), range(grid.ndim), max(grid.block)
    offsets = np.array(sub_grids(grid, band)).T.copy()
    rows = [[rows_of(grid, a, offset, band[a]) for offset in offsets[a].tolist()] for a in axes]
    lengths = np.zeros((grid.ndim, 2 * widest - 1), dtype=np.int64)
    leads = np.zeros((*lengths.shape, widest), dtype=np.int64)
    for axis, (side, width) in enumerate(zip(grid.size, grid.block, strict=True)):
        interior = side - leftover_rows(grid, axis) - width + 1
        for phase in range(width):
            lengths[axis, phase] = len(range(phase, interior, width))
            leads[axis, phase, :phase] = 1
            if phase and grid.cyclic and not band[axis]:
                lengths[axis, width + phase - 1] = 1
                leads[axis, width + phase - 1, phase:] = side // width - 1
    tests = [(axis, block) for axis in axes for block in blocks_at_seams(grid, band, axis)]
    block_axis, blocks = map(np.array, zip(*tests, strict=True))
    return Layout(np.array(grid.block), offsets, np.array(rows), lengths, leads, blocks, block_axis)


def workspace(grid: Grid) -> Workspace:
    return Workspace(
        members=np.zeros(grid.volume, dtype=np.int64),
        system=np.zeros(grid.volume, dtype=_CONGRUENCE),
        branches=np.zeros(grid.volume + 1, dtype=_BRANCH),
        cache=Inverses(*np.zeros((len(Inverses._fields), _CACHED), dtype=np.int64)),
        steps=np.zeros(1, dtype=np.int64),
    )


@inner_kernel
def _take(work: Workspace, periods: Ints, block: Ints) -> int:
    """Put in hand a block's sub-grids that vary along the axis, skipping -1; return how many."""
    count = 0
    for member in block:
        if member >= 0 and periods[member] > 1:
            at = count
            while at and periods[work.members[at - 1]] < periods[member]:
                work.members[at] = work.members[at - 1]
                at -= 1
            work.members[at] = member
            count += 1
    work.steps[0] += len(block) // 4
    return count


@inner_kernel
def _pose(
    work: Workspace, periods: Ints, offsets: Ints, count: int, a: Ints, b: Ints, low: int
) -> int:
    """Write the congruences for d - low between runs with leads a and b; return how many differ."""
    size = 0
    for place in range(count):
        member = work.members[place]
        period, offset = periods[member], offsets[member]
        residue, at = (b[offset] - a[offset] - low) % period, size - 1
        while at >= 0 and work.system[at]["period"] == period:
            if work.system[at]["residue"] == residue:
                break
            at -= 1
        if at < 0 or work.system[at]["period"] != period:
            at, size = size, size + 1
            work.system[at]["period"], work.system[at]["residue"] = period, residue
            work.system[at]["weight"] = 0
        work.system[at]["weight"] += 1
    work.steps[0] += count
    return size


@inner_kernel
def _solve(work: Workspace, size: int, span: int, losses: int) -> int:
    """A number below `span` that all but `losses` sub-grids ask for, or `span` if there is none.

    Depth first: each congruence is merged, or else given up. With no losses, the result is the
    least solution.
    """
    at = solution = missed = waiting = steps = 0
    modulus = 1
    while at < size and steps < _MOST_STEPS:
        congruence, steps = work.system[at], steps + 1
        at += 1
        merge = plan_merge(work.cache, modulus, congruence["period"], span)
        if merge.growth == 1:
            holds = split(solution, merge.period)[1] == congruence["residue"]
            missed += 0 if holds else congruence["weight"]
        else:
            if missed + congruence["weight"] <= losses:
                branch, waiting = work.branches[waiting], waiting + 1
                branch["next"], branch["missed"] = at, missed + congruence["weight"]
                branch["solution"], branch["modulus"] = solution, modulus
            solution = merged(merge, solution, congruence["residue"], 1)
            modulus = capped_product(modulus, merge.growth, span)
        if solution == span or missed > losses:
            if not waiting:
                solution = span
                break
            waiting -= 1
            branch = work.branches[waiting]
            at, missed = branch["next"], branch["missed"]
            solution, modulus = branch["solution"], branch["modulus"]
    work.steps[0] += 2 * steps
    return solution


@inner_kernel
def separates(layout: Layout, work: Workspace, periods: Ints, test: int, losses: int) -> bool:
    """Whether one of `layout.blocks` is located along its axis after any `losses` losses."""
    axis = layout.block_axis[test]
    lengths, leads = layout.lengths[axis], layout.leads[axis]
    count = _take(work, periods[axis], layout.blocks[test])
    for b in range(len(lengths)):
        # The first run is the longest, so no other needs a test against itself.
        for a in range(max(b, 1)):
            low = 1 - lengths[b] if b else 1
            span = lengths[a] - low
            if lengths[a] and lengths[b] and span:
                offsets = layout.offsets[axis]
                size = _pose(work, periods[axis], offsets, count, leads[a], leads[b], low)
                if _solve(work, size, span, losses) < span:
                    return False
    return True


@inner_kernel
def distinct_share(layout: Layout, work: Workspace, periods: Ints, axis: int, seen: Ints) -> float:
    """How many observations the sub-grids `seen` give along an axis, over how many positions.

    That is the chance of naming a uniform coordinate right. It counts the positions that are the
    first with their observation: in each run, those before the least d that leads to an earlier.
    """
    lengths, leads, width = layout.lengths[axis], layout.leads[axis], layout.widths[axis]
    count, distinct, positions = _take(work, periods[axis], seen), 0, 0
    for a in range(len(lengths)):
        first = lengths[a]
        for b in range(max(a, width)):
            low = 1 - lengths[b] if a >= width else int(b >= a)
            if lengths[b] and first > max(low, 0):
                offsets = layout.offsets[axis]
                size = _pose(work, periods[axis], offsets, count, leads[a], leads[b], low)
                first = max(low + _solve(work, size, first - low, 0), 0)
        distinct, positions = distinct + first, positions + lengths[a]
    return distinct / positions
