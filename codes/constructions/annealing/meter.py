"""Work counted by kind and priced in nanoseconds, so that effort never reads the clock."""

import numpy as np

from codes.arrays import Ints
from codes.kernels.compiled import kernel

TRIES, TOUCHES, PROBES, HOPS, MOVES = range(5)
"""A sensor is picked; one of its views is listed; a color is looked up for one view; a chain is
followed by one link; a view is entered in a table."""
COUNT, PRICE = range(2)


def new_meter(n_views: int) -> Ints:
    """A COUNT and a PRICE for each kind of work. Prices rise as the tables outgrow the caches."""
    doublings = max(n_views.bit_length() - 14, 0)
    # A try stands for all the cache misses around one sensor, which level off in main memory.
    prices = [120 + 3 * min(doublings, 6) ** 4, 6, 2, 14 + doublings**2, 20 + doublings**2]
    return np.array([[0] * len(prices), prices], dtype=np.int64)


@kernel
def work_done(meter: Ints) -> int:
    work = 0
    for kind in range(meter.shape[1]):
        work += meter[COUNT, kind] * meter[PRICE, kind]
    return work
