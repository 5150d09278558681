"""The product code: a sensor's color is the tuple of its colors in one 1-D code per axis."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from codes.arrays import Ints
from codes.code import Code, Collision, require_few_colors, whole_array
from codes.constructions.cutting import cut_to_floor
from codes.constructions.stored_map import TableCode, from_map
from codes.errors import InputError
from codes.grid import Grid, require_codable
from codes.kernels.coloring import Coloring, periodic_coloring
from codes.verification import require_distinguishable, verify


class ProductCode(TableCode):
    kind = "product"

    def __init__(self, grid: Grid, axes: Sequence[ArrayLike]) -> None:
        self.grid = grid
        self.axes = [renumbered("axes", colors) for colors in axes]
        if [colors.shape for colors in self.axes] != [(side,) for side in grid.size]:
            raise InputError(f"axes must hold one color for each coordinate of the {grid}")
        self._palettes = [int(colors.max()) + 1 for colors in self.axes]
        self.n_colors = math.prod(self._palettes)
        require_few_colors(self.n_colors)

    @cached_property
    def coloring(self) -> Coloring:
        cycles = [
            (colors * math.prod(self._palettes[axis + 1 :])).astype(np.int32)
            for axis, colors in enumerate(self.axes)
        ]
        return periodic_coloring(self.grid, [1] * self.grid.ndim, self.grid.size, [cycles])

    def parameters(self) -> dict[str, Any]:
        return {"construction": "product", "axes": [colors.tolist() for colors in self.axes]}

    def collisions_by_argument(self) -> list[Collision]:
        """A product code is distinguishable exactly when the code on each axis is."""
        pairs = []
        for axis, colors in enumerate(self.axes):
            line = from_map(colors, self.grid.block[axis], self.grid.topology)
            before, after = (0,) * axis, (0,) * (self.grid.ndim - axis - 1)
            pairs += [(before + a + after, before + b + after) for a, b in verify(line).collisions]
        return pairs


def renumbered(name: str, colors: ArrayLike) -> Ints:
    """The same pattern in the colors 0..k-1, keeping their order."""
    given = whole_array(name, colors)
    return np.unique(given, return_inverse=True)[1].reshape(given.shape)


@cut_to_floor
def product(grid: Grid) -> Code:
    """The product of the 1-D codes with the fewest colors that we can make on each axis.

    Args:
        grid: The sensors. On a floor, the code is that of the rectangle round it.

    >>> product(Grid(size=(24, 24), block=(2, 2))).n_colors
    49
    """
    from codes.constructions.sequences import MAX_LENGTH, best_sequence, fewest_possible

    require_codable(grid)
    if max(grid.size) > MAX_LENGTH:
        raise InputError(
            f"a product code stores each axis, so a side can be at most {MAX_LENGTH:,}, "
            f"got {max(grid.size):,}. Use a smaller grid or a braid code"
        )
    sides = list(zip(grid.size, grid.block, strict=True))
    # Long axes take seconds to make, so refuse first what is sure to be refused after.
    require_few_colors(math.prod(fewest_possible(*axis, grid.cyclic) for axis in sides))
    code = ProductCode(grid, [best_sequence(side, width, grid.cyclic) for side, width in sides])
    require_distinguishable(code)
    return code
