"""Other processes that run trials: on this machine, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from codes import InputError
from simulator.experiment.errors import WorkerError
from simulator.experiment.job import MODEL, Job
from simulator.experiment.scoring.tally import to_line
from simulator.experiment.trial import run_trial

Batch = tuple[list[bytes], float]
"""The records of some trials, and the seconds that the quickest took."""

_PATIENCE = 30


def run_batch(job: Job, trials: Sequence[int]) -> Batch:
    if job.content["model"] != MODEL:
        raise InputError("a worker has another release of braidtrack; install the same on all")
    lines, quickest = [], float("inf")
    for trial in trials:
        started = time.perf_counter()
        lines.append(to_line(trial, run_trial(job, trial)))
        quickest = min(quickest, time.perf_counter() - started)
    return lines, quickest


class Workers(Protocol):
    def capacity(self) -> int:
        """How many batches can run at once. Raises WorkerError if waiting is hopeless."""
        ...

    def submit(self, job: Job, trials: Sequence[int]) -> Future[Batch]: ...

    def is_death(self, error: BaseException) -> bool:
        """Whether a batch failed because its worker died."""
        ...

    def close(self) -> None: ...


class LocalWorkers:
    """Fresh interpreters. Unlike with `multiprocessing`, the caller's script is not run again."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: Any = None

    def capacity(self) -> int:
        return self._count

    def submit(self, job: Job, trials: Sequence[int]) -> Future[Batch]:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._pool:
            with suppress(BrokenProcessPool):
                return self._pool.submit(run_batch, job, trials)  # type: ignore[no-any-return]
        self.close()
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        with _ignoring_interrupts():
            self._pool = ProcessPoolExecutor(
                self._count, initializer=_serve, initargs=(os.getpid(),), env=one_thread
            )
            return self._pool.submit(run_batch, job, trials)  # type: ignore[no-any-return]

    def is_death(self, error: BaseException) -> bool:
        from loky import BrokenProcessPool

        return isinstance(error, BrokenProcessPool)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """Workers inherit this, so Ctrl-C while they start up reaches only their parent."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import psutil

    def follow_parent() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


class Cluster:
    """A Dask scheduler's workers. A job carries its code and recording: no files are shared."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask; in a clone of braidtrack, run: pip install ".[cluster]"'
            ) from None
        try:
            self._client = Client(address, timeout=5, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers ({error})"
            ) from None
        self._address, self._executor = address, self._client.get_executor(pure=False)
        self._threads, self._asked, self._staffed = 0, 0.0, time.monotonic()

    def capacity(self) -> int:
        now = time.monotonic()
        if now > self._asked + 1:
            self._threads, self._asked = self._count_threads(), now
        if self._threads:
            self._staffed = now
        elif now > self._staffed + _PATIENCE:
            raise WorkerError(
                f"the scheduler at {self._address} has had no workers for {_PATIENCE} s"
            )
        return self._threads

    def _count_threads(self) -> int:
        with suppress(OSError, RuntimeError):
            if self._client.status == "running":
                threads = self._client.nthreads(callback_timeout=_PATIENCE)
                return sum(threads.values())
        raise WorkerError(f"the scheduler at {self._address} is gone")

    def submit(self, job: Job, trials: Sequence[int]) -> Future[Batch]:
        if self._client.status != "running":
            raise WorkerError(f"the scheduler at {self._address} is gone")
        return self._executor.submit(run_batch, job, trials)  # type: ignore[no-any-return]

    def is_death(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker | OSError)

    def close(self) -> None:
        with suppress(OSError, TimeoutError):
            self._client.close(timeout=1)
