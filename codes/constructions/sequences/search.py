"""Which walks to try, and for how long, before allowing one more color."""

from codes.arrays import Colors
from codes.constructions.sequences.request import count_windows
from codes.constructions.sequences.walk import Style, walk
from codes.grid import count_multisets

# Steps without progress after which a walk is abandoned. Counting steps, not seconds, gives every
# machine the same code.
_EFFORT = 100_000
# From strict to random. The strict ones get furthest, unless there are few colors to steer with.
_STYLES = (
    Style(repeat=64, repeat_home=64, order=16, noise=64, patience=30),
    Style(repeat=64, repeat_home=64, order=32, noise=128, patience=200),
    Style(repeat=16, repeat_home=0, order=8, noise=64, patience=200),
    Style(repeat=16, repeat_home=16, order=4, noise=200, patience=200),
)
_MANY_COLORS = 64


def search(length: int, block: int, cyclic: bool, fewest: int) -> Colors:
    """The first code found on trying `fewest` colors, then one more, and so on."""
    windows = count_windows(length, block, cyclic)
    for colors in range(fewest, length + 1):
        for seed, style in enumerate(_styles(windows, block, colors)):
            found = walk(length, block, cyclic, colors, style, _EFFORT, seed)
            if found is not None:
                return found
    raise AssertionError(f"no generator of length {length}, block {block} with a color per symbol")


def _styles(windows: int, block: int, colors: int) -> tuple[Style, ...]:
    if colors < _MANY_COLORS:
        return _STYLES
    # These walks take seconds: make one, and none that needs more than 99.7% of the multisets.
    hopeless = 1000 * windows > 997 * count_multisets(colors, block)
    return () if hopeless else _STYLES[2:3]
