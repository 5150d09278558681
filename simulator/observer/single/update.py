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
    might_show,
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
def weigh(
    belief: Belief, evidence: Evidence, coupling: Coupling | None, health: HealthTable | None
) -> tuple[float, float]:
    """Set each `mass` to prior times likelihood, in units of the largest likelihood.

    Returns the logarithm of that unit, and the total.
    """
    table, top, total = evidence.footprints, -math.inf, 0.0
    for entry in range(belief.state[0]["count"]):
        row, belief.mass[entry] = footprint(table, belief.places[entry]), -math.inf
        if might_show(evidence.frame, table.masks[row]):
            _set_losses(evidence, health, row)
            colors, lit = table.colors[row], table.counts[row]
            weight = log_likelihood(evidence.frame, coupling, colors, evidence.losses, lit)
            belief.mass[entry], top = weight, max(top, weight)
    for entry in range(belief.state[0]["count"]):
        belief.mass[entry] = belief.prior[entry] * relative(belief.mass[entry], top)
        total += belief.mass[entry]
    return top, total


@inline_kernel
def weigh_anywhere(evidence: Evidence) -> float:
    """An estimate of the log-likelihood of an object at a uniform place."""
    frame, losses = evidence.frame, evidence.any_losses
    if frame.state[0]["strict"]:
        most = len(evidence.any_by_count) - 1
        weight: float = evidence.any_by_count[min(frame.state[0]["total"], most)]
        if frame.state[0]["total"] > frame.state[0]["distinct"]:
            for symbol in range(frame.state[0]["distinct"]):
                weight -= math.lgamma(frame.counts[symbol] + 1)
        return weight
    return approximate(
        frame, evidence.footprints.colors[0], losses, len(losses), evidence.any_color
    )


@inline_kernel
def relative(log_weight: float, log_unit: float) -> float:
    if log_weight == -math.inf:
        return 0.0
    return 1.0 if log_weight == log_unit else math.exp(log_weight - log_unit)


@inner_kernel
def add_places(belief: Belief, evidence: Evidence, places: Ints, prior: float) -> None:
    """List those of the `places` that are new and might show the frame."""
    for place in places:
        mask = evidence.footprints.masks[footprint(evidence.footprints, place)]
        if might_show(evidence.frame, mask) and find(belief, place)[0] < 0:
            entry = listed(belief, place)
            if entry < 0:
                belief.state[0]["capped"] = True
                return
            belief.prior[entry] = prior


@inline_kernel
def normalize(belief: Belief, top: float, total: float, anywhere: float, absent: float) -> None:
    """Make the posterior from what `weigh` gave, and the log-likelihoods of the two other states.

    Places with no mass leave the list, which `prune` must then index again.
    """
    state, unit = belief.state[0], max(top, anywhere, absent)
    state["anywhere"] *= relative(anywhere, unit)
    state["absent"] *= relative(absent, unit)
    scale = 1 / (total * relative(top, unit) + state["anywhere"] + state["absent"])
    state["anywhere"] *= scale
    state["absent"] *= scale
    scale, kept = scale * relative(top, unit), 0
    for entry in range(state["count"]):
        at, mass = unsigned(kept), belief.mass[entry] * scale
        belief.places[at], belief.prior[at] = belief.places[entry], belief.prior[entry]
        belief.mass[at], kept = mass, kept + (mass > 0)
    state["count"] = kept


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
