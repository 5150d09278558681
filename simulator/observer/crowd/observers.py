"""The filter and the smoother of a crowd, as observers."""

from collections.abc import Iterator

from codes import Code
from codes.arrays import Colors
from simulator.models.law import Law
from simulator.observer.assumptions import Assumptions
from simulator.observer.crowd.filtering import CrowdFilter, Step
from simulator.observer.crowd.reporting import Reporter
from simulator.observer.crowd.smoothing import Transition, step_back
from simulator.observer.estimates import Estimates

_HELD_FRAMES, _LEAST_LAG = 256, 64


class Filter:
    def __init__(self, code: Code, assumed: Assumptions, law: Law) -> None:
        self._filter, self._reporter = CrowdFilter(code, assumed, law), Reporter(code.grid, assumed)
        self.health = self._filter.health

    def steps(self, seen: Colors) -> Iterator[tuple[Step, Transition | None]]:
        ratios = self._filter.background.ratios(seen)
        for frame, row in enumerate(seen):
            shown = row >= 0
            yield self._filter.step(row[shown], ratios[frame, shown] if ratios.size else ratios[0])

    def observe(self, seen: Colors) -> Iterator[Estimates]:
        yield self._reporter.report([step for step, _ in self.steps(seen)])

    def finish(self) -> Iterator[Estimates]:
        return iter(())


class Smoother(Filter):
    """Holds a few hundred frames, and answers the older ones with the rest as their future."""

    def __init__(self, code: Code, assumed: Assumptions, law: Law) -> None:
        super().__init__(code, assumed, law)
        self._held: list[tuple[Step, Transition | None]] = []

    def observe(self, seen: Colors) -> Iterator[Estimates]:
        for pair in self.steps(seen):
            self._held.append(pair)
            if len(self._held) == _HELD_FRAMES:
                yield self._release(_HELD_FRAMES - _LEAST_LAG)

    def finish(self) -> Iterator[Estimates]:
        if self._held:
            yield self._release(len(self._held))

    def filtered(self) -> list[Step]:
        """The frames that are held, as the filter left them."""
        return [step for step, _ in self._held]

    def smoothed(self) -> list[Step]:
        """The frames that are held, each with the chances that all of them give it."""
        steps, chances = [], self._held[-1][0].chances
        for step, way in reversed(self._held):
            assert way is not None
            steps.append(step._replace(chances=chances))
            chances = step_back(way, chances)
        return steps[::-1]

    def _release(self, count: int) -> Estimates:
        steps = self.smoothed()[:count]
        del self._held[:count]
        return self._reporter.report(steps)
