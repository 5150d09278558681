"""Choosing periods: numbers whose lcm is large enough, assigned to sub-grids at little cost."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

_PRIMES = [n for n in range(2, 2000) if all(n % d for d in range(2, math.isqrt(n) + 1))]


@lru_cache(maxsize=2**14)
def prime_powers(number: int) -> tuple[int, ...]:
    """Pairwise coprime parts of a number: its prime powers, those of large primes left as one.

    >>> prime_powers(360)
    (8, 9, 5)
    """
    parts = []
    for prime in _PRIMES:
        if prime * prime > number:
            break
        power = 1
        while number % prime == 0:
            number, power = number // prime, power * prime
        if power > 1:
            parts.append(power)
    return (*parts, number) if number > 1 else tuple(parts)


def small_divisors(number: int) -> list[int]:
    """The first few divisors above 1; the number itself is always among them."""
    return [*[d for d in range(2, min(number, 2000)) if number % d == 0][:6], number]


def coprime_run(start: int, count: int) -> list[int]:
    """The first `count` pairwise coprime numbers from `start` on, taken greedily."""
    run: list[int] = []
    while len(run) < count:
        start = next_coprime(start, math.prod(run))
        run.append(start)
        start += 1
    return run


def next_coprime(start: int, other: int) -> int:
    while math.gcd(start, other) > 1:
        start += 1
    return start


@lru_cache(maxsize=2**10)
def covers(need: int, sub_grids: int, most: int) -> tuple[tuple[int, ...], ...]:
    """Up to `most` promising sets of coprime parts whose product is `need` or a little more."""
    found = {total: prime_powers(total) for total in range(need, need + min(need, 300))}
    for run in _balanced_runs(need, sub_grids):
        found[math.prod(run)] = tuple(part for number in run for part in prime_powers(number))
    if len(found) <= most:
        return tuple(found[total] for total in sorted(found))
    # Which set is best depends on how many sub-grids it is spread over, so rank it for several.
    rankings = [
        sorted(found, key=lambda total: (_spread_cost(found[total], bins), total))
        for bins in sorted({sub_grids, (sub_grids + 1) // 2, min(sub_grids, 2)})
    ]
    leaders = dict.fromkeys([need, *(t for ranks in zip(*rankings, strict=True) for t in ranks)])
    return tuple(found[total] for total in sorted(list(leaders)[:most]))


def _balanced_runs(need: int, sub_grids: int) -> Iterator[list[int]]:
    for count in range(2, min(sub_grids, need.bit_length(), 16) + 1):
        root = round(need ** (1 / count))
        for start in range(max(root - 3 * count, 2), max(root, 3) + 1):
            run = coprime_run(start, count - 1)
            yield [*run, next_coprime(-(-need // math.prod(run)), math.prod(run))]


def _spread_cost(parts: Sequence[int], bins: int) -> int:
    loads = [1] * min(bins, len(parts))
    for part in sorted(parts, reverse=True):
        loads[loads.index(min(loads))] *= part
    return sum(loads) - len(loads)


class Part(NamedTuple):
    """A factor to be placed in one of `allowed`; on a tie, the first of them."""

    value: int
    allowed: Sequence[int]


def assign(
    parts: Sequence[Part], bins: int, cost: Callable[[int, int], float] = lambda _, load: load
) -> tuple[float, list[int]]:
    """Place every part so that the sum of `cost(bin, product of its parts)` is low.

    Largest first into the cheapest place, then moves and swaps while they help. Gives the total
    and the bin of each part.
    """
    loads, places = [1] * bins, [0] * len(parts)

    def change(place: int, gained: int, lost: int = 1) -> float:
        return cost(place, loads[place] * gained // lost) - cost(place, loads[place])

    for item in sorted(range(len(parts)), key=lambda item: -parts[item].value):
        value, allowed = parts[item]
        places[item] = min(allowed, key=lambda place: change(place, value))
        loads[places[item]] *= value
    improved = True
    while improved:
        improved = False
        for item, (value, allowed) in enumerate(parts):
            moves = [(place, None) for place in allowed if loads[place] > 1]
            swaps = [(places[other], other) for other in range(item) if places[other] in allowed]
            for there, other in (*moves, *swaps):
                here, back = places[item], 1 if other is None else parts[other].value
                if there == here or (other is not None and here not in parts[other].allowed):
                    continue
                if change(here, back, value) + change(there, value, back) < -1e-9:
                    loads[here] = loads[here] * back // value
                    loads[there] = loads[there] * value // back
                    places[item], improved = there, True
                    if other is not None:
                        places[other] = here
                    break
    return sum(cost(place, load) for place, load in enumerate(loads)), places
