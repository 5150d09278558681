"""Code files. A file holds all that fixes the colors, so it never depends on a designer."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from pydantic import BaseModel, StrictInt, ValidationError

from codes.code import Code, require_few_colors
from codes.constructions.stored_map import MapCode
from codes.errors import InputError, naming
from codes.files.map_file import read_map
from codes.files.parameters import Kind, Numbers, Parameters, build
from codes.files.saving import replacing
from codes.files.text import read_text
from codes.grid import Grid, Topology, by, whole_numbers

FORMAT, VERSION = "braidtrack-code", 1


class _File(BaseModel):
    kind: Kind
    size: Numbers
    block: Numbers
    topology: Topology
    n_colors: StrictInt
    color_names: list[str] | None = None
    guarantee: str | None = None
    parameters: Parameters


def code_text(code: Code) -> str:
    """The content of a code's file: JSON with one field to a line."""
    fields = {
        "format": FORMAT,
        "version": VERSION,
        "kind": code.kind,
        "size": code.grid.size,
        "block": code.grid.block,
        "topology": code.grid.topology,
        "n_colors": code.n_colors,
        "color_names": code.color_names,
        "guarantee": code.guarantee,
        "parameters": code.parameters(),
    }
    lines = [
        f'  "{key}": {json.dumps(value)}' for key, value in fields.items() if value is not None
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_code(code: Code, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(code_text(code), encoding="utf-8", newline="\n")


def parse_code(text: str) -> Code:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f'not a code file: it lacks "format": "{FORMAT}"')
    _check_version(content.get("version"))
    try:
        stored = _File.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}") from None
    grid = Grid(stored.size, stored.block, stored.topology)
    code = build(grid, stored.kind, stored.parameters, stored.color_names)
    require_few_colors(code.n_colors)
    if code.n_colors != stored.n_colors:
        raise InputError(f"n_colors is {stored.n_colors}, but the parameters give {code.n_colors}")
    code.guarantee = stored.guarantee
    return code


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f'"version" must be a whole number from 1, got {json.dumps(version)}')
    if version > VERSION:
        raise InputError(
            f"this release reads code files of version {VERSION}, got {version}; upgrade braidtrack"
        )


def load(
    path: str | PathLike[str],
    block: int | Sequence[int] | None = None,
    topology: Topology | None = None,
) -> Code:
    """Read a code file, or a color map, which needs `block` and is cyclic unless stated.

    What a file holds may have collisions: see `verify`.
    """
    path = Path(path)
    widths = None if block is None else whole_numbers("block", block)
    text = read_text(path)
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        with naming(path):
            code = parse_code(text)
            if widths not in (None, code.grid.block) or topology not in (None, code.grid.topology):
                asked = ", ".join(filter(None, [f"block {by(widths)}" if widths else "", topology]))
                raise InputError(f"the code is for a {code.grid}, not for {asked}")
            return code
    if widths is None:
        raise InputError(f"{path}: a color map does not say what the block is; give one, like 2x2")
    colors, names = read_map(path, len(widths))
    with naming(path):
        return MapCode(Grid(colors.shape, widths, topology or "cyclic"), colors, "file", names)
