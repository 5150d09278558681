"""The trials of one job, added up in the order of their numbers.

Taking them in order, however they arrive, makes every sum and the stopping rule reproducible.
"""

import math
from array import array

import numpy as np

from simulator.experiment.job import Job
from simulator.experiment.scoring import tally as names
from simulator.experiment.scoring.statistics import Ratio, miss_interval
from simulator.experiment.scoring.tally import BATCHES, Tally, bin_distances, empty_tally, from_line
from simulator.models.space import Space

# The frames for which a walking object's colors, or a filter's mistake, may linger.
_LINGERING = 20


class Totals:
    def __init__(self, job: Job) -> None:
        self.job, self._grid = job, job.settings.grid.build()
        self.space = Space(self._grid, real=job.assumed.range is not None)
        self.tally = empty_tally(self.space)
        self.hits, self.objects = array("q"), array("q")
        self._misses, self._errors = Ratio(), Ratio()
        self._early: dict[int, Tally | bytes] = {}
        self.done = False

    @property
    def trials(self) -> int:
        return len(self.hits)

    @property
    def frames(self) -> int:
        return int(self.tally.counts[names.FRAMES])

    def lacks(self, trial: int) -> bool:
        return not self.done and self.trials <= trial < self.job.trials and trial not in self._early

    def offer(self, trial: int, record: Tally | bytes) -> None:
        """Take a lacking trial, as it was counted or as it was stored."""
        self._early[trial] = record
        while not self.done and self.trials in self._early:
            due = self._early.pop(self.trials)
            self._add(from_line(due, self.space) if isinstance(due, bytes) else due)

    def _add(self, tally: Tally) -> None:
        for total, part in zip(self.tally[:-1], tally[:-1], strict=True):
            np.add(total, part, out=total)
        if len(tally.failures):
            self.tally = self.tally._replace(failures=tally.failures)
        objects, hits, paired = tally.counts[names.OBJECTS : names.PAIRED + 1].tolist()
        self.hits.append(hits)
        self.objects.append(objects)
        self._misses.add(objects - hits, objects)
        self._errors.add(float(tally.sums[names.ERROR]), paired)
        self.done = self.trials == self.job.trials or self._precise_enough()
        if self.done:
            self._early.clear()

    def _precise_enough(self) -> bool:
        stop = self.job.settings.stop
        if self.trials < stop.min_trials:
            return False
        if stop.errors and self._misses.part >= stop.errors:
            return True
        if stop.width:
            low, high = self._miss_interval()
            return high - low <= stop.width
        return False

    def _burst(self) -> float:
        """How many misses one stroke of bad luck can plausibly cause."""
        job, faults, grid = self.job, self.job.settings.faults, self._grid
        length = self._misses.size / max(self._misses.clusters, 1)
        burst = 1.0 if job.assumed.decoder == "snapshot" else 2.0
        if job.assumed.slots > 1 and job.assumed.decoder != "snapshot":
            burst = _LINGERING
        if faults.dead or faults.lifetime or faults.outage or faults.color_loss:
            # An LED that is out spoils every visit to the positions that light it.
            lingering = 1 if job.settings.objects.motion == "jump" else _LINGERING
            burst = max(burst, lingering + length * grid.volume / grid.n_positions)
        if faults.stuck:
            burst = max(burst, length / 10)
        return min(burst, max(length, 1))

    def _batches(self) -> list[list[int]]:
        batches: list[list[int]] = self.tally.timeline.reshape(BATCHES, -1, 3).sum(axis=1).tolist()
        return batches

    def _miss_interval(self) -> tuple[float, float]:
        burst = self._burst()
        if self._misses.clusters > 1:
            return miss_interval(self._misses, burst)
        # A single trial cannot show how trials differ. Its batches of frames stand in for them.
        batches = Ratio((objects - hits, objects) for objects, hits, _ in self._batches())
        return miss_interval(batches, burst, least_effect=burst)

    def _error_interval(self) -> tuple[float, float]:
        errors, (least_missed, most_missed) = self._errors, self._miss_interval()
        if errors.clusters < 2:
            sums = self.tally.sums[names.BATCH_ERRORS :].tolist()
            errors = Ratio(zip(sums, (paired for *_, paired in self._batches()), strict=True))
        if self.space.real:
            low, high = errors.interval()
            return max(low, 0.0), high
        farthest = float(bin_distances(np.array(len(self.tally.errors) - 2), self.space))
        if not errors.part:
            return 0.0, most_missed * farthest
        # Errors come from misses, so their mean is no better known than the share of misses.
        low, high = errors.interval()
        per_miss = errors.value / self._misses.value
        # A few misses may all happen to be near, so the upper end allows for one far one more.
        at_most = (errors.part + farthest) / (self._misses.part + 1)
        low, high = min(low, per_miss * least_missed), max(high, at_most * most_missed)
        return max(low, 0.0), min(high, max(farthest, errors.value))

    def row(self) -> dict[str, float]:
        """The measured columns of the summary."""
        count = dict(zip(names.COUNT_NAMES, self.tally.counts.tolist(), strict=True))
        total = dict(zip(names.SUM_NAMES, self.tally.sums.tolist(), strict=False))
        frames, paired = count["frames"], count["paired"] or math.nan
        (fewest, most), (least, largest) = self._miss_interval(), self._error_interval()
        below = np.cumsum(self.tally.errors)
        p95 = float(
            bin_distances(np.asarray(np.searchsorted(20 * below, 19 * below[-1])), self.space)
        )
        shares = ("dark", "ambiguous", "wrong", "impossible", "capped")
        return {
            "trials": self.trials,
            "frames": frames,
            "accuracy": count["hits"] / (count["objects"] or math.nan),
            "accuracy_low": 1 - most,
            "accuracy_high": 1 - fewest,
            "mean_error": total["error"] / paired,
            "mean_error_low": least,
            "mean_error_high": largest,
            "rmse": math.sqrt(total["squared_error"] / paired),
            "p95_error": p95 if count["paired"] else math.nan,
            "object_frames": count["objects"],
            "errors": count["objects"] - count["hits"],
            **{name: count[name] / frames for name in shares},
            "confidence": total["confidence"] / frames,
            "work": count["work"] / frames,
            "gospa": total["gospa"] / frames,
            "count_error": count["count_error"] / frames,
            "id_switches": count["switches"],
            **self._in_meters(total["error"] / paired),
            **self._repair_list(count),
        }

    def _in_meters(self, mean_error: float) -> dict[str, float]:
        """On a floor, and for sensors with a range where all axes have one known spacing."""
        given, floor = self.job.settings.grid, self._grid.floor
        known = "spacing" in given.model_fields_set and len(set(given.spacing)) == 1
        if not (floor or (known and self.space.real)):
            return {}
        return {"mean_error_m": mean_error * (floor.spacing if floor else given.spacing[0])}

    def _repair_list(self, count: dict[str, int]) -> dict[str, float]:
        if not self.job.assumed.learn or self.job.extensions.observer:
            return {}
        return {
            "precision": count["rightly_listed"] / (count["listed"] or math.nan),
            "recall": count["rightly_listed"] / (count["failed"] or math.nan),
            "visited": count["visited"] / (self.trials * self._grid.n_installed),
        }
