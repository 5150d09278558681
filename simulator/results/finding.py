"""A run's outcome in words."""

import math
from collections.abc import Iterator
from itertools import groupby, islice
from typing import Any

import pandas as pd

from simulator.results.axes import Axes, describe, number

_MOST_SENTENCES = 6


def finding(summary: pd.DataFrame, differences: pd.DataFrame, axes: Axes) -> list[str]:
    summary = summary[summary["object_frames"] > 0]
    if summary.empty:
        return ["No object was ever on the grid, so there is no accuracy."]
    if len(differences) and differences["difference_low"].isna().any():
        return [*_extremes(summary, axes), "Telling codes apart needs two trials with an object."]
    curves = groups(summary, axes.series)
    if len(differences) and differences["first"].nunique() + differences["second"].nunique() <= 4:
        sentences = _contests(differences, axes)
    elif axes.x and len(curves) <= 4 and min(map(len, curves)) > 1:
        sentences = _trends(summary, axes, axes.x)
    else:
        sentences = _extremes(summary, axes)
    shown = list(islice(sentences, _MOST_SENTENCES + 1))
    return shown if len(shown) <= _MOST_SENTENCES else [*shown[:-1], "The table has the rest."]


def groups(table: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    return [group for _, group in table.groupby(keys, sort=False)] if keys else [table]


def _contests(differences: pd.DataFrame, axes: Axes) -> Iterator[str]:
    for group in groups(differences, [*axes.others, "first", "second"]):
        rows = (group.sort_values(axes.x) if axes.x else group).to_dict("records")
        start = rows[0]
        names = {
            side: f"{start[key]} ({start[key + '_colors']} colors)"
            for side, key in ((1, "first"), (-1, "second"))
        }
        clauses = []
        for side in (1, -1):
            if ahead := [row for row in rows if _leader(row) == side]:
                lead = max(abs(row["difference"]) for row in ahead)
                amount = f"{'up to ' * (len(ahead) > 1)}{lead:.3g}"
                clauses.append(
                    f"{names[side]} is ahead of {names[-side]}{_where(rows, side, axes.x)}, "
                    f"by {amount} in accuracy"
                )
        if any(_leader(row) == 0 for row in rows):
            pair = "they" if clauses else f"{names[1]} and {names[-1]}"
            clauses.append(f"{pair} cannot be told apart{_where(rows, 0, axes.x)}")
        context = f"With {describe(start, axes.others)}, " if axes.others else ""
        yield f"{context}{'; '.join(clauses)}."


def _leader(row: dict[Any, Any]) -> int:
    return int(row["difference_low"] > 0) - int(row["difference_high"] < 0)


def _where(rows: list[dict[Any, Any]], side: int, x: str | None) -> str:
    if x is None:
        return ""
    runs = [[number(row[x]) for row in run] for key, run in groupby(rows, _leader) if key == side]
    spans = [run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    return f" at {x} = {' and '.join(spans)}"


def _trends(summary: pd.DataFrame, axes: Axes, x: str) -> Iterator[str]:
    for group in groups(summary, axes.series):
        first, *_, last = group.sort_values(x).to_dict("records")
        start = f"With {describe(first, axes.series)}, accuracy" if axes.series else "Accuracy"
        yield (
            f"{start} goes from {share(first['accuracy'])} at {x} = {number(first[x])} "
            f"to {share(last['accuracy'])} at {number(last[x])}."
        )


def _extremes(summary: pd.DataFrame, axes: Axes) -> Iterator[str]:
    rows = summary.sort_values("accuracy", ascending=False, kind="stable").to_dict("records")
    keys = [*axes.series, *filter(None, [axes.x])]

    def told(row: dict[Any, Any]) -> str:
        interval = f"95% interval {span(row['accuracy_low'], row['accuracy_high'], ' to ')}"
        setting = f" for {describe(row, keys)}," if keys else ""
        return f"{share(row['accuracy'])} ({interval}){setting} with {row['colors']} colors"

    if len(rows) == 1:
        yield f"Accuracy is {told(rows[0])}."
    else:
        yield f"The highest accuracy is {told(rows[0])}; the lowest is {told(rows[-1])}."


def span(low: float, high: float, joint: str) -> str:
    """An interval of a share. Its upper end needs no more digits than its lower.

    >>> span(0.4435, 0.9999999989, "-"), span(0.9999981, 0.9999992, "-")
    ('0.4435-1.0000', '0.9999981-0.9999992')
    """
    return f"{share(low)}{joint}{high:.{len(share(low)) - 2}f}"


def share(value: float) -> str:
    """Four decimals, and more if that would hide the difference from 1.

    >>> share(0.78333), share(1.0), share(0.9999987)
    ('0.7833', '1.0000', '0.9999987')
    """
    if math.isnan(value):
        return "-"
    digits = next((d for d in range(4, 13) if not 0 < 1 - value < 10.0 ** (1 - d)), 12)
    return f"{value:.{digits}f}"
