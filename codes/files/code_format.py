"""The text of a code file: JSON with one field to a line."""

import json
from typing import Any

from codes.files.floor_record import floor_record
from codes.grid import Grid

FORMAT = "braidtrack-code"
VERSION = 2
"""The latest version. It adds floors and residue codes; other codes are still written as 1."""


def format_code(kind: str, grid: Grid, fields: dict[str, Any]) -> str:
    """The file of a code of some `kind` on a `grid`. Of its other `fields`, None is left out."""
    content = {
        "format": FORMAT,
        "version": 2 if grid.floor or kind == "residue" else 1,
        "kind": kind,
        "size": grid.size,
        "block": grid.block,
        "topology": grid.topology,
        **fields,
        "floor": grid.floor and floor_record(grid.floor),
    }
    lines = [
        f'  "{key}": {json.dumps(value)}' for key, value in content.items() if value is not None
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"
