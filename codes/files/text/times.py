"""Times, written as numbers or as dates, read without loss of precision."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np

from codes.arrays import Floats, Ints
from codes.files.text.cells import CellError, Numbers, is_number, is_value, shown

_PARTS = 10**18
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEAR_FIRST = re.compile(r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)(?!\d)")
_DAY_FIRST = re.compile(r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4})(?!\d)")
_ANY_ORDER = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d")
_FRACTION = re.compile(r"(?:(?<=:\d\d:\d\d)|(?<=T\d{6}))[.,](\d+)")


class Times:
    """Reads the times of one file, which must all be of one kind."""

    def __init__(self, numbers: Numbers) -> None:
        self._numbers = numbers
        self._kind: str | None = None

    def parse(self, cell: str) -> tuple[int, int]:
        """A time as whole units and parts of a unit, since a float would round a timestamp."""
        if is_value(cell) and not is_number(cell):
            kind, time = _date(cell)
        else:
            kind, time = "a number", self._number(cell)
        self._kind = self._kind or kind
        if kind != self._kind:
            raise CellError(
                f"{shown(cell)} is {kind} but the first time is {self._kind}; write all alike"
            )
        return time

    def _number(self, cell: str) -> tuple[int, int]:
        try:
            number = Decimal(self._numbers.plain(cell))
        except CellError:
            raise _not_a_time(cell) from None
        if abs(number) >= 2**62:
            raise CellError(f"{shown(cell)} is too large for a time; use a larger unit")
        return divmod(int(number * _PARTS), _PARTS)


def since_earliest(times: Ints) -> Floats:
    """Rows of what `Times.parse` gives, as the time since the earliest of them."""
    whole, parts = times.T
    first = whole.min()
    borrow, parts = np.divmod(parts - parts[whole == first].min(), _PARTS)
    elapsed: Floats = (whole - first + borrow) + parts / _PARTS
    return elapsed


def _date(cell: str) -> tuple[str, tuple[int, int]]:
    text = cell.upper()
    if date := _YEAR_FIRST.match(text) or _DAY_FIRST.match(text):
        text = f"{date['y']}-{date['m']:0>2}-{date['d']:0>2}{text[date.end() :]}"
    elif _ANY_ORDER.match(text):
        raise CellError(
            f"{shown(cell)} may have the day or the month first; write dates as 2024-01-31"
        )
    text = re.sub(r"(?<=[ T])(?=\d:\d\d)", "0", re.sub(r" ?(UTC|GMT)$", "Z", text), count=1)
    text = re.sub(r" (?=[-+Z])", "", text)
    parts = 0
    if fraction := _FRACTION.search(text):
        parts = int(fraction[1][:18].ljust(18, "0"))
        text = text[: fraction.start()] + text[fraction.end() :]
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text)
        # Python would take the fraction in 10:30.5 for half a second.
        if not moment.microsecond:
            seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(seconds=1)
            return f"a date {'with' if moment.tzinfo else 'without'} a time zone", (seconds, parts)
    raise _not_a_time(cell)


def _not_a_time(cell: str) -> CellError:
    return CellError(f"{shown(cell)} is not a time; write a number or 2024-01-31T14:30:00")
