"""Color maps as CSV: a row for each sensor (the long form), or a bare matrix."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from codes import limits
from codes.arrays import Colors
from codes.errors import InputError
from codes.files.text import cells, headers
from codes.files.text.cells import CellError, shown
from codes.files.text.delimiters import WHITESPACE
from codes.files.text.table import Row, Table
from codes.grid import by

_ROWS_PER_WRITE = 2**15


def read_map(path: Path, ndim: int | None = None) -> tuple[Colors, tuple[str, ...] | None]:
    """The color of every sensor, and the names of the colors if the file uses names.

    Names are numbered in alphabetical order. `ndim` is the number of axes the map must have.
    """
    table = Table(path)
    palette = Palette(table.numbers)
    header = table.take_header(is_map_header)
    color_map = _long_form(table, header, palette) if header else _matrix(table, palette, ndim)
    if ndim not in (None, color_map.ndim):
        raise table.error(
            None,
            f"the map is {color_map.ndim}-D ({by(color_map.shape)}) but the block is {ndim}-D; "
            "give a block with as many axes as the map",
        )
    return palette.in_order(color_map)


def write_map(path: Path, color_map: Colors, names: tuple[str, ...] | None = None) -> None:
    """Write a map in long form. With `names`, colors are written by name."""
    labels = [_csv_cell(name) for name in names or ()]
    template = "%d," * color_map.ndim + "%s\n"
    # Without a byte-order mark, Excel takes UTF-8 for the local code page.
    encoding = "utf-8" if all(label.isascii() for label in labels) else "utf-8-sig"
    try:
        with path.open("w", encoding=encoding, newline="") as file:
            file.write("".join(f"x{axis}," for axis in range(color_map.ndim)) + "color\n")
            for start in range(0, color_map.size, _ROWS_PER_WRITE):
                stop = min(start + _ROWS_PER_WRITE, color_map.size)
                sensors = np.unravel_index(np.arange(start, stop), color_map.shape)
                colors = color_map[sensors].tolist()
                if labels:
                    colors = [labels[color] for color in colors]
                rows = zip(*(axis.tolist() for axis in sensors), colors, strict=True)
                file.write("".join(map(template.__mod__, rows)))
    except OSError as error:
        cause = f"cannot be written ({error.strerror}); choose another path"
        raise InputError(f"{path}: {cause}") from None


def _csv_cell(name: str) -> str:
    safe = cells.spreadsheet_safe(name)
    return '"' + safe.replace('"', '""') + '"' if set(safe) & set(',;|"\t\r\n') else safe


class Palette:
    """Turns cells into colors. The first cell decides between numbers and names."""

    def __init__(self, numbers: cells.Numbers) -> None:
        self._numbers = numbers
        self._first: str | None = None
        self._named = False
        self.names: dict[str, int] = {}

    def color(self, cell: str) -> int:
        if cells.is_missing(cell):
            raise CellError(f"{shown(cell)} where a color belongs; give every sensor a color")
        cells.require_readable(cell)
        named = cell.startswith("#") or (not cells.is_number(cell) and any(map(str.isalpha, cell)))
        if self._first is None:
            self._first, self._named = cell, named
        if named != self._named:
            raise CellError(
                f"{shown(cell)} and {shown(self._first)} mix color names and numbers; "
                "use one or the other"
            )
        if not named:
            return self._numbers.whole(cell, limits.MAX_COLORS)
        if len(self.names) > limits.MAX_COLORS:
            raise CellError(f"there are more than {limits.MAX_COLORS:,} colors; use fewer")
        return self.names.setdefault(cells.color_name(cell), len(self.names))

    def in_order(self, color_map: Colors) -> tuple[Colors, tuple[str, ...] | None]:
        """Renumber names, so that their numbers do not depend on where they first appear."""
        if not self.names:
            return color_map, None
        names = tuple(sorted(self.names, key=cells.natural_order))
        rank = np.argsort([self.names[name] for name in names]).astype(np.int32)
        return rank[color_map], names


def is_map_header(names: list[str]) -> bool:
    return bool(headers.first_of(headers.COLOR, names)) and any(map(headers.is_axis, names))


def _long_form(table: Table, header: Row, palette: Palette) -> Colors:
    line, names = header
    try:
        axes = headers.axis_names(names)
    except CellError as error:
        raise table.error(line, str(error)) from None
    if not 1 <= len(axes) <= limits.MAX_DIMENSIONS:
        cause = f"a map has 1 to {limits.MAX_DIMENSIONS} axes; name their columns x0, x1, ..."
        raise table.error(line, cause)
    color_heading = headers.first_of(headers.COLOR, names) or ""
    *axis_columns, color_column = table.find_columns(header, [*axes, color_heading])
    table.drop_subheaders(axis_columns)

    def coordinate(cell: str) -> int:
        return table.numbers.whole(cell, limits.MAX_ENUMERATED_SENSORS)

    parts, count = [], 0
    for rows in table.batches(len(names)):
        part = [table.convert(rows, column, coordinate) for column in axis_columns]
        part += [table.convert(rows, color_column, palette.color), [at for at, _ in rows]]
        parts.append(np.array(part, dtype=np.int32))
        count += len(rows)
        _check_size(table, rows[-1][0], count)
    columns = np.concatenate(parts, axis=1)
    parts.clear()
    return _arrange(table, sensors=columns[:-2], colors=columns[-2], lines=columns[-1])


def _arrange(table: Table, sensors: Colors, colors: Colors, lines: Colors) -> Colors:
    """Put each color in its place, given that every sensor of the box has exactly one."""
    shape = tuple(int(top) + 1 for top in sensors.max(axis=1))
    if sensors.min() > 0:
        raise table.error(
            int(lines[sensors.min(axis=0).argmin()]),
            f"coordinates start at {sensors.min()}, so sensor {_point([0] * len(shape))} is "
            "missing; count from 0 on every axis",
        )
    if math.prod(shape) > limits.MAX_ENUMERATED_SENSORS:
        farthest = sensors.max(axis=0).argmax()
        raise table.error(
            int(lines[farthest]),
            f"sensor {_point(sensors[:, farthest])} makes the map {by(shape)}, but it has only "
            f"{len(lines):,} rows; check the coordinates",
        )
    places = np.ravel_multi_index(tuple(sensors), shape)
    counts = np.bincount(places, minlength=math.prod(shape))
    if counts.max() > 1:
        first, second = np.flatnonzero(places == counts.argmax())[:2]
        raise table.error(
            int(lines[second]),
            f"sensor {_point(sensors[:, first])} is repeated from line {lines[first]}; "
            "keep one row for each sensor",
        )
    if len(absent := np.flatnonzero(counts == 0)):
        listed = ", ".join(_point(np.unravel_index(place, shape)) for place in absent[:3])
        more = f" and {len(absent) - 3:,} more" if len(absent) > 3 else ""
        raise table.error(
            None,
            f"the {by(shape)} map is missing sensor {listed}{more}; give every sensor a row",
        )
    color_map = np.empty(len(colors), dtype=np.int32)
    color_map[places] = colors
    return color_map.reshape(shape)


def _matrix(table: Table, palette: Palette, ndim: int | None) -> Colors:
    titled = _drop_titles(table)
    labeled = _drop_column_labels(table)
    line, first = table.head[0]
    # Empty columns may be left of a matrix; in a single row they could be colors left out.
    margin = min(_indent(row) for _, row in table.head) if len(table.head) > 1 else 0
    margin = 1 if labeled else margin
    parts, count = [], 0
    for rows in table.batches(len(first)):
        count += len(rows) * (len(first) - margin)
        _check_size(table, rows[-1][0], count)
        for at, row in rows if margin and not labeled else ():
            if any(row[:margin]):
                raise table.error(at, "a cell is left of the matrix; align the rows")
        parts.append(np.array(table.convert(rows, slice(margin, None), palette.color), np.int32))
    matrix = np.concatenate(parts).reshape(-1, len(first) - margin)
    if ndim in (None, matrix.shape[1] - 1) and _lists_sensors(matrix, palette):
        axes = "".join(f"x{axis}," for axis in range(matrix.shape[1] - 1))
        cause = f"this looks like a row for each sensor; put the header {axes}color above it"
        raise table.error(line, cause)
    if not (titled or labeled) and _starts_with_header(matrix, palette):
        raise _unknown_header(table, line)
    return matrix.ravel() if 1 in matrix.shape and ndim in (None, 1) else matrix


def _drop_titles(table: Table) -> bool:
    """Drop the prose above a matrix, and tell whether there was any."""
    count = len(table.head)
    last = table.head[-1][1]
    width = len(last) - _indent(last)
    numeric = cells.is_number(last[-1])

    def is_data(row: list[str]) -> bool:
        filled = row[_indent(row) :]
        if len(filled) == 1:
            is_heading = cells.heading(filled[0]) in headers.COLOR
            # Above a column of numbers, a letter or two is more likely a slip than a title.
            return width == 1 and not is_heading and (not numeric or len(filled[0]) < 3)
        return not numeric or len(filled) == width

    table.drop_titles(is_data)
    line, first = table.head[0]
    words_only = len(first) > 1 and not any(map(cells.is_number, first))
    if words_only and (numeric or cells.is_number(last[0])):
        raise _unknown_header(table, line)
    return len(table.head) < count


def _drop_column_labels(table: Table) -> bool:
    """Recognize the numbered rows and columns that pandas writes, by their empty corner."""
    corner, *labels = table.head[0][1]
    if corner or len(table.head) < 2 or table.delimiter == WHITESPACE:
        return False
    down = [row[0] for _, row in table.head[1:]]
    if any(run != [str(number) for number in range(len(run))] for run in (labels, down)):
        return False
    del table.head[0]
    return len(table.head[0][1]) > 1


def _lists_sensors(matrix: Colors, palette: Palette) -> bool:
    """Whether all columns but the last run through the points of a box."""
    if palette.names or len(matrix) < 4 or not 2 <= matrix.shape[1] <= limits.MAX_DIMENSIONS + 1:
        return False
    points = matrix[:, :-1]
    sides = (np.ptp(points, axis=0) + 1).tolist()
    is_box = points.min() <= 1 and min(sides) > 1 and math.prod(sides) == len(points)
    return bool(is_box) and len(np.unique(points, axis=0)) == len(points)


def _starts_with_header(matrix: Colors, palette: Palette) -> bool:
    top, rest = matrix[0], matrix[1:]
    if not palette.names:  # column numbers above a square
        return len(rest) == len(top) >= 4 and top.tolist() == list(range(len(top)))
    # Words found nowhere else, while the other rows repeat theirs.
    distinct = len(np.unique(top)) == len(top) and not np.isin(top, rest).any()
    return distinct and rest.size >= max(6, 2 * len(np.unique(rest)))


def _unknown_header(table: Table, line: int) -> InputError:
    return table.error(
        line,
        "this looks like a header; name the columns x0, x1, ... and color, "
        "or for a matrix remove the line (if it holds colors, put a title above it)",
    )


def _check_size(table: Table, line: int, sensors: int) -> None:
    if sensors > limits.MAX_ENUMERATED_SENSORS:
        limit = f"{limits.MAX_ENUMERATED_SENSORS:,}"
        raise table.error(line, f"more than {limit} sensors; use a smaller map, or a code.json")


def _indent(row: list[str]) -> int:
    return next(index for index, cell in enumerate(row) if cell)


def _point(coordinates: Iterable[int | np.integer]) -> str:
    return f"({', '.join(map(str, coordinates))})"
