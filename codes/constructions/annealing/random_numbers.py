"""SplitMix64 random numbers: integers only, so a seed means the same on every machine."""

import numpy as np

from codes.arrays import Bits, Ints
from codes.kernels.compiled import inline_kernel, kernel

CERTAIN = 1 << 16
"""Chances are whole numbers out of this."""


def new_stream(seed: int) -> Bits:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


def random_array(stream: Bits, limit: int, count: int) -> Ints:
    numbers = np.empty(count, dtype=np.int64)
    _fill(stream, limit, numbers)
    return numbers


@inline_kernel
def random_below(stream: Bits, limit: int) -> int:
    """A number in 0..limit-1, for a limit of at most 2^32."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32))  # type: ignore[return-value]


@inline_kernel
def geometric(stream: Bits, chance: int) -> int:
    """The successes before a first failure: a Metropolis threshold, drawn before the move."""
    length = 0
    while random_below(stream, CERTAIN) < chance:
        length += 1
    return length


@kernel
def _fill(stream: Bits, limit: int, numbers: Ints) -> None:
    for index in range(len(numbers)):
        numbers[index] = random_below(stream, limit)
