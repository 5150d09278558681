"""Tables for people, as rows of text under a row of headings."""

import math
from typing import Any

import pandas as pd

from simulator.results.axes import number
from simulator.results.exact import expected
from simulator.results.numerals import share, span
from simulator.results.results import Results

MEANINGS = {
    "exact": "the accuracy summed over every position and loss",
    "mean error": "in cells",
    "dark": "the share of frames with no symbol",
    "ambiguous": "the share of frames with several candidates",
    "wrong": "the share of frames with one candidate that was not the truth",
    "impossible": "the share of frames that fit no position",
    "capped": "the share of frames in which the cap on hypotheses was reached",
    "gospa": "a frame's errors in cells, plus a penalty for each missed or false object",
    "count error": "how far the number of estimates is from the number of objects",
    "id switches": "how often a track changed objects, in all trials",
    "precision": "the share of the repair list that is right",
    "recall": "the share of the failed, visited LEDs that is on the list",
    "visited": "the share of sensors that an object passed",
}
"""Of the headings that do not explain themselves."""


def summary_table(results: Results) -> list[list[str]]:
    """The summary's main columns, and those others that have something to say."""
    rows, record = results.summary.to_dict("records"), results.record
    columns = {key: [_setting(row[key]) for row in rows] for key in record.swept}
    columns["colors"] = [f"{row['colors']:,}" for row in rows]
    if any(
        any(point.settings["stop"][rule] for rule in ("errors", "width")) for point in record.points
    ):
        columns["trials"] = [f"{row['trials']:,}" for row in rows]
    columns["accuracy"] = [share(row["accuracy"]) for row in rows]
    columns["95% interval"] = [
        span(row["accuracy_low"], row["accuracy_high"], "\N{EN DASH}") for row in rows
    ]
    if any(point.exact for point in record.points):
        columns["exact"] = [
            share(expected(point.exact.accuracy, point.settings["faults"])) if point.exact else ""
            for point in record.points
        ]
    several = (results.summary["object_frames"] != results.summary["frames"]).any()
    always = ["mean_error", "dark", "ambiguous", "wrong"]
    for name in [*always, "impossible", "capped", *["gospa", "count_error"] * int(several)]:
        if name in always or results.summary[name].any():
            columns[name.replace("_", " ")] = [_short(row[name]) for row in rows]
    for name in ("mean_error_m", "precision", "recall", "visited"):
        if name in results.summary:
            heading = "mean error (m)" if name == "mean_error_m" else name
            columns[heading] = [_short(row[name]) for row in rows]
    if results.summary["id_switches"].any():
        columns["id switches"] = [f"{row['id_switches']:,}" for row in rows]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def difference_table(results: Results) -> list[list[str]]:
    keys = [key for key in results.record.swept if key not in results.axes.codes]
    rows = [
        [
            *(_setting(row[key]) for key in keys),
            f"{row['first']} \N{MINUS SIGN} {row['second']}",
            f"{row['difference']:+z.4f}",
            _difference_span(row),
        ]
        for row in results.differences.to_dict("records")
        if not math.isnan(row["difference"])
    ]
    return [[*keys, "codes", "difference", "95% interval"], *rows] if rows else []


def _setting(value: Any) -> str:
    return "-" if pd.isna(value) else number(value)


def _difference_span(row: dict[Any, Any]) -> str:
    low, high = row["difference_low"], row["difference_high"]
    return f"{low:+z.4f} to {high:+z.4f}" if low <= high else "needs two trials"


def _short(value: float) -> str:
    if math.isnan(value):
        return "-"
    if value < 0.001:
        return f"{value:.1e}" if value else "0"
    return f"{value:,.{3 if value < 1000 else 0}f}"
