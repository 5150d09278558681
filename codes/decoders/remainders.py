"""The Chinese remainder theorem for moduli that need not be coprime, one congruence at a time.

Let j = r (mod M) hold so far, and j = w (mod p) be added. With d = gcd(M, p), both hold only if d
divides w - r, and then j = r + M * t (mod M * p/d), where t = (w - r)/d * (M/d)^-1 (mod p/d).

Only solutions below a `span` are wanted. A modulus that reaches the span leaves one candidate, so
it is held there and later congruences are merely tested. Nothing overflows, however large the lcm,
if the span is below 2^53 and the periods are below 2^24.
"""

from typing import NamedTuple

from codes.arrays import Ints
from codes.kernels.compiled import inline_kernel
from codes.kernels.integers import gcd_and_inverse, split, unsigned, wrap


class Inverses(NamedTuple):
    """A cache of the extended Euclidean algorithm. Its length is a power of two; keys start 0."""

    keys: Ints
    gcds: Ints
    inverses: Ints
    growths: Ints
    reduced: Ints  # (modulus mod period) / gcd


class Merge(NamedTuple):
    """What adding a congruence modulo `period` takes, whatever its residue."""

    period: int
    span: int
    gcd: int
    inverse: int
    growth: int  # the factor by which the modulus grows
    stride: int  # modulus / gcd


@inline_kernel
def capped_product(a: int, b: int, cap: int) -> int:
    return cap if float(a) * b >= cap else a * b


@inline_kernel
def plan_merge(cache: Inverses, modulus: int, period: int, span: int) -> Merge:
    if modulus >= span:
        return Merge(period, span, period, 0, 1, 0)
    whole, rest = split(modulus, period)
    key, at = rest << 24 | period, unsigned((period * 97 + rest) & (len(cache.keys) - 1))
    if cache.keys[at] != key:
        cache.keys[at] = key
        gcd, cache.inverses[at] = gcd_and_inverse(rest, period)
        cache.gcds[at], cache.growths[at], cache.reduced[at] = gcd, period // gcd, rest // gcd
    stride = whole * cache.growths[at] + cache.reduced[at]
    return Merge(period, span, cache.gcds[at], cache.inverses[at], cache.growths[at], stride)


@inline_kernel
def merged(merge: Merge, solution: int, residue: int, agreed: int) -> int:
    """The least j that also has 0 <= `residue` < period, or the span if there is none below it.

    The solution and the residue are known to be equal modulo `agreed`.
    """
    gap = wrap(residue + merge.period - split(solution, merge.period)[1], merge.period)
    if merge.gcd != agreed and split(gap, merge.gcd)[1]:
        return merge.span
    # This is d * t, which spares a division by d.
    turns = split(gap * merge.inverse, merge.period)[1]
    return min(solution + capped_product(merge.stride, turns, merge.span), merge.span)
