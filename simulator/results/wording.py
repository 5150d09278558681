"""Settings and figures in a reader's words."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from simulator.results.axes import number

# Each follows "with". {:%} stands for shares in percent, and (s) for a plural.
_PHRASES = {
    "faults.erasure": "{:%} of lit LEDs missed",
    "faults.missing": "{} symbol(s) missing from each frame",
    "faults.dead": "{:%} of LEDs dead",
    "faults.stuck": "{:%} of LEDs stuck on",
    "faults.misread": "{:%} of colors misread",
    "faults.hue_noise": "hue noise of {:%} of the color circle",
    "faults.lifetime": "a mean LED lifetime of {} frame(s)",
    "faults.repair_time": "repairs that take {} frame(s)",
    "faults.crew": "a repair crew of {}",
    "faults.outage.start": "an outage from frame {}",
    "faults.outage.duration": "an outage of {} frame(s)",
    "faults.color_loss.color": "color {} lost",
    "objects.count": "{} object(s)",
    "objects.motion": "{} motion",
    "objects.speed": "a speed of {} cell(s) a frame",
    "objects.pause": "pauses of {} frame(s)",
    "objects.arrival_rate": "{} arrival(s) a frame",
    "objects.mean_stay": "a mean stay of {} frame(s)",
    "objects.max_count": "at most {} object(s)",
    "sensors.range": "a sensor range of {} cell(s)",
    "observer.decoder": "the {} decoder",
    "observer.hypotheses": "hypotheses capped at {}",
    "observer.motion": "{} motion assumed",
    "observer.speed": "an assumed speed of {} cell(s) a frame",
    "observer.leap": "an assumed {:%} chance of a leap",
    "observer.learn": "learning {}",
    "grid.size": "a grid of {}",
    "grid.block": "blocks of {}",
    "grid.topology": "a {} grid",
    "code": "{}",
    "code.kind": "the {} code",
    "code.label": "{}",
    "code.path": "{}",
    "code.colors": "{} color(s)",
    "code.tolerate": "a code that tolerates {} lost symbol(s)",
    "frames": "{} frame(s) a trial",
    "trials": "{} trial(s)",
}
_PHRASES |= {
    f"observer.{fault}": "the observer assuming " + _PHRASES[f"faults.{fault}"]
    for fault in ("erasure", "missing", "dead", "stuck", "misread", "hue_noise")
}


def setting(key: str, *runs: Sequence[Any]) -> str:
    """Values of a key, to follow "with". Each run of values is given by its ends.

    >>> setting("faults.dead", [0.05, 0.1, 0.5]), setting("objects.count", [1])
    ('5% to 50% of LEDs dead', '1 object')
    >>> setting("output.cutoff", [1, 2], [4.5])
    'output cutoff 1 to 2 or 4.5'
    """
    key = key.removeprefix("sweep.")
    phrase = _PHRASES.get(key, key.replace(".", " ").replace("_", " ") + " {}")
    in_percent = "{:%}" in phrase

    def word(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "on" if value else "off"
        return f"{percent(value)}%" if in_percent and not isinstance(value, str) else number(value)

    values = " or ".join(" to ".join(dict.fromkeys([word(run[0]), word(run[-1])])) for run in runs)
    phrase = phrase.replace("(s)", "" if values == "1" else "s")
    return phrase.replace("{:%}", "{}").format(values)


def settings(row: Any, keys: Sequence[str]) -> list[str]:
    return [setting(key, [row[key]]) for key in keys]


def listed(phrases: Sequence[str]) -> str:
    """Phrases as a list in a sentence.

    >>> listed(["a", "b", "c"])
    'a, b and c'
    """
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def percent(value: float, digits: int = 6) -> str:
    """A share times 100, to so many significant digits and with no exponent.

    >>> percent(0.07), percent(1e-7), percent(0.35349, 3), percent(1)
    ('7', '0.00001', '35.3', '100')
    """
    return f"{Decimal(f'{100 * value:.{digits}g}'):f}"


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
