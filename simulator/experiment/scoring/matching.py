"""Pairing estimates with objects, and the metrics of several objects.

GOSPA is that of Rahmathullah, García-Fernández and Svensson, "Generalized optimal sub-pattern
assignment metric", with p = 1 and alpha = 2. Identity switches are those of Bernardin and
Stiefelhagen, "Evaluating Multiple Object Tracking Performance: The CLEAR MOT Metrics".
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from codes import Grid
from codes.arrays import Floats, Ints

# Among assignments of equal total distance, this favors the one with more exact hits.
_MISS_PENALTY = 1e-6


class Matcher:
    def __init__(self, grid: Grid, cutoff: float) -> None:
        self._grid, self._cutoff = grid, cutoff
        self._follower: dict[int, int] = {}
        self.gospa = 0.0
        self.switches = 0

    def pair(self, truth: Ints, identities: Ints, estimates: Ints) -> Ints:
        """For each frame and true slot, the slot of its estimate or -1. Adds to the metrics."""
        partners = np.full(truth.shape[:2], -1)
        present, claimed = truth[:, :, 0] >= 0, estimates[:, :, 0] >= 0
        for frame in range(len(truth)):
            objects, slots = np.flatnonzero(present[frame]), np.flatnonzero(claimed[frame])
            gaps = self._grid.distance(truth[frame, objects, None], estimates[frame, slots])
            rows, columns = linear_sum_assignment(gaps + _MISS_PENALTY * (gaps > 0))
            partners[frame, objects[rows]] = slots[columns]
            clipped = np.minimum(gaps, self._cutoff)
            unpaired = abs(len(objects) - len(slots))
            self.gospa += (
                clipped[linear_sum_assignment(clipped)].sum() + unpaired * self._cutoff / 2
            )
            self._follow(identities[frame, objects].tolist(), slots.tolist(), gaps)
        # An object keeps its identity in its slot until it leaves for good.
        staying = identities[-1].tolist()
        self._follower = {key: slot for key, slot in self._follower.items() if key in staying}
        return partners

    def _follow(self, objects: list[int], slots: list[int], gaps: Floats) -> None:
        """An object keeps its follower while that is within the cutoff; the rest pair anew."""
        rows, columns = list(range(len(objects))), list(range(len(slots)))
        for row, identity in enumerate(objects):
            follower = self._follower.get(identity)
            column = slots.index(follower) if follower in slots else -1
            if column in columns and gaps[row, column] <= self._cutoff:
                rows.remove(row)
                columns.remove(column)
        if not (rows and columns):
            return
        free = gaps[np.ix_(rows, columns)]
        costs = np.where(free <= self._cutoff, free, (len(rows) + 1) * self._cutoff)
        for row, column in np.transpose(linear_sum_assignment(costs)).tolist():
            if free[row, column] <= self._cutoff:
                identity, slot = objects[rows[row]], slots[columns[column]]
                self.switches += self._follower.get(identity, slot) != slot
                self._follower[identity] = slot
