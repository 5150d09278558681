"""The grid of sensors and the blocks that an object lights on it."""

import math
import operator
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from codes import limits
from codes.arrays import Floats, Ints
from codes.errors import InputError

Topology = Literal["cyclic", "flat"]


@dataclass(frozen=True, init=False)
class Grid:
    """Sensors on a lattice of `size`; an object at x lights those in x <= k < x + block.

    >>> grid = Grid(size=(24, 10), block=(2, 3), topology="flat")
    >>> grid.extent, grid.n_positions, grid.volume
    ((23, 8), 184, 6)
    """

    size: tuple[int, ...]
    block: tuple[int, ...]
    topology: Topology

    def __init__(
        self, size: int | Iterable[int], block: int | Iterable[int], topology: Topology = "cyclic"
    ) -> None:
        object.__setattr__(self, "size", whole_numbers("size", size))
        object.__setattr__(self, "block", whole_numbers("block", block))
        object.__setattr__(self, "topology", topology)
        self._check()

    def _check(self) -> None:
        size, block = by(self.size), by(self.block)
        if self.topology not in ("cyclic", "flat"):
            raise InputError(f'topology must be "cyclic" or "flat", got {self.topology!r}')
        if not 1 <= self.ndim <= limits.MAX_DIMENSIONS:
            raise InputError(f"size must have 1 to {limits.MAX_DIMENSIONS} axes, got {self.ndim}")
        if len(self.block) != self.ndim:
            raise InputError(f"block {block} must have as many axes as size {size}")
        if any(width > side for width, side in zip(self.block, self.size, strict=True)):
            raise InputError(f"block {block} does not fit in size {size}")
        if self.volume > limits.MAX_BLOCK_VOLUME:
            raise InputError(
                f"block {block} lights {self.volume:,} sensors; the limit is "
                f"{limits.MAX_BLOCK_VOLUME}. Use a smaller block"
            )
        if self.n_sensors > limits.MAX_SENSORS or max(self.size) > limits.MAX_SIDE:
            raise InputError(
                f"size {size} would overflow 64-bit integers; the limits are 2^62 sensors and "
                "10^15 on one axis. Use a smaller grid"
            )

    def __str__(self) -> str:
        return f"{by(self.size)} {self.topology} grid, block {by(self.block)}"

    @property
    def ndim(self) -> int:
        return len(self.size)

    @property
    def cyclic(self) -> bool:
        return self.topology == "cyclic"

    @cached_property
    def volume(self) -> int:
        """The number of sensors in a block."""
        return math.prod(self.block)

    @property
    def n_sensors(self) -> int:
        return math.prod(self.size)

    @cached_property
    def extent(self) -> tuple[int, ...]:
        """The number of positions along each axis."""
        if self.cyclic:
            return self.size
        return tuple(side - width + 1 for side, width in zip(self.size, self.block, strict=True))

    @property
    def n_positions(self) -> int:
        return math.prod(self.extent)

    @cached_property
    def lower_bound(self) -> int:
        """The fewest colors that form as many multisets as there are positions."""
        volume, positions = self.volume, self.n_positions
        return bisect_left(
            range(positions + 1), positions, key=lambda k: math.comb(k + volume - 1, volume)
        )

    @property
    def enumerable(self) -> bool:
        """Whether the grid is small enough to list the colors of every block."""
        return (
            self.n_sensors <= limits.MAX_ENUMERATED_SENSORS
            and self.n_positions * self.volume <= limits.MAX_ENUMERATED_SYMBOLS
        )

    def positions(self) -> Ints:
        """Every position, in row-major order, as an (n_positions, ndim) array."""
        require_enumerable(self, "listing every position")
        return lattice(self.extent)

    def distance(self, a: ArrayLike, b: ArrayLike) -> Floats:
        """Euclidean distance in cells, the short way round on a cyclic grid."""
        gap = np.abs(np.asarray(a, dtype=np.int64) - np.asarray(b, dtype=np.int64))
        if self.cyclic:
            gap = np.minimum(gap, np.array(self.size) - gap)
        distance: Floats = np.sqrt(np.square(gap, dtype=np.float64).sum(axis=-1))
        return distance


def lattice(shape: tuple[int, ...]) -> Ints:
    """Every point of a box, in row-major order, one to a row."""
    return np.ascontiguousarray(np.indices(shape, dtype=np.int64).reshape(len(shape), -1).T)


def require_enumerable(grid: Grid, work: str) -> None:
    """Refuse `work` that visits every block of a grid too large for it."""
    if not grid.enumerable:
        raise InputError(
            f"{work} needs a grid of at most {limits.MAX_ENUMERATED_SENSORS:,} sensors and "
            f"{limits.MAX_ENUMERATED_SYMBOLS:,} positions x block volume; the {grid} is larger. "
            "Use a smaller grid, or a braid code as a formula (its code.json)"
        )


def require_codable(grid: Grid) -> None:
    """Refuse a grid on which no coloring can tell all positions apart."""
    for axis, (side, width) in enumerate(zip(grid.size, grid.block, strict=True)):
        if grid.cyclic and side == width > 1:
            raise InputError(
                f"no code exists on the {grid}: the block spans axis {axis}, so moving along it "
                "lights the same sensors. Use a smaller block or a flat grid"
            )


def by(numbers: Iterable[int]) -> str:
    """A size as people write it: 24x24."""
    return "x".join(map(str, numbers))


def whole_numbers(name: str, given: Any, least: int = 1) -> tuple[int, ...]:
    """One integer or several, as a tuple; anything else is refused under `name`."""
    try:
        values = list(given) if isinstance(given, Iterable) else [given]
        numbers = tuple(operator.index(value) for value in values)
    except TypeError:
        raise InputError(f"{name} must be whole numbers, got {given!r}") from None
    if any(number < least for number in numbers):
        raise InputError(f"{name} must be at least {least}, got {given!r}")
    return numbers
