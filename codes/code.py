"""What every code can do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codes.arrays import Colors, Flags, Ints
from codes.errors import InputError
from codes.files.code_format import format_code
from codes.files.saving import replacing
from codes.files.swatches import SHOWN_SIDE, map_html
from codes.grid import Grid, lattice, require_enumerable
from codes.kernels.coloring import Coloring, block_colors, numbers_of, points_of, sensor_colors
from codes.kernels.compiled import LONG_BATCH
from codes.limits import MAX_COLORS, MAX_ENUMERATED_SENSORS

Collision = tuple[tuple[int, ...], tuple[int, ...]]
SHOWN_COLLISIONS = 10
NO_SENSOR = -1
"""What a map shows where a floor has no sensor installed."""


@dataclass(frozen=True)
class Decoded:
    """A batch of decoded observations.

    `positions` holds the likeliest position of each and, among equally likely ones, the first in
    row-major order. `candidates` counts the positions that fit. Where none does, `valid` is false
    and the row of `positions` is -1, which is no position.
    """

    positions: Ints
    candidates: Ints

    @property
    def valid(self) -> Flags:
        return self.candidates > 0


class Code(ABC):
    """A color for every sensor of a grid, with the means to encode and decode positions.

    On a floor, only the positions that exist are encoded and decoded.
    """

    kind: str
    grid: Grid
    n_colors: int
    color_names: tuple[str, ...] | None = None
    guarantee: str | None = None

    @property
    @abstractmethod
    def coloring(self) -> Coloring:
        """The colors as kernels read them: a valid one for every sensor, installed or not."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """All that fixes the colors, as a code file stores it."""

    @abstractmethod
    def decode_into(self, seen: Colors, positions: Ints, candidates: Ints) -> None:
        """`decode` into the arrays `positions` and `candidates`.

        The rows of `seen` must hold only colors of this code and -1.
        """

    @abstractmethod
    def list_fits(self, row: Colors, limit: int) -> Ints:
        """The row-major numbers of up to `limit` positions that fit an observed `row`."""

    def _suits_fast_path(self, seen: Colors) -> bool:
        """Fast paths are compiled for rows a block's volume long."""
        return len(seen) >= LONG_BATCH and seen.shape[1] == self.grid.volume

    def collisions_by_argument(self) -> list[Collision] | None:
        """Some collisions if there are any, found without visiting every block; else None."""
        return None

    def collisions_among(self, probes: Ints) -> list[Collision]:
        """A rival for each of the first few `probes` whose colors fit a second position."""
        pairs: set[Collision] = set()
        for part in np.array_split(probes, len(probes) // 4096 + 1):
            seen = self.encode(part)
            for row in np.flatnonzero(self.decode(seen).candidates > 1)[:SHOWN_COLLISIONS]:
                first, second = self.candidates(seen[row], limit=2).tolist()
                pairs.add((tuple(first), tuple(second)))
            if pairs:
                break
        return sorted(pairs)

    @property
    def colors_used(self) -> int:
        """`n_colors`, less any that a user's own map skips or that a floor cuts away."""
        return int(np.count_nonzero(self.color_counts())) if self.grid.floor else self.n_colors

    def color_counts(self) -> Ints:
        """How many installed sensors have each color: the LEDs to buy."""
        colors = self.color_map()
        return np.bincount(colors[colors != NO_SENSOR], minlength=self.n_colors)

    def __repr__(self) -> str:
        return (
            f"<{self.kind} code: {self.grid}, {self.colors_used} colors "
            f"(lower bound {self.grid.lower_bound})>"
        )

    def _repr_html_(self) -> str:
        size = self.grid.size
        shown = tuple(min(side, SHOWN_SIDE) if axis < 2 else 1 for axis, side in enumerate(size))
        colors = self.colors_at(lattice(shown)).reshape(shown[0] if len(size) > 1 else 1, -1)
        caption = repr(self)[1:-1] + ", corner shown" * (shown != size)
        # On a plan, x0 runs to the right and x1 up.
        return map_html(caption, np.rot90(colors) if self.grid.floor else colors)

    def encode(self, positions: ArrayLike) -> Colors:
        """The colors lit from each of (N, ndim) `positions`, as (N, volume) in row-major order."""
        points = _points("positions", positions, self.grid.extent)
        if self.grid.floor and not (exists := self.grid.contains(points)).all():
            raise InputError(
                f"position {tuple(points[exists.argmin()].tolist())} does not exist on this "
                "floor; grid.positions() lists those that do"
            )
        return block_colors(self.coloring, points)

    def colors_at(self, sensors: ArrayLike) -> Colors:
        """The color of each of (N, ndim) `sensors`, or -1 where a floor has none installed."""
        points = _points("sensors", sensors, self.grid.size)
        colors = sensor_colors(self.coloring, points)
        if self.grid.installed is not None:
            colors[~self.grid.installed[tuple(points.T)]] = NO_SENSOR
        return colors

    def color_map(self) -> Colors:
        """The color of every sensor, in the grid's shape; -1 where a floor has none installed."""
        colors = self.box_colors.copy()
        if self.grid.installed is not None:
            colors[~self.grid.installed] = NO_SENSOR
        return colors

    @cached_property
    def box_colors(self) -> Colors:
        """What `coloring` gives every sensor, installed or not. It is shared: do not change it."""
        require_enumerable(self.grid, "a color map")
        numbers = np.arange(self.grid.n_sensors)
        parts = [
            sensor_colors(self.coloring, points_of(part, self.grid.size))
            for part in np.array_split(numbers, len(numbers) // 2**18 + 1)
        ]
        return np.concatenate(parts).reshape(self.grid.size)

    def decode(self, seen: ArrayLike) -> Decoded:
        """Locate each row of colors in `seen`. Their order is free; -1 is a missing symbol."""
        rows = self._observations(seen)
        positions = np.empty((len(rows), self.grid.ndim), dtype=np.int64)
        candidates = np.empty(len(rows), dtype=np.int64)
        self.decode_into(rows, positions, candidates)
        return Decoded(positions, candidates)

    def candidates(self, seen: ArrayLike, limit: int | None = None) -> Ints:
        """The positions that fit the one observation `seen`, row-major; at most `limit` of them."""
        rows = self._observations(seen)
        if len(rows) != 1:
            raise InputError(f"seen must be one observation, got {len(rows)}")
        count = int(self.decode(rows).candidates[0])
        count = count if limit is None else max(min(count, limit), 0)
        if count > MAX_ENUMERATED_SENSORS:
            raise InputError(f"{count:,} positions fit, too many to list; give a smaller limit")
        numbers = self.list_fits(rows[0], count) if count else np.empty(0, dtype=np.int64)
        return points_of(np.sort(numbers), self.grid.extent)

    def partial_fits(self, row: Colors, limit: int) -> Ints:
        """Up to `limit` positions, by row-major number, that explain much of an observed `row`.

        The observation may mix several objects and wrong symbols. Subsets of it grow a symbol at a
        time for as long as some position fits them; the largest subsets name the positions.
        """
        symbols = np.sort(row[row >= 0])
        subsets = np.arange(len(symbols))[:, None]
        levels = []
        while len(subsets) and subsets.shape[1] <= self.grid.volume:
            found = self.decode(symbols[subsets])
            fitting = np.flatnonzero(found.valid)
            fitting = fitting[np.argsort(found.candidates[fitting], kind="stable")][:limit]
            subsets = subsets[fitting]
            levels.append((subsets, found.positions[fitting], found.candidates[fitting]))
            parent, added = np.nonzero(subsets[:, -1:] < np.arange(len(symbols)))
            subsets = np.column_stack((subsets[parent], added))
        numbers: dict[int, None] = {}
        for subsets, positions, counts in reversed(levels):
            firsts = numbers_of(positions, self.grid.extent).tolist()
            for subset, first, count in zip(subsets, firsts, counts.tolist(), strict=True):
                # A vague subset is worth listing only while nothing sharper is known.
                if count > 1 and (count <= 16 or not numbers):
                    fits = self.list_fits(symbols[subset], min(count, limit))
                    numbers.update(dict.fromkeys(fits.tolist()))
                elif count == 1:
                    numbers[first] = None
        return np.array(list(numbers)[:limit], dtype=np.int64)

    def file_text(self) -> str:
        """The content of the code's file."""
        fields = {
            "n_colors": self.n_colors,
            "color_names": self.color_names,
            "guarantee": self.guarantee,
            "parameters": self.parameters(),
        }
        return format_code(self.kind, self.grid, fields)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a code file to `path`, which `load` reads back to the same colors and floor."""
        with replacing(Path(path)) as draft:
            draft.write_text(self.file_text(), encoding="utf-8", newline="\n")

    def _observations(self, seen: ArrayLike) -> Colors:
        rows = np.atleast_2d(whole_array("seen", seen))
        if rows.ndim != 2:
            raise InputError(f"seen must have one observation to a row, got shape {rows.shape}")
        if rows.size and (rows.min() < -1 or rows.max() > MAX_COLORS):
            # Every number that is not a color makes its row impossible; one of them will do.
            rows = np.where((rows < -1) | (rows > MAX_COLORS), self.n_colors, rows.astype(np.int64))
        return np.require(rows, np.int32, ["C", "W"])


def whole_array(name: str, given: ArrayLike) -> NDArray[np.integer[Any]]:
    """An integer array from what a caller gave; fractions and ragged rows are refused."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} must have rows of equal length") from None
    if array.dtype.kind in "iu":
        return array
    if array.dtype.kind == "f" and np.all((array == np.round(array)) & (np.abs(array) < 2**53)):
        return array.astype(np.int64)
    raise InputError(f"{name} must be whole numbers, got {array.dtype} values")


def _points(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Ints:
    points = whole_array(name, given)
    if points.ndim < 2 and (len(shape) == 1 or points.size in (0, len(shape))):
        points = points.reshape(-1, len(shape))
    if points.ndim != 2 or points.shape[1] != len(shape):
        raise InputError(f"{name} must have shape (N, {len(shape)}), got {points.shape}")
    converted = np.require(points, np.int64, ["C", "W"])
    # Read as unsigned, a negative coordinate is too large as well.
    unsigned = converted.view(np.uint64)
    if unsigned.max(initial=0) >= min(shape) and any(
        column.max() >= side for column, side in zip(unsigned.T, shape, strict=True)
    ):
        outside = ((points < 0) | (points >= np.array(shape))).any(axis=1)
        raise InputError(
            f"{name} must lie between {(0,) * len(shape)} and {tuple(s - 1 for s in shape)}, "
            f"got {tuple(points[outside.argmax()].tolist())}"
        )
    return converted


def require_code(given: object) -> None:
    if not isinstance(given, Code):
        raise InputError(f"code must be a Code, as braid() or load() gives, got {given!r}")


def require_few_colors(count: int) -> None:
    if count > MAX_COLORS:
        raise InputError(
            f"this code needs {count:,} colors; the limit is {MAX_COLORS:,}. "
            "Use a larger block or a smaller grid"
        )
