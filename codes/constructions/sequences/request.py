"""The check on a requested length and block, and the simplest request with the same answers."""

import operator

from codes.errors import InputError
from codes.limits import MAX_BLOCK_VOLUME, MAX_SIDE

MAX_LENGTH = 2**22


def reduced(length: int, block: int, cyclic: bool, longest: int = MAX_SIDE) -> tuple[int, int]:
    """The length, and the smallest block that has the same codes; bad requests are refused.

    On a cycle a window and its complement determine each other.

    >>> reduced(10, 8, cyclic=True), reduced(10, 8, cyclic=False)
    ((10, 2), (10, 8))
    """
    length, block = _within("length", length, longest), _within("block", block, MAX_BLOCK_VOLUME)
    if length < block:
        raise InputError(f"block {block} does not fit in length {length}")
    if not cyclic or block == 1:
        return length, block
    if length == block:
        raise InputError(
            f"no cyclic code has length and block both {block}: every window holds the same "
            "symbols. Use a smaller block or a flat grid"
        )
    return length, min(block, length - block)


def count_windows(length: int, block: int, cyclic: bool) -> int:
    return length if cyclic else length - block + 1


def _within(name: str, given: int, most: int) -> int:
    try:
        number = operator.index(given)
    except TypeError:
        raise InputError(f"{name} must be a whole number, got {given!r}") from None
    if not 1 <= number <= most:
        raise InputError(f"{name} of a 1-D generator must be from 1 to {most:,}, got {number:,}")
    return number
