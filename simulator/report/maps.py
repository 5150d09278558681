"""Pictures of the grid: its colors, and where errors fall."""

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

from codes import Code, Grid
from codes.arrays import Colors, Floats
from codes.files.swatches import swatch
from codes.grid import by, lattice
from simulator.report.series import Series
from simulator.report.style import given_or_new, literal, new_figure

_SHOWN_SIDE, _NUMBERED_SIDE, _LINE_WRAP, _MOST_PANELS = 256, 40, 25, 6


def rgb(code: Code, colors: Colors) -> Floats:
    """Display colors. A map that names real colors is shown in them."""
    names = [name.replace("_", "") for name in code.color_names or ()]
    real = names and all(len(name) > 2 and is_color_like(name) for name in names)
    used, places = np.unique(colors, return_inverse=True)
    palette = np.array([to_rgb(names[c] if real else swatch(c)) for c in used.tolist()])
    return palette[places.reshape(colors.shape)]


def plot_map(code: Code, ax: Axes | None = None, layer: int = 0) -> Axes:
    """The color of every sensor. Of a large grid the corner; of a 3-D one, the `layer` x2."""
    ax, size = given_or_new(ax), code.grid.size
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
        _number_cells(ax, colors, picture)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    parts = [f"x{axis} = {layer * (axis == 2)}" for axis in range(2, len(size))]
    parts += [f"the first {by(shown)} sensors"] * (shown != size[:2])
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.set_title(", ".join(parts), fontsize="medium")
    return ax


def _number_cells(ax: Axes, colors: Colors, picture: Floats) -> None:
    """Hues alone cannot tell dozens of colors apart."""
    inches = np.array(ax.get_window_extent().size) / ax.figure.dpi
    cell = 72 * min(inches[0] / colors.shape[1], inches[1] / colors.shape[0])
    size = min(cell * min(0.55, 1.3 / len(str(colors.max()))), 12)
    # One collection of outlines is drawn much faster than a text for each cell.
    outlines = {color: _outline(str(color), size) for color in np.unique(colors).tolist()}
    used = colors >= 0
    numbers = PathCollection(
        [outlines[color] for color in colors[used].tolist()],
        offsets=np.argwhere(used)[:, ::-1],
        offset_transform=ax.transData,
        transform=Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans,
        facecolors=np.where(picture[used] @ (0.3, 0.59, 0.11) > 0.5, "black", "white").tolist(),
        linewidths=0,
    )
    ax.add_collection(numbers, autolim=False)


def _outline(text: str, size: float) -> Path:
    """Centered on the origin, in points."""
    path = TextPath((0, 0), text, size=size)
    corners = np.asarray(path.vertices)[path.codes != Path.CLOSEPOLY]
    return path.transformed(Affine2D().translate(*-(corners.min(0) + corners.max(0)) / 2))


def map_figure(code: Code) -> Figure:
    size = code.grid.size
    layers = min(size[2], _MOST_PANELS) if len(size) > 2 else 1
    height = 6.4 if len(size) > 1 else min(1.6 + 0.24 * math.ceil(size[0] / _LINE_WRAP), 10)
    figure, axes = _panels(layers, 6.6, height) if layers == 1 else _panels(layers, 3.4, 3.4)
    for layer, ax in enumerate(axes):
        plot_map(code, ax, layer)
    figure.suptitle(f"{code.kind.capitalize()} code: {code.grid}, {code.colors_used:,} colors")
    return figure


def error_map_figure(series: list[Series], where: str) -> Figure:
    """The share of frames missed at each place, summed over any axes past the second."""
    series = [one for one in series if one.points[0].places][:_MOST_PANELS]
    rates = []
    for one in series:
        objects, misses = np.moveaxis(np.array(one.points[0].places), -1, 0)
        rates.append(np.where(objects > 0, misses / np.maximum(objects, 1), np.nan))
    top = max(np.nan_to_num(rate).max() for rate in rates) or 1
    figure, axes = _panels(
        len(series), 3.4 if len(series) > 1 else 5, 3.3 if len(series) > 1 else 4
    )
    for one, rate, ax in zip(series, rates, axes, strict=True):
        grid = one.points[0].settings["grid"]
        extent = Grid(grid["size"], grid["block"], grid["topology"]).extent
        ax.set_title(one.label, fontsize="small")
        if len(extent) == 1:
            ax.stairs(rate[:, 0], np.linspace(-0.5, extent[0] - 0.5, len(rate) + 1), fill=True)
            ax.set(xlabel="x0", ylabel="Share of frames missed", ylim=(0, 1.05 * top))
        else:
            box = (-0.5, extent[1] - 0.5, extent[0] - 0.5, -0.5)
            ax.imshow(rate, extent=box, vmin=0, vmax=top, cmap="viridis", aspect="auto")
            ax.set(xlabel="x1 (column)", ylabel="x0 (row)")
            ax.locator_params(integer=True, nbins=6)
    if images := [image for ax in axes for image in ax.images]:
        figure.colorbar(images[0], ax=axes, label="Share of frames missed")
    figure.suptitle(literal(where), fontsize="medium")
    return figure


def _panels(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = new_figure(width * columns + 0.4, height * rows + 0.2)
    return figure, [figure.add_subplot(rows, columns, panel + 1) for panel in range(count)]
