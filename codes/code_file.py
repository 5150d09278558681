"""Code files. A file holds all that fixes the colors, so it never depends on a designer."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, StrictBool, StrictInt, ValidationError

from codes.braids.line import LineBraid
from codes.braids.unitary import UnitaryBraid
from codes.code import Code, require_few_colors
from codes.errors import InputError, naming
from codes.grid import Grid, Topology, by, whole_numbers
from codes.map_file import read_map
from codes.product_code import ProductCode
from codes.saving import replacing
from codes.table import MapCode
from codes.text import read_text

FORMAT, VERSION = "braidtrack-code", 1
Numbers = list[Annotated[StrictInt, Field(ge=0, lt=2**63)]]


class _Unitary(BaseModel, extra="forbid"):
    construction: Literal["unitary"]
    g: Numbers
    q: list[Numbers]
    band: list[StrictBool]
    marks: list[Numbers]


class _Line(BaseModel, extra="forbid"):
    construction: Literal["line"]
    sub_blocks: Numbers
    generators: list[Numbers]
    tail: Numbers


class _Product(BaseModel, extra="forbid"):
    construction: Literal["product"]
    axes: list[Numbers]


class _Map(BaseModel, extra="forbid"):
    construction: Literal["map"]
    colors: Numbers


class _File(BaseModel):
    kind: Literal["braid", "product", "search", "sunmao", "file"]
    size: Numbers
    block: Numbers
    topology: Topology
    n_colors: StrictInt
    color_names: list[str] | None = None
    guarantee: str | None = None
    parameters: _Unitary | _Line | _Product | _Map = Field(discriminator="construction")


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
    code = _build(stored)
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


def _build(stored: _File) -> Code:
    grid, given = Grid(stored.size, stored.block, stored.topology), stored.parameters
    if isinstance(given, _Unitary):
        return UnitaryBraid(grid, given.g, given.q, given.band, given.marks)
    if isinstance(given, _Line):
        return LineBraid(grid, given.sub_blocks, given.generators, given.tail)
    if isinstance(given, _Product):
        return ProductCode(grid, given.axes)
    if len(given.colors) != grid.n_sensors:
        raise InputError(f"{grid.n_sensors} sensors have {len(given.colors)} colors")
    return MapCode(grid, np.reshape(given.colors, grid.size), stored.kind, stored.color_names)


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
