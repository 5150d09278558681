"""With misread or stuck LEDs, the explanations that the search kept get their exact likelihood."""

import math
from collections.abc import Callable

import numpy as np

from codes.arrays import Colors, Floats
from codes.kernels.compiled import specialized
from simulator.models.likelihood import Coupling, Frame, couple, log_likelihood, read_frame
from simulator.observer.crowd.snapshot.hypotheses import ALIVE, FIT, PRIOR, Hypotheses, count_lost
from simulator.observer.crowd.snapshot.likelihood import (
    STACKED,
    Blocks,
    Scales,
    stack_state,
    unstack,
)
from simulator.observer.crowd.snapshot.model import Model
from simulator.observer.crowd.snapshot.search import Answers, answer

# Past this many sub-multisets for all explanations together, the likelihood is approximated.
_MOST_SUBSETS = 2**18


@specialized
def reweighing_kernel(coupled: bool) -> Callable[..., None]:
    def reweigh(
        model: Model,
        live: Hypotheses,
        scales: Scales,
        blocks: Blocks,
        frame: Frame,
        coupling: Coupling | None,
        losses: Floats,
        row: Colors,
        ratios: Floats,
        answers: Answers,
        index: int,
    ) -> None:
        """Answer the frame just searched again. Those with a lost object keep their share."""
        alive = live.counts[ALIVE]
        posterior, exact = live.logs[:alive, PRIOR], live.logs[:alive, FIT]
        read_frame(frame, row, ratios, 0.0)
        if coupling is not None:
            couple(frame, coupling)
            frame.state[0]["subsets"] *= alive * frame.state[0]["subsets"] <= _MOST_SUBSETS
        share, total = -math.inf, -math.inf
        for entry in range(alive):
            if not stack_state(model, scales, blocks, live.states[entry]):
                lit, prior = scales.counts[STACKED], posterior[entry] - exact[entry]
                fit = log_likelihood(frame, coupling, scales.stack_colors, losses, lit)
                exact[entry] = prior + fit
                share, total = (
                    np.logaddexp(share, posterior[entry]),
                    np.logaddexp(total, exact[entry]),
                )
            unstack(scales, 0)
        if total > -math.inf:
            for entry in range(alive):
                if not count_lost(live.states[entry]):
                    posterior[entry] = exact[entry] - total + share
            answer(model, live.states[:alive], posterior, answers, index)

    return reweigh
