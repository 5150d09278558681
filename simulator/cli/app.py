"""The `braidtrack` command, and how failures become messages and exit statuses."""

import _thread
import io
import os
import sys
import threading
from typing import Annotated, NoReturn

import typer

from simulator.cli import designing, reading, simulating
from simulator.cli.terminal import tell
from simulator.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    simulating.new,
    simulating.run,
    simulating.compare,
    simulating.plot,
    simulating.animate,
    designing.design,
    designing.verify,
    reading.decode,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"braidtrack {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Design color multiset codes and simulate object tracking with them.

    To begin: braidtrack new demo, then braidtrack run demo.toml
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    usual_hook, sys.unraisablehook = sys.unraisablehook, _repeat_lost_interrupt
    try:
        app(prog_name="braidtrack")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        _explain(error)
    finally:
        sys.unraisablehook = usual_hook


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that lands in a finalizer or in a callback from compiled code."""
    if not issubclass(lost.exc_type, KeyboardInterrupt):
        sys.__unraisablehook__(lost)
        return
    again = threading.Timer(0.02, _thread.interrupt_main)
    again.daemon = True
    again.start()


def _explain(error: Exception) -> NoReturn:
    from codes import InputError, NoCodeError
    from simulator.experiment.errors import WorkerError

    message = str(error)
    if isinstance(error, OSError):
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        message = place + (error.strerror or message).lower()
    elif isinstance(error, MemoryError):
        message = "out of memory; use a smaller grid, or fewer hypotheses or workers"
    elif not isinstance(error, InputError | NoCodeError | WorkerError):
        raise error
    tell("; ".join([message, *getattr(error, "__notes__", ())]))
    sys.exit(1 if isinstance(error, NoCodeError | WorkerError) else 2)
