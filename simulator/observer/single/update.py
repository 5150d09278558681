"""The update step, by Bayes' rule: b(x) is proportional to p(frame | x) b'(x).

The listed places are weighed exactly. The places that `anywhere` stands for are searched only
when an estimate of their total weight says that they could matter.
"""

import math

import numpy as np

from codes.arrays import Ints
from codes.kernels.compiled import inline_kernel, inner_kernel
from codes.kernels.integers import unsigned
from simulator.models.footprints import footprint
from simulator.models.likelihood import (
    Coupling,
    approximate,
    chance_lost,
    log_likelihood,
)
from simulator.observer.health import HealthTable, add_evidence, silent_chance
from simulator.observer.single.belief import Belief, find, listed
from simulator.observer.single.evidence import Evidence

WORTH_SEARCHING = 1e-4
LEAST_WEIGHT = 1e-3
"""Less likely places teach nothing about their sensors."""


@inline_kernel
def _set_losses(evidence: Evidence, health: HealthTable | None, row: np.uint64) -> None:
    table = evidence.footprints
    for led in range(table.counts[row]):
        shows = evidence.shows * table.chances[row, led]
        if health is not None:
            shows *= 1 - silent_chance(health, table.sensors[row, led])
        evidence.losses[led] = max(1 - shows, evidence.least_loss)


@inline_kernel
def _can_show(evidence: Evidence, row: np.uint64) -> bool:
    """A quick test that rules out most of the places whose likelihood is 0."""
    frame, mask = evidence.frame, evidence.footprints.masks[row]
    state = frame.state[0]
    if mask & state["gate"] != state["gate"]:
        return False
    possible = True
    if len(evidence.origins) and state["strict"]:
        for symbol in range(state["distinct"]):
            possible &= mask & evidence.origins[unsigned(frame.symbols[symbol])] != 0
    return possible


@inline_kernel
def weigh(
    belief: Belief,
    evidence: Evidence,
    coupling: Coupling | None,
    health: HealthTable | None,
    first: int,
) -> float:
    """Put the log-likelihood of the entries from `first` on in `mass`, and return the largest."""
    table, top = evidence.footprints, -math.inf
    for entry in range(first, belief.state[0]["count"]):
        row, weight = footprint(table, belief.places[unsigned(entry)]), -math.inf
        if _can_show(evidence, row):
            _set_losses(evidence, health, row)
            colors, lit = table.colors[row], table.counts[row]
            weight = log_likelihood(evidence.frame, coupling, colors, evidence.losses, lit)
        belief.mass[unsigned(entry)], top = weight, max(top, weight)
    return top


@inline_kernel
def weigh_anywhere(evidence: Evidence) -> float:
    """An estimate of the log-likelihood of an object at a uniform place."""
    frame, losses = evidence.frame, evidence.any_losses
    if frame.state[0]["strict"]:
        most = len(evidence.any_by_count) - 1
        weight: float = evidence.any_by_count[min(frame.state[0]["total"], most)]
        return weight
    return approximate(
        frame, evidence.footprints.colors[0], losses, len(losses), evidence.any_color
    )


@inline_kernel
def total_weight(belief: Belief, shift: float) -> float:
    """The sum of prior times likelihood over the list, in units of exp(`shift`)."""
    total = 0.0
    for entry in range(belief.state[0]["count"]):
        total += belief.prior[entry] * _relative(belief.mass[entry], shift)
    return total


@inline_kernel
def _relative(weight: float, shift: float) -> float:
    return 0.0 if weight == -math.inf else 1.0 if weight == shift else math.exp(weight - shift)


@inner_kernel
def add_places(belief: Belief, evidence: Evidence, places: Ints, prior: float) -> None:
    """List those of the `places` that are new and might show the frame."""
    for place in places:
        if (
            _can_show(evidence, footprint(evidence.footprints, place))
            and find(belief, place)[0] < 0
        ):
            entry = listed(belief, place)
            if entry < 0:
                belief.state[0]["capped"] = True
                return
            belief.prior[entry] = prior


@inline_kernel
def normalize(belief: Belief, shift: float, anywhere: float, absent: float) -> None:
    """Turn the log-likelihoods in `mass`, and those of the two other states, into the posterior."""
    state = belief.state[0]
    state["anywhere"] *= _relative(anywhere, shift)
    state["absent"] *= _relative(absent, shift)
    total = state["anywhere"] + state["absent"]
    for entry in range(state["count"]):
        belief.mass[entry] = belief.prior[entry] * _relative(belief.mass[entry], shift)
        total += belief.mass[entry]
    scale = 1 / total
    for entry in range(state["count"]):
        belief.mass[entry] *= scale
    state["anywhere"] *= scale
    state["absent"] *= scale


@inline_kernel
def learn(
    belief: Belief, evidence: Evidence, coupling: Coupling | None, health: HealthTable
) -> float:
    """Tell `health` what each likely place implies about its sensors; return the largest weight.

    Given the place, a sensor is silent with the chance P(its LED was lost) * p_silent / loss.
    """
    table, top = evidence.footprints, 0.0
    for entry in range(belief.state[0]["count"]):
        weight = belief.mass[entry]
        if weight < LEAST_WEIGHT:
            continue
        row, top = footprint(table, belief.places[entry]), max(top, weight)
        _set_losses(evidence, health, row)
        colors, lit = table.colors[row], table.counts[row]
        for led in range(lit):
            lost = chance_lost(evidence.frame, coupling, colors, evidence.losses, lit, led)
            visit = weight * table.chances[row, led]
            add_evidence(
                health, table.sensors[row, led], weight, lost / evidence.losses[led], visit
            )
    return top
