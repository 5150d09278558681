"""A run's finding: its outcome in a few sentences."""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import Any

import pandas as pd

from simulator.results.axes import Axes, groups
from simulator.results.wording import listed, percent, setting, settings, share, span

_MOST_STATEMENTS = 6
_SIDES = {1: "first", -1: "second"}

Row = dict[Any, Any]


def conclude(summary: pd.DataFrame, differences: pd.DataFrame, axes: Axes) -> list[str]:
    """Which code is ahead where, and at what cost; or else how accuracy runs over the sweep."""
    summary = summary[summary["object_frames"] > 0]
    if summary.empty:
        return ["No object was ever on the grid, so there is no accuracy."]
    if len(differences) and differences["difference_low"].isna().any():
        return [*_extremes(summary, axes), "Telling codes apart needs two trials with an object."]
    curves = groups(summary, axes.series)
    if len(differences) and differences["first"].nunique() + differences["second"].nunique() <= 4:
        statements = _comparisons(differences, axes)
    elif axes.x and len(curves) <= 4 and min(map(len, curves)) > 1:
        statements = _trends(summary, axes, axes.x)
    else:
        statements = _extremes(summary, axes)
    shown = list(islice(statements, _MOST_STATEMENTS + 1))
    return shown if len(shown) <= _MOST_STATEMENTS else [*shown[:-1], "The table has the rest."]


def _comparisons(differences: pd.DataFrame, axes: Axes) -> Iterator[str]:
    for group in groups(differences, [*axes.others, "first", "second"]):
        rows = (group.sort_values(axes.x) if axes.x else group).to_dict("records")
        sentences: list[str] = []
        for side in (1, -1, 0):
            runs = [list(run) for leader, run in groupby(rows, _leader) if leader == side]
            if not runs:
                continue
            conditions = settings(rows[0], axes.others)
            if axes.x:
                conditions.append(setting(axes.x, *([row[axes.x] for row in run] for run in runs)))
            chosen = [row for run in runs for row in run]
            if side:
                claim = _lead(chosen, side)
            else:
                pair = "they" if sentences else f"{_name(chosen, 1)} and {_name(chosen, -1)}"
                claim = f"{pair} cannot be told apart"
            sentences.append(_sentence(conditions, claim))
        yield " ".join(sentences)


def _leader(row: Row) -> int:
    """1 or -1 for the code whose lead the interval bears out, and 0 for neither."""
    return int(row["difference_low"] > 0) - int(row["difference_high"] < 0)


def _name(rows: list[Row], side: int) -> str:
    counts = [row[f"{_SIDES[side]}_colors"] for row in rows]
    colors = " to ".join(dict.fromkeys([f"{min(counts):,}", f"{max(counts):,}"]))
    return f"{rows[0][_SIDES[side]]} ({colors} colors)"


def _lead(rows: list[Row], side: int) -> str:
    """The largest gain in accuracy, and its cost in colors."""
    best = max(rows, key=lambda row: abs(row["difference"]))
    gain = f"{'up to ' * (len(rows) > 1)}{percent(abs(best['difference']), 3)}"
    own, rival = best[f"{_SIDES[side]}_colors"], best[f"{_SIDES[-side]}_colors"]
    extra = f"{abs(own - rival):,} {'more' if own > rival else 'fewer'} color"
    extra += "s" * (abs(own - rival) > 1)
    if own > rival:
        cost = f"at a cost of {extra}"
    else:
        cost = f"and needs {extra}" if own < rival else "at no cost in colors"
    return (
        f"{_name(rows, side)} is ahead of {_name(rows, -side)} "
        f"by {gain} percentage points of accuracy, {cost}"
    )


def _sentence(conditions: list[str], claim: str) -> str:
    return f"With {listed(conditions)}, {claim}." if conditions else f"{claim}."


def _trends(summary: pd.DataFrame, axes: Axes, x: str) -> Iterator[str]:
    for group in groups(summary, axes.series):
        first, *_, last = group.sort_values(x).to_dict("records")
        start = f"With {listed(settings(first, axes.series))}, accuracy" if axes.series else None
        yield (
            f"{start or 'Accuracy'} goes from {share(first['accuracy'])} with "
            f"{setting(x, [first[x]])} to {share(last['accuracy'])} with {setting(x, [last[x]])}."
        )


def _extremes(summary: pd.DataFrame, axes: Axes) -> Iterator[str]:
    rows = summary.sort_values("accuracy", ascending=False, kind="stable").to_dict("records")
    keys = [key for key in (*axes.series, axes.x) if key and key != "code.colors"]

    def stated(row: Row) -> str:
        interval = f"95% interval {span(row['accuracy_low'], row['accuracy_high'], ' to ')}"
        conditions = listed([*settings(row, keys), f"{row['colors']:,} colors"])
        return f"{share(row['accuracy'])} ({interval}) with {conditions}"

    if len(rows) == 1:
        yield f"Accuracy is {stated(rows[0])}."
    else:
        yield f"The highest accuracy is {stated(rows[0])}; the lowest is {stated(rows[-1])}."
