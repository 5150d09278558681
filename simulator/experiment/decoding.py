"""A user's own readings through an observer, as rows of a table."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from codes import Code, InputError
from codes.files.text import spreadsheet_safe
from codes.grid import block_middle
from simulator import limits
from simulator.inputs.readings import Reading
from simulator.observer.assumptions import Assumptions
from simulator.observer.choice import make_observer
from simulator.observer.estimates import Estimates
from simulator.observer.tracker import live_assumptions
from simulator.scenario.document import spelled

Row = list[str | float]


def assumptions_for(code: Code, decoder: str, overrides: Mapping[str, Any]) -> Assumptions:
    for key in map(spelled, overrides):
        if not key.startswith("observer.") and key not in ("objects.count", "sensors.range"):
            raise InputError(
                f"--set {key}: decode takes objects.count, sensors.range and observer settings only"
            )
    return live_assumptions(code, {"observer.decoder": decoder, **overrides}, "--set")


class ReadingDecoder:
    """A bad line is reported, and reaches the observer as a dark frame."""

    def __init__(
        self, code: Code, assumed: Assumptions, complain: Callable[[int, str], None]
    ) -> None:
        self._complain, self._ndim = complain, code.grid.ndim
        self._tracks, self._several = assumed.decoder != "snapshot", assumed.slots > 1
        self._most = assumed.slots * assumed.sensing(code).most_lit
        self._most += 2 * limits.MAX_STUCK_LEDS * bool(assumed.stuck)
        self.observer = make_observer(code, assumed)
        self._waiting: deque[Reading] = deque()
        self.header = ["frame", "status", "candidates", *(f"x{axis}" for axis in range(self._ndim))]
        self.header += ["confidence"] * self._tracks + ["object"] * self._several
        self._floor = code.grid.floor
        self.header += ["x_m", "y_m"] * bool(self._floor)
        self._middle = block_middle(code.grid) * (assumed.range is None)

    def feed(self, readings: list[Reading]) -> Iterator[Row]:
        readings = [self._checked(reading) for reading in readings]
        width = max(1, *(len(reading.colors) for reading in readings))
        seen = [(-1,) * (width - len(r.colors)) + tuple(sorted(r.colors)) for r in readings]
        self._waiting.extend(readings)
        return self._rows(self.observer.observe(np.array(seen, dtype=np.int32)))

    def finish(self) -> Iterator[Row]:
        return self._rows(self.observer.finish())

    def _checked(self, reading: Reading) -> Reading:
        if len(reading.colors) <= self._most:
            return reading
        problem = f"{len(reading.colors)} colors, but at most {self._most} LEDs can be lit"
        return reading._replace(colors=(), problem=problem)

    def _rows(self, answers: Iterable[Estimates]) -> Iterator[Row]:
        for estimates in answers:
            frames, slots, _ = estimates.positions.shape
            names = (
                [range(slots)] * frames if estimates.identities is None else estimates.identities
            )
            columns = (column.round(3) if column.ndim > 1 else column for column in estimates[:3])
            for frame in zip(names, *(column.tolist() for column in columns), strict=True):
                yield from self._frame(self._waiting.popleft(), *frame)

    def _frame(
        self,
        reading: Reading,
        names: Iterable[int],
        positions: list[list[float]],
        candidates: int,
        confidence: float,
    ) -> Iterator[Row]:
        frame = spreadsheet_safe(reading.frame)
        if reading.problem or not candidates:
            self._complain(reading.line, reading.problem or "no position shows these colors")
            yield [frame, "invalid", 0, *[""] * (len(self.header) - 3)]
            return
        status = "dark" if not reading.colors else "exact" if candidates == 1 else "ambiguous"
        start: Row = [frame, status, candidates]
        present = [
            (int(name), point)
            for name, point in zip(names, positions, strict=True)
            if point[0] >= 0
        ]
        for name, point in present:
            row = [*start, *point, *[f"{confidence:.4g}"] * self._tracks, *[name] * self._several]
            if self._floor:
                row += self._floor.to_meters(point + self._middle).round(3).tolist()
            yield row
        if not present:
            yield [*start, *[""] * (len(self.header) - 3)]
