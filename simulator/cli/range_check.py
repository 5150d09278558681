"""What `verify --range` adds: the places that a round range confuses."""

from pathlib import Path
from typing import Any

from codes import Code, InputError
from codes.arrays import Floats
from codes.errors import naming
from simulator.models.ambiguity import DISTANT, find_ambiguity
from simulator.observer.tracker import live_assumptions


def check_range(code: Code, text: str, picture: Path | None) -> tuple[dict[str, Any], list[str]]:
    """The fields of the JSON answer, and the same in sentences. `text` is the option's value."""
    try:
        reach = [float(part) for part in text.strip("[] ").split(",")]
    except ValueError:
        raise InputError(
            f'--range must be in cells, such as 1.4 or 1.1,1.7, got "{text}"'
        ) from None
    sensing = live_assumptions(code, {"sensors.range": reach}, "--range").sensing(code)
    with naming("--range"):
        found = find_ambiguity(sensing)
    verdict = (
        f"With a range of {' to '.join(f'{part:g}' for part in reach)}, {found.share:.1%} of the "
        f"floor shows the same colors as a place more than {DISTANT} cells away"
    )
    if picture:
        from simulator.report.rendering import save
        from simulator.report.sensor_maps import ambiguity_figure

        title = verdict.replace(" shows", "\nshows")
        save(ambiguity_figure(code.grid, found.confused, sensing.space.fine, title), picture)
    lines = [verdict + f"; {found.dark:.1%} lights no sensor" * bool(found.dark) + "."]
    lines += [f"  {_spelled(code, a)} and {_spelled(code, b)}" for a, b in found.examples]
    pairs = [[point.round(3).tolist() for point in pair] for pair in found.examples]
    fields = {"range": reach, "confused": found.share, "dark": found.dark, "confused_pairs": pairs}
    return fields, lines


def _spelled(code: Code, point: Floats) -> str:
    floor = code.grid.floor
    numbers = ", ".join(f"{x:.2f}" for x in (floor.to_meters(point) if floor else point))
    return f"({numbers})" + " m" * bool(floor)
