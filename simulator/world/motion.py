"""Motions. Each is a generator of positions, one or many at a time."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from codes import Grid, InputError
from codes.arrays import Ints
from codes.code import whole_array
from codes.kernels.compiled import kernel
from simulator.world.luck import draw

Motion = Callable[[Grid, np.random.Generator], Iterable[ArrayLike]]
ABSENT = -1
_PIECE = 2**14


def _piece_lengths() -> Iterator[int]:
    """Short at first, for short trials. They never depend on what is asked for."""
    yield from (2**11, 2**11, 2**12, 2**13)
    while True:
        yield _PIECE


def jump(grid: Grid, rng: np.random.Generator) -> Iterator[Ints]:
    """A uniform position in every frame."""
    for length in _piece_lengths():
        yield np.column_stack([rng.integers(side, size=length) for side in grid.extent])


def walk(grid: Grid, rng: np.random.Generator) -> Iterator[Ints]:
    """A uniform start, then -1, 0 or +1 on each axis. A step off a flat grid is not taken."""
    extent = np.array(grid.extent)
    here = (rng.random(grid.ndim) * extent).astype(np.int64)
    for length in _piece_lengths():
        path = np.empty((length, grid.ndim), dtype=np.int64)
        _walk(
            int(rng.random() * 2**53), extent, grid.cyclic, here, np.empty(length, np.int64), path
        )
        yield path


@kernel
def _walk(key: int, extent: Ints, cyclic: bool, here: Ints, steps: Ints, path: Ints) -> None:
    for axis in range(len(here)):
        x, last = here[axis], extent[axis] - 1
        below, above = (last, 0) if cyclic else (0, last)
        # Drawing first, in a loop of its own, lets the draws run in vector registers.
        for frame in range(len(path)):
            steps[frame] = int(3 * draw(key, axis * _PIECE + frame)) - 1
        for frame in range(len(path)):
            path[frame, axis] = x
            x += steps[frame]
            x = below if x < 0 else above if x > last else x
        here[axis] = x


def waypoint(speeds: tuple[float, ...], pauses: tuple[float, ...]) -> Motion:
    """Go straight to a uniform position, the short way round, then pause, and so on."""

    def motion(grid: Grid, rng: np.random.Generator) -> Iterator[Ints]:
        extent = np.array(grid.extent)
        here, late = rng.integers(extent), 0.0
        while True:
            way = rng.integers(extent) - here
            if grid.cyclic:
                way = (way + extent // 2) % extent - extent // 2
            length = max(float(np.linalg.norm(way.astype(np.float64))), 1.0)
            travel = length / rng.uniform(speeds[0], speeds[-1])
            leg = travel + rng.uniform(pauses[0], pauses[-1])
            # A leg lasts a frame at least, so that a frame's work is bounded at any speed.
            leg = max(leg, 1.0)
            while late < leg:
                times = late + np.arange(min(np.ceil(leg - late), _PIECE))
                gone = np.rint(np.minimum(times / travel, 1)[:, None] * way).astype(np.int64)
                yield (here + gone) % extent
                late = times[-1] + 1
            here, late = (here + way) % extent, late - leg

    return motion


def checked(motion: Motion) -> Motion:
    """A user's motion, with its positions wrapped on a cyclic grid and absent off a flat one."""

    def wrapped(grid: Grid, rng: np.random.Generator) -> Iterator[Ints]:
        for given in motion(grid, rng):
            piece = whole_array("a motion's positions", given).astype(np.int64)
            if grid.ndim > 1 and piece.shape[-1:] != (grid.ndim,):
                raise InputError(f"a motion must yield {grid.ndim} coordinates, got {piece.shape}")
            yield onto_grid(grid, piece.reshape(-1, grid.ndim))

    return wrapped


def onto_grid(grid: Grid, positions: Ints) -> Ints:
    if grid.cyclic:
        wrapped: Ints = positions % np.array(grid.extent)
        return wrapped
    off = ((positions < 0) | (positions >= np.array(grid.extent))).any(axis=1, keepdims=True)
    return np.where(off, ABSENT, positions)


class Path:
    """Hands out a motion's positions in whatever lengths are asked for."""

    def __init__(self, pieces: Iterable[ArrayLike]) -> None:
        self._pieces = iter(pieces)
        self._rest: Ints = np.empty((0, 0), dtype=np.int64)

    def fill(self, positions: Ints) -> None:
        """Write the next positions. Once the motion has ended, the object is absent."""
        while len(positions):
            if not len(self._rest):
                piece = next(self._pieces, None)
                if piece is None:
                    positions[:] = ABSENT
                    return
                self._rest = np.asarray(piece)
            length = min(len(positions), len(self._rest))
            positions[:length] = self._rest[:length]
            positions, self._rest = positions[length:], self._rest[length:]
