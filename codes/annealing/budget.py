"""How long a search may go on: by the clock, by counted work, or until either runs out."""

import math
import time
from collections.abc import Callable

from codes.annealing.results import Progress

WORK_PER_EFFORT = 10**9
"""Kernels count their work in units of about a nanosecond."""
SLICE = 2 * 10**7
"""The work after which a kernel returns, so that Python sees the clock and Ctrl-C."""


class Budget:
    def __init__(
        self,
        seconds: float | None,
        effort: float | None,
        listener: Callable[[Progress], None] | None,
    ) -> None:
        self.work = 0
        self.work_limit = math.inf if effort is None else effort * WORK_PER_EFFORT
        self.seconds = math.inf if seconds is None else seconds
        self._listener = listener
        self._started = time.monotonic()

    @property
    def fraction(self) -> float:
        elapsed = time.monotonic() - self._started
        return min(max(self.work / self.work_limit, elapsed / self.seconds), 1.0)

    @property
    def spent(self) -> bool:
        return self.fraction >= 1

    def charge(self, work: int, best: int | None, trying: int, conflicts: int) -> None:
        """Count a slice of work, and tell the listener where the search stands."""
        self.work += work
        if self._listener is not None:
            self._listener(Progress(self.fraction, best, trying, conflicts))
