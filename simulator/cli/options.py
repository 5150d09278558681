"""Options that several commands share, and the reading of their values."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from codes import Code, Grid

Size = Annotated[str, Option(metavar="24x24", help="Sensors on each axis.")]
Block = Annotated[str, Option(metavar="2x2", help="Sensors that an object lights on each axis.")]
Flat = Annotated[bool, Option("--flat", help="The grid has edges; by default it wraps round.")]
CodeFile = Annotated[Path, Argument(metavar="CODE", help="A code.json, or a color map in CSV.")]
MapBlock = Annotated[str | None, Option(metavar="2x2", help="The block; a color map needs it.")]
ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario file in TOML.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting, such as faults.dead=0.1."),
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Processes to use. Default: all cores, if the job is big.")
]


def sides(option: str, text: str) -> list[int]:
    """The numbers of "24x24"."""
    from codes import InputError

    parts = re.split(r"\s*[xX*\u00d7]\s*", text.strip())
    if not all(re.fullmatch(r"[0-9]{1,30}(\.0)?", part) for part in parts):
        raise InputError(f'{option} must be whole numbers joined by x, such as 24x24, got "{text}"')
    return [int(part.removesuffix(".0")) for part in parts]


def choice(option: str, text: str, choices: tuple[str, ...]) -> str:
    from codes.errors import InputError, suggestion

    if (word := text.strip().lower()) not in choices:
        raise InputError(f'{option} cannot be "{text}"; {suggestion(word, choices)}')
    return word


def make_grid(size: str, block: str, flat: bool) -> "Grid":
    """A block of one number has that width on every axis."""
    from codes import Grid

    lengths, widths = sides("--size", size), sides("--block", block)
    widths = widths * len(lengths) if len(widths) == 1 else widths
    return Grid(lengths, widths, "flat" if flat else "cyclic")


def load_code(path: Path, block: str | None, flat: bool) -> "Code":
    from codes import load

    return load(path, None if block is None else sides("--block", block), "flat" if flat else None)


def require_writable(option: str, path: Path, suffixes: tuple[str, ...] = ()) -> None:
    """Refuse before the work what would fail after it."""
    import os

    from codes import InputError

    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{option} {path}: the name must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise InputError(f"{option} {path}: this is a folder; give the name of a file")
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
        raise InputError(f"{option} {path}: cannot be written; choose another place")
