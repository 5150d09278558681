"""The recording that a scenario replays: read once for a whole sweep, and set onto each grid."""

from pathlib import Path

from simulator.experiment.job import digest
from simulator.experiment.listener import Listener
from simulator.inputs.trajectories import Recording, read_trajectories
from simulator.scenario.rules import blaming
from simulator.scenario.schema import Settings
from simulator.world.replay import Replay, stage


class ReplayLoader:
    """Paths start at `base`."""

    def __init__(self, base: Path, listener: Listener) -> None:
        self._base, self._listener = base, listener
        self._recordings: dict[object, tuple[Recording, str]] = {}
        self._replays: dict[object, Replay] = {}

    def load(self, settings: Settings) -> tuple[Replay | None, str | None]:
        """The recording as trials, and a digest of its samples."""
        objects, ndim = settings.objects, len(settings.grid.size)
        if objects.path is None:
            return None, None
        path, source = self._base / objects.path, (objects.path, objects.columns, ndim)
        if source not in self._recordings:
            with blaming("objects.path"):
                read = read_trajectories(path, ndim, objects.columns)
            samples = b"".join(column.tobytes() for column in (read.times, read.ids, read.points))
            self._recordings[source] = read, digest(samples)
        recording, recorded = self._recordings[source]
        staging = settings.grid, objects, bool(settings.sensors.range)
        if staging not in self._replays:
            replay = self._replays[staging] = stage(recording, settings)
            self._listener.note(
                f"{path.name}: {replay.off_grid:,} of {replay.samples:,} samples fell off the grid"
                + f"; {replay.repeats:,} more repeated a time and were dropped"
                * bool(replay.repeats)
                + "."
            )
        if "frames" in settings.model_fields_set:
            self._listener.note("frames is not used: a replay lasts as long as its recording.")
        return self._replays[staging], recorded
