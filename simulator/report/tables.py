"""Tables for people, as rows of text under a row of headings."""

import math
from typing import Any

from simulator.results.axes import number
from simulator.results.exact import expected
from simulator.results.results import Results
from simulator.results.wording import share, span


def summary_table(results: Results) -> list[list[str]]:
    """The summary's main columns, and those others that have something to say."""
    rows, record = results.summary.to_dict("records"), results.record
    columns = {key: [number(row[key]) for row in rows] for key in record.swept}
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
            columns[name.replace("_m", " (m)").replace("_", " ")] = [
                _short(row[name]) for row in rows
            ]
    if results.summary["id_switches"].any():
        columns["id switches"] = [f"{row['id_switches']:,}" for row in rows]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def difference_table(results: Results) -> list[list[str]]:
    keys = [key for key in results.record.swept if key not in results.axes.codes]
    rows = [
        [
            *(number(row[key]) for key in keys),
            f"{row['first']} \N{MINUS SIGN} {row['second']}",
            f"{row['difference']:+.4f}",
            _difference_span(row),
        ]
        for row in results.differences.to_dict("records")
        if not math.isnan(row["difference"])
    ]
    return [[*keys, "codes", "difference", "95% interval"], *rows] if rows else []


def _difference_span(row: dict[Any, Any]) -> str:
    low, high = row["difference_low"], row["difference_high"]
    return f"{low:+.4f} to {high:+.4f}" if low <= high else "needs two trials"


def _short(value: float) -> str:
    if math.isnan(value):
        return "-"
    return (
        "0"
        if value == 0
        else f"{value:.1e}"
        if value < 0.001
        else f"{value:,.{3 if value < 1000 else 0}f}"
    )
