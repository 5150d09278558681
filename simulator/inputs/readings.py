"""Observed colors, a frame to a line, read from a file or a live pipe."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import BinaryIO, NamedTuple

from codes.files.text import cells, delimiters, headers
from codes.files.text.cells import CellError, shown
from codes.files.text.delimiters import WHITESPACE
from codes.files.text.lines import UNREADABLE, stream_lines, tidy

LONGEST_LINE = 100_000
_BATCH_LINES = 4096
_TITLE_LINES = 20
_BLANK = re.compile(r'[\s,;|"]*')
_POINT_ZERO = re.compile(r"(\d+)[.,](?!000$)0+")
# What a serial monitor or a terminal's log puts before each line.
_MOMENT = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?"
_STAMP = re.compile(rf"\s*(?:\[({_MOMENT})]|({_MOMENT}) *(?:-?>|\u2192))(.*)")
# A list as Python, NumPy, JSON or R prints it.
_LIST = (
    r"(?:array\(\[[^][]*](?:, ?dtype=\w+)?\)|\[[^][]*]|(?:c|set)?\((?:[^()]|\(\d+\))*\)|{[^{}]*})"
)
_WHOLE_LIST = re.compile(_LIST)
_BARE_LIST = re.compile(rf'"[^"]*"|(?:^|(?<=[,;|\t])) *+({_LIST})(?= *+(?:[,;|\t]|$))')
_ITEM = re.compile(r"""np\.\w+\(([^()]*)\)|'([^']*)'|"([^"]*)"|([^\s,;]+)""")


class Reading(NamedTuple):
    """One line of readings. If it has a `problem`, it has no `colors`."""

    line: int
    frame: str
    colors: tuple[int, ...]
    problem: str | None


class _Layout(NamedTuple):
    delimiter: str
    frame: int = 0
    colors: int = 1
    width: int = 2


def read_readings(
    stream: BinaryIO, source: str, n_colors: int, names: tuple[str, ...] | None = None
) -> Iterator[list[Reading]]:
    """Batches of readings, each as soon as its lines have arrived."""
    parser = _Parser(n_colors, names)
    count = 0
    for lines in stream_lines(stream, source, LONGEST_LINE):
        for start in range(0, len(lines), _BATCH_LINES):
            batch: list[Reading] = []
            for text in lines[start : start + _BATCH_LINES]:
                count += 1
                batch += parser.feed(count, text)
            if batch:
                yield batch
    if batch := parser.release():
        yield batch


class _Parser:
    """Settles the layout on the header, or on the first line that is clearly a reading.

    Prose before that is held back: it is a title if a header follows, and a bad line otherwise.
    """

    def __init__(self, n_colors: int, names: tuple[str, ...] | None) -> None:
        self._n_colors = n_colors
        self._names = {cells.color_name(name): color for color, name in enumerate(names or ())}
        self._color = lru_cache(2**16)(self._parse_color)
        self._layout: _Layout | None = None
        self._header: str | None = None
        self._declared: str | None = None
        self._commented: _Layout | None = None
        self._held: list[Reading] = []
        self._may_be_title = True
        self._last_frame = ""
        self._strips_stamps = False

    def feed(self, line: int, text: str) -> list[Reading]:
        """The readings that this line makes known."""
        if len(text) > LONGEST_LINE:
            problem = f"more than {LONGEST_LINE:,} characters; write one frame on each line"
            return [*self.release(), Reading(line, "", (), problem)]
        text = tidy(text)
        if _BLANK.fullmatch(text) or text == self._header:
            return []
        if (comment := delimiters.comment_in(text)) is not None:
            if not self._layout:
                self._commented = self._header_layout(comment)
            return []
        if (self._strips_stamps or not self._layout) and (stamp := _STAMP.fullmatch(text)):
            return self._feed_stamped(line, stamp)
        if self._layout:
            return [self._reading(line, text, self._layout)]
        return self._feed_unsettled(line, text)

    def _feed_stamped(self, line: int, stamp: re.Match[str]) -> list[Reading]:
        """The time is the frame's label, unless the sender numbers its frames itself."""
        sent = stamp[3].strip()
        if self._strips_stamps:
            return self.feed(line, sent)
        if re.search(r"[,;|]", sent) and not _WHOLE_LIST.fullmatch(sent):
            return self._feed_unsettled(line, stamp[0])
        if self._header_layout(sent):
            self._strips_stamps = True
            return self.feed(line, sent)
        frame = stamp[1] or stamp[2]
        try:
            reading = Reading(line, frame, self._colors(sent), None)
        except CellError as error:
            reading = Reading(line, frame, (), str(error))
        return [*self.release(), reading]

    def release(self) -> list[Reading]:
        """The lines held back, now that they are known not to be titles."""
        held, self._held = self._held, []
        self._may_be_title &= not held
        return held

    def _feed_unsettled(self, line: int, text: str) -> list[Reading]:
        if declared := delimiters.declared_delimiter(text):
            self._declared = declared
            return []
        written = text
        if "," in text:  # A tab after a comma, or at the end, is padding.
            text = re.sub(r",\s+", ",", text).strip()
        if layout := self._header_layout(text):
            self._layout, self._header, self._held = layout, written, []
            return []
        layouts = [self._commented] if self._commented else []
        layouts += [_Layout(mark) for mark in self._delimiters() if mark in text]
        tries = [(self._reading(line, text, layout), layout) for layout in layouts]
        for reading, layout in tries:
            numbered = reading.colors and any(map(str.isdigit, reading.frame))
            clear = cells.is_value(reading.frame) or numbered or len(reading.colors) > 1
            if clear and not reading.problem:
                self._layout = layout
                if reading.frame.isdecimal():
                    self._held = [_as_bad_line(held) for held in self._held]
                return [*self.release(), reading]
        reading = tries[0][0] if tries else Reading(line, "", (), _not_a_reading(text))
        self._held.append(reading)
        is_prose = not cells.is_value(reading.frame or text.split()[0])
        waits = is_prose and self._may_be_title and len(self._held) < _TITLE_LINES
        return [] if waits else self.release()

    def _delimiters(self) -> str:
        return self._declared or ";\t|,"

    def _header_layout(self, text: str) -> _Layout | None:
        for delimiter in self._delimiters() + WHITESPACE:
            try:
                names = [cells.heading(cell) for cell in delimiters.split_cells(text, delimiter)]
            except CellError:
                continue
            color = headers.first_of(("colors", "colours", *headers.COLOR), names)
            frame = headers.first_of(("frame", *headers.TIME), names)
            if not color or names.count(color) > 1:
                continue
            if frame and (delimiter != WHITESPACE or names == [frame, color]):
                return _Layout(delimiter, names.index(frame), names.index(color), len(names))
            if names[1:] == [color] and delimiter != WHITESPACE:
                return _Layout(delimiter)
        return None

    def _reading(self, line: int, text: str, layout: _Layout) -> Reading:
        frame = ""
        try:
            row = _row(text, layout)
            frame = _frame(row[layout.frame])
            if len(row) > layout.width:
                cause = f"{len(row)} cells in place of {layout.width}; separate colors by spaces"
                raise CellError(cause)
            colors = self._colors(row[layout.colors])
            # "Total," below numbered frames is not a dark frame.
            if not colors and self._last_frame.isdecimal() and not cells.is_value(frame):
                raise CellError(_not_a_reading(text))
        except CellError as error:
            return Reading(line, frame, (), str(error))
        self._last_frame = frame
        return Reading(line, frame, colors, None)

    def _colors(self, cell: str) -> tuple[int, ...]:
        """Colors between spaces, or in a list with brackets."""
        words = cell.split()
        if cell.endswith(("]", ")", "}")) and _WHOLE_LIST.fullmatch(cell):
            inside = re.sub(r"^(?:array\(|c|set)?.|](?:, ?dtype=\w+)?\)$|.$", "", cell)
            if not all(cells.color_name(word) in self._names for word in words):
                words = ["".join(parts) for parts in _ITEM.findall(inside)]
        return tuple(map(self._color, words))

    def _parse_color(self, word: str) -> int:
        cells.require_readable(word)
        if self._names:
            if (color := self._names.get(cells.color_name(word))) is None:
                raise CellError(f"unknown color {shown(word)}; use the map's names, _ for a space")
            return color
        # "3,0" could be the color 3, or the colors 3 and 0.
        if "," in word:
            raise CellError(f"{shown(word)} has a comma; separate colors by spaces")
        try:
            return cells.Numbers().whole(word, self._n_colors)
        except CellError:
            cause = f"unknown color {shown(word)}; use 0 to {self._n_colors - 1}"
            raise CellError(cause) from None


def _row(text: str, layout: _Layout) -> list[str]:
    if layout.delimiter != WHITESPACE and any(bracket in text for bracket in "[({"):
        text = _BARE_LIST.sub(_quoted, text)
    row = delimiters.split_cells(text, layout.delimiter)
    if '"' in text and delimiters.has_open_quote(text, layout.delimiter):
        raise CellError("a quote is never closed; close or remove it")
    if layout.delimiter == WHITESPACE:
        return [row[0], " ".join(row[1:])]
    # An editor may trim the delimiter after the number of a dark frame.
    if layout.delimiter not in text and not text.strip().isdecimal():
        raise CellError(_not_a_reading(text))
    return row + [""] * (layout.width - len(row))


def _quoted(found: re.Match[str]) -> str:
    """A list in quotes, so that its commas do not end the cell."""
    return '"' + found[1].replace('"', "'") + '"' if found[1] else found[0]


def _frame(cell: str) -> str:
    """A frame's label as written, except that 3.0 is 3."""
    if cell.isdecimal():
        return cell
    if UNREADABLE in cell or not cell.isprintable():
        raise CellError("the frame has unreadable bytes; send UTF-8 text")
    if cells.is_missing(cell):
        raise CellError(f"{shown(cell)} where the frame belongs; number every frame")
    whole = _POINT_ZERO.fullmatch(cell)
    return whole[1] if whole else cell


def _as_bad_line(prose: Reading) -> Reading:
    """Above numbered frames, "Hall B," is not a dark frame."""
    return prose._replace(colors=(), problem=prose.problem or _not_a_reading(prose.frame))


def _not_a_reading(text: str) -> str:
    return f"{shown(text.strip())} is not a reading; write frame,colors"
