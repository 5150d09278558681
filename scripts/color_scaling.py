"""Plot colors against grid size for product, braid and residue codes, and the counting bound.

On a grid of side L in n dimensions, with blocks of side m, the paper proves that braid codes need
on the order of L^(n/m^n) colors. That exponent is the slope on logarithmic axes.
"""

import argparse
import csv
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codes import Grid, braid, product, residue
from codes.grid import by

BLOCKS = [(2, 2), (3, 3), (2, 2, 2)]
SIDES: list[int] = np.geomspace(10, 10**6, 21).round().astype(int).tolist()
# On small grids the fixed cost of a palette for each sub-grid hides the growth.
FIT_FROM = 1000


def product_colors(grid: Grid) -> int:
    """Counted from one axis, since the whole code can be past the limit on colors."""
    return int(product(Grid(grid.size[0], grid.block[0])).n_colors ** grid.ndim)


class Series(NamedTuple):
    name: str
    count: Callable[[Grid], int]
    color: str  # from the Okabe-Ito palette, which is safe for color-blind readers
    marker: str


SERIES = [
    Series("product", product_colors, "#D55E00", "s"),
    Series("braid", lambda grid: braid(grid).n_colors, "#0072B2", "o"),
    Series("residue", lambda grid: residue(grid).n_colors, "#009E73", "v"),
    Series("bound", lambda grid: grid.lower_bound, "#000000", "^"),
]
Counts = dict[str, list[int]]


def count_colors(block: tuple[int, ...]) -> Counts:
    grids = [Grid([side] * len(block), block) for side in SIDES]
    return {series.name: [series.count(grid) for grid in grids] for series in SERIES}


def fitted_slope(colors: list[int]) -> float:
    first = int(np.searchsorted(SIDES, FIT_FROM))
    return float(np.polyfit(np.log(SIDES[first:]), np.log(colors[first:]), 1)[0])


def papers_slope(block: tuple[int, ...]) -> float:
    return float(len(block) / block[0] ** len(block))


def draw(axes: Axes, block: tuple[int, ...], counts: Counts) -> None:
    for name, _, color, marker in SERIES:
        label = f"{name}: {fitted_slope(counts[name]):.3f}"
        axes.loglog(SIDES, counts[name], color=color, marker=marker, markersize=4, label=label)
    axes.set_title(f"block {by(block)}, paper's $n/m^n$ = {papers_slope(block):.3f}")
    axes.set(xlabel="side of the cyclic grid (sensors)", ylabel="colors")
    axes.legend(title=f"slope from side {FIT_FROM:,}", loc="upper left", fontsize="small")
    axes.grid(alpha=0.3)


def write_table(path: Path, counts: dict[tuple[int, ...], Counts]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["block", "side", *(series.name for series in SERIES)])
        for block, columns in counts.items():
            table.writerows([by(block), *row] for row in zip(SIDES, *columns.values(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("results/reference/scaling"))
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    counts = {block: count_colors(block) for block in BLOCKS}
    figure = Figure(figsize=(11.5, 4.4), layout="constrained")
    for axes, block in zip(figure.subplots(1, len(BLOCKS)), BLOCKS, strict=True):
        draw(axes, block, counts[block])
        slopes = ", ".join(f"{name} {fitted_slope(k):.3f}" for name, k in counts[block].items())
        print(f"block {by(block)}: {slopes}; the paper's n/m^n is {papers_slope(block):.3f}")
    figure.savefig(out / "colors.png", dpi=90)
    write_table(out / "colors.csv", counts)


if __name__ == "__main__":
    main()
