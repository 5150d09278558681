"""Where the object is believed to be: a sparse distribution, whose size follows the ambiguity.

b(x) = mass(x) for the listed places, plus `anywhere` spread evenly, plus `absent`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Colors, Floats, Ints
from codes.kernels.compiled import inline_kernel, inner_kernel
from codes.kernels.integers import scramble, unsigned

NEGLIGIBLE = 1e-9
"""A place that is this much less likely than the best is dropped."""

BELIEF_STATE = np.dtype(
    [
        ("count", np.int64),  # of the listed places
        ("anywhere", np.float64),
        ("absent", np.float64),
        ("capped", np.bool_),  # whether a place that mattered found no room in this frame
    ],
    align=True,
)


class Belief(NamedTuple):
    """A list of places with a hash table over it. Setting `count` to 0 empties both."""

    state: NDArray[np.void]  # one BELIEF_STATE
    places: Ints
    mass: Floats
    prior: Floats  # of each place, before the frame was weighed
    slots: Colors  # slot s is taken if it names a listed entry whose `home` is s
    home: Colors
    direct: bool  # whether every place has a slot of its own


def new_belief(room: int, n_numbers: int) -> Belief:
    """The belief that the object is anywhere, with `room` for places numbered below `n_numbers`."""
    room, n_slots = min(room, n_numbers), 2 << room.bit_length()
    state = np.zeros(1, dtype=BELIEF_STATE)
    state["anywhere"] = 1.0
    return Belief(
        state=state,
        places=np.empty(room, dtype=np.int64),
        mass=np.empty(room),
        prior=np.empty(room),
        slots=np.zeros(min(n_slots, n_numbers), dtype=np.int32),
        home=np.empty(room, dtype=np.int32),
        direct=n_numbers <= n_slots,
    )


@inline_kernel
def find(belief: Belief, place: int) -> tuple[int, np.uint64]:
    """The entry that lists a place, or -1, and the slot where it belongs."""
    count, last = belief.state[0]["count"], unsigned(len(belief.slots) - 1)
    slot = unsigned(place) if belief.direct else scramble(place) & last
    while True:
        entry = belief.slots[slot]
        if entry >= count or unsigned(belief.home[unsigned(entry)]) != slot:
            return -1, slot
        if belief.places[unsigned(entry)] == place:
            return entry, slot
        slot = (slot + unsigned(1)) & last


@inline_kernel
def listed(belief: Belief, place: int) -> int:
    """The entry of a place, added with no mass if it is new; -1 if there is no room."""
    state = belief.state[0]
    entry, slot = find(belief, place)
    if entry < 0 and state["count"] < len(belief.places):
        entry, at = state["count"], unsigned(state["count"])
        belief.slots[slot], belief.home[at], belief.places[at] = entry, slot, place
        belief.mass[at] = belief.prior[at] = 0.0
        state["count"] += 1
    return entry


@inline_kernel
def prune(belief: Belief, cap: int) -> None:
    """Drop the negligible places. Those beyond the `cap` likeliest become part of `anywhere`."""
    state, top, above = belief.state[0], 0.0, 0
    count = state["count"]
    for entry in range(count):
        top = max(top, belief.mass[entry])
    least = low = high = top * NEGLIGIBLE
    if count > cap:
        low, high, above = _threshold(belief.mass[:count], cap, least, top)
    state["count"], ties = 0, cap - above
    for entry in range(count):
        place, mass, prior = belief.places[entry], belief.mass[entry], belief.prior[entry]
        if mass > high or (mass > low and ties > 0):
            ties -= mass <= high
            kept = unsigned(listed(belief, place))
            belief.mass[kept], belief.prior[kept] = mass, prior
        elif mass > least:
            state["anywhere"] += mass
            state["capped"] = True


@inner_kernel
def _threshold(mass: Floats, cap: int, low: float, high: float) -> tuple[float, float, int]:
    """Bisect for close bounds on the cap-th largest mass; also count those above the upper."""
    above = 0
    for _ in range(12):
        middle, count = np.sqrt(low) * np.sqrt(high), 0
        for value in mass:
            count += value > middle
        if count > cap:
            low = middle
        else:
            high, above = middle, count
    return low, high, above
