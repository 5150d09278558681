"""The sensing and channel models, as the tables by which the update step weighs a frame."""

import math
from typing import NamedTuple

import numpy as np

from codes.arrays import Floats
from simulator.models.footprints import Footprints, footprints_of
from simulator.models.frames import ODD, new_frame, uncertain
from simulator.models.law import Law
from simulator.models.likelihood import Frame
from simulator.models.sensing import Sensing

# A place stands for points that differ a little in what they light, so no detection is certain.
_LEAST_RANGE_LOSS = 1e-3


class Evidence(NamedTuple):
    """All that gives p(frame | place), for the frame last read."""

    frame: Frame
    footprints: Footprints
    shows: float  # the chance that a lit LED is not lost, its learned health apart
    least_loss: float
    losses: Floats  # working space, for the LEDs of one place
    # An object at an unknown place is taken to light LEDs of independent, uniform colors.
    any_color: float
    any_losses: Floats
    any_by_count: Floats  # its log-likelihood for n distinct symbols, with no background


def new_evidence(sensing: Sensing, law: Law, learns: bool) -> Evidence:
    """If the observer `learns`, each sensor's own health takes the place of `law.dead`."""
    room, leds, lit = len(sensing.offsets), sensing.most_lit, sensing.mean_lit
    # As if there were just enough colors to give every place a word of its own.
    log_words = math.log(sensing.space.places.n_places) + math.lgamma(lit + 1)
    any_color = 1 / min(math.exp(log_words / max(lit, 1)), law.n_colors)

    def showing(symbols: float) -> float:
        return uncertain((1 - law.loss) * symbols / leds)

    shows = showing(lit - law.missing)
    log_shown, log_lost = math.log(shows * any_color), math.log1p(-shows)
    by_count = [
        math.log(math.perm(leds, count)) + count * log_shown + (leds - count) * log_lost
        for count in range(leds + 1)
    ]
    return Evidence(
        frame=new_frame(law, 2 * room, room),
        footprints=footprints_of(sensing),
        shows=max(1.0 - (law.erasure if learns else law.loss), ODD),
        least_loss=_LEAST_RANGE_LOSS if sensing.space.real else ODD,
        losses=np.empty(room),
        any_color=any_color,
        any_losses=np.full(leds, 1 - showing(lit)),
        any_by_count=np.array([*by_count, -math.inf]),
    )
