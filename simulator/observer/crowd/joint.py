"""The joint posterior of a group of tracks, by beam search.

Belief propagation takes a symbol's sources to be independent. They are not where two tracks can
trade several colors, and it then grows sure of one pairing. Here the tracks of a group take their
places one after the other, and each combination is weighed by its exact likelihood. All else in
the frame enters by its messages.

A hypothesis keeps, for each symbol, the generating polynomial of what its sensors give. A second
polynomial stands for the background and for the tracks yet to come. The coefficient of their
product at the symbol's count is that symbol's factor in the hypothesis's weight.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Flags, Floats, Ints
from codes.kernels.compiled import inline_kernel, inner_kernel, kernel
from simulator.observer.crowd.graph import Graph
from simulator.observer.crowd.lookahead import Layout
from simulator.observer.crowd.propagation import multiply

_NEGLIGIBLE, _LEAST_COVERAGE = 1e-5, 0.01
# Bounds on one search, so that Python soon sees an interrupt, and memory stays small.
_MOST_WORK, _MOST_NUMBERS = 2**27, 2**23


class _Beam(NamedTuple):
    """The first three have a half for the present hypotheses, and a half for the next."""

    terms: Floats  # (2, width, polynomials)
    covered: Flags  # (2, width, the group's sensors)
    weights: Floats  # (2, width)
    parents: Ints  # (members, width)
    choices: Ints  # the option taken, or -1 for absence
    offers: Floats  # the weights of the next hypotheses, with their parents and choices:
    offered: Ints
    ranks: Floats
    gains: Floats  # of each sensor, for the hypothesis in hand
    scratch: Floats


def search(graph: Graph, layout: Layout, width: int, chances: Floats) -> tuple[float, int]:
    """Add the marginals of a group's entries to `chances`.

    Returns the share of the weight that a beam of this `width` let through, and the number of
    hypotheses that were weighed.
    """
    steps, terms, sensors = len(layout.members), layout.ahead.shape[1], len(layout.odds)
    most = int((layout.option_starts[1:] - layout.option_starts[:-1]).max()) + 1
    work = (len(layout.options) + 1) * graph.edges.shape[1] + steps * terms
    numbers = 2 * terms + sensors // 4 + 2 * steps + 4 * most
    width = max(min(width, _MOST_WORK // work, _MOST_NUMBERS // numbers), 1)
    beam = _Beam(
        terms=np.empty((2, width, terms)),
        covered=np.empty((2, width, sensors), dtype=np.bool_),
        weights=np.empty((2, width)),
        parents=np.empty((steps, width), dtype=np.int64),
        choices=np.empty((steps, width), dtype=np.int64),
        offers=np.empty(width * most),
        offered=np.empty((width * most, 2), dtype=np.int64),
        ranks=np.empty(width * most),
        gains=np.empty(sensors),
        scratch=np.empty(terms),
    )
    return _search(graph.priors, graph.absent, layout, beam, chances)


@kernel
def _search(
    priors: Floats, absent: Floats, layout: Layout, beam: _Beam, chances: Floats
) -> tuple[float, int]:
    for term in range(beam.terms.shape[2]):
        beam.terms[0, 0, term] = 0.0
    for symbol in range(len(layout.degrees)):
        beam.terms[0, 0, layout.offsets[symbol]] = 1.0
    for sensor in range(len(layout.odds)):
        beam.covered[0, 0, sensor] = False
    beam.weights[0, 0] = 1.0
    alive, coverage, work, steps = 1, 1.0, 0, len(layout.members)
    for step in range(steps):
        offers = _offer(priors, absent[layout.members[step]], layout, beam, step, alive)
        work += alive * (layout.option_starts[step + 1] - layout.option_starts[step] + 1)
        alive, share = _select(layout, beam, step, offers)
        coverage *= share
        if coverage < _LEAST_COVERAGE:
            return 0.0, work
    weights, earlier, total = beam.weights[steps % 2], beam.weights[1 - steps % 2], 0.0
    for hypothesis in range(alive):
        total += weights[hypothesis]
    for step in range(steps - 1, -1, -1):
        parents = 0
        for hypothesis in range(alive):
            parent, choice = beam.parents[step, hypothesis], beam.choices[step, hypothesis]
            while parents <= parent:  # Hypotheses are in the order of their parents.
                earlier[parents], parents = 0.0, parents + 1
            earlier[parent] += weights[hypothesis]
            if choice >= 0:
                chances[layout.options[choice]] += weights[hypothesis] / total
        weights, earlier, alive = earlier, weights, parents
    return coverage, work


@inline_kernel
def _coefficient(terms: Floats, ahead: Floats, offset: int, degree: int) -> float:
    total = 0.0
    for k in range(degree + 1):
        total += terms[offset + k] * ahead[offset + degree - k]
    return total


@inner_kernel
def _offer(
    priors: Floats, absent: float, layout: Layout, beam: _Beam, step: int, alive: int
) -> int:
    """Weigh every hypothesis with every option of the next member; return how many matter."""
    half, count, top, ahead = step % 2, 0, 0.0, layout.ahead[step + 1]
    for parent in range(alive):
        terms, covered = beam.terms[half, parent], beam.covered[half, parent]
        weight, before = beam.weights[half, parent], -1
        factor = shifted = 1.0
        # The member's sensors are in the order of their symbols.
        for near in range(layout.near_starts[step], layout.near_starts[step + 1]):
            sensor = layout.near[near]
            symbol, gain = layout.symbols[sensor], layout.constants[sensor]
            if symbol >= 0:
                if symbol != before:
                    offset, degree, before = layout.offsets[symbol], layout.degrees[symbol], symbol
                    factor = _coefficient(terms, ahead, offset, degree)
                    shifted = _coefficient(terms, ahead, offset, degree - 1) / factor
                    weight *= factor / _coefficient(terms, layout.ahead[step], offset, degree)
                gain *= 1 + layout.odds[sensor] * shifted
            beam.gains[sensor] = 1.0 if covered[sensor] else gain
        for option in range(layout.option_starts[step] - 1, layout.option_starts[step + 1]):
            if option < layout.option_starts[step]:
                choice, offer = -1, weight * absent
            else:
                choice, offer = option, weight * priors[layout.options[option]]
                if layout.repeats[option]:
                    offer *= _gain_in_turn(layout, layout.lit[option], terms, covered, ahead, beam)
                else:
                    for led in range(layout.lit.shape[1]):
                        offer *= beam.gains[layout.lit[option, led]]
            offer = min(offer, 1e290) if offer > 1e-290 else 1e-290
            if offer > top * _NEGLIGIBLE:
                beam.offers[count], beam.offered[count, 0] = offer, parent
                beam.offered[count, 1], top, count = choice, max(top, offer), count + 1
    return count


@inline_kernel
def _gain_in_turn(
    layout: Layout, lit: Ints, terms: Floats, covered: Flags, ahead: Floats, beam: _Beam
) -> float:
    """The gain of sensors that share a symbol, so that each changes the gain of the next."""
    gain = 1.0
    for sensor in lit:
        symbol = layout.symbols[sensor]
        if symbol >= 0:
            for term in range(layout.offsets[symbol], layout.offsets[symbol + 1]):
                beam.scratch[term] = terms[term]
    for sensor in lit:
        symbol = layout.symbols[sensor]
        gain *= 1.0 if covered[sensor] else layout.constants[sensor]
        if symbol >= 0 and not covered[sensor]:
            offset, degree = layout.offsets[symbol], layout.degrees[symbol]
            gain /= _coefficient(beam.scratch, ahead, offset, degree)
            multiply(beam.scratch, offset, degree, 1.0, layout.odds[sensor])
            gain *= _coefficient(beam.scratch, ahead, offset, degree)
    return gain


@inner_kernel
def _select(layout: Layout, beam: _Beam, step: int, offers: int) -> tuple[int, float]:
    """Make hypotheses of the best offers; return how many, and their share of the weight."""
    width, half, top, total, worthy = beam.weights.shape[1], step % 2, 0.0, 0.0, 0
    for offer in range(offers):
        top = max(top, beam.offers[offer])
    bar = top * _NEGLIGIBLE
    for offer in range(offers):
        if beam.offers[offer] >= bar:
            beam.ranks[worthy], worthy = beam.offers[offer], worthy + 1
            total += beam.offers[offer]
    ties = width
    if worthy > width:
        bar = _largest(beam.ranks, worthy, width - 1)
        for rank in range(width):
            ties -= beam.ranks[rank] > bar
    alive, kept = 0, 0.0
    for offer in range(offers):
        weight, parent, choice = beam.offers[offer], beam.offered[offer, 0], beam.offered[offer, 1]
        if weight < bar or (weight == bar and ties == 0):
            continue
        ties, kept = ties - (weight == bar), kept + weight
        terms, covered = beam.terms[1 - half, alive], beam.covered[1 - half, alive]
        _copy(beam.terms[half, parent], terms)
        _copy(beam.covered[half, parent], covered)
        for led in range(layout.lit.shape[1] if choice >= 0 else 0):
            sensor = layout.lit[choice, led]
            symbol = layout.symbols[sensor]
            if symbol >= 0 and not covered[sensor]:
                multiply(
                    terms, layout.offsets[symbol], layout.degrees[symbol], 1.0, layout.odds[sensor]
                )
            covered[sensor] = True
        beam.weights[1 - half, alive] = weight / top
        beam.parents[step, alive], beam.choices[step, alive] = parent, choice
        alive += 1
    return alive, kept / total


@inline_kernel
def _copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inline_kernel
def _largest(values: Floats, count: int, rank: int) -> float:
    """Hoare's selection: put the value of this rank in its place, after the larger ones."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] > pivot:
                left += 1
            while values[right] < pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return float(values[rank])
