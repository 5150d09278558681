"""From a scenario to jobs. Every file is read and every code made before a trial runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from uuid import uuid4

from codes import Code, Grid, InputError, NoCodeError, braid, load, product, search, verify
from codes.constructions.stored_map import in_hue_order
from codes.files.code_file import code_text
from codes.grid import by, require_enumerable
from codes.verification import spell_position
from simulator import limits
from simulator.experiment.job import MODEL, Job, digest
from simulator.experiment.listener import Listener
from simulator.experiment.storage.folder import Folder
from simulator.inputs.trajectories import Recording, read_trajectories
from simulator.observer.assumptions import assume
from simulator.observer.crowd.model import build_model
from simulator.scenario.loading import Scenario
from simulator.scenario.rules import SettingError
from simulator.scenario.schema import CodeSettings, Settings
from simulator.world.replay import Replay, stage
from simulator.world.setup import Extensions


class Planner:
    def __init__(
        self, scenario: Scenario, extensions: Extensions, listener: Listener, folder: Folder | None
    ) -> None:
        self._scenario, self._extensions = scenario, extensions
        self._listener, self._folder = listener, folder
        self._codes: dict[tuple[str, int], tuple[Code, str, str]] = {}
        self._recordings: dict[object, tuple[Recording, str]] = {}
        self._replays: dict[object, Replay] = {}
        # What a user's function does cannot be hashed, so its trials are never reused.
        self._custom = uuid4().hex if any(extensions) else None
        self.notes: list[str] = []

    def jobs(self) -> list[Job]:
        points = [point.settings for point in self._scenario.points]
        with self._scenario.placing_errors():
            # Searches take time, so whatever else can be refused comes first.
            for settings in points:
                self._replay(settings)
            for settings in sorted(points, key=lambda settings: settings.code.kind == "search"):
                self._code(settings)
            return [self._job(settings) for settings in points]

    def _job(self, settings: Settings) -> Job:
        (code, text, code_digest), (replay, recorded) = self._code(settings), self._replay(settings)
        loss = settings.faults.color_loss
        if loss and loss.color >= code.n_colors:
            cause = f"must be below {code.n_colors}, the code's number of colors, got {loss.color}"
            raise SettingError(cause, "faults.color_loss.color")
        scenes = replay.scenes if replay else ()
        frames = max((scene.frames for scene in scenes), default=settings.frames)
        trials = settings.trials
        if settings.objects.one_at_a_time:
            trials = len(scenes) * (trials if "trials" in settings.model_fields_set else 1)
        if trials > limits.MAX_TRIALS:
            raise SettingError(f"times the tracks is above {limits.MAX_TRIALS:,}", "trials")
        assumed = assume(settings, code, frames, any(len(scene.tracks) > 1 for scene in scenes))
        build_model(assumed, code.grid, code.n_colors)
        if (most := max((scene.slots for scene in scenes), default=0)) > assumed.slots:
            self._note(
                f"The recording has up to {most} objects at once, and the observer follows "
                f"{assumed.slots}. Raise observer.max_count, or set objects.one_at_a_time = true."
            )
        content = {
            "model": MODEL,
            "seed": settings.seed,
            "frames": frames,
            "code": code_digest,
            "recording": recorded,
            "grid": settings.grid.model_dump(),
            "objects": settings.objects.model_dump(exclude={"path", "columns"}),
            "faults": settings.faults.model_dump(),
            "observer": asdict(assumed),
            "cutoff": settings.output.cutoff,
            "custom": self._custom,
        }
        # These count only when they are set, so trials stored without them stay valid.
        optional = {
            "range": settings.sensors.range,
            "learn": settings.observer.learn or None,
            "hue_noise": settings.observer.hue_noise,
        }
        content |= {name: value for name, value in optional.items() if value is not None}
        extensions, identity = self._extensions, digest(content)
        return Job(settings, text, assumed, scenes, extensions, trials, frames, content, identity)

    def _code(self, settings: Settings) -> tuple[Code, str, str]:
        """The code, the text of its file, and a digest of that."""
        given, grid = settings.code, settings.grid.build()
        if given.kind == "search" and given.seed is None:
            given = given.model_copy(update={"seed": settings.seed})
        request = digest([MODEL, str(grid), given.model_dump(exclude={"label", "hue_step"})])
        if (request, 1) not in self._codes:
            with _blaming("code.path" if given.path else "code.kind"):
                code = self._build(given, grid, request)
            self._codes[request, 1] = self._keep(code, request if given.kind == "search" else None)
        if (request, given.hue_step) not in self._codes:
            with _blaming("code.hue_step"):
                code = in_hue_order(self._codes[request, 1][0], given.hue_step)
            self._codes[request, given.hue_step] = self._keep(code, None)
        return self._codes[request, given.hue_step]

    def _keep(self, code: Code, search_request: str | None) -> tuple[Code, str, str]:
        text = code_text(code)
        name = digest(text)
        if self._folder:
            self._folder.keep_code(name, text, search_request)
        return code, text, name

    def _build(self, given: CodeSettings, grid: Grid, request: str) -> Code:
        if given.kind == "braid":
            shape = given.model_dump(
                include={"g", "q", "sub_blocks", "c", "generators", "tolerate"}
            )
            return braid(grid, **shape)
        if given.path:
            return self._load(self._scenario.folder / given.path, grid)
        require_enumerable(grid, f"simulating a {given.kind} code")
        if given.kind == "product":
            return product(grid)
        if self._folder and (earlier := self._folder.searched_code(request)):
            return earlier
        return search(
            grid,
            colors=given.colors,
            tolerate=given.tolerate,
            seed=given.seed or 0,
            effort=given.effort,
            progress=self._listener.searching,
        )

    def _load(self, path: Path, grid: Grid) -> Code:
        code = load(path, grid.block, grid.topology)
        if code.grid != grid:
            raise InputError(f"{path} is {by(code.grid.size)}, but grid.size is {by(grid.size)}")
        if code.kind != "braid":
            require_enumerable(grid, f"simulating a {code.kind} code")
        for pair in verify(code).collisions[:1]:
            first, second = map(spell_position, pair)
            self._note(f"In {path.name}, positions {first} and {second} show the same colors.")
        return code

    def _replay(self, settings: Settings) -> tuple[Replay | None, str | None]:
        """The recording as trials, and a digest of its samples."""
        objects, ndim = settings.objects, len(settings.grid.size)
        if objects.path is None:
            return None, None
        if self._extensions.motion:
            raise SettingError("cannot be a replay when run() is given a motion", "objects.motion")
        path, source = self._scenario.folder / objects.path, (objects.path, objects.columns, ndim)
        if source not in self._recordings:
            with _blaming("objects.path"):
                read = read_trajectories(path, ndim, objects.columns)
            samples = b"".join(column.tobytes() for column in (read.times, read.ids, read.points))
            self._recordings[source] = read, digest(samples)
        recording, recorded = self._recordings[source]
        staging = settings.grid, objects
        if staging not in self._replays:
            replay = self._replays[staging] = stage(recording, settings)
            self._note(
                f"{path.name}: {replay.off_grid:,} of {replay.samples:,} samples fell off the grid"
                + f"; {replay.repeats:,} more repeated a time and were dropped"
                * bool(replay.repeats)
                + "."
            )
        if "frames" in settings.model_fields_set:
            self._note("frames is not used: a replay lasts as long as its recording.")
        return self._replays[staging], recorded

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self._listener.note(text)


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise SettingError(f"cannot be used: {error}", key) from None
    except NoCodeError as error:
        raise NoCodeError(f"{key}: {error}") from None
