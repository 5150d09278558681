"""A GIF of the floor beside the little that the observer gets of it."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from PIL import Image

from codes import Code, Grid
from codes.arrays import Floats
from codes.files.saving import replacing
from codes.grid import lattice
from simulator.models.space import Points
from simulator.report.maps import draw_plan, draw_tiles, rgb
from simulator.results.film import Film, Still

_TRAIL, _MOST_BARS, _MOST_LABELS, _MILLISECONDS = 12, 64, 12, 300
_FLOOR_POINTS, _LONGEST_STEP = 245, 6
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
_TRUTH, _ESTIMATE = "black", "#D55E00"


def write_gif(film: Film, path: Path) -> None:
    figure = Figure(figsize=(8.4, 4.5), dpi=90)
    canvas = FigureCanvasAgg(figure)
    floor, counts = (
        figure.add_axes((0.07, 0.18, 0.42, 0.71)),
        figure.add_axes((0.56, 0.27, 0.42, 0.5)),
    )
    keys = {
        "lit LEDs": Patch(facecolor="#3b8ad9", edgecolor="black"),
        "dead LED": Line2D([], [], color="0.25", marker="x", linestyle="none"),
        "true path": Line2D([], [], color=_TRUTH, marker="o", markersize=4),
        f"estimate ({film.decoder})": Line2D(
            [], [], color=_ESTIMATE, marker="o", fillstyle="none", linestyle="--"
        ),
    }
    figure.legend(keys.values(), keys, loc="lower center", ncols=4, frameon=False)
    tallies = [np.unique(s.seen[s.seen >= 0], return_counts=True)[1] for s in film.stills]
    tallest, widest = max(tally.max(initial=2) for tally in tallies), max(map(len, tallies))
    images = []
    for frame in range(len(film.stills)):
        _draw_floor(floor, film, frame)
        _draw_counts(counts, film, frame, int(tallest), widest)
        canvas.draw()  # type: ignore[no-untyped-call]
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        images.append(image.quantize(255, dither=Image.Dither.NONE))
    gif = io.BytesIO()
    images[0].save(
        gif, "GIF", save_all=True, append_images=images[1:], duration=_MILLISECONDS, loop=0
    )
    with replacing(path) as draft:
        draft.write_bytes(gif.getvalue())


def _draw_floor(ax: Axes, film: Film, frame: int) -> None:
    still, grid = film.stills[frame], film.code.grid
    ax.clear()
    cell = _draw_leds(ax, film.code, still)
    recent = slice(max(frame - _TRAIL, 0), frame + 1)
    truth = np.array([past.positions for past in film.stills[recent]])
    ring = min(max(1.5 * cell * min(max(grid.block), 3), 5), 19)
    ax.autoscale(False)
    for paths, line, color in ((truth, "-", _TRUTH), (film.estimates[recent], "--", _ESTIMATE)):
        trails = _trails(grid, paths)
        ax.plot(*trails.reshape(-1, 2).T, line, color=color, linewidth=min(ring / 12, 1.5))
        size, fill = (min(ring / 3, 4), color) if line == "-" else (ring, "none")
        ax.plot(*trails[:, -2].T, "o", color=color, ms=size, mfc=fill, mew=max(size / 9.5, 1))
    ax.tick_params(labelsize="small", left=grid.ndim > 1, labelleft=grid.ndim > 1)
    view = {1: ", earlier positions below", 2: ""}.get(grid.ndim, ", projected on x0 and x1")
    if max(truth.shape[1], film.estimates.shape[1]) > 1:
        there, found = ((points[:, 0] >= 0).sum() for points in (truth[-1], film.estimates[frame]))
        view += f"\n{there} present, {found} estimated"
    ax.set_title(f"The floor, frame {frame}{view}", fontsize="medium")


def _draw_leds(ax: Axes, code: Code, still: Still) -> float:
    """Draw the window, on the plan if there is one. Returns a cell's side in points."""
    grid, colors, corner = code.grid, still.colors, still.corner[:2]
    strength = np.where(still.lit, 1.0, np.where(still.dead | (colors < 0), 0.0, 0.22))[..., None]
    picture = 1 - strength * (1 - rgb(code, np.maximum(colors, 0)))
    if grid.floor:
        draw_tiles(ax, grid.floor, picture, np.subtract(corner, 0.5), colors.shape)
        draw_plan(ax, grid)
        ax.set_aspect("equal")
        if colors.shape != grid.size:
            ends = grid.floor.to_meters(corner - 0.5 + lattice((2, 2)) * colors.shape)
            low, high = ends.min(axis=0), ends.max(axis=0)
            ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    else:
        left, top = _planar(grid, corner.astype(np.float64)) - 0.5
        box = (left, left + colors.shape[1], top + len(colors), top)
        ax.imshow(picture, extent=box, interpolation="nearest")
        line = grid.ndim == 1
        ax.set(
            xlim=box[:2], ylim=(6.5, -1.5) if line else box[2:], aspect="auto" if line else "equal"
        )
        ax.locator_params(integer=True, nbins=5)
    origin = _planar(grid, corner.astype(np.float64))

    def placed(cells: Floats) -> Floats:
        """From rows and columns of the window."""
        return grid.floor.to_meters(corner + cells) if grid.floor else origin + cells[..., ::-1]

    cell: float = _FLOOR_POINTS / max(colors.shape)
    squares = placed(np.argwhere(still.lit)[:, None] + _SQUARE)
    outlines = PolyCollection(list(squares), fc="none", ec="black", lw=min(cell / 12, 0.8))
    ax.add_collection(outlines, autolim=False)
    crosses = placed(np.argwhere(still.dead & (colors >= 0)).astype(np.float64))
    size = min(0.45 * cell, 8)
    ax.plot(*crosses.T, "x", color="0.25", markersize=size, mew=0.8, scalex=False, scaley=False)
    return cell


def _planar(grid: Grid, points: Floats) -> Floats:
    """Across and down in the picture, or meters on a plan."""
    if grid.floor:
        return grid.floor.to_meters(points)
    return np.append(points, 0 * points, axis=-1) if grid.ndim == 1 else points[..., 1::-1]


def _trails(grid: Grid, paths: Points) -> Floats:
    """For each slot of (frames, slots, ndim) `paths`, its steps as a start, an end and a break.

    A step is left out where it crosses the seam, and where a slot of a crowd changes hands.
    """
    paths = paths[:, (paths[:, :, 0] >= 0).any(axis=0)].swapaxes(0, 1)
    middle = 0 if paths.dtype.kind == "f" else (np.array(grid.block) - 1) / 2
    ends = _planar(grid, np.where(paths < 0, np.nan, paths + middle))
    if grid.ndim == 1:
        ends[:, :, 1] = np.arange(paths.shape[1])[::-1] / 2
    lengths = np.abs(np.diff(paths, axis=1, prepend=paths[:, :1]))
    broken = (lengths > np.array(grid.size) / 2) & grid.cyclic
    broken |= (lengths > _LONGEST_STEP) & (len(paths) > 1)
    starts = np.concatenate((ends[:, :1], ends[:, :-1]), axis=1)
    starts[broken.any(axis=2)] = np.nan
    steps = np.stack((starts, ends, np.full_like(ends, np.nan)), axis=2)
    return steps.reshape(len(paths), 3 * paths.shape[1], 2)


def _draw_counts(ax: Axes, film: Film, frame: int, tallest: int, widest: int) -> None:
    seen, n_colors = film.stills[frame].seen, film.code.n_colors
    colors, counts = np.unique(seen[seen >= 0], return_counts=True)
    # Of a large palette, only the colors seen get a place.
    places = colors if n_colors <= _MOST_BARS else np.arange(len(colors))
    ax.clear()
    if len(colors):
        bars = places[:, None, None] * (1, 0) + np.add(_SQUARE, (0, 0.5)) * (0.9, 1)
        bars[:, :, 1] *= counts[:, None]
        fills, edge = rgb(film.code, colors), 0.6 * (widest <= _MOST_BARS)
        ax.add_collection(PolyCollection(list(bars), fc=fills, ec="black", lw=edge))
    if widest <= _MOST_LABELS:
        for place, count, color in zip(places.tolist(), counts, colors, strict=True):
            ax.text(place, count + 0.03, str(color), ha="center", va="bottom", fontsize="x-small")
    ax.set_xlim(-1, n_colors if n_colors <= _MOST_BARS else max(widest, 1))
    ax.set(ylim=(0, tallest + 0.4), xlabel="Color", ylabel="LEDs seen")
    ax.tick_params(
        labelsize="small", bottom=n_colors <= _MOST_BARS, labelbottom=n_colors <= _MOST_BARS
    )
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title("All that the observer gets:\nhow many of each color", fontsize="medium")
