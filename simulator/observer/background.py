"""The symbols that no object causes: stuck LEDs and clutter.

A tracker learns how many LEDs of each color are stuck, from that color's counts alone. The count
is modeled as Binomial(K + R, shows) + Poisson, for K stuck LEDs, R LEDs under objects that rest,
and the objects that pass. (K, R) is a hidden Markov chain in which R changes seldom and K hardly
ever, so a count that has once been low shows that a later rise is an object.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codes import Code
from codes.arrays import Colors, Floats, Ints
from codes.kernels.compiled import inner_kernel, kernel
from simulator.models.frames import ODD, fresh_background, populations, uncertain
from simulator.models.law import Law

_STUCK_CHANGES, _REST_CHANGES = 1e-7, 1e-4
_MOST_RESTING = 4
_LEAST_CHANCE = 1e-9


class Background:
    """Knows only the law: each frame is a fresh draw. `law` is what to weigh frames by."""

    def __init__(self, code: Code, law: Law) -> None:
        self.code, self.law = code, law

    def ratios(self, seen: Colors) -> Floats:
        """What `read_frame` takes, for each of the next sorted rows."""
        return fresh_background(self.code, self.law, seen)

    def stuck_counts(self) -> Floats:
        """For each color, the expected number of its LEDs that are stuck on."""
        return np.zeros(self.code.n_colors)

    def restore(self, stuck_counts: Floats) -> None:
        """Start from what `stuck_counts` gave, if anything is learned."""


class _Chain(NamedTuple):
    stuck_prior: Floats  # (colors, K)
    rest_prior: Floats
    counts: Floats  # [n, K + R]: the chance of a count
    causes: Floats  # [n, K]: the chance of n symbols that no object causes
    shows: float


class LearnedBackground(Background):
    """Learns the stuck colors. `lit` is the number of LEDs that objects are expected to light.

    A stuck LED is in the background already, so to `law` it is as good as dead under an object.
    """

    def __init__(self, code: Code, law: Law, lit: float) -> None:
        # The missing symbols are shared with the stuck LEDs, so their number is not fixed.
        kept = max(1 - law.missing / (lit + law.stuck * code.grid.n_installed), ODD)
        erasure, silent = 1 - (1 - law.erasure) * kept, 1 - (1 - law.dead) * (1 - law.stuck)
        super().__init__(code, replace(law, erasure=erasure, dead=silent, stuck=0.0, missing=0))
        self._chain = _chain(code, law, erasure, lit)
        self._beliefs = self._chain.stuck_prior[:, :, None] * self._chain.rest_prior
        self._updated, self._frame = np.zeros(code.n_colors, dtype=np.int64), 0

    def ratios(self, seen: Colors) -> Floats:
        ratios = np.zeros(seen.shape)
        _follow(self._chain, self._beliefs, self._updated, self._frame, seen, ratios)
        self._frame += len(seen)
        return ratios

    def stuck_counts(self) -> Floats:
        stuck, resting = np.ogrid[: self._beliefs.shape[1], : self._beliefs.shape[2]]
        unseen = (self._frame - self._updated)[:, None, None] * (stuck + resting)
        beliefs = self._beliefs * (1 - self._chain.shows) ** unseen
        # Given the likeliest R: the counts alone never rule out an object that rests for good.
        beliefs *= resting == beliefs.sum(axis=1).argmax(axis=1)[:, None, None]
        counts: Floats = (beliefs * stuck).sum(axis=(1, 2)) / beliefs.sum(axis=(1, 2))
        return counts

    def restore(self, stuck_counts: Floats) -> None:
        near = np.maximum(1 - np.abs(np.arange(self._beliefs.shape[1]) - stuck_counts[:, None]), 0)
        self._beliefs = (near + _STUCK_CHANGES)[:, :, None] * self._chain.rest_prior


def background_of(code: Code, law: Law, lit: float, tracks: bool) -> Background:
    """The background for an observer that `tracks`, or for one that sees each frame alone."""
    return LearnedBackground(code, law, lit) if law.stuck and tracks else Background(code, law)


@lru_cache(maxsize=4)
def _chain(code: Code, law: Law, erasure: float, lit: float) -> _Chain:
    means = populations(code) * law.stuck * (1 - law.dead)
    right = 1.0 if law.confusion is None else float(law.confusion[0])
    shows = uncertain((1 - erasure) * right)
    clutter = law.clutter + float(means.mean()) * (1 - erasure) * (1 - right)
    passing, most = lit / code.n_colors, _beyond(float(means.max()))
    rows = most + _MOST_RESTING + _beyond(clutter + passing)
    return _Chain(
        stuck_prior=_poisson(means, most + 1) + _LEAST_CHANCE,
        rest_prior=_poisson(np.array([min(passing, 1)]), _MOST_RESTING + 1)[0],
        counts=_thinned(rows, most + _MOST_RESTING, shows, clutter + passing) + _LEAST_CHANCE,
        causes=_thinned(rows, most, shows, clutter),
        shows=shows,
    )


def _beyond(mean: float) -> int:
    """A count that a Poisson variable with this mean hardly ever passes."""
    return math.ceil(mean + 5 * math.sqrt(mean)) + 3


def _poisson(means: Floats, length: int) -> Floats:
    counts = np.arange(length)
    log_factorials = np.cumsum(np.log(np.maximum(counts, 1)))
    chances: Floats = np.exp(
        counts * np.log(np.maximum(means, 1e-300))[:, None] - means[:, None] - log_factorials
    )
    return chances


def _thinned(rows: int, most: int, shows: float, mean: float) -> Floats:
    """[n, m]: the chance that Binomial(m, shows) + Poisson(mean) is n."""
    columns = [_poisson(np.array([mean]), rows)[0]]
    for _ in range(most):
        columns.append(np.convolve(columns[-1], [1 - shows, shows])[:rows])
    return np.column_stack(columns)


@kernel
def _follow(
    chain: _Chain, beliefs: Floats, updated: Ints, first: int, seen: Colors, ratios: Floats
) -> None:
    """Write each frame's ratios from the frames before it, and then learn from it."""
    for row in range(len(seen)):
        stop = 0
        while stop < seen.shape[1]:
            start, color = stop, seen[row, stop]
            while stop < seen.shape[1] and seen[row, stop] == color:
                stop += 1
            if color < 0:
                continue
            belief = beliefs[color]
            _advance(chain, belief, chain.stuck_prior[color], first + row - updated[color])
            updated[color], before = first + row + 1, 0.0
            for count in range(stop - start + 1):
                chance = 0.0
                for stuck in range(len(belief) * (count < len(chain.causes))):
                    for resting in range(belief.shape[1]):
                        chance += belief[stuck, resting] * chain.causes[count, stuck]
                if count:
                    ratios[row, start + count - 1] = chance / before if chance and before else ODD
                before = chance
            count = min(stop - start, len(chain.counts) - 1)
            for stuck in range(len(belief)):
                for resting in range(belief.shape[1]):
                    belief[stuck, resting] *= chain.counts[count, stuck + resting]


@inner_kernel
def _advance(chain: _Chain, belief: Floats, stuck_prior: Floats, unseen: int) -> None:
    """Weigh a color's belief by the frames that lacked it, then take one step of the chain."""
    dark, total, first = (1 - chain.shows) ** unseen if unseen else 1.0, 0.0, 1.0
    for stuck in range(len(belief)):
        factor = first
        for resting in range(belief.shape[1]):
            belief[stuck, resting] *= factor
            total, factor = total + belief[stuck, resting], factor * dark
        first *= dark
    for stuck in range(len(belief)):
        marginal = _STUCK_CHANGES / _REST_CHANGES * stuck_prior[stuck]
        for resting in range(belief.shape[1]):
            belief[stuck, resting] /= total
            marginal += belief[stuck, resting]
        for resting in range(belief.shape[1]):
            belief[stuck, resting] += _REST_CHANGES * marginal * chain.rest_prior[resting]
