"""The repair list of `decode --health`, which must outlast the stream however that ends."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from simulator.cli.terminal import print_message
from simulator.observer.health import Health
from simulator.observer.health_list import list_health, save_health

_SECONDS_BETWEEN_SAVES = 60


@contextmanager
def keeping_health(health: Health | None, path: Path | None) -> Iterator[Callable[[], None]]:
    """Write the list when the block ends, and now and then in the function that it is given."""
    if health is None or path is None:
        yield lambda: None
        return
    saved = time.monotonic()

    def checkpoint() -> None:
        nonlocal saved
        if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
            save_health(health, path)
            saved = time.monotonic()

    # A service is stopped by SIGTERM, which should end it as Ctrl-C does.
    main = threading.current_thread() is threading.main_thread()
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler) if main else None
    try:
        yield checkpoint
    finally:
        if main:
            signal.signal(signal.SIGTERM, usual)
        # With no frame read, an earlier list at this path is worth more than ours.
        if health.frames or not path.exists():
            save_health(health, path)
            listed = list_health(health)
            print_message(
                f"Wrote {path}: of {listed.visited.sum():,} sensors visited, "
                f"{listed.failed.sum():,} failed."
            )
