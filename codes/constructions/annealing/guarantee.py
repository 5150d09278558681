"""What a code promises when symbols are missing, and an exact check that it does."""

import math
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from codes.arrays import Colors, Ints
from codes.grid import Grid


def reach(grid: Grid, tolerate: int) -> tuple[int, ...]:
    """Per axis, the longest step after which a block keeps all but `tolerate` of its sensors."""
    steps = []
    for axis, (extent, width) in enumerate(zip(grid.extent, grid.block, strict=True)):
        gaps = np.arange(min(width, extent // 2 if grid.cyclic else extent - 1) + 1)
        shared = _overlap(grid, axis, gaps) * (grid.volume // width)
        steps.append(int(gaps[shared >= grid.volume - tolerate].max()))
    return tuple(steps)


def resolution(grid: Grid, tolerate: int) -> int:
    """How far apart on one axis two positions can be that no coloring tells apart.

    >>> [resolution(Grid((24, 24), (2, 2)), tolerate) for tolerate in range(4)]
    [0, 0, 1, 1]
    """
    return max(reach(grid, tolerate))


def guarded_losses(grid: Grid, tolerate: int) -> list[int]:
    """The losses to check. Smaller ones follow, but where neighbors blur, whole blocks do not."""
    return [0, tolerate] if resolution(grid, tolerate) else [tolerate]


def describe(grid: Grid, tolerate: int) -> str:
    """The guarantee, as a sentence."""
    if tolerate == 0:
        return "With no symbol missing, exactly one position fits."
    loss = f"any {tolerate} of the {grid.volume} symbols missing"
    steps, kept = resolution(grid, tolerate), grid.volume - tolerate
    if steps == 0:
        return f"With {loss}, exactly one position fits."
    apart = "adjacent" if steps == 1 else f"at most {steps} cells apart on each axis"
    return (
        f"With {loss}, the positions that fit are {apart} (their blocks share {kept} or more "
        "sensors, so no code can separate them); with none missing, exactly one fits."
    )


def holds(grid: Grid, color_map: Colors, tolerate: int) -> bool:
    """Check the guarantee by comparing the multisets themselves, with no hashing."""
    blocks = _sorted_blocks(grid, color_map)
    whole = np.sort(_labels(blocks, 0))
    if (whole[1:] == whole[:-1]).any():
        return False
    return tolerate == 0 or _survives(grid, _labels(blocks, tolerate), tolerate)


def _survives(grid: Grid, labels: Ints, tolerate: int) -> bool:
    order = np.argsort(labels, kind="stable")
    labels, positions = labels[order], order // math.comb(grid.volume, tolerate)
    fresh = np.append(True, (labels[1:] != labels[:-1]) | (positions[1:] != positions[:-1]))
    labels, positions = labels[fresh], positions[fresh]
    if grid.allowed is not None:
        positions = np.flatnonzero(grid.allowed)[positions]
    for lag in range(1, len(labels)):
        alike = np.flatnonzero(labels[lag:] == labels[:-lag])
        if len(alike) == 0:
            break
        here = np.unravel_index(positions[alike], grid.extent)
        there = np.unravel_index(positions[alike + lag], grid.extent)
        shared = np.ones(len(alike), dtype=np.int64)
        for axis in range(grid.ndim):
            shared *= _overlap(grid, axis, np.abs(here[axis] - there[axis]))
        if (shared < grid.volume - tolerate).any():
            return False
    return True


def _overlap(grid: Grid, axis: int, gaps: Ints) -> Ints:
    width = grid.block[axis]
    overlap: Ints = np.maximum(width - gaps, 0)
    if grid.cyclic:
        overlap += np.maximum(width - (grid.size[axis] - gaps), 0)
    return overlap


def _sorted_blocks(grid: Grid, color_map: Colors) -> NDArray[np.integer]:
    colors = color_map.astype(np.min_scalar_type(int(color_map.max())))
    if grid.cyclic:
        colors = np.pad(colors, [(0, width - 1) for width in grid.block], mode="wrap")
    windows = sliding_window_view(colors, grid.block)
    blocks = windows.copy() if grid.allowed is None else windows[grid.allowed]
    blocks = blocks.reshape(-1, grid.volume)
    blocks.sort(axis=1)
    return blocks


def _labels(blocks: NDArray[np.integer], loss: int) -> Ints:
    """A number per block and way to lose symbols, equal exactly where the multisets left are."""
    volume, base = blocks.shape[1], int(blocks.max()) + 1
    kept = np.array(list(combinations(range(volume), volume - loss)))
    labels, span = np.zeros(len(blocks) * len(kept), dtype=np.int64), 1
    for columns in kept.T:
        if span * base >= 2**63:
            distinct, labels = np.unique(labels, return_inverse=True)
            span = len(distinct)
        labels *= base
        labels += blocks[:, columns].ravel()
        span *= base
    return labels
