"""Shares and their intervals, to the digits that they deserve."""

import math
from decimal import Decimal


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
