"""Swept settings and codes as phrases, for legends and findings."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simulator.results.numerals import percent
from simulator.results.vocabulary import TABLES_LEFT_EMPTY, WORDS

_RANGES = ("sensors.range", "objects.speed", "objects.pause")


def axis_name(key: str) -> str:
    return WORDS[key.removeprefix("sweep.")].axis


def setting(key: str, *runs: Sequence[Any]) -> str:
    """Values of a key, to follow "with". Each run of values is given by its ends.

    >>> setting("faults.dead", [0.05, 0.1, 0.5]), setting("objects.count", [1])
    ('5% to 50% of LEDs dead', '1 object')
    >>> setting("output.cutoff", [1, 2], [4.5])
    'a cutoff of 1 to 2 or 4.5 cells'
    >>> setting("faults", ["dead=0.1 missing=2"])
    '10% of LEDs dead and 2 symbols missing from each frame'
    """
    key = key.removeprefix("sweep.")
    if key in TABLES_LEFT_EMPTY:
        given = _entries(key, runs[0][0])
        return listed(settings(given, list(given))) or TABLES_LEFT_EMPTY[key]
    phrase, _, unset = WORDS[key]
    if pd.isna(runs[0][0]):
        return unset

    def word(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "on" if value else "off"
        if isinstance(value, str):
            ends = value.split() if key in _RANGES else []
            return " to ".join(word(float(end)) for end in ends) or value
        if "{:%}" in phrase:
            return f"{percent(value)}%"
        return f"{value:,.12g}" if not key.endswith("seed") else str(int(value))

    values = " or ".join(" to ".join(dict.fromkeys([word(run[0]), word(run[-1])])) for run in runs)
    phrase = re.sub(r"\((e?s)\)", "" if values == "1" else r"\1", phrase)
    return phrase.replace("{:%}", "{}").format(values)


def settings(row: Any, keys: Sequence[str]) -> list[str]:
    return [setting(key, [row[key]]) for key in keys]


def brief(row: Any, keys: Sequence[str]) -> str:
    """Settings for a legend.

    >>> brief({"observer.decoder": "filter", "grid.topology": "flat"}, ["grid.topology"])
    'flat grid'
    """
    phrases = (row[key] if key == "observer.decoder" else setting(key, [row[key]]) for key in keys)
    return ", ".join(re.sub("^(an?|the) ", "", phrase) for phrase in phrases)


def _entries(table: str, label: str) -> dict[str, Any]:
    """The settings in the label that a summary has for a swept table, such as "dead=0.1 crew=2"."""
    names = "|".join(re.escape(k[len(table) + 1 :]) for k in WORDS if k.startswith(f"{table}."))
    parts = re.split(f"(?:^| )({names})=", label)[1:]
    return {f"{table}.{n}": _parsed(text) for n, text in zip(parts[::2], parts[1::2], strict=True)}


def _parsed(text: str) -> Any:
    with suppress(ValueError):
        return float(text)
    return {"True": True, "False": False, "None": None}.get(text, text)


@dataclass(frozen=True)
class CodeName:
    """What tells a code from the others of its sweep, but for the number of its colors."""

    head: str
    details: tuple[str, ...] = ()

    def with_colors(self, counts: Collection[int]) -> str:
        """The whole name, for the `counts` of colors that the code has at some points.

        >>> CodeName("residue", ("2 losses tolerated",)).with_colors([2698])
        'residue (2,698 colors, 2 losses tolerated)'
        """
        colors = [setting("code.colors", sorted(counts))] if len(counts) else []
        inner = ", ".join([*colors, *self.details])
        return f"{self.head} ({inner})" if inner else self.head


def code_name(swept: Mapping[str, Any], code: Mapping[str, Any], kind: str) -> CodeName:
    """From the `swept` values that chose a code, all its settings, and the `kind` that was made."""
    given = dict(swept)
    if (label := given.pop("code", None)) is not None:
        if label == code["label"]:
            given["code.label"] = label
        else:
            given |= _entries("code", label) | {"code.path": code["path"]}
    names = [given.pop(key, None) for key in ("code.label", "code.path")]
    # A budget of colors gives way to the number that the code has.
    rest = [key for key in given if key not in ("code.kind", "code.colors")]
    head = ", ".join(str(name) for name in names if name is not None) or kind
    return CodeName(head, tuple(brief(given, [key]) for key in rest))


def listed(phrases: Sequence[str]) -> str:
    """Phrases as a list in a sentence.

    >>> listed(["a", "b", "c"])
    'a, b and c'
    """
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))
