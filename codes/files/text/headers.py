"""The names that people give to columns, as `heading` spells them."""

import re
from collections.abc import Sequence
from itertools import takewhile

from codes.files.text.cells import CellError

# Where a header has several names of one list, the earliest in the list wins.
COLOR = ("color", "colour", "colors", "colours", "colorid", "colourid", "colorname", "colourname")
TIME = (
    *("time", "timestamp", "t", "datetime", "seconds"),
    *("frame", "frameid", "framenumber", "frameno", "step", "date"),
)
_TRACKED = (
    *("track", "trajectory", "traj", "person", "pers", "pedestrian", "ped", "object", "obj"),
    *("agent", "particle", "vehicle", "robot", "animal", "subject", "target", "tag", "user"),
)
ID = (*(f"{thing}id" for thing in _TRACKED), "id", *_TRACKED, "name")
_AXES = (
    tuple(f"x{axis}" for axis in range(100)),
    ("row", "col"),
    ("row", "column"),
    *(
        tuple(form.format(letter) for letter in "xyz")
        for form in ("{}", "t{}", "p{}", "pos{}", "{}pos", "position{}")
    ),
)


def first_of(known: Sequence[str], headings: Sequence[str]) -> str | None:
    return next((name for name in known if name in headings), None)


def is_axis(name: str) -> bool:
    return any(name in family for family in _AXES)


def axis_names(headings: Sequence[str]) -> list[str]:
    """The headings of the coordinates, axis 0 first.

    >>> axis_names(["y", "color", "x"])
    ['x', 'y']
    """
    numbered = {name for name in headings if re.fullmatch(r"x\d\d?", name)}
    for family in _AXES:
        names = list(takewhile(headings.__contains__, family))
        if family is _AXES[0] and len(names) < len(numbered):
            raise CellError(f"there is no column x{len(names)}; number the axes x0, x1, ...")
        # A lone "row" is more often a row counter than an axis.
        if names and names != ["row"]:
            return names
    return []
