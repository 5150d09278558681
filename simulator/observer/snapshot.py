"""Decoding a lone object from one frame at a time, with the code's own decoder."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from codes import Code
from codes.arrays import Colors
from simulator.observer.assumptions import Assumptions
from simulator.observer.estimates import Estimates, Observer

# Up to here, weighing every position that shares a color with a frame is quick.
_WEIGHED_POSITIONS = 2**14


def make_observer(code: Code, assumed: Assumptions, width: int) -> Observer:
    """The observer for frames of at most `width` symbols."""
    pastless = assumed.decoder == "snapshot" or (assumed.motion == "jump" and assumed.clean)
    if assumed.lone and pastless and (assumed.clean or code.grid.n_positions > _WEIGHED_POSITIONS):
        return Snapshot(code, assumed, width)
    # Imported late: most runs need none of the trackers' kernels.
    from simulator.observer.crowd.tracker import Filter, Smoother

    return (Smoother if assumed.decoder == "smoother" else Filter)(code, assumed, width)


class Snapshot:
    """A frame that fits no position is reported so, with the best partial fit as its guess."""

    def __init__(self, code: Code, assumed: Assumptions, width: int) -> None:
        self._code, self._assumed, self._width = code, assumed, width

    @cached_property
    def _lenient(self) -> Observer:
        from simulator.observer.crowd.tracker import Filter

        return Filter(self._code, replace(self._assumed, decoder="snapshot"), self._width)

    def observe(self, seen: Colors) -> Iterator[Estimates]:
        frames = len(seen)
        positions = np.empty((frames, self._code.grid.ndim), dtype=np.int64)
        candidates, work = np.empty(frames, dtype=np.int64), np.ones(frames, dtype=np.int64)
        self._code.decode_into(seen, positions, candidates)
        confidence = 1 / np.maximum(candidates, 1)
        capped = np.zeros(frames, dtype=np.bool_)
        estimates = Estimates(positions[:, None], candidates, confidence, capped, work)
        if np.count_nonzero(candidates) < frames:
            unfit = np.flatnonzero(candidates == 0)
            parts = zip(*self._lenient.observe(seen[unfit]), strict=True)
            for column, values in zip(estimates, parts, strict=True):
                column[unfit] = np.concatenate(values)
            candidates[unfit] *= not self._assumed.clean
        yield estimates

    def finish(self) -> Iterator[Estimates]:
        return iter(())
