"""From a posterior to an estimate."""

from typing import NamedTuple

import numpy as np

from codes.arrays import Flags, Floats, Ints
from codes.kernels.compiled import inline_kernel, inner_kernel
from codes.kernels.integers import split, unsigned
from codes.kernels.multisets import TIE
from simulator.models.space import ABSENT, Lattice, Points

_RIVAL = 1e-3


class Answers(NamedTuple):
    """The columns of `Estimates`, for kernels."""

    positions: Points  # (frames, ndim)
    candidates: Ints
    confidence: Floats
    capped: Flags
    work: Ints


@inline_kernel
def likeliest(places: Ints, mass: Floats, even: float, lattice: Lattice) -> tuple[int, float, int]:
    """The likeliest place, its probability, and how many are within a factor of 1,000 of it.

    Every unlisted place has the probability `even`; if none is likelier, the place is -1. Among
    equals, the first in row-major order wins.
    """
    best, top, rivals = -1, 0.0, 0
    for entry in range(len(places)):
        tied = mass[entry] * TIE >= top and places[entry] < best
        if tied or mass[entry] > top * TIE:
            best, top = places[entry], mass[entry]
    top = max(top, even)
    for entry in range(len(places)):
        rivals += mass[entry] >= top * _RIVAL
    return best, top, lattice.n_places if even >= top * _RIVAL else rivals


@inline_kernel
def answer(
    answers: Answers,
    frame: int,
    lattice: Lattice,
    places: Ints,
    mass: Floats,
    anywhere: float,
    absent: float,
    guess: int,
) -> int:
    """Write the estimate of a frame, and return its place. With none listed, that is `guess`."""
    at = unsigned(frame)
    position = answers.positions[at]
    if absent > 0.5:
        for axis in range(len(position)):
            position[axis] = ABSENT
        answers.candidates[at], answers.confidence[at] = 1, absent
        return guess
    best, chance, rivals = likeliest(places, mass, anywhere / lattice.n_places, lattice)
    best = rest = guess if best < 0 else best
    for axis in range(len(position)):
        position[axis], rest = split(rest, lattice.strides[axis])
    answers.candidates[at], answers.confidence[at] = rivals, min(chance, 1.0)
    return best


@inline_kernel
def _gap(lattice: Lattice, place: int, axis: int, origin: float) -> float:
    """From `origin` to a place along one axis, in places, the short way round."""
    side = lattice.extent[axis]
    gap = split(split(place, lattice.strides[axis])[0], side)[1] - origin
    return float(gap - side * np.rint(gap / side) if lattice.cyclic else gap)


@inline_kernel
def _squared_distance(lattice: Lattice, place: int, point: Points) -> float:
    """In cells, from a point that is given in places."""
    total = 0.0
    for axis in range(len(point)):
        total += _gap(lattice, place, axis, point[axis]) ** 2
    return total / lattice.fine**2


@inner_kernel
def refine(answers: Answers, frame: int, lattice: Lattice, places: Ints, mass: Floats) -> None:
    """In a real space, move an `answer` to the mean of the belief within a cell of it.

    Its confidence becomes the chance of being within half a cell of that. Its candidates are
    itself, and the cells that the rivals farther than one cell would fill.
    """
    point, top, rivals = (
        answers.positions[frame],
        answers.confidence[frame],
        answers.candidates[frame],
    )
    if point[0] == ABSENT:
        return
    for _ in range(2):
        for axis in range(len(point)):
            moment = weight = 0.0
            for entry in range(len(places)):
                if (
                    mass[entry] > top * _RIVAL
                    and _squared_distance(lattice, places[entry], point) < 1
                ):
                    moment += mass[entry] * _gap(lattice, places[entry], axis, point[axis])
                    weight += mass[entry]
            point[axis] += moment / weight if weight else 0.0
    near, per_cell = 0.0, lattice.fine ** len(point)
    for entry in range(len(places)):
        if mass[entry] >= top * _RIVAL:
            squared = _squared_distance(lattice, places[entry], point)
            near, rivals = near + mass[entry] * (squared <= 0.25), rivals - (squared < 1)
    for axis in range(len(point)):
        point[axis] = (point[axis] + 0.5) % lattice.extent[axis] / lattice.fine
    answers.confidence[frame] = min(max(near, top), 1.0)
    answers.candidates[frame] = 1 + (rivals + per_cell - 1) // per_cell
