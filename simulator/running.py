"""A whole run: plan, collect, summarize, store and report."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

from codes import Code, InputError, NoCodeError
from simulator import limits
from simulator.experiment.execution.collecting import Collector
from simulator.experiment.listener import Listener
from simulator.experiment.planning import Planner
from simulator.experiment.storage.folder import claim
from simulator.experiment.storage.summarizing import save_results, summarize
from simulator.results.results import Results
from simulator.scenario.loading import Scenario
from simulator.world.paths import UserMotion
from simulator.world.setup import Extensions, Process


def run(
    scenario: Scenario,
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    motion: UserMotion | None = None,
    processes: Iterable[Process] = (),
    observer: Callable[[Code], Any] | None = None,
) -> Results:
    """Simulate every point of a scenario. With `out`, write or resume a results folder.

    `workers` and `scheduler` are as on the command line. `motion` replaces the objects' motion,
    and each of `processes` is a SimPy process that is given the `World` of every trial.
    `observer(code)` is called once a trial, and gives a decoder to score in place of the
    scenario's: its `update(colors)` returns positions of shape (objects, ndim), or an `Estimate`.

    >>> from simulator import load_scenario
    >>> results = run(load_scenario({"grid": {"size": "8x8", "block": "2x2"}, "trials": 2}))
    >>> results.summary.accuracy.tolist()
    [1.0]
    """
    extensions = Extensions(motion, tuple(processes), observer)
    return run_with(Listener(), scenario, out, workers, scheduler, extensions)


def run_with(
    listener: Listener,
    scenario: Scenario,
    out: str | PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
    extensions: Extensions,
    mapper: Callable[..., Iterable[Any]] = map,
) -> Results:
    """As `run`, for a `listener`. The pictures are drawn through `mapper`, which is like `map`."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must come from load_scenario, got {scenario!r}")
    if not (extensions.observer is None or callable(extensions.observer)):
        raise InputError(f"observer must be a function of a code, got {extensions.observer!r}")
    if workers is not None and not 1 <= workers <= limits.MAX_WORKERS:
        raise InputError(f"workers must be from 1 to {limits.MAX_WORKERS}, got {workers}")
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    path = None if out is None else Path(out)
    with claim(path) if path else nullcontext() as folder:
        planner = Planner(scenario, extensions, listener, folder)
        try:
            jobs = planner.jobs()
        except NoCodeError as error:
            raise NoCodeError(f"{scenario.source}: {error}") from None
        collector = Collector(jobs, folder, listener)
        collector.resume()
        collector.collect(workers, scheduler)
        listener.working("Summarizing")
        results = summarize(scenario, collector.totals, planner.notes + collector.notes, path)
        if folder:
            save_results(results, folder, Path(scenario.source))
            listener.finished(results)
            log = folder.path / "frames.parquet"
            if any(job.settings.output.frames for job in jobs):
                # PyArrow and Matplotlib are slow to import, and many runs need neither.
                from simulator.experiment.storage.frame_log import write_frame_log

                write_frame_log(log, collector.totals, listener)
            elif log.exists():
                listener.note(f"{log} is from an earlier run.")
            listener.working("Drawing the pictures")
            from simulator.report.page import write_report

            write_report(results, folder.path, mapper)
    return results
