"""Starting worker processes that leave Ctrl-C to their parent and do not outlive it."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

Result = TypeVar("Result")


def start_pool(
    count: int, task: Callable[..., Result], *arguments: Any, idle_seconds: float | None = None
) -> tuple[Any, Future[Result]]:
    """A loky pool of `count` fresh interpreters, and the future of the task that starts them.

    Unlike with `multiprocessing`, the caller's script is not run again. A process that has had
    nothing to do for `idle_seconds` ends.
    """
    from loky import ProcessPoolExecutor

    # Loky replaces a worker that has grown by 300 MB, as one does that turns to a larger point of
    # a sweep. No work is lost by that, but it warns of a memory leak.
    warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while", module="loky")
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with _ignoring_interrupts():
        pool = ProcessPoolExecutor(
            count, timeout=idle_seconds, initializer=_serve, initargs=(os.getpid(),), env=one_thread
        )
        return pool, pool.submit(task, *arguments)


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
