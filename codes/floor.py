"""A floor: where its walls are, which positions exist on it, and where that is in meters."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from codes.arrays import Flags, Floats
from codes.errors import InputError


@dataclass(frozen=True, eq=False)
class Floor:
    """The plan under a flat 2-D grid. Floors are equal if all but their `notes` is.

    A place is given in *cells*, real coordinates in which sensor (x0, x1) stands at exactly
    (x0, x1), or in the *meters* of the plan's own frame:

        meters = origin + spacing * R(yaw) cells,        R a counterclockwise rotation

    Attributes:
        free: Whether each pixel is free floor; its axes run along x0 and x1. The place u lies in
            pixel floor((u - corner) * pixels_per_cell). All outside the raster is wall.
        allowed: Whether each position exists, in the shape of the grid's `extent`.
        resolution: The side of a pixel, in meters.
        spacing: The distance between neighboring sensors, in meters.
        corner: The outer corner of pixel (0, 0), in cells.
        origin: Sensor (0, 0), in meters.
        yaw: The angle from the plan's x axis to x0, in radians.
        notes: Sentences on how much of the floor is covered and what was left out.
    """

    free: Flags = field(repr=False)
    allowed: Flags = field(repr=False)
    resolution: float
    spacing: float
    corner: tuple[float, float]
    origin: tuple[float, float]
    yaw: float = 0.0
    notes: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for name in ("free", "allowed"):
            flags = np.array(getattr(self, name), dtype=np.bool_, order="C")
            if flags.ndim != 2 or not flags.any():
                raise InputError(f"a floor's {name} must be a 2-D array that is true somewhere")
            flags.flags.writeable = False
            object.__setattr__(self, name, flags)

    @cached_property
    def _digest(self) -> bytes:
        numbers = [*self.free.shape, *self.allowed.shape, self.resolution, self.spacing]
        frame = np.array([*numbers, *self.corner, *self.origin, self.yaw]) + 0.0  # -0.0 is 0.0
        parts = (frame, np.packbits(self.free), np.packbits(self.allowed))
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Floor) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    @property
    def pixels_per_cell(self) -> float:
        return self.spacing / self.resolution

    def to_meters(self, cells: ArrayLike) -> Floats:
        """Places given in `cells`, of shape (..., 2), as (x, y) in the plan's frame."""
        return rotated(np.multiply(cells, self.spacing), self.yaw) + self.origin

    def to_cells(self, meters: ArrayLike) -> Floats:
        """Places given as (x, y) in `meters`, of shape (..., 2), in cells."""
        return rotated(np.subtract(meters, self.origin), -self.yaw) / self.spacing


def rotated(points: ArrayLike, angle: float) -> Floats:
    """`points` of shape (..., 2), turned counterclockwise about zero by `angle` radians."""
    cos, sin = math.cos(angle), math.sin(angle)
    turned: Floats = np.asarray(points, dtype=np.float64) @ np.array([[cos, sin], [-sin, cos]])
    return turned


def covered_by(corners: Flags, box: tuple[int, ...]) -> Flags:
    """The lattice points that lie in a `box` put down at any of the true `corners`.

    >>> covered_by(np.array([[True, False, False]]), (1, 2)).astype(int)
    array([[1, 1, 0, 0]])
    """
    rows, columns = corners.shape
    covered = np.zeros((rows + box[0] - 1, columns + box[1] - 1), dtype=np.bool_)
    for row, column in np.ndindex(*box):
        covered[row : row + rows, column : column + columns] |= corners
    return covered
