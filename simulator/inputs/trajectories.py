"""Recorded trajectories: where each object was at each time."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from codes.arrays import Floats, Ints
from codes.errors import suggestion
from codes.files.text import cells, headers
from codes.files.text.cells import CellError, shown
from codes.files.text.table import Row, Table
from codes.files.text.times import Times, since_earliest

_EXAMPLE = 'such as columns = ["time", "id", "x0", "x1"]'


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples sorted by time, then by track."""

    times: Floats
    """Since the earliest sample: seconds for dates, otherwise the file's own unit."""
    ids: Ints
    """Tracks are numbered from 0 in the order of their ids, numbers before text."""
    points: Floats
    """One row of unscaled coordinates for each sample."""
    repeats: int
    """Samples dropped because their track has that time twice; the lowest point is kept."""


@dataclass(frozen=True)
class _Layout:
    time: int
    track: int | None
    axes: list[int]
    width: int


def read_trajectories(path: Path, ndim: int, columns: Sequence[str] | None = None) -> Recording:
    """Read the first `ndim` axes of a recording. `columns` names each column, `_` to skip it."""
    table = Table(path)
    header = table.take_header(_is_header)
    if columns is not None:
        layout = _given_layout(table, header, columns, ndim)
    elif header:
        layout = _layout(table, header, ndim)
    else:
        cause = f"no header names a time and coordinates; name each column, {_EXAMPLE}"
        raise table.error(table.head[0][0], cause)

    clock, tracks = Times(table.numbers), _Tracks(table.numbers)
    times, ids, points = [], [], []
    for rows in table.batches(layout.width):
        times.append(np.array(table.convert(rows, layout.time, clock.parse), np.int64))
        axes = [table.convert(rows, axis, table.numbers.real) for axis in layout.axes]
        points.append(np.array(axes).T)
        if layout.track is not None:
            ids.append(np.array(table.convert(rows, layout.track, tracks.number)))
    elapsed = since_earliest(np.concatenate(times))
    numbered = tracks.in_order(np.concatenate(ids)) if ids else np.zeros(len(elapsed), np.int64)
    return _sorted_without_repeats(elapsed, numbered, np.concatenate(points))


def _sorted_without_repeats(times: Floats, ids: Ints, points: Floats) -> Recording:
    # Sorting by the point too makes the sample kept independent of the order of the rows.
    order = np.lexsort((*points.T[::-1], ids, times))
    is_new = (np.diff(times[order]) != 0) | (np.diff(ids[order]) != 0)
    kept = order[np.concatenate(([True], is_new))]
    return Recording(times[kept], ids[kept], points[kept], len(order) - len(kept))


class _Tracks:
    """Numbers the ids. Those that are numbers are compared by value, so 1.0 is 1."""

    def __init__(self, numbers: cells.Numbers) -> None:
        self._numbers = numbers
        self._seen: dict[Decimal | str, int] = {}

    def number(self, cell: str) -> int:
        if cells.is_missing(cell):
            raise CellError(f"{shown(cell)} where an id belongs; fill it in or delete the row")
        cells.require_readable(cell)
        key = Decimal(self._numbers.plain(cell)) if cells.is_number(cell) else cell
        return self._seen.setdefault(key, len(self._seen))

    def in_order(self, numbers: Ints) -> Ints:
        keys: list[Decimal | str] = []
        keys += sorted(key for key in self._seen if isinstance(key, Decimal))
        keys += sorted((key for key in self._seen if isinstance(key, str)), key=cells.natural_order)
        return np.argsort([self._seen[key] for key in keys]).astype(np.int64)[numbers]


def _role(name: str) -> str | None:
    if name in headers.TIME:
        return "a time"
    if name in headers.ID:
        return "an id"
    return "a coordinate" if headers.is_axis(name) else None


def _is_header(names: list[str]) -> bool:
    return {"a time", "a coordinate"} <= set(map(_role, names))


def _layout(table: Table, header: Row, ndim: int) -> _Layout:
    line, names = header
    where = "the header" if line else "columns"
    time, track = headers.first_of(headers.TIME, names), headers.first_of(headers.ID, names)
    try:
        axes = headers.axis_names(names)[:ndim]
    except CellError as error:
        raise table.error(line, f"in {where}, {error}") from None
    if time is None:
        raise table.error(line, f'{where} has no "time"; name each column, {_EXAMPLE}')
    if len(axes) < ndim:
        wanted = ", ".join(f"x{axis}" for axis in range(ndim))
        cause = f"{where} has {len(axes)} of the grid's {ndim} axes; name the columns {wanted}"
        raise table.error(line, cause)
    time_column, *axis_columns = table.find_columns(header, [time, *axes])
    track_column = table.find_columns(header, [track])[0] if track else None
    return _Layout(time_column, track_column, axis_columns, len(names))


def _given_layout(table: Table, header: Row | None, columns: Sequence[str], ndim: int) -> _Layout:
    names = [cells.heading(column) for column in columns]
    for column, name in zip(columns, names, strict=True):
        if name and not _role(name):
            hint = suggestion(column, ["time", "id", *(f"x{axis}" for axis in range(ndim)), "_"])
            raise table.error(None, f"columns has the unknown name {shown(column)}; {hint}")
    layout = _layout(table, (0, names), ndim)

    def is_data(row: list[str]) -> bool:
        used = (row[column] for column in (layout.time, *layout.axes))
        return len(row) == layout.width and any(map(cells.is_value, used))

    if header is None:
        table.drop_titles(is_data)
    if table.head:
        line, widest = max(table.head, key=lambda row: len(row[1]))
        if len(table.head[0][1]) > len(names) or any(names[len(widest) :]):
            raise table.error(
                line,
                f"{len(widest)} cells, but columns has {len(names)} names; "
                'give one name for each column, "_" to skip it',
            )
    if header and len(header[1]) == len(names):
        for index, (written, given) in enumerate(zip(header[1], names, strict=True), 1):
            if given and _role(written) not in (None, _role(given)):
                raise table.error(
                    header[0],
                    f"column {index} is {shown(written)} in the header but {shown(given)} in "
                    "columns; correct columns, or leave it out",
                )
    return layout
