"""Integer arithmetic that several kernels share."""

import numpy as np

from codes.kernels.compiled import inline_kernel


@inline_kernel
def split(value: int, divisor: int) -> tuple[int, int]:
    """`divmod` for non-negative numbers, without the cost of Python's sign rules."""
    quotient = np.int64(np.uint64(value) // np.uint64(divisor))
    return quotient, value - quotient * divisor  # type: ignore[return-value]


@inline_kernel
def unsigned(index: int | np.int64) -> np.uint64:
    """An index that spares Numba the check for counting from the end."""
    return np.uint64(index)


@inline_kernel
def remainder(value: int, divisor: int, reciprocal: float) -> int:
    """`value % divisor` by a multiplication, exact for 0 <= value < 2^50.

    The added half keeps the quotient farther from a whole number than rounding can move it.
    """
    return value - divisor * np.int64((value + 0.5) * reciprocal)  # type: ignore[return-value]


@inline_kernel
def wrap(value: int, modulus: int) -> int:
    """The remainder of a non-negative number below twice the modulus."""
    return np.int64(min(np.uint64(value), np.uint64(value - modulus)))  # type: ignore[return-value]


@inline_kernel
def gcd_and_inverse(value: int, modulus: int) -> tuple[int, int]:
    """d = gcd(value, modulus), and the inverse of value/d modulo modulus/d."""
    a, b, x, y = value % modulus, modulus, 1, 0
    while b:
        quotient = a // b
        a, b, x, y = b, a - quotient * b, y, x - quotient * y
    return a, x % (modulus // a)


@inline_kernel
def choose(n: int, k: int) -> float:
    ways = 1.0
    for i in range(k):
        ways = ways * max(n - i, 0) / (i + 1)
    return ways


@inline_kernel
def scramble(value: int | np.uint64) -> np.uint64:
    """The SplitMix64 output for step `value`: 64 well-mixed bits."""
    bits = (np.uint64(value) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
