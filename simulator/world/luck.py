"""Randomness keyed by seed, trial and purpose.

A fault's draw is a hash of its key and of the frame or sensor concerned. So it needs no storage,
does not depend on how frames are batched, and is the same for every code and fault rate.
"""

from zlib import crc32

import numpy as np

from codes.arrays import Floats, Ints
from codes.compiled import inline_kernel, kernel
from codes.integers import scramble


class Luck:
    def __init__(self, seed: int, trial: int) -> None:
        self._seed, self._trial = seed, trial

    def _sequence(self, purpose: str) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed, spawn_key=(self._trial, crc32(purpose.encode())))

    def generator(self, purpose: str) -> np.random.Generator:
        return np.random.Generator(np.random.PCG64(self._sequence(purpose)))

    def key(self, purpose: str) -> int:
        """A key for `draw`, small enough that adding a sensor's number cannot overflow."""
        return int(self._sequence(purpose).generate_state(1, np.uint64)[0]) >> 2


@inline_kernel
def draw(key: int, index: int) -> float:
    """Number `index` of the uniform sequence on [0, 1) that `key` names."""
    return np.int64(scramble(key + index) >> np.uint64(11)) * 2.0**-53


def draws(key: int, indices: Ints) -> Floats:
    numbers = np.empty(indices.size)
    _fill(key, indices.flatten(), numbers)
    return numbers.reshape(indices.shape)


@kernel
def _fill(key: int, indices: Ints, numbers: Floats) -> None:
    for place in range(len(indices)):
        numbers[place] = draw(key, indices[place])
