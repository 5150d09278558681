"""The colors that the search reaches, and when, as a Markdown table.

Every map is checked here by listing its blocks, with none of the search's own code.
"""

import argparse
import itertools
import time
from typing import NamedTuple

import numpy as np

from codes import Grid, braid
from codes.arrays import Colors
from codes.constructions.annealing import Found, Progress, find_coloring
from codes.constructions.annealing.bounds import fewest_colors
from codes.constructions.search import found_code
from codes.erasures import loss_profile
from codes.grid import by

ERASURE = 0.1


class Case(NamedTuple):
    grid: Grid
    tolerate: int = 0


CASES = [
    *(Case(Grid((side, side), (2, 2))) for side in (24, 60, 100, 240, 1000)),
    Case(Grid((100, 100), (3, 3))),
    Case(Grid((30, 30, 30), (2, 2, 2))),
    Case(Grid((24, 24), (2, 2)), tolerate=1),
]
SPARE_GRID, SPARE_COLORS = Grid((24, 24), (2, 2)), (12, 16, 20, 28, 40)


def one_position_fits(color_map: Colors, block: tuple[int, ...], missing: int) -> bool:
    """Whether, on a cyclic grid, what any loss leaves of a block is found in no other block."""
    axes = tuple(range(color_map.ndim))
    layers = [np.roll(color_map, np.negative(step), axes).ravel() for step in np.ndindex(block)]
    owners: dict[tuple[int, ...], int] = {}
    return all(
        owners.setdefault(rest, position) == position
        for position, colors in enumerate(np.sort(np.transpose(layers)).tolist())
        for rest in itertools.combinations(colors, len(colors) - missing)
    )


def checked_search(case: Case, seconds: float, colors: int | None = None) -> tuple[Found, str]:
    """The result, and the time at which each of its last few color counts was reached."""
    reached: dict[int, float] = {}
    start = time.monotonic()

    def note(progress: Progress) -> None:
        if progress.best is not None:
            reached.setdefault(progress.best, time.monotonic() - start)

    grid, tolerate = case
    found = find_coloring(grid, colors=colors, tolerate=tolerate, seconds=seconds, progress=note)
    counted = len(np.unique(found.color_map))
    if counted != found.n_colors or not one_position_fits(found.color_map, grid.block, tolerate):
        raise SystemExit(f"the map found for the {grid} is not the code that it claims to be")
    return found, ", ".join(f"{k} at {at:.1f} s" for k, at in list(reached.items())[-3:])


def exact_accuracy(case: Case, found: Found) -> float:
    from scipy.stats import binom

    accuracy = loss_profile(found_code(case.grid, found, case.tolerate)).accuracy
    return float(accuracy @ binom.pmf(np.arange(len(accuracy)), case.grid.volume, ERASURE))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*names: str) -> None:
    print_row(*names)
    print("|---" * len(names) + "|")


def report_fewest(seconds: float) -> list[tuple[Case, Found]]:
    print_header("cyclic grid", "block", "tolerate", "colors", "bound", "braid", "reached")
    results = []
    for case in CASES:
        grid, tolerate = case
        found, reached = checked_search(case, seconds)
        braided = "" if tolerate else braid(grid).n_colors
        bound = fewest_colors(grid, tolerate)
        print_row(by(grid.size), by(grid.block), tolerate, found.n_colors, bound, braided, reached)
        results.append((case, found))
    return results


def report_accuracy(fewest: list[tuple[Case, Found]], seconds: float) -> None:
    print_header(f"search on the {SPARE_GRID}", "colors", f"accuracy at {ERASURE:.0%} erasure")
    for case, found in fewest:
        if case.grid == SPARE_GRID:
            request = f"fewest colors, tolerate {case.tolerate}"
            print_row(request, found.n_colors, f"{exact_accuracy(case, found):.4f}")
    for colors in SPARE_COLORS:
        found, _ = checked_search(Case(SPARE_GRID), seconds, colors)
        print_row("given palette", colors, f"{exact_accuracy(Case(SPARE_GRID), found):.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=15, help="for each row of the first table")
    seconds = parser.parse_args().seconds
    find_coloring(Grid((8, 8), (2, 2)), colors=8, seconds=0.01)  # Compile before timing.
    fewest = report_fewest(seconds)
    print()
    report_accuracy(fewest, seconds / 3)


if __name__ == "__main__":
    main()
