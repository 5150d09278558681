"""Whether a code tells all positions apart."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from codes.code import SHOWN_COLLISIONS, Code, Collision, require_code
from codes.errors import InputError
from codes.kernels.multisets import group_equal_rows

# Up to this many symbols, comparing every block is quick enough to be the rule.
_QUICK_SYMBOLS = 2**22


@dataclass(frozen=True)
class Verdict:
    """The result of `verify`.

    Attributes:
        distinguishable: Whether no two positions show the same colors.
        colors: How many the code uses.
        lower_bound: The fewest that counting allows on its grid.
        collisions: The first few pairs of positions that show the same colors.
        method: Whether every block was compared, or the formula was checked.
    """

    distinguishable: bool
    colors: int
    lower_bound: int
    collisions: tuple[Collision, ...]
    method: Literal["enumeration", "argument"]


def verify(code: Code) -> Verdict:
    """Check a code exactly: block by block, or from its formula if the grid is large.

    Args:
        code: The code to check. On a floor, only the positions that exist have to differ.
    """
    require_code(code)
    grid = code.grid
    large = grid.n_positions * grid.volume > _QUICK_SYMBOLS or not grid.enumerable
    argued = code.collisions_by_argument() if large else None
    pairs = _enumerated_collisions(code) if argued is None else argued
    return Verdict(
        distinguishable=not pairs,
        colors=code.colors_used,
        lower_bound=grid.lower_bound,
        collisions=tuple(pairs[:SHOWN_COLLISIONS]),
        method="enumeration" if argued is None else "argument",
    )


def _enumerated_collisions(code: Code) -> list[Collision]:
    positions = code.grid.positions()
    blocks = code.encode(positions)
    blocks.sort(axis=1)
    order, bounds = group_equal_rows(blocks)
    shared = bounds[:-1][np.diff(bounds) > 1]
    shared = shared[np.argsort(order[shared])[:SHOWN_COLLISIONS]]
    firsts, seconds = positions[order[shared]].tolist(), positions[order[shared + 1]].tolist()
    return [(tuple(a), tuple(b)) for a, b in zip(firsts, seconds, strict=True)]


def require_distinguishable(code: Code) -> None:
    """Refuse a code with a collision, naming one."""
    collisions = verify(code).collisions
    if collisions:
        first, second = map(spell_position, collisions[0])
        raise InputError(
            f"these parameters give no code on the {code.grid}: "
            f"positions {first} and {second} show the same colors"
        )


def spell_position(position: tuple[int, ...]) -> str:
    return str(position[0]) if len(position) == 1 else str(position)
