"""Which swept key runs along a curve, and which keys tell curves apart."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

_VAGUE_ALONE = ("code.g", "code.q", "code.c", "code.sub_blocks", "code.generators")


class Axes(NamedTuple):
    x: str | None
    codes: list[str]
    """The keys that choose the code."""
    others: list[str]

    @property
    def series(self) -> list[str]:
        return self.codes + self.others

    @property
    def conditions(self) -> list[str]:
        """The keys under which codes are compared."""
        return [*self.others, self.x] if self.x else self.others


def sweep_axes(swept: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> Axes:
    """Curves run along a numeric key: a fault if one is swept, else the one with most values."""
    values = {key: {row[key] for row in rows} for key in swept}
    numeric = [key for key in swept if all(type(value) in (int, float) for value in values[key])]

    def rank(key: str) -> tuple[bool, bool, bool, int]:
        count = len(values[key])
        return count > 1, key.startswith("faults."), not key.endswith("seed"), count

    x = max(reversed(numeric), key=rank, default=None)
    rest = [key for key in swept if key != x]
    codes = [key for key in rest if key.partition(".")[0] == "code"]
    return Axes(x, codes, [key for key in rest if key not in codes])


def groups(table: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    """The rows that agree on some keys, in the order in which they first appear."""
    return [rows for _, rows in table.groupby(keys, sort=False, dropna=False)] if keys else [table]


def middle(values: Iterable[Any]) -> Any:
    """The value of a swept key at which pictures and findings show a typical point."""
    distinct = sorted(set(values))
    return distinct[len(distinct) // 2]


def describe(row: Any, keys: Sequence[str]) -> str:
    """A code's label in differences.csv, from the keys that chose it: "search, colors 20"."""
    words = []
    for key in keys:
        value = row[key]
        plain = isinstance(value, str) and key not in _VAGUE_ALONE
        words.append(value if plain else f"{key.removeprefix('code.')} {number(value)}")
    return ", ".join(words)


def number(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)
