"""The prediction step: b'(x) = sum over y of p(x | y) b(y)."""

from typing import NamedTuple

import numpy as np

from codes.arrays import Floats, Ints
from codes.kernels.compiled import inline_kernel
from codes.kernels.integers import unsigned
from simulator.models.motion import Steps, step_along
from simulator.observer.single.belief import Belief, listed

# Even where the model rules it out, an object that is lost must be found again.
_LEAST_ANYWHERE = 1e-200


class Moves(NamedTuple):
    """Working space for the successors of one place."""

    places: Ints
    chances: Floats


def new_moves(steps: Steps) -> Moves:
    return Moves(np.empty(steps.n_moves, dtype=np.int64), np.empty(steps.n_moves))


@inline_kernel
def predict(belief: Belief, steps: Steps, moves: Moves) -> None:
    """One step of the motion model. It leaves the prediction of each listed place in `prior`."""
    state, before, after = belief.state[0], 0.0, 0.0
    for entry in range(state["count"]):
        before += belief.mass[entry]
    if steps.leap == 1:
        state["count"], after = 0, before
    overflow = spread(belief, steps, moves, False)
    for entry in range(state["count"]):
        after += belief.mass[entry]
    stays, present = 1 - steps.leave, before + state["anywhere"]
    stepping = stays * (1 - steps.leap)
    exited = max(before - after - overflow, 0.0) if steps.exit else 0.0
    anywhere = stays * (steps.leap * before + state["anywhere"]) + stepping * overflow
    state["anywhere"] = max(anywhere + steps.enter * state["absent"], _LEAST_ANYWHERE)
    state["absent"] += steps.leave * present + stepping * exited - steps.enter * state["absent"]
    state["capped"], even = overflow > 0, state["anywhere"] / steps.lattice.n_places
    for entry in range(state["count"]):
        belief.prior[entry] = stepping * belief.mass[entry] + even


@inline_kernel
def spread(belief: Belief, steps: Steps, moves: Moves, backward: bool) -> float:
    """Step the listed mass along one axis after the other; return what found no room.

    The step along an axis is symmetric, so taking the axes `backward` applies the transpose.
    """
    state, ndim, overflow = belief.state[0], len(steps.lattice.extent), 0.0
    for turn in range(ndim):
        axis, count = ndim - 1 - turn if backward else turn, state["count"]
        for entry in range(count):
            belief.prior[entry], belief.mass[entry] = belief.mass[entry], 0.0
        for entry in range(count):
            moves.places[0], moves.chances[0] = belief.places[entry], belief.prior[entry]
            n_moves = step_along(steps, axis, moves.places, moves.chances, 0, 1)
            belief.mass[entry] += moves.chances[0]
            for move in range(1, n_moves):
                target = listed(belief, moves.places[unsigned(move)])
                if target >= 0:
                    belief.mass[unsigned(target)] += moves.chances[unsigned(move)]
                else:
                    overflow += moves.chances[unsigned(move)]
    return overflow
