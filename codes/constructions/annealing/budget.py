"""How long a search may go on: by the clock, by counted work, or until either runs out."""

import math
from collections.abc import Callable
from time import monotonic

from codes.constructions.annealing.results import Progress

WORK_PER_EFFORT = 10**9
"""Kernels count their work in units of about a nanosecond."""
SLICE = 5 * 10**6
"""The work after which a kernel returns, so that Python sees the clock and Ctrl-C."""


class BudgetSpentError(Exception):
    """Unwinds the search when it is time to hand in the best code."""


class Budget:
    def __init__(
        self,
        seconds: float | None,
        effort: float | None,
        listener: Callable[[Progress], None] | None = None,
    ) -> None:
        self.work = 0
        self._work_limit = math.inf if effort is None else effort * WORK_PER_EFFORT
        self._seconds = math.inf if seconds is None else seconds
        self._listener = listener
        self._started = monotonic()
        self._reported: tuple[int | None, int, int] | None = None

    @property
    def fraction(self) -> float:
        elapsed = monotonic() - self._started
        return min(max(self.work / self._work_limit, elapsed / self._seconds), 1.0)

    def charge(self, work: int, best: int | None, trying: int, conflicts: int) -> None:
        """Count work and report it. The budget does not run out before there is a first code."""
        self.work += work
        fraction, news = self.fraction, (best, trying, self.work // (10 * SLICE))
        if self._listener is not None and (news != self._reported or fraction == 1):
            self._reported = news
            self._listener(Progress(fraction, best, trying, conflicts))
        if fraction == 1 and best is not None:
            raise BudgetSpentError
