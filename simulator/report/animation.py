"""A GIF of the floor beside the little that the observer gets of it."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator
from PIL import Image

from codes.arrays import Floats, Ints
from codes.files.saving import replacing
from simulator.report.maps import rgb
from simulator.results.film import Film

_TRAIL, _MOST_BARS, _MOST_LABELS, _MILLISECONDS = 12, 64, 12, 300
_TRUTH, _ESTIMATE = "black", "#D55E00"


def write_gif(film: Film, path: Path) -> None:
    figure = Figure(figsize=(8.4, 4.5), dpi=90)
    canvas = FigureCanvasAgg(figure)
    floor, counts = (
        figure.add_axes((0.05, 0.15, 0.42, 0.76)),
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
    tallest = max(
        np.bincount(still.seen[still.seen >= 0], minlength=1).max() for still in film.stills
    )
    images = []
    for frame in range(len(film.stills)):
        _draw_floor(floor, film, frame)
        _draw_counts(counts, film, frame, max(int(tallest), 2))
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
    colors, lit, dead = still.colors, still.lit, still.dead
    left, top = _planar(still.corner[None].astype(np.float64))[0] - 0.5
    box = (left, left + colors.shape[1], top + len(colors), top)
    strength = np.where(lit, 1.0, np.where(dead, 0.0, 0.22))[..., None]
    ax.clear()
    ax.imshow(1 - strength * (1 - rgb(film.code, colors)), extent=box, interpolation="nearest")
    for row, column in np.argwhere(lit):
        ax.add_patch(Rectangle((left + column, top + row), 1, 1, fill=False, linewidth=0.8))
    rows, columns = np.nonzero(dead)
    size = min(110 / max(colors.shape), 8)
    ax.plot(left + 0.5 + columns, top + 0.5 + rows, "x", color="0.25", markersize=size, mew=0.8)
    recent = slice(max(frame - _TRAIL, 0), frame + 1)
    truth = np.array([past.positions for past in film.stills[recent]])
    for path in truth.swapaxes(0, 1):
        ax.plot(*_trail(film, path).T, color=_TRUTH, marker="o", markersize=4, markevery=[-1])
    for path in film.estimates[recent].swapaxes(0, 1):
        ring = {"marker": "o", "markersize": 19, "mew": 2, "fillstyle": "none", "markevery": [-1]}
        ax.plot(*_trail(film, path).T, "--", color=_ESTIMATE, **ring)  # type: ignore[arg-type]
    ax.set(
        xlim=box[:2],
        ylim=box[2:] if grid.ndim > 1 else (6.5, -1.5),
        aspect="equal" if grid.ndim > 1 else "auto",
    )
    ax.locator_params(integer=True, nbins=5)
    ax.tick_params(labelsize="small", left=grid.ndim > 1, labelleft=grid.ndim > 1)
    view = {1: ", earlier positions below", 2: ""}.get(grid.ndim, ", projected on x0 and x1")
    ax.set_title(f"The floor, frame {frame}{view}", fontsize="medium")


def _planar(points: Floats) -> Floats:
    """Across and down in the picture."""
    return np.hstack((points, np.zeros_like(points))) if points.shape[1] == 1 else points[:, 1::-1]


def _trail(film: Film, path: Ints) -> Floats:
    """The centers of a path's blocks, with a break where it is absent or crosses the seam."""
    grid = film.code.grid
    centers = _planar(np.where(path < 0, np.nan, path + (np.array(grid.block) - 1) / 2))
    if grid.ndim == 1:
        centers[:, 1] = np.arange(len(path))[::-1] / 2
    jumps = (np.abs(np.diff(path, axis=0)) > np.array(grid.size) / 2).any(axis=1) & grid.cyclic
    trail: Floats = np.insert(centers, np.flatnonzero(jumps) + 1, np.nan, axis=0)
    return trail


def _draw_counts(ax: Axes, film: Film, frame: int, tallest: int) -> None:
    seen, n_colors = film.stills[frame].seen, film.code.n_colors
    colors, counts = np.unique(seen[seen >= 0], return_counts=True)
    # Of a large palette, only the colors seen get a place.
    places = colors if n_colors <= _MOST_BARS else np.arange(len(colors))
    ax.clear()
    if len(colors):
        bars = ax.bar(places, counts, 0.9, color=rgb(film.code, colors), edgecolor="black", lw=0.6)
        if len(seen) <= _MOST_LABELS:
            ax.bar_label(bars, list(map(str, colors)), fontsize="x-small", padding=2)
    ax.set_xlim(-1, n_colors if n_colors <= _MOST_BARS else len(seen))
    ax.set(ylim=(0, tallest + 0.4), xlabel="Color", ylabel="LEDs seen")
    ax.tick_params(
        labelsize="small", bottom=n_colors <= _MOST_BARS, labelbottom=n_colors <= _MOST_BARS
    )
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title("All that the observer gets:\nhow many of each color", fontsize="medium")
