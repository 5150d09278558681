"""The decode command."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simulator.cli import options
from simulator.cli.terminal import tell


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
        str, Option(metavar="NAME", help="snapshot, filter or smoother.")
    ] = "snapshot",
    overrides: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="What to assume: objects.count or an observer setting, such as observer.speed=2.",
        ),
    ] = None,
) -> None:
    """Turn readings into positions, line by line."""
    import csv

    from codes.files.text import open_file
    from simulator.experiment.decoding import ReadingDecoder, assumptions_for
    from simulator.inputs.readings import read_readings
    from simulator.scenario.document import parse_override

    decoder = options.choice("--decoder", decoder, ("snapshot", "filter", "smoother"))
    loaded = options.load_code(code, block, flat, options.plan(floor, spacing, resolution))
    assumed = assumptions_for(loaded, decoder, dict(map(parse_override, overrides or ())))
    path = None if observations == Path("-") else observations
    source = str(path or "standard input")
    decoding = ReadingDecoder(
        loaded, assumed, lambda line, why: tell(f"{source}, line {line}: {why}")
    )
    writer = csv.writer(sys.stdout, lineterminator="\n")
    with open_file(path) if path else nullcontext(sys.stdin.buffer) as stream:
        writer.writerow(decoding.header)
        sys.stdout.flush()
        for readings in read_readings(stream, source, loaded.n_colors, loaded.color_names):
            writer.writerows(decoding.feed(readings))
            sys.stdout.flush()
    writer.writerows(decoding.finish())
