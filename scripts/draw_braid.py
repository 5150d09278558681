"""Draw the worked picture of docs/constructions.md: a braid code beside its four sub-grids."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from codes import Grid, braid, decompose, repetitive
from codes.arrays import Floats, Ints

GRID = Grid((24, 24), (2, 2))
G, Q = 2, [[3, 2, 1, 1], [1, 1, 2, 3]]
POSITION = (14, 8)
# Okabe-Ito hues, safe for color-blind readers: one for each sub-grid.
HUES = np.array([(86, 180, 233), (230, 159, 0), (0, 158, 115), (204, 121, 167)]) / 255


def draw_sensors(axes: Axes, colors: Ints, hues: Floats, lit: Ints) -> None:
    """Each sensor's color number on its sub-grid's hue, which is pale unless the color is lit."""
    strength = np.where(np.isin(colors, lit), 0.9, 0.18)[..., None]
    axes.imshow(1 - strength * (1 - hues))
    for (row, column), color in np.ndenumerate(colors):
        axes.text(column, row, str(color), ha="center", va="center", fontsize=7.5)
    ticks = range(0, len(colors), 2)
    axes.set(xticks=ticks, yticks=ticks)
    axes.tick_params(labelsize=8, length=2)


def outline(axes: Axes, corner: tuple[int, ...], shape: tuple[int, ...], style: str) -> None:
    origin = (corner[1] - 0.5, corner[0] - 0.5)
    box = Rectangle(origin, shape[1], shape[0], fill=False, lw=2, ls=style, clip_on=False)
    axes.add_patch(box)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("docs/images/braid.png"))
    out = parser.parse_args().out
    code = braid(GRID, g=G, q=Q)
    lit = code.encode(POSITION)[0].astype(np.int64)

    figure = Figure(figsize=(12.4, 6.9), layout="constrained")
    halves = figure.add_gridspec(1, 2)
    whole = figure.add_subplot(halves[0])
    owners = repetitive(np.arange(GRID.volume).reshape(GRID.block), GRID.size)
    draw_sensors(whole, code.color_map().astype(np.int64), HUES[owners], lit)
    outline(whole, POSITION, GRID.block, "solid")
    seen = ", ".join(map(str, lit))
    whole.set(xlabel="column", ylabel="row", title=f"An object at {POSITION} lights {seen}")

    in_sub_grid = tuple(x // width for x, width in zip(POSITION, GRID.block, strict=True))
    quarters = halves[1].subgridspec(*GRID.block)
    for number, colors in enumerate(decompose(code)):
        axes = figure.add_subplot(quarters[number])
        periods = tuple(G * row[number] for row in Q)
        draw_sensors(axes, colors, HUES[number], lit)
        outline(axes, (0, 0), periods, "dotted")
        outline(axes, in_sub_grid, (1, 1), "solid")
        title = f"sub-grid {divmod(number, GRID.block[1])}: tile {periods[0]}x{periods[1]}"
        axes.set_title(title, fontsize=10)
    out.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(out, dpi=85)


if __name__ == "__main__":
    main()
