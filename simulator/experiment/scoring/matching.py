"""Pairing estimates with objects, and the metrics of several objects.

GOSPA is that of Rahmathullah, García-Fernández and Svensson, "Generalized optimal sub-pattern
assignment metric", with p = 1 and alpha = 2. Identity switches are those of Bernardin and
Stiefelhagen, "Evaluating Multiple Object Tracking Performance: The CLEAR MOT Metrics".
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from codes import Grid
from codes.arrays import Floats, Ints
from simulator.models.space import Points

# Among assignments of equal total distance, this favors the one with more exact hits.
_MISS_PENALTY = 1e-6


class Matcher:
    def __init__(self, grid: Grid, cutoff: float) -> None:
        self._grid, self._cutoff = grid, cutoff
        self._follower: dict[int, int] = {}
        self.gospa = 0.0
        self.switches = 0

    def pair(
        self, truth: Points, identities: Ints, estimates: Points, names: Ints | None = None
    ) -> Ints:
        """For each frame and true slot, the slot of its estimate or -1. Adds to the metrics.

        `names` are the identities of the estimates. Without them, each slot is one identity.
        """
        partners = np.full(truth.shape[:2], -1)
        present, claimed = truth[:, :, 0] >= 0, estimates[:, :, 0] >= 0
        for frame in range(len(truth)):
            objects, slots = np.flatnonzero(present[frame]), np.flatnonzero(claimed[frame])
            gaps = self._gaps(truth[frame, objects], estimates[frame, slots])
            rows, columns = linear_sum_assignment(gaps + _MISS_PENALTY * (gaps > 0))
            partners[frame, objects[rows]] = slots[columns]
            clipped = np.minimum(gaps, self._cutoff)
            unpaired = abs(len(objects) - len(slots))
            self.gospa += (
                clipped[linear_sum_assignment(clipped)].sum() + unpaired * self._cutoff / 2
            )
            followers = slots if names is None else names[frame, slots]
            self._follow(identities[frame, objects].tolist(), followers.tolist(), gaps)
        # An object keeps its identity in its slot until it leaves for good.
        staying = set(identities[-1].tolist())
        self._follower = {key: name for key, name in self._follower.items() if key in staying}
        return partners

    def _gaps(self, objects: Points, estimates: Points) -> Floats:
        """`Grid.distance` for every pair. An axis at a time is several times faster."""
        squares = np.zeros((len(objects), len(estimates)))
        for axis, side in enumerate(self._grid.size):
            gaps = np.abs(objects[:, axis, None] - estimates[:, axis])
            squares += np.square(
                np.minimum(gaps, side - gaps) if self._grid.cyclic else gaps, dtype=np.float64
            )
        return np.sqrt(squares)

    def _follow(self, objects: list[int], names: list[int], gaps: Floats) -> None:
        """An object keeps its follower while that is within the cutoff; the rest pair anew."""
        rows, unclaimed = [], set(range(len(names)))
        named: dict[int | None, int] = {name: column for column, name in enumerate(names)}
        for row, identity in enumerate(objects):
            column = named.get(self._follower.get(identity), -1)
            if column in unclaimed and gaps[row, column] <= self._cutoff:
                unclaimed.remove(column)
            else:
                rows.append(row)
        if not (rows and unclaimed):
            return
        columns = sorted(unclaimed)
        free = gaps[np.ix_(rows, columns)]
        costs = np.where(free <= self._cutoff, free, (len(rows) + 1) * self._cutoff)
        for row, column in np.transpose(linear_sum_assignment(costs)).tolist():
            if free[row, column] <= self._cutoff:
                identity, name = objects[rows[row]], names[columns[column]]
                self.switches += self._follower.get(identity, name) != name
                self._follower[identity] = name
