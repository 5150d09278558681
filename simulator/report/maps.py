"""Pictures of a code's colors."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import is_color_like, to_rgb
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from codes import Code
from codes.arrays import Colors, Floats
from codes.files.swatches import swatch
from codes.floor import Floor
from codes.grid import by, lattice
from simulator.report.plan import draw_plan, draw_tiles, plan_bounds, plan_inches
from simulator.report.style import MOST_PANELS, given_or_new, panels

_SHOWN_SIDE, _NUMBERED_SIDE, _LINE_WRAP = 256, 40, 25
_NUMBERED_PLAN_SIDE, _LEAST_POINTS_PER_NUMBER = 110, 7


def rgb(code: Code, colors: Colors) -> Floats:
    """Display colors. A map that names real colors is shown in them."""
    names = [name.replace("_", "") for name in code.color_names or ()]
    real = names and all(len(name) > 2 and is_color_like(name) for name in names)
    used, places = np.unique(colors, return_inverse=True)
    palette = np.array([to_rgb(names[c] if real else swatch(c)) for c in used.tolist()])
    return palette[places.reshape(colors.shape)]


def _plot_on_plan(code: Code, floor: Floor, ax: Axes) -> None:
    step = -(-max(code.grid.size) // (2 * _SHOWN_SIDE))
    colors = code.color_map()[::step, ::step]
    installed = colors >= 0
    picture = np.where(installed[..., None], rgb(code, np.maximum(colors, 0)), 1.0)
    draw_tiles(ax, floor, picture, np.full(2, -0.5), code.grid.size)
    draw_plan(ax, floor)
    low, high = plan_bounds(floor)
    cell = points_per_unit(ax, high - low) * floor.spacing
    if step > 1:
        ax.set_title(f"one sensor in {step} along each axis", fontsize="medium")
    elif cell >= _LEAST_POINTS_PER_NUMBER:
        places = floor.to_meters(np.argwhere(installed))
        _number_cells(ax, places, colors[installed], picture[installed], cell)


def plot_map(code: Code, ax: Axes | None = None, layer: int = 0) -> Axes:
    """The color of every sensor: on its plan if it has one, and of a large grid the corner.

    Args:
        code: The code to draw.
        ax: Where to draw it; by default, in a new figure.
        layer: Of a 3-D grid, the x2 to show.
    """
    ax, size = given_or_new(ax), code.grid.size
    if code.grid.floor:
        _plot_on_plan(code, code.grid.floor, ax)
        return ax
    if len(size) == 1:
        count = min(size[0], _LINE_WRAP * _NUMBERED_SIDE)
        colors = np.full((-(-count // _LINE_WRAP), min(count, _LINE_WRAP)), -1, dtype=np.int32)
        colors.flat[:count] = code.colors_at(np.arange(count))
        shown, names = (count,), ("x0 within the row", "x0 at the start of the row")
        rows = range(0, len(colors), len(colors) // 10 + 1)
        ax.set_yticks(rows, [str(row * _LINE_WRAP) for row in rows])
    else:
        shown = tuple(min(side, _SHOWN_SIDE) for side in size[:2])  # type: ignore[assignment]
        sensors = lattice(shown + (1,) * (len(size) - 2))
        sensors[:, 2:3] = layer
        colors, names = code.colors_at(sensors).reshape(shown), ("x1 (column)", "x0 (row)")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    picture = np.where(colors[..., None] < 0, 1.0, rgb(code, np.maximum(colors, 0)))
    # A mesh needs far less memory than an image that is resampled to the page.
    ax.pcolormesh(
        np.arange(colors.shape[1] + 1) - 0.5,
        np.arange(len(colors) + 1) - 0.5,
        picture,
        rasterized=True,
    )
    ax.set(aspect="equal", ylim=(len(colors) - 0.5, -0.5))
    if max(colors.shape) <= _NUMBERED_SIDE:
        used, cell = colors >= 0, points_per_unit(ax, np.array(colors.shape[::-1]))
        _number_cells(ax, np.argwhere(used)[:, ::-1], colors[used], picture[used], cell)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    parts = [f"x{axis} = {layer * (axis == 2)}" for axis in range(2, len(size))]
    parts += [f"the first {by(shown)} sensors"] * (shown != size[:2])
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.set_title(", ".join(parts), fontsize="medium")
    return ax


def points_per_unit(ax: Axes, sides: ArrayLike) -> float:
    """The scale at which a box with these `sides`, across and up, fills the axes."""
    return float((72 * np.array(ax.get_window_extent().size) / ax.figure.dpi / sides).min())


def _number_cells(ax: Axes, places: ArrayLike, colors: Colors, fills: Floats, cell: float) -> None:
    """Hues alone cannot tell dozens of colors apart. A `cell` is so many points wide."""
    size = min(cell * min(0.55, 1.3 / len(str(colors.max()))), 12)
    # One collection of outlines is drawn much faster than a text for each cell.
    outlines = {color: _outline(str(color), size) for color in np.unique(colors).tolist()}
    numbers = PathCollection(
        [outlines[color] for color in colors.tolist()],
        offsets=places,
        offset_transform=ax.transData,
        transform=Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans,
        facecolors=np.where(fills @ (0.3, 0.59, 0.11) > 0.5, "black", "white").tolist(),
        linewidths=0,
        zorder=2,
    )
    ax.add_collection(numbers, autolim=False)


def _outline(text: str, size: float) -> Path:
    """Centered on the origin, in points."""
    path = TextPath((0, 0), text, size=size)
    corners = np.asarray(path.vertices)[path.codes != Path.CLOSEPOLY]
    return path.transformed(Affine2D().translate(*-(corners.min(0) + corners.max(0)) / 2))


def map_figure(code: Code) -> Figure:
    size = code.grid.size
    layers = min(size[2], MOST_PANELS) if len(size) > 2 else 1
    height = 6.4 if len(size) > 1 else min(1.6 + 0.24 * math.ceil(size[0] / _LINE_WRAP), 10)
    inches = (6.6, height) if layers == 1 else (3.4, 3.4)
    if floor := code.grid.floor:
        # The installer reads the numbers, so the picture grows with the floor.
        cells = max(floor.free.shape) / floor.pixels_per_cell
        inches = plan_inches(floor, max(0.2 * cells, 6) if cells <= _NUMBERED_PLAN_SIDE else 10)
    figure, axes = panels(layers, *inches)
    for layer, ax in enumerate(axes):
        plot_map(code, ax, layer)
    figure.suptitle(f"{code.kind.capitalize()} code: {code.grid}, {code.colors_used:,} colors")
    return figure
