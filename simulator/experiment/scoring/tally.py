"""The sums that a trial leaves behind, and the line of text that stores them."""

import json
import math
import zlib
from base64 import b64decode, b64encode
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codes.arrays import Floats, Ints
from simulator.models.space import Space

COUNT_NAMES = (
    *("frames", "objects", "hits", "paired", "dark", "ambiguous", "wrong", "impossible"),
    *("capped", "work", "count_error", "switches"),
    *("visited", "failed", "listed", "rightly_listed"),
)
FRAMES, OBJECTS, HITS, PAIRED, DARK, AMBIGUOUS, WRONG, IMPOSSIBLE = range(8)
CAPPED, WORK, COUNT_ERROR, SWITCHES, VISITED = range(8, 13)
SUM_NAMES = ("error", "squared_error", "gospa", "confidence")
ERROR, SQUARED_ERROR, GOSPA, CONFIDENCE, BATCH_ERRORS = range(5)

TIME_BINS, BATCHES = 50, 5
MAP_SIDE = 32
# Squared errors below this have a bin each. Above it, bins are 1% wide in distance.
EXACT_SQUARES = 4096
BINS_PER_LOG = 50
_REAL_UNITS = 256
_NO_FAILURES = np.empty((0, 6), dtype=np.int64)


class Tally(NamedTuple):
    counts: Ints
    sums: Floats  # the named ones, then the error in each batch of frames
    timeline: Ints  # (TIME_BINS, 3): objects, hits and paired
    places: Ints  # (rows, columns, 2): objects and misses, over the first two axes
    errors: Ints  # a histogram
    # For the first trial of an observer that learns, a row for each sensor: its number, whether it
    # is dead, whether it is stuck, the believed percent chance of each, and whether it was visited.
    failures: Ints = _NO_FAILURES


def error_units(space: Space) -> int:
    """The units to a cell in which the histogram measures errors."""
    return _REAL_UNITS if space.real else 1


@lru_cache(maxsize=64)
def _shapes(space: Space) -> tuple[int, int, int]:
    rows, columns = (min(side, MAP_SIDE) for side in (*space.grid.extent, 1)[:2])
    sides = (side * error_units(space) + space.real for side in space.extent)
    farthest = sum((side // 2 if space.grid.cyclic else side - 1) ** 2 for side in sides)
    beyond = BINS_PER_LOG * math.log(max(farthest / EXACT_SQUARES, 1))
    return rows, columns, min(farthest, EXACT_SQUARES) + int(beyond) + 2


def empty_tally(space: Space) -> Tally:
    rows, columns, bins = _shapes(space)
    return Tally(
        counts=np.zeros(len(COUNT_NAMES), dtype=np.int64),
        sums=np.zeros(len(SUM_NAMES) + BATCHES),
        timeline=np.zeros((TIME_BINS, 3), dtype=np.int64),
        places=np.zeros((rows, columns, 2), dtype=np.int64),
        errors=np.zeros(bins, dtype=np.int64),
    )


def bin_distances(bins: Ints, space: Space) -> Floats:
    """The error that each bin of the histogram stands for."""
    far = EXACT_SQUARES * np.exp((bins - EXACT_SQUARES + 0.5) / BINS_PER_LOG)
    distances: Floats = np.sqrt(np.where(bins < EXACT_SQUARES, bins, far)) / error_units(space)
    return distances


def to_line(trial: int, tally: Tally) -> bytes:
    """A line of JSON that ends in a checksum, so that a torn or damaged one is noticed."""
    bins = np.concatenate((tally.timeline.ravel(), tally.places.ravel(), tally.errors))
    failures = f',"failures":{tally.failures.tolist()}' if len(tally.failures) else ""
    kind = np.min_scalar_type(bins.max()).newbyteorder("<")
    packed = b64encode(zlib.compress(bins.astype(kind).tobytes(), 1)).decode()
    body = (
        f'{{"trial":{trial},"counts":{tally.counts.tolist()},"sums":{json.dumps(tally.sums.tolist())},'
        f'"bytes":{kind.itemsize},"bins":"{packed}"{failures}'
    ).encode()
    return body + _ending(body)


def _ending(body: bytes) -> bytes:
    return b',"crc":"%08x"}\n' % zlib.crc32(body)


def trial_of(line: bytes) -> int | None:
    """The number of the trial that a line holds, or None unless it is a whole record."""
    body = line.rpartition(b',"crc":')[0]
    whole = body and line.rstrip() == (body + _ending(body)).rstrip()
    return int(body[len(b'{"trial":') : body.index(b",")]) if whole else None


def from_line(line: bytes, space: Space) -> Tally:
    record, (rows, columns, _) = json.loads(line), _shapes(space)
    unpacked = zlib.decompress(b64decode(record["bins"]))
    bins = np.frombuffer(unpacked, dtype=f"<u{record['bytes']}").astype(np.int64)
    first, second = 3 * TIME_BINS, 3 * TIME_BINS + 2 * rows * columns
    return Tally(
        counts=np.array(record["counts"]),
        sums=np.array(record["sums"]),
        timeline=bins[:first].reshape(TIME_BINS, 3),
        places=bins[first:second].reshape(rows, columns, 2),
        errors=bins[second:],
        failures=np.array(record["failures"]) if "failures" in record else _NO_FAILURES,
    )
