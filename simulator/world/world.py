"""The world of one trial.

SimPy owns time, counted in frames. Processes note when objects and faults begin and end; the
observer's clock then renders a stretch of frames as arrays. A change at time t holds from the
first frame at or after t, so the length of a stretch never shows in a result.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import simpy
from numpy.typing import ArrayLike
from simpy.events import ProcessGenerator

from codes import Code, InputError
from codes.arrays import Colors, Flags, Ints
from simulator import limits
from simulator.scenario.schema import FaultSettings
from simulator.world.channel import Channel
from simulator.world.light import UNLIT, Light, Lit, Part
from simulator.world.luck import Luck
from simulator.world.motion import ABSENT, Path
from simulator.world.switches import Switches

Fault = Callable[[Lit], None]
Thing = TypeVar("Thing")


class Frames(NamedTuple):
    """A stretch of frames. Only `seen` may reach the observer."""

    first: int
    positions: Ints  # (frames, slots, ndim), ABSENT where a slot has no object on the grid
    identities: Ints  # (frames, slots)
    seen: Colors

    def rows(self, start: int, stop: int | None = None) -> "Frames":
        part = slice(start, stop)
        return Frames(
            self.first + start, self.positions[part], self.identities[part], self.seen[part]
        )


@dataclass
class _Span(Generic[Thing]):
    thing: Thing
    start: int
    stop: float = math.inf

    def within(self, first: int, end: int) -> tuple[int, int]:
        return max(self.start, first), int(min(self.stop, end))


class _Object(NamedTuple):
    identity: int
    slot: int
    path: Path


class World:
    """What a process sees of a trial: `env`, `code`, `grid`, and the methods below."""

    def __init__(
        self, code: Code, faults: FaultSettings, luck: Luck, slots: int = 1, lone: bool = True
    ) -> None:
        """`lone` promises one object that is on the grid in every frame."""
        self.env = simpy.Environment()
        self.code, self.grid, self.luck = code, code.grid, luck
        self.always_on: Ints = np.empty(0, dtype=np.int64)
        self.slots, self._lone = slots, lone
        self._free = list(range(slots))
        self._objects: list[_Span[_Object]] = []
        self._faults: list[_Span[Fault]] = []
        self._switches: Switches | None = None
        self._channel = Channel(faults, code.n_colors, luck)

    def rng(self, purpose: str) -> np.random.Generator:
        """A generator of this trial's own for the named purpose, the same for every code."""
        return self.luck.generator(purpose)

    @contextmanager
    def fault(self, fault: Fault) -> Iterator[None]:
        """Apply `fault` to the frames that pass while the `with` block runs."""
        span = self.add_fault(fault)
        yield
        span.stop = self._next_frame

    def add_fault(self, fault: Fault) -> _Span[Fault]:
        self._faults.append(_Span(fault, self._next_frame))
        return self._faults[-1]

    def switch_off(self, sensor: int) -> None:
        """Put out the LED with this row-major number, until a matching `switch_on`."""
        self._switch(sensor, True)

    def switch_on(self, sensor: int) -> None:
        self._switch(sensor, False)

    def _switch(self, sensor: int, off: bool) -> None:
        n_sensors = self.grid.n_sensors
        if not 0 <= sensor < n_sensors:
            raise InputError(f"sensor must lie between 0 and {n_sensors - 1}, got {sensor}")
        if self._switches is None:
            if n_sensors > limits.MAX_SWITCHED_SENSORS:
                raise InputError(
                    f"switching single LEDs needs at most {limits.MAX_SWITCHED_SENSORS:,} sensors; "
                    "on a larger grid use World.fault"
                )
            self._switches = Switches(n_sensors)
            self.add_fault(self._switches)
        self._switches.switch(self._next_frame, sensor, off)

    @property
    def has_room(self) -> bool:
        return bool(self._free)

    def enter(self, identity: int, pieces: Iterable[ArrayLike], stay: float = math.inf) -> None:
        """Let an object in, to follow `pieces` for `stay` frames."""
        span = _Span(_Object(identity, self._free.pop(0), Path(pieces)), self._next_frame)
        self._objects.append(span)

        def leave(_: simpy.Event) -> None:
            span.stop = self._next_frame
            self._free.append(span.thing.slot)

        if stay < math.inf:
            self.env.timeout(stay).callbacks.append(leave)

    def run(self, frames: int, stretch: int, watch: Callable[[Frames], None]) -> None:
        """Show `watch` all frames, `stretch` of them at a time."""

        def clock() -> ProcessGenerator:
            for first in range(0, frames, stretch):
                end = min(first + stretch, frames)
                yield self.env.timeout(end - first)
                watch(self._render(first, end))

        self.env.run(self.env.process(clock()))

    def failed(self, sensors: Ints, colors: Colors, frame: int) -> Flags:
        """Which of these LEDs cannot light in the frame last shown."""
        lit = SimpleNamespace(first=frame, sensors=sensors[None], colors=colors[None].copy())
        self._apply_faults(lit, frame + 1)
        out: Flags = lit.colors[0] == UNLIT
        return out

    @property
    def width(self) -> int:
        """The most LEDs that can be lit in a frame."""
        return self.slots * self.grid.volume + len(self.always_on)

    @property
    def _next_frame(self) -> int:
        return math.ceil(self.env.now)

    def _render(self, first: int, end: int) -> Frames:
        self._objects = [span for span in self._objects if span.stop > first]
        self._faults = [span for span in self._faults if span.stop > first]
        positions = np.empty((end - first, self.slots, self.grid.ndim), dtype=np.int64)
        identities = np.zeros((end - first, self.slots), dtype=np.int64)
        if not self._lone:
            positions[:] = ABSENT
        for span in self._objects:
            start, stop = span.within(first, end)
            if start < stop:
                place = slice(start - first, stop - first), span.thing.slot
                span.thing.path.fill(positions[place])
                if span.thing.identity:
                    identities[place] = span.thing.identity
        crowded = not self._lone or len(self.always_on) > 0
        light = Light(self.code, first, positions, self.always_on, crowded)
        self._apply_faults(light, end)
        return Frames(first, positions, identities, self._channel.transmit(light.colors, first))

    def _apply_faults(self, lit: Lit, end: int) -> None:
        for span in self._faults:
            start, stop = span.within(lit.first, end)
            if start < stop:
                span.thing(Part(lit, start, stop))
