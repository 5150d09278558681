"""The time of each sample, where one column does not tell all of it."""

import numpy as np

from codes.arrays import Floats, Ints
from codes.errors import InputError
from codes.files.text import headers
from codes.files.text.cells import CellError, Numbers
from codes.files.text.times import CLOCK, DAY, NUMBER, Times, since_earliest
from simulator.inputs.columns import Layout
from simulator.inputs.tracks import Labels

_SECONDS = ("seconds", "second", "secs", "sec")
# The columns that can stand beside one of seconds, each with its unit in seconds.
_PARTS = {
    **dict.fromkeys(("hour", "hours"), 3600.0),
    **dict.fromkeys(("minute", "minutes", "min"), 60.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("usec", "usecs", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("nsec", "nsecs", "nanosec", "nanoseconds"), 1e-9),
}


def time_columns(layout: Layout) -> list[int]:
    """The spare columns that may hold a part of the time."""
    names = (*headers.DATE, *(_PARTS if layout.headings[layout.time] in _SECONDS else ()))
    return [column for column in layout.spare if layout.headings[column] in names]


class Timeline:
    """Puts together the `times` of a `kind` that `Times.parse` gave, and the `time_columns`.

    Attributes:
        columns: The columns that were used.
        notes: What was guessed, or left out.
    """

    def __init__(self, layout: Layout, labels: dict[int, Labels], times: Ints, kind: str) -> None:
        self._layout, self._labels, self._times, self._kind = layout, labels, times, kind
        self.columns, self.notes = [layout.time], list[str]()
        varying = [column for column in time_columns(layout) if len(labels[column].spellings) > 1]
        dates = [column for column in varying if layout.headings[column] in headers.DATE]
        if kind == NUMBER:
            self._add_parts([column for column in varying if column not in dates])
        if dates and kind in (NUMBER, CLOCK):
            self._add_date(min(dates, key=layout.headings.__getitem__))
        elif kind == CLOCK:
            self._pass_midnight()

    def elapsed(self) -> Floats:
        return since_earliest(self._times)

    @property
    def unit(self) -> str:
        heading = self._layout.headings[self._layout.time]
        if self._kind != NUMBER or len(self.columns) > 1 or heading in _SECONDS:
            return "s"
        return "frames" if heading in headers.FRAME else "units of time"

    def _values(self, column: int) -> tuple[Ints, str | None]:
        """The whole units in each cell of a column, and their kind."""
        clock, labels = Times(Numbers()), self._labels[column]
        values = np.array([clock.parse(cell)[0] for cell in labels.spellings], np.int64)
        return values[labels.written()], clock.kind

    def _add_parts(self, columns: list[int]) -> None:
        """Hours and minutes count if the seconds stay within a minute; fractions, if whole."""
        seconds, fractions = self._times.T.copy()
        for column in columns:
            unit = _PARTS[self._layout.headings[column]]
            try:
                values, kind = self._values(column)
            except CellError:
                continue
            if kind != NUMBER or values.min() < 0:
                continue
            if unit > 1 and seconds.max() <= 60 and values.max() < 10**9:
                self._times[:, 0] += values * int(unit)
            elif unit < 1 and values.max() * unit < 1 and not fractions.any():
                self._times[:, 1] += values * round(unit * 10**18)
            else:
                continue
            self.columns.append(column)

    def _add_date(self, column: int) -> None:
        time, date = self._layout.title(self._layout.time), self._layout.title(column)
        try:
            days, kind = self._values(column)
        except CellError as error:
            if self._kind == CLOCK:
                raise InputError(f"{time} needs its day, but in {date}, {error}") from None
            days, kind = self._labels[column].written(), NUMBER
            if self._starts_again(days):
                self.notes.append(
                    f"Each new value of {date} is taken for the next day, since {error}. "
                    'To skip that column, name it "_" in objects.columns.'
                )
        days = days if kind == NUMBER else days // DAY
        seconds, starts_again = self._times[:, 0], self._starts_again(days)
        within_a_day = seconds.min() >= -DAY * (self._kind == CLOCK) and seconds.max() <= DAY
        if self._kind == NUMBER and not starts_again:
            self.notes.append(f"Times are from {time} alone, which runs on as {date} changes.")
        elif self._kind == NUMBER and (self.unit == "frames" or not within_a_day):
            self.notes.append(
                f"{time} starts again when {date} changes, and is not the seconds of a day, so "
                "different days are replayed as one. Write both as one time, or split the file."
            )
        else:
            self._times[:, 0] += (days - days.min()).clip(max=10**9) * DAY
            self.columns.insert(0, column)
            if self._kind == NUMBER:
                self.notes.append(f"{time} is taken for the seconds since midnight of {date}.")

    def _starts_again(self, days: Ints) -> bool:
        """Whether some day has a time that is not after all those of the day before."""
        order = np.lexsort((*self._times.T[::-1], days))
        return bool((np.diff(self.elapsed()[order])[np.diff(days[order]) > 0] <= 0).any())

    def _pass_midnight(self) -> None:
        """Rows that start late in a day, and go on over half a day earlier, are in the next."""
        seconds = self._times[:, 0]
        distinct = np.unique(seconds)
        if len(distinct) < 2 or distinct[-1] > DAY:
            return
        gap = int(np.diff(distinct).argmax())
        if distinct[gap + 1] - distinct[gap] > DAY / 2:
            if seconds[0] > distinct[gap]:
                seconds[seconds <= distinct[gap]] += DAY
                self.notes.append("The times pass midnight; the early ones are of the next day.")
            else:
                self.notes.append(
                    "The times are read as one day. If they pass midnight, add dates."
                )
