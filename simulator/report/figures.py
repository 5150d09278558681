"""Which pictures a run gets, and writing them."""

import gc
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codes import Code, load
from simulator.report.curves import plot_accuracy, plot_cost, plot_error, plot_miss_rate
from simulator.report.details import plot_distribution, plot_over_time, plot_tradeoff
from simulator.report.error_map import error_map
from simulator.report.maps import map_figure
from simulator.report.sensor_maps import health_figure
from simulator.report.series import all_series, shared_x, typical_points
from simulator.report.style import literal, new_figure, save
from simulator.results.results import Results

_CURVES = {
    "accuracy": "Accuracy, with 95% intervals.",
    "tradeoff": "What a color buys: accuracy against the size of the palette.",
    "error": "The mean distance between estimate and object.",
    "miss_rate": "The share of frames missed, on a logarithmic scale.",
    "cost": "The observer's work in a frame.",
    "distribution": "How large the errors are.",
    "over_time": "Accuracy in the course of a trial.",
}
_MOST_MAPS = 3


class Picture(NamedTuple):
    path: Path
    caption: str


def write_curves(runs: list[Results], folder: Path) -> list[Picture]:
    """Each as PNG and PDF."""
    pictures, drawings = [], dict(_drawings(runs))
    many = len(all_series(runs)) > 6
    for name, caption in _CURVES.items():
        paths = [folder / f"{name}.{suffix}" for suffix in ("png", "pdf")]
        if name not in drawings:
            for path in paths:
                path.unlink(missing_ok=True)
            continue
        figure = new_figure(8.4 if many else 6.4)
        drawings[name](figure.add_subplot())
        if len(runs) == 1 and runs[0].record.title != runs[0].record.name:
            figure.suptitle(literal(runs[0].record.title))
        _save_and_free(figure, paths)
        pictures.append(Picture(paths[0], caption))
    return pictures


def _save_and_free(figure: Figure, paths: list[Path]) -> None:
    for path in paths:
        save(figure, path)
        figure.set_layout_engine("none")  # Laid out once, for every format.
    # Figures are cycles of references, which would otherwise pile up with their pixels.
    figure.clear()
    gc.collect()


def _drawings(runs: list[Results]) -> Iterator[tuple[str, Callable[[Axes], object]]]:
    yield "accuracy", partial(plot_accuracy, runs)
    yield "error", partial(plot_error, runs)
    yield "distribution", partial(plot_distribution, runs)
    yield "over_time", partial(plot_over_time, runs)
    if x := shared_x(runs):
        yield "miss_rate", partial(plot_miss_rate, runs)
        if x in ("objects.count", "objects.arrival_rate", "observer.hypotheses"):
            yield "cost", partial(plot_cost, runs)
    swept_codes = any(key.partition(".")[0] == "code" for key in runs[0].record.swept)
    if len(runs) == 1 and swept_codes and runs[0].summary["colors"].nunique() > 2:
        yield "tradeoff", partial(plot_tradeoff, runs[0])


def write_maps(results: Results, folder: Path) -> list[Picture]:
    for old in folder.glob("color_map_[0-9].png"):
        old.unlink()
    pictures = []
    for name, caption, figure in _maps(results, folder):
        pictures.append(Picture(folder / f"{name}.png", caption))
        _save_and_free(figure, [pictures[-1].path])
    return pictures


def _maps(results: Results, folder: Path) -> Iterator[tuple[str, str, Figure]]:
    @cache
    def stored(digest: str) -> Code | None:
        path = folder / f"codes/{digest}.json"
        return load(path) if path.is_file() else None

    codes = list(dict.fromkeys(point.code for point in results.record.points))
    for number, digest in enumerate(codes[:_MOST_MAPS], 1):
        if code := stored(digest):
            caption = f"The color map of codes/{digest}.json, code {number} of {len(codes)}."
            yield f"color_map_{number}", caption, map_figure(code)
    series, where = typical_points(results)
    if any(one.points[0].places for one in series):
        yield "error_map", *error_map(series, where, lambda point: stored(point.code))
    learners = [one for one in series if one.points[0].failures and stored(one.points[0].code)]
    if grids := [code.grid for one in learners if (code := stored(one.points[0].code))]:
        caption = "The failed LEDs at the end of the first trial, and what the observer believed."
        yield "health_map", caption, health_figure(learners, grids, where)
