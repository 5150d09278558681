"""From a line to its cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable

from codes.files.text.cells import SPREADSHEET_ERROR, CellError, is_number

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""

# A line that starts with a color such as #ff0000, or with a spreadsheet's #N/A, is data.
_HEX_COLOR = r'#(?:[0-9a-f]{3}){1,2}"?\s*(?:[,;|\t#]|$)'
_COMMENT = re.compile(rf'"?(?!{_HEX_COLOR}|{SPREADSHEET_ERROR})(?:#+|%+|//|```)', re.I)
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\s]*', re.I)
_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?|\S*\d:\d\d,\d+[^,]*")
_WORD = re.compile(
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4} |-?\d+ days?,? \+?)?\d\d?:\d\d\S*"
    r'(?: [AP]M\b)?(?: (?:UTC|[-+]\d\d:\d\d)\b)?|"[^"]*"|\S+'
)


def comment_in(line: str) -> str | None:
    """The text of a comment line; None for any other line."""
    text = line.lstrip()
    mark = _COMMENT.match(text) if text[:1] in '#%/`"' else None
    return text[mark.end() :].strip() if mark else None


def declared_delimiter(line: str) -> str | None:
    """The delimiter that a line such as `sep=;` announces."""
    found = _DECLARATION.fullmatch(line.lstrip())
    return found[1] if found and found[1] != '"' else None


def detect_delimiter(lines: Iterable[str]) -> str:
    """The delimiter of most lines; those with numbers count for more, so a title cannot decide."""
    votes: Counter[str] = Counter()
    for line in lines:
        bare = _QUOTED.sub("q", line[:2000]).strip()
        if delimiter := _delimiter_of(bare):
            cells = split_cells(bare.replace('"', ""), delimiter)
            votes[delimiter] += len(cells) + 10 * sum(map(is_number, cells))
    return votes.most_common(1)[0][0] if votes else ","


def _delimiter_of(line: str) -> str | None:
    line = re.sub(r"\s*([;|])\s*|(,)\s+|\s+(,)", r"\1\2\3", line)
    for delimiter in "\t;|":
        # Each cell can have one decimal comma; with more than that, commas are the delimiter.
        if delimiter in line and line.count(",") <= line.count(delimiter) + 1:
            several = (cell.split() for cell in line.split(delimiter))
            mixed = any(len(words) > 1 and all(map(is_number, words)) for words in several)
            return WHITESPACE if delimiter == "\t" and mixed else delimiter
    words = _WORD.findall(line)
    if len(words) > 1 and all("," not in w or _DECIMAL_COMMA.fullmatch(w) for w in words):
        return WHITESPACE
    return max(",;\t|", key=line.count) if "," in line else None


def split_cells(line: str, delimiter: str) -> list[str]:
    """The cells of a line, unquoted and trimmed, without the empty ones at its end."""
    if delimiter == WHITESPACE:
        if '"' not in line and ":" not in line:
            return line.split()
        cells = [word.strip('"') for word in _WORD.findall(line)]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise CellError("a cell is too long; check the quotes") from None
    else:
        cells = line.split(delimiter)
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def has_open_quote(line: str, delimiter: str) -> bool:
    """Whether a line ends inside a quoted cell. An inch mark within a cell opens nothing."""
    if line.count('"') % 2 == 0:
        return False
    before = line.replace('""', "").rpartition('"')[0].rstrip(" ")
    return delimiter == WHITESPACE or not before or before.endswith(delimiter)
