"""The snapshot decoder for several objects, as an observer."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from codes import Code
from codes.arrays import Colors
from codes.kernels.coloring import points_of
from simulator.models.frames import fresh_background, new_coupling, new_frame, uncertain
from simulator.models.law import Law
from simulator.models.space import ABSENT
from simulator.observer.assumptions import Assumptions
from simulator.observer.crowd.snapshot.finding import PROGRESS, Pool, pool_of
from simulator.observer.crowd.snapshot.hypotheses import CAPPED, new_hypotheses
from simulator.observer.crowd.snapshot.likelihood import (
    SEEN,
    UNMATCHED,
    Scales,
    new_blocks,
    new_scales,
)
from simulator.observer.crowd.snapshot.model import build_model
from simulator.observer.crowd.snapshot.reweighing import reweighing_kernel
from simulator.observer.crowd.snapshot.search import Answers, advance
from simulator.observer.estimates import Estimates

# Up to here one index of the whole grid serves every search for a lost object.
_INDEXED_POSITIONS = 2**14


class JointSnapshot:
    health = None

    def __init__(self, code: Code, assumed: Assumptions, law: Law) -> None:
        self._code, self._slots, allowed = code, assumed.slots, code.grid.allowed
        self._model = build_model(assumed, code.grid, law)
        self._live = new_hypotheses(assumed.hypotheses, assumed.slots)
        self._blocks = new_blocks(self._model, code.coloring)
        self._law, leds = law, assumed.slots * code.grid.volume
        self._losses = np.full(leds, uncertain(law.loss))
        self._first_place = 0 if allowed is None else int(allowed.argmax())

    def observe(self, seen: Colors) -> Iterator[Estimates]:
        frames, width = len(seen), seen.shape[1] + 1
        answers = Answers(
            states=np.empty((frames, self._slots), dtype=np.int64),
            candidates=np.empty(frames, dtype=np.int64),
            confidence=np.empty(frames),
            capped=np.empty(frames, dtype=np.bool_),
            work=np.empty(frames, dtype=np.int64),
        )
        scales, progress = new_scales(self._model, self._slots, width), np.zeros(1, dtype=PROGRESS)
        pool, done = _first_pool(self._code)._replace(wanted=np.zeros(width, dtype=np.int32)), 0
        reweigh = None if self._law.clean else self._reweigher(seen, scales, answers)
        while done < frames:
            if progress[0]["needs_pool"]:
                symbols, left = scales.counts[SEEN], scales.counts[UNMATCHED]
                pool = self._next_pool(scales.seen[:symbols], scales.unmatched[:left], width)
                progress["needs_pool"] = False
            workings = self._live, scales, self._blocks, pool, progress
            rows, first = seen[: done + 1] if reweigh else seen, done
            done = advance(self._model, *workings, rows, answers, first)
            if reweigh and done > first:
                reweigh(first)
        # An object that could be anywhere is guessed by the tie rule.
        positions = points_of(np.maximum(answers.states, self._first_place), self._code.grid.extent)
        positions[answers.states == ABSENT] = ABSENT
        yield Estimates(positions, *answers[1:])

    def finish(self) -> Iterator[Estimates]:
        return iter(())

    def _reweigher(self, seen: Colors, scales: Scales, answers: Answers) -> Callable[[int], None]:
        code, law, kernel = self._code, self._law, reweighing_kernel(self._law.coupled)
        frame, ratios = (
            new_frame(law, seen.shape[1], len(self._losses)),
            fresh_background(code, law, seen),
        )
        searched = self._model, self._live, scales, self._blocks
        exact = frame, new_coupling(code, law, frame), self._losses
        return lambda row: kernel(
            *searched, *exact, seen[row], ratios[row % len(ratios)], answers, row
        )

    def _next_pool(self, seen: Colors, left: Colors, width: int) -> Pool:
        """On a large grid, the code's decoder proposes places for the symbols `left` over."""
        code, limit = self._code, max(self._model.cap, 1024)
        fitting = int(code.decode(left).candidates[0])
        parts = [np.empty(0, dtype=np.int64)]
        if 0 < fitting <= limit:
            parts.append(code.list_fits(left, fitting))
        if fitting > limit:
            self._live.counts[CAPPED] = 1
        else:
            parts += [
                code.partial_fits(row, limit) for row in (seen, left)[: 1 + (len(left) < len(seen))]
            ]
        return pool_of(code, np.unique(np.concatenate(parts)), width)._replace(whole=False)


@lru_cache(maxsize=4)
def _first_pool(code: Code) -> Pool:
    grid = code.grid
    if grid.n_positions > _INDEXED_POSITIONS:
        return pool_of(code, np.arange(0), 0)
    numbers = np.arange(grid.n_positions) if grid.allowed is None else np.flatnonzero(grid.allowed)
    return pool_of(code, numbers, 0)
