"""The backward pass. With the filter's posterior b and prediction b', the smoothed one is

s_t(y) = b_t(y) * sum over x of p(x | y) * s_(t+1)(x) / b'_(t+1)(x)
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codes.arrays import Floats, Ints
from codes.kernels.compiled import inline_kernel, specialized
from simulator.models.motion import Steps, successors
from simulator.observer.single.answer import Answers, answer, refine
from simulator.observer.single.belief import Belief, find, listed
from simulator.observer.single.predict import Moves, spread


class History(NamedTuple):
    """The filter's beliefs. Frame t lists the entries from `starts[t]` up to `starts[t + 1]`."""

    starts: Ints
    places: Ints
    filtered: Floats
    predicted: Floats
    smoothed: Floats
    anywhere: Floats  # (frames, 2): predicted and filtered
    absent: Floats


def new_history(frames: int, entries: int) -> History:
    filtered, predicted, smoothed = np.empty((3, entries))
    anywhere, absent = np.empty((2, frames, 2))
    starts, places = np.zeros(frames + 1, dtype=np.int64), np.empty(entries, dtype=np.int64)
    return History(starts, places, filtered, predicted, smoothed, anywhere, absent)


def forget(history: History, count: int, held: int) -> None:
    """Drop the first `count` of the `held` frames."""
    start, stop = history.starts[count], history.starts[held]
    for column in (history.places, history.filtered, history.predicted):
        column[: stop - start] = column[start:stop]
    for column in (history.anywhere, history.absent):
        column[: held - count] = column[count:held]
    history.starts[: held - count + 1] = history.starts[count : held + 1] - start


@inline_kernel
def remember(history: History, frame: int, belief: Belief, anywhere: float, absent: float) -> None:
    """Keep a posterior, and the predictions of its `anywhere` and `absent`."""
    state, start = belief.state[0], history.starts[frame]
    for entry in range(state["count"]):
        history.places[start + entry] = belief.places[entry]
        history.filtered[start + entry] = belief.mass[entry]
        history.predicted[start + entry] = belief.prior[entry]
    history.starts[frame + 1] = start + state["count"]
    history.anywhere[frame, 0], history.anywhere[frame, 1] = anywhere, state["anywhere"]
    history.absent[frame, 0], history.absent[frame, 1] = absent, state["absent"]


@specialized
def smoothing_kernel(real: bool) -> Callable[..., None]:
    def smooth(
        history: History, steps: Steps, ratios: Belief, moves: Moves, answers: Answers
    ) -> None:
        """Improve the filter's `answers`. `ratios` holds s / b' of the frame after."""
        state, lattice, stays = ratios.state[0], steps.lattice, 1 - steps.leave
        stepping = stays * (1 - steps.leap)
        state["count"], to_anywhere, to_absent = 0, 0.0, 0.0
        for frame in range(len(answers.work) - 1, -1, -1):
            start, stop = history.starts[frame], history.starts[frame + 1]
            places, smoothed = history.places[start:stop], history.smoothed[start:stop]
            spread(ratios, steps, moves, True)
            anywhere = stays * to_anywhere + steps.leave * to_absent
            absent = steps.enter * to_anywhere + (1 - steps.enter) * to_absent
            anywhere, absent = (
                anywhere * history.anywhere[frame, 1],
                absent * history.absent[frame, 1],
            )
            total = anywhere + absent
            for entry in range(len(places)):
                after = find(ratios, places[entry])[0]
                onward = ratios.mass[after] if after >= 0 else 0.0
                if steps.exit and to_absent:
                    exits = 1.0
                    for move in range(
                        successors(steps, places[entry], moves.places, moves.chances)
                    ):
                        exits -= moves.chances[move]
                    onward += to_absent * exits * (exits > 1e-12)
                onward = (
                    stepping * onward + stays * steps.leap * to_anywhere + steps.leave * to_absent
                )
                smoothed[entry] = history.filtered[start + entry] * onward
                total += smoothed[entry]
            if total == 0:  # The last frame, or one that the motion cannot join to the next.
                anywhere, absent, total = history.anywhere[frame, 1], history.absent[frame, 1], 1.0
                for entry in range(len(places)):
                    smoothed[entry] = history.filtered[start + entry]
            anywhere, absent = anywhere / total, absent / total
            state["count"], to_anywhere = 0, anywhere / history.anywhere[frame, 0]
            to_absent = absent / history.absent[frame, 0] if absent else 0.0
            for entry in range(len(places)):
                smoothed[entry] /= total
                ratio = smoothed[entry] / history.predicted[start + entry]
                if ratio:
                    ratios.mass[listed(ratios, places[entry])] = ratio
                    to_anywhere += ratio / lattice.n_places
            if state["count"] or absent > 0.5:
                possible = answers.candidates[frame] > 0
                answer(answers, frame, lattice, places, smoothed, anywhere, absent, 0)
                if real:
                    refine(answers, frame, lattice, places, smoothed)
                answers.candidates[frame] *= possible

    return smooth
