"""Residue codes, of which the paper's unitary braid codes are a case, on a grid of any size."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from codes.arrays import Colors, Ints
from codes.code import Code, Collision, require_few_colors
from codes.decoders import congruences, tabulated
from codes.decoders.remainder_tables import Tables, tabulate
from codes.errors import InputError
from codes.grid import Grid, lattice
from codes.kernels.coloring import Coloring, periodic_coloring
from codes.kernels.multisets import UNDECIDED
from codes.limits import MAX_COLORS, MAX_SENSORS

Table = Sequence[Sequence[int]]

_NO_LIST = np.empty(0, dtype=np.int64)


class Factor(NamedTuple):
    """How one sub-grid's color varies along one axis."""

    offset: int  # its class: below the block's width, or past it for a row of the band
    period: int
    values: int  # how many values of the period occur
    marked: bool  # whether its last row takes one more value


class ResidueCode(Code):
    """Sub-grid s holds the sensors k congruent to s modulo the block. It has a palette of its own,
    and colors k by its residues `(k[axis] // block[axis]) % periods[axis][s]`.

    Two things can change at the seam of a cyclic axis. `marks[axis]` lists sub-grids whose last
    row gets new colors, if the block's width divides the side. If it does not, `band[axis]` turns
    each leftover row into a class of its own, so that there are more sub-grids.
    """

    kind = "residue"

    def __init__(self, grid: Grid, periods: Table, band: Sequence[bool], marks: Table) -> None:
        self.grid, self.band = grid, tuple(band)
        self.periods = tuple(tuple(row) for row in periods)
        self.marks = tuple(tuple(sorted(row)) for row in marks)
        self._check()
        self._factors = [
            [self._factor(number, axis, offset) for axis, offset in enumerate(classes)]
            for number, classes in enumerate(sub_grids(grid, self.band))
        ]
        self._shapes = [[f.values + f.marked for f in factors] for factors in self._factors]
        self._first_color = [0, *itertools.accumulate(map(math.prod, self._shapes))]
        self.n_colors = self._first_color[-1]

    def _check(self) -> None:
        grid = self.grid
        if {len(self.periods), len(self.band), len(self.marks)} != {grid.ndim}:
            raise InputError(f"periods, band and marks must each have {grid.ndim} axes")
        count = len(sub_grids(grid, self.band))
        for axis, (side, width) in enumerate(zip(grid.size, grid.block, strict=True)):
            if len(self.periods[axis]) != count or min(self.periods[axis]) < 1:
                raise InputError(
                    f"periods must have {count} positive numbers on each axis, one for each "
                    f"sub-grid, got {list(self.periods[axis])}"
                )
            marks = self.marks[axis]
            if self.band[axis] and not side % width:
                raise InputError(f"axis {axis} of the {grid} has no leftover rows for a band")
            if marks and (side % width or side == width or not 0 <= marks[0] <= marks[-1] < count):
                raise InputError(f"marks {list(marks)} do not suit axis {axis} of the {grid}")

    def _factor(self, number: int, axis: int, offset: int) -> Factor:
        if offset >= self.grid.block[axis]:
            return Factor(offset, 1, 1, False)
        marked, period = number in self.marks[axis], self.periods[axis][number]
        rows = rows_of(self.grid, axis, offset, self.band[axis])
        return Factor(offset, period, min(period, rows - marked), marked)

    def parameters(self) -> dict[str, Any]:
        return {
            "construction": "residue",
            "periods": [list(row) for row in self.periods],
            "band": list(self.band),
            "marks": [list(row) for row in self.marks],
        }

    def _body(self, axis: int) -> int:
        """How many leading coordinates follow the periods unchanged."""
        side, width = self.grid.size[axis], self.grid.block[axis]
        return side - (width if self.marks[axis] else self.band[axis] * (side % width))

    def _interior(self, axis: int) -> int:
        """How many leading positions see nothing of the seam."""
        side, width = self.grid.size[axis], self.grid.block[axis]
        standard = self._body(axis) == side and all(
            side % (width * factors[axis].period) == 0 for factors in self._factors
        )
        return self.grid.extent[axis] if standard else self._body(axis) - width + 1

    def _value_at(self, factor: Factor, axis: int, x: Ints) -> Ints:
        """A factor's value at each coordinate, or -1 where its sub-grid has no sensor."""
        width, body = self.grid.block[axis], self._body(axis)
        if factor.offset >= width:
            return np.where(x == body + factor.offset - width, 0, -1)
        value = np.where(factor.marked & (x >= body), factor.values, x // width % factor.period)
        in_band = self.band[axis] & (x >= body)
        return np.where((x % width == factor.offset) & ~in_band, value, -1)

    @cached_property
    def coloring(self) -> Coloring:
        require_few_colors(self.n_colors)
        grid = self.grid
        bodies = [self._body(axis) for axis in range(grid.ndim)]
        numbers = {classes: n for n, classes in enumerate(sub_grids(grid, self.band))}
        counts = [w + side - b for w, side, b in zip(grid.block, grid.size, bodies, strict=True)]
        cycles: list[list[Colors]] = []
        # A coloring gives each coordinate past the body a class, also those of a marked axis.
        for classes in itertools.product(*map(range, counts)):
            own = zip(classes, grid.block, self.band, strict=True)
            number = numbers[tuple(c if banded else c % width for c, width, banded in own)]
            cycles.append([])
            for axis, factor in enumerate(self._factors[number]):
                past = classes[axis] - grid.block[axis]
                last = np.array([bodies[axis] + past])
                values = (
                    np.arange(factor.values) if past < 0 else self._value_at(factor, axis, last)
                )
                first = self._first_color[number] if axis == 0 else 0
                stride = math.prod(self._shapes[number][axis + 1 :])
                cycles[-1].append((first + values * stride).astype(np.int32))
        return periodic_coloring(grid, grid.block, bodies, cycles)

    @cached_property
    def _decoder(self) -> congruences.Congruences:
        require_few_colors(self.n_colors)
        grid, axes = self.grid, range(self.grid.ndim)
        interior = [self._interior(axis) for axis in axes]
        seams = [np.arange(interior[axis], grid.extent[axis]) for axis in axes]
        windows = [(seams[a][:, None] + np.arange(grid.block[a])) % grid.size[a] for a in axes]
        constraints = np.zeros((self.n_colors, grid.ndim), dtype=congruences.CONSTRAINT)
        seam_lit = np.zeros((self.n_colors, grid.ndim, max(map(len, seams))), dtype=np.uint8)
        for number, factors in enumerate(self._factors):
            colors = slice(self._first_color[number], self._first_color[number + 1])
            values = lattice(tuple(self._shapes[number]))
            for axis, factor in enumerate(factors):
                value, constraint = values[:, axis], constraints[colors, axis]
                periodic = (value < factor.values) & (factor.offset < grid.block[axis])
                constraint["offset"], constraint["residue"] = factor.offset, value
                # A period longer than any palette never comes round, and nor does this one.
                constraint["period"] = periodic * min(factor.period, MAX_COLORS + 1)
                shown = self._value_at(factor, axis, windows[axis])
                lit = (shown == np.arange(self._shapes[number][axis])[:, None, None]).sum(axis=2)
                seam_lit[colors, axis, : len(seams[axis])] = lit[value]
        sides = zip(grid.block, interior, grid.extent, strict=True)
        return congruences.congruences_of(sides, constraints, seam_lit)

    @cached_property
    def _tables(self) -> Tables | None:
        return tabulate(self._decoder, self._first_color)

    def decode_into(self, seen: Colors, positions: Ints, candidates: Ints) -> None:
        if not self._suits_fast_path(seen) or self._tables is None:
            candidates.fill(UNDECIDED)
        elif not tabulated.decode_rows(self._tables, seen, positions, candidates):
            return
        congruences.decode_rows(self._decoder, seen, positions, candidates, _NO_LIST)

    def list_fits(self, row: Colors, limit: int) -> Ints:
        listed, count = np.empty(limit, dtype=np.int64), np.array([UNDECIDED])
        position = np.empty((1, self.grid.ndim), dtype=np.int64)
        congruences.decode_rows(self._decoder, row[None], position, count, listed)
        return listed[: count[0]]

    def collisions_by_argument(self) -> list[Collision]:
        """A collision exists only if one exists between positions that differ on one axis.

        It can then be slid back by whole blocks until one of the two positions is, on each axis,
        in the first block or at the seam. Those positions are decoded.
        """
        mesh = np.meshgrid(*map(self._probes, range(self.grid.ndim)), indexing="ij")
        return self.collisions_among(np.stack(mesh, axis=-1).reshape(-1, self.grid.ndim))

    def _probes(self, axis: int) -> Ints:
        # Periods with a common factor show the phase, so a collision slides to any phase as well.
        phases = self.grid.block[axis] if math.gcd(*self.periods[axis]) == 1 else 1
        interior = self._interior(axis)
        return np.array([*range(min(phases, interior)), *range(interior, self.grid.extent[axis])])


class UnitaryBraid(ResidueCode):
    """The paper's code: the residue code with periods `g[axis] * q[axis][s]`, where g >= 2."""

    kind = "braid"

    def __init__(
        self, grid: Grid, g: Sequence[int], q: Table, band: Sequence[bool], marks: Table
    ) -> None:
        self.g, self.q = tuple(g), tuple(tuple(row) for row in q)
        if {len(g), len(q), len(band), len(marks)} != {grid.ndim}:
            raise InputError(f"g, q, band and marks must each have {grid.ndim} axes")
        count = len(sub_grids(grid, band))
        for axis, width in enumerate(grid.block):
            if g[axis] < min(width, 2):
                raise InputError(f"g must be at least 2, got {g[axis]}")
            if len(q[axis]) != count or min(q[axis]) < 1:
                raise InputError(
                    f"q must have {count} positive numbers on each axis, one for each sub-grid, "
                    f"got {list(q[axis])}"
                )
            if width * g[axis] * math.lcm(*q[axis]) > MAX_SENSORS:
                raise InputError(f"the periods on axis {axis} would overflow 64-bit integers")
        periods = [[factor * value for value in row] for factor, row in zip(g, q, strict=True)]
        super().__init__(grid, periods, band, marks)

    def parameters(self) -> dict[str, Any]:
        return {
            "construction": "unitary",
            "g": list(self.g),
            "q": [list(row) for row in self.q],
            "band": list(self.band),
            "marks": [list(row) for row in self.marks],
        }


def rows_of(grid: Grid, axis: int, offset: int, banded: bool) -> int:
    """How many rows a sub-grid with this offset has along an axis."""
    side, width = grid.size[axis], grid.block[axis]
    if offset >= width:
        return 1
    return side // width if banded else len(range(offset, side, width))


def sub_grids(grid: Grid, band: Sequence[bool]) -> list[tuple[int, ...]]:
    """The classes of every sub-grid, in the order that numbers them."""
    sides = zip(grid.size, grid.block, band, strict=True)
    return list(itertools.product(*(range(w + banded * (side % w)) for side, w, banded in sides)))
