"""The one reader for text that people save: encodings, delimiters, headers and numbers."""

from codes.files.text.cells import spreadsheet_safe
from codes.files.text.lines import open_file, read_text

__all__ = ["open_file", "read_text", "spreadsheet_safe"]
