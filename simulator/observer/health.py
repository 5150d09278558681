"""Learning which sensors are silent: dead, or stuck, so that an object changes nothing.

Sensor s is silent with the chance p_s, and a frame is weighed with the loss chance
1 - (1 - p_s)(1 - erasure). Each hypothesis x then moves p_s toward P(s is silent | x, frame), by
its posterior weight. Wear and repair are a two-state chain, advanced when a sensor is next read.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Colors, Floats, Ints
from codes.kernels.compiled import inline_kernel, kernel
from codes.kernels.integers import scramble, unsigned
from simulator.observer.background import Background

DOUBT = 1e-3
"""No verdict is surer than this, so that a failure or a repair is always noticed."""
_LEAST_PRIOR = 0.01
_DIRECT_SENSORS = 2**14
# The frames after which a color or a sensor that shows is new, and after which a color that comes
# back was hardly just erased.
_RECENT_FRAMES, _ERASED_FRAMES = 16, 3
_UNUSED, _END = -1, -2

RECORD = np.dtype(
    [
        ("sensor", np.int64),
        ("silent", np.float64),
        ("frame", np.int64),  # when `silent` held
        ("visits", np.float64),  # the expected number of frames in which it detected an object
        ("new_from", np.int64),  # the frame from which it is new, if it shows
        ("change", np.float64),  # of `silent`, by this frame's evidence
        ("next", np.int64),  # in the chain of the records that have such evidence
    ]
)
HEALTH_STATE = np.dtype(
    [
        ("records", np.int64),
        ("frame", np.int64),
        ("changed", np.int64),  # the head of that chain
        ("trust", np.float64),
        ("certainty", np.float64),  # the least since the last sign of movement
    ],
    align=True,
)


class HealthTable(NamedTuple):
    """A hash table with a record for each sensor that was visited."""

    state: NDArray[np.void]  # one HEALTH_STATE
    records: NDArray[np.void]
    last_seen: Ints  # for each color, the frame that last had it
    direct: bool  # whether every sensor has a slot of its own
    reserve: int  # the most records that one frame can add
    prior: float
    wear: float  # the chances in a frame that a good sensor fails, and that a failed one is mended
    repair: float


class Health:
    """Owns a `HealthTable`. The `background` has the stuck colors, and its law the prior."""

    def __init__(self, background: Background, wear: float, repair: float, reserve: int) -> None:
        self.background, self.code = background, background.code
        code, direct = self.code, self.code.grid.n_sensors <= _DIRECT_SENSORS
        state = np.zeros(1, dtype=HEALTH_STATE)
        state["changed"] = _END
        self.table = HealthTable(
            state=state,
            records=_new_records(code.grid.n_sensors if direct else 4 << reserve.bit_length()),
            last_seen=np.full(code.n_colors, -2 * _RECENT_FRAMES),
            direct=direct,
            reserve=reserve,
            prior=min(max(background.law.dead, _LEAST_PRIOR), 1 - _LEAST_PRIOR),
            wear=float(wear),
            repair=float(repair),
        )

    @property
    def frames(self) -> int:
        """How many frames it has learned from."""
        return int(self.table.state[0]["frame"])

    def make_room(self, more: int = 0) -> None:
        """Grow until the next frame, and `more` records besides, are sure to fit."""
        old = self.table
        needed = 2 * (int(old.state[0]["records"]) + old.reserve + more)
        if not old.direct and needed > len(old.records):
            self.table = old._replace(records=_new_records(1 << needed.bit_length()))
            old.state["records"] = 0
            _insert(self.table, old.records[old.records["sensor"] != _UNUSED])

    def known(self) -> tuple[Ints, Floats, Floats]:
        """The numbers of the sensors that have a record, with `silent` and `visits`, in order."""
        table = self.table
        records = table.records[table.records["sensor"] != _UNUSED]
        records = records[np.argsort(records["sensor"])]
        age = table.state["frame"] - records["frame"]
        return records["sensor"], _aged(table, records["silent"], age), records["visits"]

    def restore(self, sensors: Ints, silent: Floats, visits: Floats) -> None:
        """Start from what `known` gave."""
        records = _new_records(len(sensors))
        records["sensor"], records["visits"] = sensors, visits
        records["silent"] = np.clip(silent, DOUBT, 1 - DOUBT)
        self.make_room(len(records))
        _insert(self.table, records)


def _new_records(count: int) -> NDArray[np.void]:
    records = np.zeros(count, dtype=RECORD)
    records["sensor"] = records["next"] = _UNUSED
    return records


@kernel
def _insert(table: HealthTable, records: NDArray[np.void]) -> None:
    for record in records:
        slot = _slot(table, record["sensor"])
        table.state[0]["records"] += table.records[slot]["sensor"] == _UNUSED
        table.records[slot] = record


@inline_kernel
def has_room(table: HealthTable) -> bool:
    """If not, a kernel must return and let Python call `Health.make_room`."""
    return table.direct or bool(
        2 * (table.state[0]["records"] + table.reserve) <= len(table.records)
    )


@inline_kernel
def _slot(table: HealthTable, sensor: int) -> np.uint64:
    if table.direct:
        return unsigned(sensor)
    last = unsigned(len(table.records) - 1)
    slot = scramble(sensor) & last
    while table.records[slot]["sensor"] != sensor and table.records[slot]["sensor"] != _UNUSED:
        slot = (slot + unsigned(1)) & last
    return slot


@inline_kernel
def _aged(table: HealthTable, silent: Any, frames: Any) -> Any:
    if table.wear == 0:
        return silent
    rate = table.wear + table.repair
    return table.wear / rate + (silent - table.wear / rate) * np.exp(-rate * frames)


@inline_kernel
def silent_chance(table: HealthTable, sensor: int) -> float:
    """p_s, in the current frame."""
    record = table.records[_slot(table, sensor)]
    if record["sensor"] == _UNUSED:
        return table.prior
    return float(_aged(table, record["silent"], table.state[0]["frame"] - record["frame"]))


@inline_kernel
def add_evidence(
    table: HealthTable, sensor: int, weight: float, factor: float, visit: float
) -> None:
    """A hypothesis of this posterior `weight` would multiply the sensor's p_s by `factor`.

    `visit` is the weight times the chance that the sensor detects the object. Nothing changes for
    the weighing until `apply_evidence`.
    """
    state, slot, silent = table.state[0], _slot(table, sensor), silent_chance(table, sensor)
    record = table.records[slot]
    state["records"] += record["sensor"] == _UNUSED
    record["sensor"], record["silent"], record["frame"] = sensor, silent, state["frame"]
    if record["next"] == _UNUSED:
        record["next"], state["changed"] = state["changed"], slot
    record["change"] += weight * silent * (factor - 1)
    record["visits"] += visit


@inline_kernel
def apply_evidence(table: HealthTable, row: Colors, certainty: float) -> None:
    """End the frame with the colors `row`, whose best hypothesis had the weight `certainty`.

    An object that stands still shows the same evidence again and again. Counted as independent, it
    would condemn the sensors of every place that fits. So until a frame shows movement, each counts
    less than the one before, by the least certainty since the last that did.
    """
    state, moved = table.state[0], _shows_movement(table, row)
    state["trust"] = 1.0 if moved else state["trust"] * state["certainty"]
    state["certainty"] = certainty if moved else min(certainty, state["certainty"])
    while state["changed"] != _END:
        record = table.records[unsigned(state["changed"])]
        silent = record["silent"] + state["trust"] * record["change"]
        record["silent"], record["change"] = min(max(silent, DOUBT), 1 - DOUBT), 0.0
        state["changed"], record["next"] = record["next"], _UNUSED
    state["frame"] += 1


@inline_kernel
def _shows_movement(table: HealthTable, row: Colors) -> bool:
    """Whether the frame has a new color or, as small palettes have few of those, a new sensor."""
    now, absence = table.state[0]["frame"], 0
    for color in row:
        if color >= 0:
            absence = max(absence, now - table.last_seen[unsigned(color)])
            table.last_seen[unsigned(color)] = now
    moved, slot = absence > _RECENT_FRAMES, table.state[0]["changed"]
    while slot != _END:
        record = table.records[unsigned(slot)]
        if record["change"] < -record["silent"] / 2:  # It has more likely shown than not.
            moved |= absence > _ERASED_FRAMES and now >= record["new_from"]
            record["new_from"] = now + _RECENT_FRAMES
        slot = record["next"]
    return moved
