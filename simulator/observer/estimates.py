"""What every observer gives."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from codes.arrays import Colors, Flags, Floats, Ints

ABSENT = -1


class Estimates(NamedTuple):
    """Consecutive frames. A slot is an identity: it follows one object for as long as it can."""

    positions: Ints  # (frames, slots, ndim), ABSENT where the observer sees no object
    candidates: Ints  # explanations that remain; 0 if none accounts for every symbol
    confidence: Floats  # the probability of the estimate
    capped: Flags  # whether the cap on hypotheses dropped any
    work: Ints  # hypotheses weighed

    def split(self, count: int) -> tuple["Estimates", "Estimates"]:
        head, tail = [column[:count] for column in self], [column[count:] for column in self]
        return Estimates._make(head), Estimates._make(tail)


class Observer(Protocol):
    def observe(self, seen: Colors) -> Iterator[Estimates]:
        """Take rows of colors, -1 for none. A smoother answers later than it is asked."""
        ...

    def finish(self) -> Iterator[Estimates]:
        """The frames still owed at the end of the record."""
        ...
