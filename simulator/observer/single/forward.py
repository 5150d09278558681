"""The filter: each frame is predicted, weighed, answered and pruned."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Colors, Floats, Ints
from codes.kernels.compiled import specialized
from simulator.models.likelihood import Coupling, couple, log_likelihood, read_frame
from simulator.models.motion import Steps
from simulator.observer.health import HealthTable, apply_evidence, has_room
from simulator.observer.single.answer import Answers, answer, refine
from simulator.observer.single.belief import Belief, listed, prune
from simulator.observer.single.evidence import Evidence
from simulator.observer.single.predict import Moves, predict
from simulator.observer.single.smooth import History, remember
from simulator.observer.single.update import (
    WORTH_SEARCHING,
    add_places,
    learn,
    normalize,
    relative,
    weigh,
    weigh_anywhere,
)

# The weight of a symbol that nothing explains, in a frame that the law rules out.
_STRAY = 1e-15
# Places to weigh before returning, so that Python can see an interrupt.
_WORK_PER_CALL = 2**20

PROGRESS = np.dtype(
    [
        ("guess", np.int64),  # the place to answer if none is listed
        ("unlisted", np.int64),  # how many places fit the next frame, if too many to propose
        ("waiting", np.bool_),  # for proposals: the next frame is predicted already
        ("lenient", np.bool_),  # whether that frame is weighed with stray symbols
    ],
    align=True,
)


class Filtering(NamedTuple):
    """A filter's models and state."""

    steps: Steps
    moves: Moves
    evidence: Evidence
    belief: Belief
    cap: int
    first_place: int
    clean: bool  # whether a frame that no place can show is reported as impossible
    progress: NDArray[np.void]  # one PROGRESS


@specialized
def forward_kernel(coupled: bool, learns: bool, smooths: bool, real: bool) -> Callable[..., int]:
    """The arguments tell the types of `coupling`, `health`, `history` and the answers."""

    def forward(
        filtering: Filtering,
        coupling: Coupling | None,
        health: HealthTable | None,
        history: History | None,
        seen: Colors,
        background: Floats,
        only_fits: Ints,
        proposals: Ints,
        answers: Answers,
        first: int,
    ) -> int:
        """Answer some frames from `first` on, and return the first that is left.

        `only_fits` is empty, or has the one place that can show each frame, or else -1. On a small
        grid, `proposals` lists every place. On a large one the kernel returns, `waiting`, when it
        needs the places that might show a frame.
        """
        steps, evidence, belief = filtering.steps, filtering.evidence, filtering.belief
        state, progress, frame = belief.state[0], filtering.progress[0], evidence.frame
        lattice, work = steps.lattice, 0
        for row in range(first, len(seen)):
            if work > _WORK_PER_CALL or (health is not None and not has_room(health)):
                return row
            if history is not None and history.starts[row] + filtering.cap > len(history.places):
                return row
            known = len(only_fits) > 0 and only_fits[row] >= 0
            if known:
                state["count"], state["absent"], state["capped"] = 0, 0.0, False
                belief.prior[listed(belief, only_fits[row])] = state["anywhere"] = 1.0
            elif not progress["waiting"]:
                predict(belief, steps, filtering.moves)
            predicted = state["anywhere"], state["absent"]

            ratios, searched = background[row if len(background) > 1 else 0], known
            anywhere = absent = -math.inf
            # A frame is weighed again after a search, and leniently if nothing explains it.
            while True:
                read_frame(frame, seen[row], ratios, _STRAY * progress["lenient"])
                if coupling is not None:
                    couple(frame, coupling)
                if state["absent"]:
                    absent = log_likelihood(frame, coupling, seen[row], ratios, 0)
                top, total = weigh(belief, evidence, coupling, health)
                if not searched:
                    searched, anywhere, unit = True, weigh_anywhere(evidence), max(top, absent)
                    rest = total * relative(top, unit) + state["absent"] * relative(absent, unit)
                    if state["anywhere"] * relative(anywhere, unit) < WORTH_SEARCHING * rest:
                        anywhere = -math.inf
                    # A dark frame tells nothing, but a short list serves a smoother better.
                    elif frame.state[0]["total"] or lattice.n_places <= filtering.cap:
                        if not (evidence.footprints.whole or progress["waiting"]):
                            progress["waiting"] = True
                            return row
                        add_places(belief, evidence, proposals, predicted[0] / lattice.n_places)
                        state["capped"] |= progress["unlisted"] > 0
                        anywhere = anywhere if progress["unlisted"] else -math.inf
                        progress["waiting"] = False
                        continue
                if max(top, anywhere, absent) > -math.inf:
                    break
                if progress["lenient"]:  # No symbol is any help.
                    anywhere = 0.0
                    break
                searched, progress["lenient"] = False, True
            weighed = state["count"]
            normalize(belief, top, total, anywhere, absent)

            count, lenient = state["count"], progress["lenient"]
            places, mass, guess = belief.places[:count], belief.mass[:count], progress["guess"]
            best = answer(
                answers, row, lattice, places, mass, state["anywhere"], state["absent"], guess
            )
            if real:
                refine(answers, row, lattice, places, mass)
            progress["guess"] = best if steps.leap < 1 else filtering.first_place
            if progress["unlisted"] and state["anywhere"] > 0.5:
                answers.candidates[row] = progress["unlisted"]
                answers.confidence[row] = state["anywhere"] / progress["unlisted"]
            if lenient and filtering.clean:
                answers.candidates[row] = 0
            if health is not None:
                surest = 0.0 if lenient else learn(belief, evidence, coupling, health)
                apply_evidence(health, seen[row], answers.confidence[row] if real else surest)
            prune(belief, filtering.cap)
            if history is not None:
                remember(history, row, belief, *predicted)
            answers.capped[row], answers.work[row] = state["capped"], weighed
            work, progress["lenient"], progress["unlisted"] = work + weighed, False, 0
        return len(seen)

    return forward
