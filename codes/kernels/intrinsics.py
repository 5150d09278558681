"""Machine operations that Numba has no public name for. Only kernels can call them."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array


def _stack_ints(_: Any, length: Any) -> Any:
    """An uninitialized int64 array of constant length that lives until its kernel returns.

    The compiler knows that no other array overlaps it, and so can keep it in registers.
    """
    if not isinstance(length, types.IntegerLiteral):
        return None
    array_type = types.Array(types.int64, 1, "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        item = context.get_value_type(types.int64)
        data = cgutils.alloca_once(builder, item, size=length.literal_value)
        count, stride = (context.get_constant(types.intp, n) for n in (length.literal_value, 8))
        array = context.make_array(array_type)(context, builder)
        populate_array(array, data, [count], [stride], stride, meminfo=None)
        return array._getvalue()

    return array_type(length), generate


def _count_bits(_: Any, bits: Any) -> Any:
    """How many bits of an int64 are set."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


def _lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest set bit of an int64; 64 for zero."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(
        args[0], cgutils.false_bit
    )


stack_ints = intrinsic(prefer_literal=True)(_stack_ints)
count_bits = intrinsic(_count_bits)
lowest_bit = intrinsic(_lowest_bit)
