"""The one reader for text that people save: encodings, delimiters, headers and numbers."""

from codes.text.cells import spreadsheet_safe
from codes.text.lines import open_file, read_text

__all__ = ["open_file", "read_text", "spreadsheet_safe"]
