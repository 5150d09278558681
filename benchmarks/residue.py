"""Residue codes against braid codes: colors, time to design, and speed of decoding.

With `--baseline DIR`, braid decoding is also timed against another checkout of the project.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import codes
from codes import Code, Grid

MILLION = (10**6, 10**6)
CASES = [
    (Grid((24, 24), (2, 2)), 0),
    (Grid((24, 24), (2, 2)), 1),
    (Grid((840, 840), (2, 2)), 0),
    (Grid((1000, 1000), (2, 2), "flat"), 0),
    (Grid((1000, 1000), (2, 2), "flat"), 1),
    (Grid((1000, 1000), (4, 4), "flat"), 0),
    (Grid((100, 100, 100), (2, 2, 2), "flat"), 0),
    (Grid(MILLION, (3, 3), "flat"), 0),
    (Grid(MILLION, (3, 3), "flat"), 2),
    (Grid(MILLION, (3, 3)), 0),
    (Grid(MILLION, (3, 3)), 2),
]
GRIDS = [*dict.fromkeys(grid for grid, _ in CASES), Grid(10**9, 4)]
BATCHES = (100_000, 300, 1)
ERASURE = 0.1


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return time.process_time() - start


def decoding_times(code: Code) -> list[float]:
    """The best time for a row in each size of batch, with symbols lost and shuffled."""
    rng, grid, times = np.random.default_rng(0), code.grid, []
    for rows in BATCHES:
        seen = code.encode(rng.integers(grid.extent, size=(rows, grid.ndim)))
        seen[rng.random(seen.shape) < ERASURE] = -1
        found = code.decode(seen := rng.permuted(seen, axis=1))
        decode = partial(code.decode_into, seen, found.positions, found.candidates)
        repeats = max(BATCHES[0] // (rows + 100) // 2, 1)
        times.append(min(seconds(decode, repeats) for _ in range(7)) / repeats / rows)
    return times


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells, *(f"time for {rows:,} rows" for rows in BATCHES))
    print("|---" * (len(cells) + len(BATCHES)) + "|")


def against_braid() -> None:
    codes.residue(Grid((6, 6), (2, 2)))  # Compile before timing.
    print_header("grid", "tolerate", "residue", "braid", "design")
    for grid, tolerate in CASES:
        start = time.process_time()
        code = codes.residue(grid, tolerate)
        design, braid = f"{time.process_time() - start:.1f} s", codes.braid(grid)
        ratios = np.divide(decoding_times(code), decoding_times(braid))
        shown = (f"{ratio:.2f} x" for ratio in ratios)
        print_row(grid, tolerate, code.n_colors, braid.n_colors, design, *shown)


def braid_times(checkout: Path) -> list[list[float]]:
    """`decoding_times` of every grid's braid code, in a process that imports `checkout`."""
    settings = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    output = subprocess.check_output([sys.executable, __file__, "--times"], env=settings)
    return list(json.loads(output))


def against_baseline(baseline: Path) -> None:
    # The checkouts take turns, and each counts at its best.
    turns = [[braid_times(Path(__file__).parents[1]), braid_times(baseline)] for _ in range(3)]
    ours, theirs = np.min(turns, axis=0)
    print_header("braid code, against the baseline")
    for grid, ratios in zip(GRIDS, ours / theirs, strict=True):
        print_row(grid, *(f"{ratio:.2f} x" for ratio in ratios))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, metavar="DIR")
    parser.add_argument("--times", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.times:
        print(json.dumps([decoding_times(codes.braid(grid)) for grid in GRIDS]))
        return
    against_braid()
    if given.baseline:
        against_baseline(given.baseline)


if __name__ == "__main__":
    main()
