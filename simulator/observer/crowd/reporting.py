"""From the chances of a frame's entries to positions, each in a slot and with an identity."""

from collections.abc import Sequence

import numpy as np

from codes import Grid
from codes.arrays import Ints
from codes.kernels.coloring import points_of
from simulator.models.space import ABSENT
from simulator.observer.assumptions import Assumptions
from simulator.observer.crowd.filtering import Step
from simulator.observer.estimates import Estimates

_RIVAL = 0.01
# Tracks are independent, but people who come and go seldom stand in one cell.
_SHARING = 0.25
_REMEMBERED_LABELS = 4096


class Reporter:
    """Reports the places that most objects are expected in, as many as are expected in all.

    If the number of objects is known, a slot is an identity: a track that is found anew takes the
    nearest free slot, and an object that is lost is guessed to be where it last was.
    """

    def __init__(self, grid: Grid, assumed: Assumptions) -> None:
        self._grid, self._count = grid, assumed.count if assumed.closed else None
        self._places = np.full(assumed.slots, 0 if grid.allowed is None else grid.allowed.argmax())
        self._slots: dict[int, int] = {}  # by label, in the last frame
        self._identities: dict[int, int] = {}
        self._issued = 0
        self._sharing = _SHARING if assumed.motion == "gaussian" and not assumed.closed else 1.0

    def report(self, steps: Sequence[Step]) -> Estimates:
        frames = len(steps)
        places, identities = np.full((2, frames, len(self._places)), ABSENT)
        candidates, confidence = np.empty(frames, dtype=np.int64), np.empty(frames)
        capped = np.array([step.capped for step in steps], dtype=np.bool_)
        for frame, step in enumerate(steps):
            expected = round(float(step.chances.sum())) if self._count is None else self._count
            count = min(expected, len(self._places))
            chosen, confidence[frame], rivals = _choose(step, count, self._sharing)
            candidates[frame] = (1 + rivals) * step.possible
            capped[frame] |= count < expected
            self._seat(chosen)
            if self._count is None:
                slots = list(self._slots.values())
                places[frame, slots] = self._places[slots]
                identities[frame, slots] = self._identify(step.labels)
            else:
                places[frame] = self._places
        positions = points_of(np.maximum(places, 0), self._grid.extent)
        positions[places == ABSENT] = ABSENT
        work = np.array([step.work for step in steps], dtype=np.int64)
        named = identities if self._count is None else None
        return Estimates(positions, candidates, confidence, capped, work, named)

    def _seat(self, chosen: dict[int, int]) -> None:
        """Give each chosen label a slot, and put its place there."""
        before = self._slots
        self._slots = {label: before[label] for label in chosen if label in before}
        if len(self._slots) < len(chosen):
            free = sorted(set(range(len(self._places))) - set(self._slots.values()))
            # A slot that was just left goes last, so that a trail does not leap to a newcomer.
            free.sort(key=set(before.values()).__contains__)
            for label in (label for label in chosen if label not in before):
                nearest = 0
                if self._count is not None:
                    points = points_of(
                        np.append(self._places[free], chosen[label]), self._grid.extent
                    )
                    nearest = int(self._grid.distance(points[:-1], points[-1]).argmin())
                self._slots[label] = free.pop(nearest)
        self._places[list(self._slots.values())] = [chosen[label] for label in self._slots]

    def _identify(self, alive: Ints) -> list[int]:
        """The identities of the seated labels, counted in the order of their first report."""
        if len(self._identities) > _REMEMBERED_LABELS + len(alive):
            labels = set(alive.tolist())
            self._identities = {k: known for k, known in self._identities.items() if k in labels}
        for label in self._slots:
            if label not in self._identities:
                self._identities[label], self._issued = self._issued, self._issued + 1
        return [self._identities[label] for label in self._slots]


def _choose(step: Step, count: int, sharing: float) -> tuple[dict[int, int], float, int]:
    """Up to `count` places, by label; the chance that all are right; and how many rival them.

    A place in which m objects are expected holds a k-th with the chance m - (k - 1), at most 1.
    Any but the first is ranked by `sharing` times that. It goes to its
    likeliest label that has no place yet.
    """
    if len(step.places) == count and all(chance == 1 for chance in step.chances.tolist()):
        return dict(zip(step.labels.tolist(), step.places.tolist(), strict=True)), 1.0, 0
    order = np.lexsort((-step.chances, step.places))
    claims: list[tuple[float, int, float, list[int]]] = []
    labels: list[int] = []
    columns = step.places[order].tolist(), step.labels[order].tolist(), step.chances[order].tolist()
    mass, places = 0.0, [*columns[0][1:], -1]
    for place, label, chance, following in zip(*columns, places[: len(order)], strict=True):
        labels.append(label)
        mass += chance
        if following != place:
            claims += [
                ((k - mass) * (sharing if k else 1), place, min(mass - k, 1.0), labels)
                for k in range(int(mass) + 1)
            ]
            labels, mass = [], 0.0
    chosen: dict[int, int] = {}
    confidence, rivals = 1.0, 0
    for _, place, chance, labels in sorted(claims):
        free = [label for label in labels if label not in chosen] if len(chosen) < count else ()
        if free:
            chosen[free[0]], confidence = place, confidence * chance
        else:
            rivals += chance > _RIVAL
    if len(chosen) < count:
        return chosen, 0.0, max(rivals, 1)
    return chosen, confidence, rivals
