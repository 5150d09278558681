"""The decode command."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simulator.cli import options
from simulator.cli.terminal import print_message


def decode(
    code: options.CodeFile,
    observations: Annotated[
        Path | None, Argument(help="A CSV of frame,colors. Default, or -: standard input.")
    ] = None,
    block: options.MapBlock = None,
    flat: options.Flat = False,
    floor: options.FloorPlan = None,
    spacing: options.Spacing = None,
    resolution: options.Resolution = None,
    decoder: Annotated[
        str | None,
        Option(metavar="NAME", help="snapshot (the default), filter (with --health) or smoother."),
    ] = None,
    health: Annotated[
        Path | None,
        Option(metavar="FILE", help="Learn which LEDs have failed, and write the list here."),
    ] = None,
    health_from: Annotated[
        Path | None, Option(metavar="FILE", help="Start from this earlier list, and learn on.")
    ] = None,
    overrides: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="What to assume: objects.count, sensors.range or an observer setting.",
        ),
    ] = None,
) -> None:
    """Turn readings into positions, line by line."""
    import csv

    from codes import InputError
    from codes.files.text import open_file
    from simulator.cli.health_file import keeping_health
    from simulator.experiment.decoding import ReadingDecoder, assumptions_for
    from simulator.inputs.readings import read_readings
    from simulator.observer.health_list import restore_health
    from simulator.observer.idle import idle_among
    from simulator.scenario.document import parse_override, spelled

    learning = "--health" if health else "--health-from" if health_from else None
    decoder = options.decoder(decoder, learning)
    changes = dict(map(parse_override, overrides or ()))
    if learning and changes.setdefault("observer.learn", True) is not True:
        raise InputError(f"{learning} cannot be used with --set observer.learn")
    if health:
        options.require_writable("--health", health)
        if health.exists() and any(
            one and one.exists() and health.samefile(one) for one in (code, observations)
        ):
            raise InputError(f"--health {health}: this is an input; choose another name")
    loaded = options.load_code(code, block, flat, options.plan(floor, spacing, resolution))
    assumed = assumptions_for(loaded, decoder, changes)
    for warning in idle_among(map(spelled, changes), assumed):
        print_message(f"--set {warning}")
    path = None if observations == Path("-") else observations
    source = str(path or "standard input")
    decoding = ReadingDecoder(
        loaded, assumed, lambda line, why: print_message(f"{source}, line {line}: {why}")
    )
    learned = decoding.observer.health
    if health_from and learned:
        restore_health(learned, health_from)
    elif health and health.is_file():
        print_message(f"{health} will be replaced. To start from it, add --health-from {health}")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    with (
        open_file(path) if path else nullcontext(sys.stdin.buffer) as stream,
        keeping_health(learned, health) as checkpoint,
    ):
        writer.writerow(decoding.header)
        sys.stdout.flush()
        for readings in read_readings(stream, source, loaded.n_colors, loaded.color_names):
            writer.writerows(decoding.feed(readings))
            sys.stdout.flush()
            checkpoint()
    writer.writerows(decoding.finish())
