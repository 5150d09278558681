"""Floor plans: a map in the format of ROS's map_server, or a plain picture with its scale."""

from collections.abc import Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from codes.errors import InputError, naming
from codes.files.code_file import load
from codes.files.plan_image import OPAQUE, WHITE, read_pixels
from codes.files.text import read_text
from codes.grid import Grid, by, whole_numbers
from codes.limits import MAX_METERS, MIN_METERS
from codes.placement import Plan, place_sensors

T = TypeVar("T")
_MAX_YAML_CHARACTERS = 2**16


def _not_a_switch(value: T) -> T:
    if isinstance(value, bool):
        raise ValueError("a number belongs here")
    return value


def _lower_case(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


_Number = Annotated[float, BeforeValidator(_not_a_switch), Field(allow_inf_nan=False)]
_Coordinate = Annotated[_Number, Field(ge=-MAX_METERS, le=MAX_METERS)]
_Chance = Annotated[_Number, Field(ge=0, le=1)]


class _RosMap(BaseModel):
    """Like map_server, this ignores the keys that other tools add."""

    image: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
    resolution: Annotated[_Number, Field(ge=MIN_METERS, le=MAX_METERS)]
    origin: Annotated[list[_Coordinate], Field(min_length=3, max_length=3)]
    negate: bool
    occupied_thresh: _Chance
    free_thresh: _Chance
    mode: Annotated[Literal["trinary", "scale", "raw"], BeforeValidator(_lower_case)] = "trinary"


def load_floor(
    path: str | PathLike[str],
    spacing: float,
    block: int | Sequence[int],
    resolution: float | None = None,
) -> Grid:
    """A flat grid with walls: the sensors that cover the largest region of a floor plan.

    Args:
        path: A ROS map (the .yaml file that names its image), or a picture in which dark is wall.
            Or the code.json of a floor, which carries it; the other arguments must then agree.
        spacing: The distance between neighboring sensors, in meters.
        block: The sensors that an object lights along x and y; one number stands for both.
        resolution: The side of a picture's pixel, in meters. A ROS map states its own.

    Returns:
        A grid cropped to the installed sensors. Its `floor.notes` say what was left out.
    """
    path, widths = Path(path), whole_numbers("block", block)
    widths = widths * 2 if len(widths) == 1 else widths
    if len(widths) != 2:
        raise InputError(f"a floor has two axes, so block must be like 2x2, got {by(widths)}")
    Grid(widths, widths, "flat")  # refuses a block past the limit before the plan is read
    spacing = _length("spacing", spacing)
    resolution = None if resolution is None else _length("resolution", resolution)
    if path.suffix.lower() == ".json":
        return _stored_floor(path, spacing, widths, resolution)
    plan = (_read_ros_map if _is_ros_map(path) else _read_picture)(path, resolution)
    with naming(path):
        return place_sensors(plan, spacing, widths)


def plan_files(path: Path) -> list[Path]:
    """The files that make up the plan at `path`: itself, and the image that a ROS map names."""
    if not _is_ros_map(path):
        return [path]
    text = read_text(path)
    with naming(path):
        return [path, path.parent / _parse(text).image]


def _stored_floor(
    path: Path, spacing: float, block: tuple[int, ...], resolution: float | None
) -> Grid:
    grid = load(path, block).grid
    if grid.floor is None:
        raise InputError(f"{path}: the code is for a {grid}, and has no floor; give a plan")
    for name, given in (("spacing", spacing), ("resolution", resolution)):
        if given not in (None, stored := getattr(grid.floor, name)):
            raise InputError(f"{path}: its floor has a {name} of {stored:.12g} m, not {given:.12g}")
    return grid


def _is_ros_map(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def _length(name: str, given: object) -> float:
    is_switch = isinstance(given, bool)
    if isinstance(given, Real) and not is_switch and MIN_METERS <= float(given) <= MAX_METERS:
        return float(given)
    raise InputError(
        f"{name} must be a number of meters from {MIN_METERS:g} to {MAX_METERS:g}, got {given!r}"
    )


def _read_picture(path: Path, resolution: float | None) -> Plan:
    """A pixel is wall if, laid on white paper, it is darker than middle gray."""
    brightness, opacity = read_pixels(path, upright=True)
    if resolution is None:
        beside = path.with_suffix(".yaml")
        raise InputError(
            f"{path}: a plain picture does not say its scale; give its resolution, in meters a "
            "pixel" + f", or use {beside}" * beside.is_file()
        )
    ink = np.multiply(WHITE - brightness, opacity, dtype=np.uint32)
    return Plan(ink <= WHITE * OPAQUE // 2, resolution)


def _read_ros_map(path: Path, resolution: float | None) -> Plan:
    """Only what the map knows to be free is floor: unknown space counts as wall.

    A pixel whose colors average x is occupied with chance p = (255 - x) / 255, or x / 255 with
    `negate`; in raw mode, which ignores `negate`, p = x / 100. It is free if it is opaque and
    p < free_thresh. The modes trinary and scale differ only on the pixels that are not free.
    """
    text = read_text(path)
    with naming(path):
        ros = _parse(text)
        if resolution not in (None, ros.resolution):
            raise InputError(
                f"the map states a resolution of {ros.resolution:g}, not {resolution:g}; "
                "give a resolution for a plain picture only"
            )
        brightness, opacity = read_pixels(path.parent / ros.image, upright=False)
    gray = np.arange(WHITE + 1) / 3
    if ros.mode == "raw":
        is_free = np.round(gray) / 100 < max(ros.free_thresh, 0.01)
    else:
        is_free = (gray if ros.negate else 255 - gray) / 255 < ros.free_thresh
    free = is_free[brightness] & (opacity == OPAQUE)
    if not free.any():
        raise InputError(f"{path}: no pixel is free floor; check negate, mode and free_thresh")
    x, y, yaw = ros.origin
    return Plan(free, ros.resolution, (x, y), yaw)


def _parse(text: str) -> _RosMap:
    import yaml

    if len(text) > _MAX_YAML_CHARACTERS:
        raise InputError(
            f"too long for a map's description; the limit is {_MAX_YAML_CHARACTERS:,} characters"
        )
    try:
        _require_plain_keys(text)
        content = yaml.safe_load(text)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, RecursionError) as error:
        # PyYAML lets the errors of its conversions through, as for the date 2020-13-45.
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from None
    try:
        ros = _RosMap.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        if problem["type"] == "missing":
            raise InputError(f"{key} is missing; {_EXPECTED}") from None
        raise InputError(f"{key}: {problem['msg'].removeprefix('Value error, ')}") from None
    if ros.free_thresh > ros.occupied_thresh:
        raise InputError(
            f"free_thresh ({ros.free_thresh:g}) must not be above occupied_thresh "
            f"({ros.occupied_thresh:g}); are they swapped?"
        )
    return ros


_EXPECTED = "a ROS map gives image, resolution, origin, negate, occupied_thresh and free_thresh"


def _require_plain_keys(text: str) -> None:
    """Of a repeated key, YAML readers silently keep one value, and not all the same one."""
    import yaml

    document = yaml.compose(text, yaml.SafeLoader)
    if not isinstance(document, yaml.MappingNode):
        raise InputError(f"not a list of keys and values; {_EXPECTED}")
    seen = set()
    for key, _ in document.value:
        if isinstance(key, yaml.ScalarNode):
            if key.value in seen:
                raise InputError(f"line {key.start_mark.line + 1}: {key.value} is given twice")
            seen.add(key.value)
