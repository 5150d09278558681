"""One frame of the exact joint filter, by trying every combination of the objects' moves.

A hypothesis is the set X of all objects' places, and a frame turns its chance b into

    b(X') proportional to p(frame | X') * sum over X of b(X) * prod_k p(x'_k | x_k)

where the sum also runs over the orders of X'. Each set keeps the order of its likeliest way in,
which says which object is where.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codes.arrays import Bits, Colors, Floats, Ints
from codes.kernels.compiled import inline_kernel, inner_kernel, specialized
from codes.kernels.integers import scramble
from simulator.models.footprints import Footprints, footprint, footprints_of
from simulator.models.frames import new_frame, uncertain
from simulator.models.law import Law
from simulator.models.likelihood import (
    Coupling,
    Frame,
    approximate,
    couple,
    log_likelihood,
    might_show,
    read_frame,
)
from simulator.models.motion import Steps, successors
from simulator.models.sensing import Sensing
from simulator.observer.crowd.prediction import Links
from simulator.observer.single import belief as sparse

# Past these bounds on one frame, propagation is the quicker: combinations tried, and sets weighed.
MOST_WORK, MOST_SETS = 2**18, 2**13
_WORTH_WEIGHING = 1e-3


class Hypotheses(NamedTuple):
    places: Ints  # (hypotheses, objects)
    mass: Floats
    entries: Ints  # of those places, in the belief


class Work(NamedTuple):
    steps: Steps
    footprints: Footprints
    frame: Frame
    sets: sparse.Belief  # by a hash of each; `mass` is the inflow, and `prior` its largest
    places: Ints  # (sets, objects)
    weights: Floats  # of each set: its log-likelihood, and at the end its posterior
    moves: Ints  # (objects, moves): the successors of the hypothesis in hand
    chances: Floats
    masks: Bits
    digits: Ints  # (2, objects): the move taken, and the number of moves
    sensors: Ints
    colors: Colors
    losses: Floats


def new_work(sensing: Sensing, steps: Steps, law: Law, count: int) -> Work:
    leds, moves = count * len(sensing.offsets), (count, steps.n_moves)
    return Work(
        steps=steps,
        footprints=footprints_of(sensing),
        frame=new_frame(law, leds, leds),
        sets=sparse.new_belief(MOST_SETS, 2**62),
        places=np.empty((MOST_SETS, count), dtype=np.int64),
        weights=np.empty(MOST_SETS),
        moves=np.empty(moves, dtype=np.int64),
        chances=np.empty(moves),
        masks=np.empty(moves, dtype=np.uint64),
        digits=np.empty((2, count), dtype=np.int64),
        sensors=np.empty(leds, dtype=np.int64),
        colors=np.empty(leds, dtype=np.int32),
        losses=np.full(leds, uncertain(law.loss)),
    )


@specialized
def step_kernel(coupled: bool) -> Callable[..., tuple[int, int, float]]:
    def step(
        work: Work, coupling: Coupling | None, before: Hypotheses, row: Colors, links: Links
    ) -> tuple[int, int, float]:
        """Return the numbers of sets and links, and the log-probability of the frame."""
        frame, sets = work.frame, work.sets
        read_frame(frame, row, work.losses[:0], 0.0)
        linked, count = _predict(work, before, links), sets.state[0]["count"]
        weights, evidence = work.weights[:count], 0.0
        if coupling is not None:
            # A coupled likelihood is dear, so a quick one picks the sets that deserve it.
            couple(frame, coupling)
            for entry in range(count):
                lit = _light(work, work.places[entry])
                weights[entry] = approximate(frame, work.colors, work.losses, lit, 0.0)
            evidence, worthy = _normalize(weights, sets.mass), 0
            for weight in weights:
                worthy += weight > _WORTH_WEIGHING
            if not worthy or worthy * frame.state[0]["subsets"] > MOST_WORK:
                return count, linked, evidence
        for entry in range(count):
            if coupling is None or weights[entry] > _WORTH_WEIGHING:
                lit = _light(work, work.places[entry])
                weights[entry] = log_likelihood(frame, coupling, work.colors, work.losses, lit)
            else:
                weights[entry] = evidence + np.log(weights[entry] / sets.mass[entry])
        return count, linked, _normalize(weights, sets.mass)

    return step


@inner_kernel
def _predict(work: Work, before: Hypotheses, links: Links) -> int:
    """List the sets that might show the frame, or none if they are too many; count the links."""
    sets, state, taken, linked = work.sets, work.sets.state[0], work.digits[0], 0
    state["count"] = 0
    for source in range(len(before.mass)):
        _list_moves(work, before.places[source])
        while _next_combination(work):
            key, flow = np.uint64(0), before.mass[source]
            for k in range(len(taken)):
                key += scramble(work.moves[k, taken[k]])
                flow *= work.chances[k, taken[k]]
            target = sparse.listed(sets, int(np.int64(key >> np.uint64(2))))
            if target < 0:
                state["count"] = 0
                return 0
            sets.mass[target] += flow
            if flow > sets.prior[target]:
                sets.prior[target] = flow
                for k in range(len(taken)):
                    work.places[target, k] = work.moves[k, taken[k]]
            links.sources[linked], links.targets[linked], links.flows[linked] = source, target, flow
            linked += 1
    return linked


@inner_kernel
def _list_moves(work: Work, places: Ints) -> None:
    for k in range(len(places)):
        count = successors(work.steps, places[k], work.moves[k], work.chances[k])
        work.digits[0, k], work.digits[1, k] = 0, count
        for move in range(count):
            work.masks[k, move] = work.footprints.masks[
                footprint(work.footprints, work.moves[k, move])
            ]
    work.digits[0, 0] = -1


@inline_kernel
def _next_combination(work: Work) -> bool:
    """Count on to the next moves whose colors might show the frame, if there are any."""
    taken, sizes = work.digits[0], work.digits[1]
    while True:
        others = np.uint64(0)
        for k in range(1, len(taken)):
            others |= work.masks[k, taken[k]]
        for move in range(taken[0] + 1, sizes[0]):
            if might_show(work.frame, others | work.masks[0, move]):
                taken[0] = move
                return True
        taken[0], k = -1, 1
        while k < len(taken) and taken[k] == sizes[k] - 1:
            taken[k], k = 0, k + 1
        if k == len(taken):
            return False
        taken[k] += 1


@inner_kernel
def _light(work: Work, places: Ints) -> int:
    """List the colors of the sensors under the places, each sensor once; return how many."""
    table, lit = work.footprints, 0
    for place in places:
        row, earlier = footprint(table, place), lit
        for led in range(table.counts[row]):
            new = True
            for other in range(earlier):
                new &= work.sensors[other] != table.sensors[row, led]
            work.sensors[lit], work.colors[lit] = table.sensors[row, led], table.colors[row, led]
            lit += new
    return lit


@inner_kernel
def _normalize(weights: Floats, priors: Floats) -> float:
    """Turn log-likelihoods into the posterior; return the logarithm of the evidence."""
    top, total = -math.inf, 0.0
    for weight in weights:
        top = max(top, weight)
    if top == -math.inf:
        return top
    for entry in range(len(weights)):
        weights[entry] = priors[entry] * math.exp(weights[entry] - top)
        total += weights[entry]
    for entry in range(len(weights)):
        weights[entry] /= total
    return top + math.log(total)
