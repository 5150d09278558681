"""The public constructor: checks what was asked and hands it to the right designer."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from codes.code import Code
from codes.constructions.arguments import rows_of_numbers
from codes.constructions.braids.line import LineBraid
from codes.constructions.braids.line_design import cheapest_line, generators_for, repaired_line
from codes.constructions.braids.tolerant import tolerant_line
from codes.constructions.braids.unitary_design import cheapest_unitary, repaired_unitary
from codes.constructions.cutting import cut_to_floor
from codes.errors import InputError, NoCodeError
from codes.grid import Grid, require_codable, whole_number, whole_numbers
from codes.verification import require_distinguishable, verify


@cut_to_floor
def braid(
    grid: Grid,
    *,
    g: int | Sequence[int] | None = None,
    q: Sequence[int] | Sequence[Sequence[int]] | None = None,
    sub_blocks: Sequence[int] | None = None,
    c: Sequence[int] | None = None,
    generators: Sequence[ArrayLike] | None = None,
    tolerate: int = 0,
) -> Code:
    """A braid code on a grid of any size, checked before it is returned.

    What is not given is chosen for the fewest colors. The last four arguments apply in 1-D only.

    Args:
        grid: The sensors and the block.
        g: The periods' common factor: one number, or one for each axis.
        q: For each axis, a number for each sub-grid in row-major order; its period is g * q.
        sub_blocks: The widths into which the block is split.
        c: The class: generator i has length g * c[i] * q[i].
        generators: The generators' colors, in place of g, c and q.
        tolerate: Asks for resolution E after any E symbols are lost.

    >>> braid(Grid(size=(24, 24), block=(2, 2)), g=2, q=[[3, 2, 1, 1], [1, 1, 2, 3]])
    <braid code: 24x24 cyclic grid, block 2x2, 40 colors (lower bound 10)>
    """
    require_codable(grid)
    tolerate = whole_number("tolerate", tolerate, least=0)
    shape = {"g": g, "q": q, "sub_blocks": sub_blocks, "c": c, "generators": generators}
    given = [name for name, value in shape.items() if value is not None]
    if grid.ndim > 1 and (tolerate or set(given) - {"g", "q"}):
        name = "tolerate" if tolerate else given[-1]
        advice = "; in more dimensions use a residue or a searched code" if tolerate else ""
        raise InputError(f"{name} applies to 1-D braid codes only{advice}")
    if tolerate and given:
        raise InputError(f"tolerate chooses the parameters itself; leave out {', '.join(given)}")
    if generators is not None and set(given) & {"g", "q", "c"}:
        raise InputError("generators already fix g, c and q; leave those out")
    if c is not None and q is None:
        raise InputError("c needs q beside it")

    factors = None if g is None else _per_axis_g(grid, g)
    table = None if q is None else _per_axis_q(grid, q)
    if table and not factors:
        factors = [_least_g(grid, axis, row) for axis, row in enumerate(table)]
    code: Code
    if tolerate:
        code = tolerant_line(grid, tolerate)
    elif grid.ndim == 1:
        line_g, line_q = factors[0] if factors else None, table[0] if table else None
        code = _line(grid, line_g, line_q, sub_blocks, c, generators)
    elif factors and table:
        code = repaired_unitary(grid, factors, table)
    else:
        code = cheapest_unitary(grid, factors)
    if given:
        require_distinguishable(code)
    elif not verify(code).distinguishable:
        raise NoCodeError(
            f"found no braid code on the {grid}; a cyclic side of at least twice the block always "
            "has one. Try a searched or a product code"
        )
    return code


def _per_axis_g(grid: Grid, g: int | Sequence[int]) -> list[int]:
    numbers = list(whole_numbers("g", g, least=2))
    if len(numbers) not in (1, grid.ndim):
        raise InputError(f"g must be one number or {grid.ndim}, got {g}")
    return numbers * (grid.ndim // len(numbers))


def _per_axis_q(grid: Grid, q: Sequence[int] | Sequence[Sequence[int]]) -> list[tuple[int, ...]]:
    table = rows_of_numbers("q", q)
    if len(table) != grid.ndim:
        raise InputError(f"q must have a list for each of the {grid.ndim} axes, got {q}")
    return table


def _least_g(grid: Grid, axis: int, q: Sequence[int]) -> int:
    return max(-(-(grid.size[axis] // grid.block[axis]) // math.lcm(*q)), 2)


def _line(
    grid: Grid,
    g: int | None,
    q: Sequence[int] | None,
    sub_blocks: Sequence[int] | None,
    c: Sequence[int] | None,
    generators: Sequence[ArrayLike] | None,
) -> LineBraid:
    widths = (1,) * grid.volume if sub_blocks is None else whole_numbers("sub_blocks", sub_blocks)
    if sum(widths) != grid.volume:
        raise InputError(f"sub_blocks must add up to the block, {grid.volume}, got {list(widths)}")
    if generators is None:
        if q is None or g is None:
            return cheapest_line(grid, None if sub_blocks is None else widths, g)
        generators = generators_for(widths, _lengths(widths, g, q, c))
    return repaired_line(grid, widths, generators)


def _lengths(widths: Sequence[int], g: int, q: Sequence[int], c: Sequence[int] | None) -> list[int]:
    """Generator lengths g * c * q under the paper's conditions; class 1 if c is not given."""
    factors = widths if c is None else whole_numbers("c", c)
    if not len(widths) == len(q) == len(factors):
        raise InputError(f"q and c must have {len(widths)} numbers, one for each sub-block")
    lengths: list[int] = (g * np.array(factors, dtype=object) * q).tolist()
    for number, (width, factor, length) in enumerate(zip(widths, factors, lengths, strict=True)):
        if math.gcd(width, length) != factor or g * factor <= width:
            raise InputError(
                f"sub-block {number} needs c = gcd(m, g*c*q) and g*c > m, "
                f"got m = {width}, g = {g}, c = {factor}, q = {q[number]}"
            )
    return lengths
