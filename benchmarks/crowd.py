"""The cost of tracking a crowd, as ratios of processor time in the same run.

The baseline is the snapshot decoder: a search over joint hypotheses of all objects, which is what
a crowd costs without propagation. Both get the same frames, of people who cross a square.
"""

import math
import time
from typing import Any

import numpy as np

from codes import Code, Grid, braid, from_map
from codes.arrays import Colors
from simulator import load_scenario
from simulator.observer.assumptions import assume
from simulator.observer.choice import make_observer
from simulator.world.setup import Extensions, build_world
from simulator.world.world import Frames


def seconds(code: Code, objects: dict[str, Any], decoder: str, frames: int, rounds: int) -> float:
    """The least processor time that the observer takes for a frame."""
    grid = {"size": code.grid.size, "block": code.grid.block, "topology": code.grid.topology}
    tables = {"grid": grid, "objects": objects, "faults": {"erasure": 0.1}}
    settings = load_scenario(tables, {"observer.decoder": decoder}).points[0].settings
    stretches: list[Frames] = []
    build_world(settings, code, 0, None, Extensions()).run(frames, frames, stretches.append)
    seen = np.concatenate([stretch.seen for stretch in stretches])

    def timed(rows: Colors) -> float:
        observer, started = make_observer(code, assume(settings, code, frames)), time.process_time()
        list(observer.observe(rows))
        return time.process_time() - started

    timed(seen[:2])  # Compiles.
    return min(timed(seen) for _ in range(rounds)) / frames


def grown(count: int) -> float:
    """A random map with 100 sensors and 8 colors for each object."""
    side = round(math.sqrt(100 * count))
    colors = np.random.default_rng(0).permutation(side**2).reshape(side, side) % (8 * count)
    code = from_map(colors, (2, 2), "flat")
    return seconds(code, {"count": count, "motion": "waypoint"}, "filter", 300, 3)


def show(name: str, slow: float, fast: float) -> None:
    print(f"{name:<48}{slow / fast:>7.1f}x   {1e3 * slow:.1f} against {1e3 * fast:.1f} ms a frame")


def main() -> None:
    code = braid(Grid((36, 36), (2, 2), "flat"))
    traffic: dict[str, Any] = {"count": 6, "arrival_rate": 0.17, "mean_stay": 35, "max_count": 24}
    traffic |= {"motion": "waypoint"}
    joint = seconds(code, traffic, "snapshot", 300, 1)
    show("joint search against the crowd filter", joint, seconds(code, traffic, "filter", 300, 3))
    ten = grown(10)
    for count in (100, 256):
        show(f"cost of {count} objects against 10", grown(count), ten)


if __name__ == "__main__":
    main()
