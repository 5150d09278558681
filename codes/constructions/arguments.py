"""Arguments that hold a list of numbers for each axis."""

from collections.abc import Iterable

from codes.grid import whole_numbers


def rows_of_numbers(name: str, given: object) -> list[tuple[int, ...]]:
    """Lists of positive numbers. In 1-D, the outer list may be left out.

    >>> rows_of_numbers("q", [2, 3]), rows_of_numbers("q", [[2, 3], [1, 4]])
    ([(2, 3)], [(2, 3), (1, 4)])
    """
    if isinstance(given, Iterable) and any(isinstance(row, Iterable) for row in given):
        return [whole_numbers(name, row) for row in given]
    return [whole_numbers(name, given)]
