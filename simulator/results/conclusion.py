"""A run's finding: its outcome in a few sentences."""

from collections.abc import Iterator, Mapping
from itertools import groupby, islice
from typing import Any

import pandas as pd

from simulator.results.axes import Axes, groups, middle
from simulator.results.numerals import percent, share, span
from simulator.results.wording import CodeName, listed, setting, settings

_MOST_STATEMENTS, _MOST_PAIRED_CODES, _MOST_TRENDS = 6, 3, 4
_NEARLY_AS_GOOD = 0.01
_SIDES = {1: "first", -1: "second"}
_PLAIN_OBSERVER = {"observer.learn": False, "observer.decoder": "snapshot"}

Row = dict[Any, Any]
Names = Mapping[str, CodeName]
"""By the labels in `first` and `second` of the differences, and in the summary's `code_label`."""


def conclude(
    summary: pd.DataFrame, differences: pd.DataFrame, axes: Axes, names: Names
) -> list[str]:
    """Which code is ahead where, and at what cost; or else how accuracy runs over the sweep."""
    summary = summary[summary["object_frames"] > 0]
    if summary.empty:
        return ["No object was ever on the grid, so there is no accuracy."]
    if len(differences) and differences["difference_low"].isna().any():
        caveat = "Telling codes apart needs two trials with an object."
        return [*_extremes(summary, axes, names), caveat]
    curves, opening = groups(summary, axes.series), list(_observer_gains(summary, axes, names))
    if len(differences) and len(names) <= _MOST_PAIRED_CODES:
        statements = _comparisons(differences, axes, names)
    elif len(differences):
        statements = _rankings(summary, axes, names)
    elif axes.x and len(curves) <= _MOST_TRENDS and min(map(len, curves)) > 1:
        opening, statements = [], _trends(summary, axes, axes.x)
    else:
        statements = _extremes(summary, axes, names)
    shown = list(islice(statements, _MOST_STATEMENTS + 1))
    if len(shown) > _MOST_STATEMENTS:
        shown[-1] = "The table has the rest."
    return [*opening, *shown, *_meters(summary), *_repair_list(summary)]


def _observer_gains(summary: pd.DataFrame, axes: Axes, names: Names) -> Iterator[str]:
    """The most that learning, a filter or a smoother gains, where the intervals bear it out."""
    for key, plain in _PLAIN_OBSERVER.items():
        if key not in axes.others:
            continue
        rest = [other for other in (*axes.series, axes.x) if other and other != key]
        pairs = [
            (before, after)
            for rows in (group.to_dict("records") for group in groups(summary, rest))
            for before in rows
            for after in rows
            if before[key] == plain and after["accuracy_low"] > before["accuracy_high"]
        ]
        for value in dict.fromkeys(after[key] for _, after in pairs):
            own = [pair for pair in pairs if pair[1][key] == value]
            before, after = max(own, key=lambda pair: pair[1]["accuracy"] - pair[0]["accuracy"])
            subject = "Learning" if key == "observer.learn" else f"The {value}"
            case = settings(after, [other for other in rest if other not in axes.codes])
            yield (
                f"{subject} raises accuracy most for {_code(after, names)}"
                + f" with {listed(case)}" * bool(case)
                + f": from {share(before['accuracy'])} to {share(after['accuracy'])}."
            )


def _comparisons(differences: pd.DataFrame, axes: Axes, names: Names) -> Iterator[str]:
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
                claim = _lead(chosen, side, names)
            else:
                both = listed([_rival(chosen, side, names) for side in _SIDES])
                claim = f"{'they' if sentences else both} cannot be told apart"
            sentences.append(_sentence(conditions, claim))
        yield " ".join(sentences)


def _leader(row: Row) -> int:
    """1 or -1 for the code whose lead the interval bears out, and 0 for neither."""
    return int(row["difference_low"] > 0) - int(row["difference_high"] < 0)


def _rival(rows: list[Row], side: int, names: Names) -> str:
    return names[rows[0][_SIDES[side]]].with_colors([row[f"{_SIDES[side]}_colors"] for row in rows])


def _code(row: Row, names: Names) -> str:
    return names[row["code_label"]].with_colors([row["colors"]])


def _lead(rows: list[Row], side: int, names: Names) -> str:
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
        f"{_rival(rows, side, names)} is ahead of {_rival(rows, -side, names)} "
        f"by {gain} percentage points of accuracy, {cost}"
    )


def _sentence(conditions: list[str], claim: str) -> str:
    return f"With {listed(conditions)}, {claim}." if conditions else f"{claim}."


def _rankings(summary: pd.DataFrame, axes: Axes, names: Names) -> Iterator[str]:
    """Of many codes, in the middle of the sweep: the worst, the best and those near it."""
    keys = axes.others
    if axes.x:
        summary = summary[summary[axes.x] == middle(summary[axes.x])]
        keys = [*keys, axes.x]
    for group in groups(summary, keys):
        rows = group.sort_values(["accuracy", "colors"], ascending=[False, True]).to_dict("records")
        best, worst, conditions = rows[0], rows[-1], settings(rows[0], keys)
        subject = "accuracy" if conditions else "Accuracy"
        if best["accuracy"] == worst["accuracy"]:
            yield _sentence(conditions, f"{subject} is {share(best['accuracy'])} for every code")
        else:
            ends = (f"{share(row['accuracy'])} for {_code(row, names)}" for row in (worst, best))
            claim = f"{subject} runs from {' to '.join(ends)}"
            yield _sentence(conditions, claim) + _runners_up(rows, names)


def _runners_up(ranked: list[Row], names: Names) -> str:
    near = [row for row in ranked[1:] if row["accuracy"] >= ranked[0]["accuracy"] - _NEARLY_AS_GOOD]
    if not near:
        return ""
    if len(near) <= 2:
        which = listed([_code(row, names) for row in near])
    else:
        cheapest = _code(min(near, key=lambda row: row["colors"]), names)
        which = f"{len(near)} others, the cheapest of them {cheapest}"
    return f" Within a percentage point of the best {'are' if near[1:] else 'is'} {which}."


def _trends(summary: pd.DataFrame, axes: Axes, x: str) -> Iterator[str]:
    for group in groups(summary, axes.series):
        rows = group.sort_values(x).to_dict("records")
        first, last, peak = rows[0], rows[-1], max(rows, key=lambda row: row["accuracy"])
        claim = f"accuracy goes from {share(first['accuracy'])} to {share(last['accuracy'])}"
        if peak["accuracy_low"] > max(first["accuracy_high"], last["accuracy_high"]):
            claim += f", and peaks at {share(peak['accuracy'])} with {setting(x, [peak[x]])}"
        yield _sentence([*settings(first, axes.series), setting(x, [first[x], last[x]])], claim)


def _extremes(summary: pd.DataFrame, axes: Axes, names: Names) -> Iterator[str]:
    rows = summary.sort_values("accuracy", ascending=False, kind="stable").to_dict("records")
    keys = [key for key in (*axes.others, axes.x) if key and key != "code.colors"]

    def stated(row: Row) -> str:
        interval = f"95% interval {span(row['accuracy_low'], row['accuracy_high'], ' to ')}"
        conditions = f" with {listed(settings(row, keys))}" * bool(keys)
        return f"{share(row['accuracy'])} ({interval}) for {_code(row, names)}{conditions}"

    if len(rows) == 1:
        yield f"Accuracy is {stated(rows[0])}."
    else:
        yield f"The highest accuracy is {stated(rows[0])}. The lowest is {stated(rows[-1])}."


def _meters(summary: pd.DataFrame) -> Iterator[str]:
    if "mean_error_m" in summary and len(errors := summary["mean_error_m"].dropna()):
        ends = dict.fromkeys(f"{round(end, 3):g}" for end in (errors.min(), errors.max()))
        yield f"The mean error is {' to '.join(ends)} m{' over the sweep' * (len(ends) > 1)}."


def _repair_list(summary: pd.DataFrame) -> Iterator[str]:
    if "recall" in summary and len(rows := summary[["recall", "precision"]].dropna()):
        recall, precision = (f"{percent(least, 3)}%" for least in rows.min())
        bound = "at least " * (len(rows) > 1)
        yield (
            f"The repair list has {bound}{recall} of the failed LEDs that an object passed, "
            f"and {bound}{precision} of its entries are right."
        )
