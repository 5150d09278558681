"""Codes decoded from an index of their blocks, and the plainest of them: a stored map."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from codes.arrays import Colors, Ints
from codes.code import NO_SENSOR, Code, Decoded, whole_array
from codes.decoders.block_index import BlockIndex, decode_rows, find_fits, index_blocks
from codes.decoders.codebook import Codebook, codebook_of, look_up
from codes.errors import InputError
from codes.grid import Grid, Topology, by, require_enumerable
from codes.kernels.coloring import Coloring, stored_coloring
from codes.kernels.multisets import UNDECIDED
from codes.limits import MAX_COLORS


class TableCode(Code):
    """A code decoded from an index of the blocks of all its positions."""

    @cached_property
    def _numbers(self) -> Ints:
        """On a floor, the row-major number of the position of each block in the index."""
        allowed = self.grid.allowed
        return np.empty(0, dtype=np.int64) if allowed is None else np.flatnonzero(allowed)

    def _numbered(self, blocks: Ints) -> Ints:
        return self._numbers[blocks] if self.grid.floor else blocks

    @cached_property
    def _index(self) -> BlockIndex:
        require_enumerable(self.grid, f"decoding a {self.kind} code")
        return index_blocks(self.encode(self.grid.positions()), self.n_colors)

    @cached_property
    def _most_holders(self) -> int:
        return int(np.diff(self._index.holders_start).max())

    @cached_property
    def _codebook(self) -> Codebook | None:
        return codebook_of(self._index.blocks, self.n_colors, self._search_index)

    def decode_into(self, seen: Colors, positions: Ints, candidates: Ints) -> None:
        if not self._suits_fast_path(seen) or self._codebook is None:
            candidates.fill(UNDECIDED)
        elif not look_up(self._codebook, seen, positions, candidates):
            return
        self._decode_undecided(seen, positions, candidates)

    def _search_index(self, seen: Colors) -> Decoded:
        positions = np.empty((len(seen), self.grid.ndim), dtype=np.int64)
        candidates = np.full(len(seen), UNDECIDED)
        self._decode_undecided(seen, positions, candidates)
        return Decoded(positions, candidates)

    def _decode_undecided(self, seen: Colors, positions: Ints, candidates: Ints) -> None:
        extent, room = np.array(self.grid.extent), self._most_holders
        # A row can cost a scan of `room` blocks; short batches let an interrupt through.
        step = max(2**25 // room, 1)
        for first in range(0, len(seen), step):
            part = slice(first, first + step)
            rows = seen[part], positions[part], candidates[part]
            decode_rows(self._index, extent, self._numbers, room, *rows)

    def list_fits(self, row: Colors, limit: int) -> Ints:
        symbols, counts = np.unique(row[row >= 0].astype(np.int64), return_counts=True)
        if not len(symbols):
            return self._numbered(np.arange(min(limit, self.grid.n_positions)))
        fits, weights = np.empty(self._most_holders, np.int64), np.empty(self._most_holders)
        guess = np.empty(self.grid.volume, np.int64)
        found = find_fits(self._index, symbols, counts, len(symbols), guess, fits, weights)
        return self._numbered(np.sort(fits[:found])[:limit])

    def partial_fits(self, row: Colors, limit: int) -> Ints:
        index = self._index
        symbols, counts = np.unique(row[(row >= 0) & (row < self.n_colors)], return_counts=True)
        explained = np.zeros(self.grid.n_positions, dtype=np.int16)
        for color, count in zip(symbols, counts, strict=True):
            holders = index.holders[index.holders_start[color] : index.holders_start[color + 1]]
            if count == 1:
                explained[holders] += 1
            else:
                lit = (index.blocks[holders] == color).sum(axis=1)
                explained[holders] += np.minimum(lit, count).astype(np.int16)
        likely = np.flatnonzero(explained >= max(explained.max() - 1, 1))
        return self._numbered(likely[np.argsort(-explained[likely], kind="stable")[:limit]])


class MapCode(TableCode):
    """A stored color for each sensor.

    Args:
        grid: The sensors.
        colors: Their colors, in the grid's shape. A sensor that is not installed may have -1.
        kind: What made the map.
        color_names: A name for each color.
        guarantee: What the code promises when symbols are missing, as a sentence.
    """

    def __init__(
        self,
        grid: Grid,
        colors: ArrayLike,
        kind: str = "file",
        color_names: Sequence[str] | None = None,
        guarantee: str | None = None,
    ) -> None:
        require_enumerable(grid, "a stored map")
        given = whole_array("colors", colors)
        if given.shape != grid.size:
            raise InputError(f"colors must have the shape {by(grid.size)}, got {by(given.shape)}")
        if grid.installed is not None:
            given = np.where(~grid.installed & (given == NO_SENSOR), 0, given)
        if given.min() < 0 or given.max() >= MAX_COLORS:
            raise InputError(
                f"colors must lie between 0 and {MAX_COLORS - 1:,}, "
                f"got {given.min()} to {given.max()}"
            )
        self.grid, self.kind, self.guarantee = grid, kind, guarantee
        self.n_colors = int(given.max()) + 1
        self._coloring = stored_coloring(grid, given.astype(np.int32))
        if color_names is not None:
            if len(color_names) != self.n_colors:
                raise InputError(f"{self.n_colors} colors have {len(color_names)} names")
            self.color_names = tuple(color_names)

    @property
    def coloring(self) -> Coloring:
        return self._coloring

    @cached_property
    def colors_used(self) -> int:
        if self.grid.floor:
            return super().colors_used
        return int(np.count_nonzero(np.bincount(self._coloring.lookup)))

    def parameters(self) -> dict[str, Any]:
        return {"construction": "map", "colors": self._coloring.lookup.tolist()}


def from_map(colors: ArrayLike, block: int | Sequence[int], topology: Topology = "cyclic") -> Code:
    """The code with a given color for each sensor. It may have collisions: see `verify`.

    Args:
        colors: Whole numbers from 0, in an array of the grid's shape.
        block: The sensors that an object lights along each axis.
        topology: "cyclic" wraps round, and "flat" has edges.

    >>> from_map([0, 0, 1, 1, 2, 2], block=2).decode([[2, 1]]).positions
    array([[3]])
    """
    given = whole_array("colors", colors)
    return MapCode(Grid(given.shape, block, topology), given)


def in_hue_order(code: Code, step: int) -> Code:
    """The same `code` as a stored map, renumbered so that colors `step` apart become neighbors.

    >>> in_hue_order(from_map([0, 2, 4, 1, 3], block=1), 2).color_map().tolist()
    [0, 1, 2, 3, 4]
    """
    count = code.n_colors
    if math.gcd(step, count) > 1:
        raise InputError(f"{step} shares a factor with the code's {count} colors; choose another")
    colors = code.box_colors.astype(np.int64) * pow(step, -1, count) % count
    names = code.color_names and [code.color_names[hue * step % count] for hue in range(count)]
    return MapCode(code.grid, colors, code.kind, names, code.guarantee)
