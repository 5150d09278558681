"""The observers that weigh hypotheses: the filter, and the smoother on top of it."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from codes import Code
from codes.arrays import Colors, Ints
from codes.kernels.coloring import numbers_of, points_of
from simulator.models.space import ABSENT
from simulator.observer.assumptions import Assumptions
from simulator.observer.crowd.background import Background
from simulator.observer.crowd.filtering import Answers, Posteriors, advance
from simulator.observer.crowd.finding import Pool, pool_of
from simulator.observer.crowd.hypotheses import CAPPED, ROUND, new_hypotheses
from simulator.observer.crowd.likelihood import SEEN, UNMATCHED, new_blocks, new_scales
from simulator.observer.crowd.model import build_model
from simulator.observer.crowd.smoothing import smooth
from simulator.observer.estimates import Estimates

# Up to here one index of the whole grid serves every search for a lost object.
_INDEXED_POSITIONS = 2**14
_NOTHING_KEPT = Posteriors(np.zeros(1, np.int64), np.zeros((0, 1), np.int64), np.zeros(0))


class Filter:
    def __init__(self, code: Code, assumed: Assumptions, width: int) -> None:
        """`width` is the most symbols that a frame can have."""
        self._code, self._assumed, self._width = code, assumed, width + 1
        self.model = model = build_model(assumed, code.grid, code.n_colors)
        self._live = new_hypotheses(model.cap, assumed.slots)
        self._scales = new_scales(model, assumed.slots, self._width)
        self._blocks = new_blocks(model, code.coloring)
        self._point = np.zeros(code.grid.ndim, dtype=np.int64)
        self._pool = _first_pool(code)._replace(wanted=np.zeros(self._width, dtype=np.int32))
        learns = assumed.stuck and not model.memoryless
        self._background = Background(code, assumed) if learns else None
        self._last = np.zeros(assumed.slots, dtype=np.int64)

    def observe(self, seen: Colors) -> Iterator[Estimates]:
        frames = self._prepare(seen)
        while len(frames[0]):
            answers = self._new_answers(len(frames[0]))
            done = self._filter(frames, answers, _NOTHING_KEPT)
            yield self._estimates(_rows(answers, 0, done))
            frames = frames[0][done:], frames[1][done:], frames[2][done:]

    def finish(self) -> Iterator[Estimates]:
        return iter(())

    def _prepare(self, seen: Colors) -> tuple[Colors, Ints, Ints]:
        """The rows, and what the code's own decoder makes of each where that applies."""
        grid, fitting = self._code.grid, np.zeros(len(seen), dtype=np.int64)
        if not (self._assumed.lone and self._assumed.clean):
            rows = self._background.set_aside(seen) if self._background else seen
            return rows, fitting, fitting
        positions = np.empty((len(seen), grid.ndim), dtype=np.int64)
        self._code.decode_into(seen, positions, fitting)
        return seen, fitting, numbers_of(positions, grid.extent)

    def _new_answers(self, frames: int) -> Answers:
        return Answers(
            states=np.empty((frames, self._assumed.slots), dtype=np.int64),
            candidates=np.empty(frames, dtype=np.int64),
            confidence=np.empty(frames),
            capped=np.empty(frames, dtype=np.bool_),
            work=np.empty(frames, dtype=np.int64),
        )

    def _filter(self, frames: tuple[Colors, Ints, Ints], answers: Answers, kept: Posteriors) -> int:
        """Answer some of the frames, and return how many."""
        if self._live.counts[ROUND]:
            self._pool = self._next_pool()
        workings = self._live, self._scales, self._blocks, self._pool, self._point
        done = advance(self.model, *workings, *frames, answers, kept)
        _, fitting, fits = frames
        # Where too many positions fit to list them, the code's own guess is as good as any.
        vague = (answers.states[:done, 0] < ABSENT) & (fitting[:done] > 0)
        vague &= fitting[:done] < self.model.n_positions
        answers.states[:done, 0][vague] = fits[:done][vague]
        answers.candidates[:done][vague] = fitting[:done][vague]
        answers.confidence[:done][vague] = 1 / fitting[:done][vague]
        return done

    def _next_pool(self) -> Pool:
        """On a large grid, the code's decoder proposes places for the symbols left over."""
        code, scales, limit = self._code, self._scales, max(self.model.cap, 1024)
        seen, left = (
            scales.seen[: scales.counts[SEEN]],
            scales.unmatched[: scales.counts[UNMATCHED]],
        )
        fitting = int(code.decode(left).candidates[0])
        parts = [np.empty(0, dtype=np.int64)]
        if 0 < fitting <= limit:
            parts.append(code.list_fits(left, fitting))
        if fitting > limit:
            self._live.counts[CAPPED] = 1
        elif not (fitting and self._assumed.lone and self._assumed.clean):
            parts += [
                code.partial_fits(row, limit) for row in (seen, left)[: 1 + (len(left) < len(seen))]
            ]
        return pool_of(code, np.unique(np.concatenate(parts)), self._width)._replace(whole=False)

    def _estimates(self, answers: Answers) -> Estimates:
        states = answers.states
        if not self.model.memoryless and len(states):
            states = self._last_known(states)
        positions = points_of(np.maximum(states, 0), self._code.grid.extent)
        positions[states == ABSENT] = ABSENT
        return Estimates(positions, *answers[1:])

    def _last_known(self, states: Ints) -> Ints:
        """A lost object is guessed to be where it last was."""
        if (lost := states < ABSENT).any():
            rows = np.where(lost, 0, np.arange(1, len(states) + 1)[:, None])
            known = np.maximum(np.vstack((self._last, states)), 0)
            earlier = np.take_along_axis(known, np.maximum.accumulate(rows), axis=0)
            states = np.where(lost, earlier, states)
        self._last = states[-1].copy()
        return states


class Smoother(Filter):
    """Keeps the filter's posteriors. If they outgrow their room, the older three quarters are
    answered with the rest as their future, so memory is bounded and the lag is still long."""

    def __init__(self, code: Code, assumed: Assumptions, width: int, room: int = 2**21) -> None:
        super().__init__(code, assumed, width)
        entries = max(room // assumed.slots, 16 * self.model.cap)
        self._answers, self._held = self._new_answers(entries // 16), 0
        self.kept = Posteriors(
            starts=np.zeros(entries // 16 + 1, dtype=np.int64),
            states=np.empty((entries, assumed.slots), dtype=np.int64),
            logs=np.empty(entries),
        )

    def observe(self, seen: Colors) -> Iterator[Estimates]:
        rows, fitting, fits = self._prepare(seen)
        first, kept, most = 0, self.kept, len(self._answers.work)
        while first < len(rows):
            if self._held == most or kept.starts[self._held] + self.model.cap > len(kept.logs):
                yield self._release(self._held - self._held // 4)
            part = slice(first, first + most - self._held)
            done = self._filter(
                (rows[part], fitting[part], fits[part]),
                _rows(self._answers, self._held, most),
                kept._replace(starts=kept.starts[self._held :]),
            )
            first, self._held = first + done, self._held + done

    def finish(self) -> Iterator[Estimates]:
        if self._held:
            yield self._release(self._held)

    def _release(self, count: int) -> Estimates:
        held, kept = self._held, self.kept
        answers = Answers._make(column[:held].copy() for column in self._answers)
        smooth(self.model, kept, answers)
        for column in self._answers:
            column[: held - count] = column[count:held]
        start, stop = kept.starts[count], kept.starts[held]
        kept.states[: stop - start] = kept.states[start:stop]
        kept.logs[: stop - start] = kept.logs[start:stop]
        kept.starts[: held - count + 1] = kept.starts[count : held + 1] - start
        self._held -= count
        return self._estimates(_rows(answers, 0, count))


def _rows(answers: Answers, start: int, stop: int) -> Answers:
    return Answers._make(column[start:stop] for column in answers)


@lru_cache(maxsize=4)
def _first_pool(code: Code) -> Pool:
    count = code.grid.n_positions
    return pool_of(code, np.arange(count if count <= _INDEXED_POSITIONS else 0), 0)
