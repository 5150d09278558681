"""A run's finding: its outcome in a few sentences."""

import math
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
    elif 1 < len(summary) <= _MOST_TRENDS:
        opening, statements = [], _each_point(summary, axes)
    else:
        statements = _extremes(summary, axes, names)
    shown = list(islice(statements, _MOST_STATEMENTS + 1))
    if len(shown) > _MOST_STATEMENTS:
        shown[-1] = "The table has the rest."
    crowd = _largest_crowd(summary, axes, names) if len(differences) else []
    closing = [*crowd, *_meters(summary, axes, names), *_repair_list(summary)]
    return [*opening, *shown, *closing]


def _observer_gains(summary: pd.DataFrame, axes: Axes, names: Names) -> Iterator[str]:
    """The most that learning, a filter or a smoother gains, where the intervals bear it out."""
    for key, plain in _PLAIN_OBSERVER.items():
        if key not in axes.others:
            continue
        rest = [other for other in (*axes.codes, *axes.conditions) if other != key]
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
            case = _case(after, [other for other in rest if other not in axes.codes], names)
            gain = f"from {share(before['accuracy'])} to {share(after['accuracy'])}"
            yield f"{subject} raises accuracy most for {case}: {gain}."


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


def _case(row: Row, keys: list[str], names: Names) -> str:
    """The code of a point, with its values of some keys that do not choose the code."""
    conditions = settings(row, [key for key in keys if key != "code.colors"])
    return _code(row, names) + f" with {listed(conditions)}" * bool(conditions)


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
    keys = axes.conditions
    if axes.x:
        summary = summary[summary[axes.x] == middle(summary[axes.x])]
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


def _each_point(summary: pd.DataFrame, axes: Axes) -> Iterator[str]:
    keys = axes.codes + axes.conditions
    for row in summary.to_dict("records"):
        yield _sentence(settings(row, keys), f"accuracy is {_with_interval(row)}")


def _with_interval(row: Row) -> str:
    interval = span(row["accuracy_low"], row["accuracy_high"], " to ")
    return f"{share(row['accuracy'])} (95% interval {interval})"


def _extremes(summary: pd.DataFrame, axes: Axes, names: Names) -> Iterator[str]:
    rows = summary.sort_values("accuracy", ascending=False, kind="stable").to_dict("records")
    best, worst = (
        f"{_with_interval(row)} for {_case(row, axes.conditions, names)}"
        for row in (rows[0], rows[-1])
    )
    if len(rows) == 1:
        yield f"Accuracy is {best}."
    else:
        yield f"The highest accuracy is {best}. The lowest is {worst}."


def _largest_crowd(summary: pd.DataFrame, axes: Axes, names: Names) -> Iterator[str]:
    """A comparison gives only differences, which leave open whether either code copes."""
    if axes.x == "objects.count":
        most = summary[summary[axes.x] == summary[axes.x].max()].to_dict("records")
        best = max(most, key=lambda row: row["accuracy"])
        case = _case(best, axes.others, names)
        claim = f"the highest accuracy is {share(best['accuracy'])}, for {case}"
        yield _sentence(settings(best, [axes.x]), claim)


def _meters(summary: pd.DataFrame, axes: Axes, names: Names) -> Iterator[str]:
    """Along a fault, the worst case is of interest; along a choice of design, the best too."""
    if "mean_error_m" not in summary or summary["mean_error_m"].isna().all():
        return
    rows = summary.dropna(subset="mean_error_m").sort_values("mean_error_m").to_dict("records")
    least, most = (f"{round(row['mean_error_m'], 3):g} m" for row in (rows[0], rows[-1]))
    if least == most:
        yield f"The mean error is {most}."
    elif rows[0]["mean_error_m"] and not str(axes.x).startswith("faults."):
        best = _case(rows[0], axes.conditions, names)
        yield f"The mean error is at most {most}. It is least, {least}, for {best}."
    else:
        yield f"The mean error is at most {most}, for {_case(rows[-1], axes.conditions, names)}."


def _repair_list(summary: pd.DataFrame) -> Iterator[str]:
    if "recall" in summary and len(rows := summary[["recall", "precision"]].dropna()):
        recall, precision = (
            "all" if least == 1 else f"at least {math.floor(1000 * least) / 10:g}%"
            for least in rows.min()
        )
        yield (
            f"The repair list has {recall} of the failed LEDs that an object passed, "
            f"and {precision} of its entries are right."
        )
