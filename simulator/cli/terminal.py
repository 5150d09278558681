"""Messages and progress on standard error, tables on standard output."""

import shutil
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from simulator.experiment.listener import Listener

if TYPE_CHECKING:
    from rich.progress import Progress as Bars

    from codes.constructions.annealing import Progress

_SECONDS_BETWEEN_LINES = 5


def tell(text: str) -> None:
    print(_inert(text), file=sys.stderr, flush=True)


def say(text: str) -> None:
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else 10**6
    print(textwrap.fill(_inert(text), width))


def show_table(rows: list[list[str]]) -> None:
    cells = [list(map(_inert, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in [cells[0], ["-" * width for width in widths], *cells[1:]]:
        print("  ".join(map(str.rjust, row, widths)))
    print()


def _inert(text: str) -> str:
    """Text from a user's file cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


class _Meter(Listener):
    """A bar on a terminal; elsewhere, a line every few seconds."""

    def __init__(self, bars: "Bars") -> None:
        self._bars, self._bar = bars, bars.add_task("Preparing", total=None)
        self._live, self._shown, self._line = not bars.disable, 0.0, ""

    def note(self, text: str) -> None:
        tell(text)

    def searching(self, progress: "Progress") -> None:
        best = f"best {progress.best} colors, " if progress.best else ""
        self._show(f"Searching: {best}trying {progress.trying}", progress.fraction)

    def compiling(self) -> None:
        self._show("Compiling, on first use only", None)

    def working(self, task: str, done: int = 0, total: int = 0) -> None:
        self._show(task, done / total if total else None)

    def _show(self, task: str, fraction: float | None) -> None:
        now = time.monotonic()
        if now > self._shown + (0.05 if self._live else _SECONDS_BETWEEN_LINES):
            self._shown = now
            self._bars.update(self._bar, description=task, completed=fraction, total=1)
            line = task if fraction is None else f"{task} ({fraction:.0%})"
            if not self._live and line != self._line:
                tell(line)
            self._line = line


@contextmanager
def progress_meter() -> Iterator[Listener]:
    from rich.console import Console
    from rich.progress import Progress as Bars

    from codes.kernels.compiled import noticing_compilation

    console = Console(stderr=True)
    bars = Bars(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    )
    meter = _Meter(bars)
    with bars, noticing_compilation(meter.compiling):
        yield meter
