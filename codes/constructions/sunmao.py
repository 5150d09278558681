"""Sunmao decomposition and synthesis, and repetitive codes."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from codes.arrays import Ints
from codes.code import Code, require_code, whole_array
from codes.constructions.arguments import rows_of_numbers
from codes.constructions.product import renumbered
from codes.constructions.stored_map import MapCode
from codes.errors import InputError
from codes.grid import Grid, by, require_enumerable, require_grid, whole_numbers
from codes.verification import require_distinguishable

SubBlocks = Sequence[int] | Sequence[Sequence[int]]


def repetitive(generator: ArrayLike, size: int | Sequence[int]) -> Ints:
    """The colors of a grid tiled with copies of `generator`.

    Args:
        generator: The colors of one tile.
        size: The sensors along each axis, a multiple of the tile's.

    >>> repetitive([0, 1, 2], 6)
    array([0, 1, 2, 0, 1, 2])
    """
    tile, shape = whole_array("generator", generator), whole_numbers("size", size)
    require_enumerable(Grid(shape, [1] * len(shape)), "a repetitive code")
    if tile.ndim != len(shape) or not tile.size:
        raise InputError(f"generator must be a {len(shape)}-D array of colors, got {generator!r}")
    if np.any(np.mod(shape, tile.shape)):
        raise InputError(f"size {by(shape)} must be a multiple of the generator's {by(tile.shape)}")
    return np.tile(tile.astype(np.int64), np.floor_divide(shape, tile.shape))


def decompose(code: Code, sub_blocks: SubBlocks | None = None) -> list[Ints]:
    """The colors of each sub-grid of a code, in row-major order of the sub-blocks.

    Args:
        code: The code to take apart.
        sub_blocks: The widths that split the block: a list in 1-D, or a list for each axis. The
            default is the unitary decomposition, into single sensors.
    """
    require_code(code)
    color_map = code.color_map().astype(np.int64)
    return [color_map[sensors] for sensors in _sub_grids(code.grid, sub_blocks)]


def sunmao(
    grid: Grid, components: Sequence[Code | ArrayLike], sub_blocks: SubBlocks | None = None
) -> Code:
    """Interleave one component per sub-grid, each given a palette of its own.

    Components need not be distinguishable, but a result that is not is refused.

    Args:
        grid: The sensors; their size must be a multiple of the block.
        components: A code or an array of colors for each sub-grid, in the order of `decompose`.
        sub_blocks: As for `decompose`.

    >>> sunmao(Grid(24, 2), [repetitive(range(4), 12), repetitive(range(6), 12)]).n_colors
    10
    """
    require_grid(grid)
    require_enumerable(grid, "a sunmao synthesis")
    sub_grids = _sub_grids(grid, sub_blocks)
    if len(components) != len(sub_grids):
        raise InputError(f"{len(sub_grids)} components are needed, got {len(components)}")
    color_map, used = np.empty(grid.size, dtype=np.int64), 0
    for number, (component, sensors) in enumerate(zip(components, sub_grids, strict=True)):
        given = component.color_map() if isinstance(component, Code) else component
        colors, shape = renumbered("components", given), color_map[sensors].shape
        if colors.shape != shape:
            raise InputError(f"component {number} must be {by(shape)}, got {by(colors.shape)}")
        color_map[sensors] = colors + used
        used += int(colors.max()) + 1
    code = MapCode(grid, color_map, kind="sunmao")
    require_distinguishable(code)
    return code


def _sub_grids(grid: Grid, sub_blocks: SubBlocks | None) -> list[tuple[Ints, ...]]:
    if sub_blocks is None:
        sub_blocks = [[1] * width for width in grid.block]
    widths = rows_of_numbers("sub_blocks", sub_blocks)
    if tuple(map(sum, widths)) != grid.block:
        raise InputError(f"sub_blocks must add up to the block {by(grid.block)}, got {sub_blocks}")
    if np.any(np.mod(grid.size, grid.block)):
        raise InputError(f"size {by(grid.size)} must be a multiple of the block {by(grid.block)}")
    per_axis = []
    for side, split in zip(grid.size, widths, strict=True):
        owner = np.resize(np.repeat(np.arange(len(split)), split), side)
        per_axis.append([np.flatnonzero(owner == part) for part in range(len(split))])
    return [np.ix_(*coordinates) for coordinates in itertools.product(*per_axis)]
