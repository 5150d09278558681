"""Pictures of what lies behind a point's mean: its errors, its course in time, its palette."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from simulator.report.series import Runs, accuracy_name, all_series, scored, typical_points
from simulator.report.style import COLORS, DASHES, dress, given_or_new, literal
from simulator.results.axes import groups, middle
from simulator.results.results import Results
from simulator.results.wording import brief, setting

_MOST_TRADEOFFS = 4


def plot_distribution(results: Runs, ax: Axes | None = None) -> Axes:
    """The share of frames whose error exceeds each distance, in the middle of the sweep.

    Args:
        results: What `run` or `load_results` gives, or a list of them to overlay.
        ax: Where to draw it; by default, in a new figure.
    """
    ax, entries = given_or_new(ax), []
    series, where = typical_points(results)
    for one in series:
        distances, counts = np.array([(0, 0), *one.points[0].errors]).T
        beyond = (counts.sum() - np.cumsum(counts)) / max(counts.sum(), 1)
        start = int(len(distances) > 1 and distances[1] == 0)
        style = one.restyled(marker=None)
        line = ax.step(distances[start:], beyond[start:], where="post", **style)[0]
        entries.append((line, one.label + ", no error" * (not beyond[start:].any())))
    ax.set_xlim(left=0, right=max(ax.get_xlim()[1], 1))
    ax.set_ylim(bottom=0)
    ax.set_title(where, fontsize="medium")
    dress(ax, "Distance (cells)", f"Share of {scored(series)} with a larger error", entries)
    return ax


def plot_over_time(results: Runs, ax: Axes | None = None) -> Axes:
    """Accuracy in the course of a trial, over all trials, in the middle of the sweep.

    Args:
        results: What `run` or `load_results` gives, or a list of them to overlay.
        ax: Where to draw it; by default, in a new figure.
    """
    ax, entries = given_or_new(ax), []
    series, where = typical_points(results)
    for one in series:
        point = one.points[0]
        objects, hits = np.array(point.timeline).T
        middles = (np.arange(len(objects)) + 0.5) * point.length / len(objects)
        used, style = objects > 0, one.restyled(marker=None)
        entries.append((ax.plot(middles[used], hits[used] / objects[used], **style)[0], one.label))
    ax.set_title(where, fontsize="medium")
    dress(ax, "Time (frames)", accuracy_name(series), entries)
    return ax


def plot_tradeoff(results: Results, ax: Axes) -> None:
    """Accuracy against the number of colors: a marker for each kind of code."""
    keys = [key for key in results.record.swept if key.partition(".")[0] != "code"]
    settings = groups(results.summary, keys)
    if len(settings) > _MOST_TRADEOFFS and results.axes.x in keys:
        along = results.summary[results.axes.x]
        settings = groups(results.summary[along == middle(along)], keys)
    entries: list[tuple[Any, str]] = []
    markers: dict[str, dict[str, Any]] = {}
    for rows, color, dashes in zip(settings, COLORS, DASHES, strict=False):
        rows = rows.sort_values("colors")
        for kind, alike in rows.groupby([_kind(results, index) for index in rows.index]):
            marker = markers.setdefault(str(kind), _marker(str(kind), len(markers)))
            ax.plot(alike["colors"], alike["accuracy"], color=color, linestyle=dashes, **marker)
            ax.vlines(alike["colors"], alike["accuracy_low"], alike["accuracy_high"], color=color)
        if keys:
            label = brief({key: rows[key].iloc[0] for key in keys}, keys)
            entries.append((Line2D([], [], color=color, linestyle=dashes), literal(label, 40)))
    for name, marker in markers.items():
        entries.append((Line2D([], [], color="0.3", linestyle="none", **marker), name))
    dress(ax, "Colors", accuracy_name(all_series(results)), entries)


def _marker(kind: str, number: int) -> dict[str, Any]:
    """Searched codes are dots; the others are outlines, through which a dot still shows."""
    if kind == "search":
        return {"marker": "o", "markersize": 5}
    shape = {"braid": "s", "product": "D"}.get(kind, "^vp<>"[number % 5])
    return {"marker": shape, "markersize": 10, "fillstyle": "none", "markeredgewidth": 1.4}


def _kind(results: Results, index: int) -> str:
    point = results.record.points[index]
    tolerate = point.settings["code"]["tolerate"]
    return point.kind + f", {setting('code.tolerate', [tolerate])}" * bool(tolerate)
