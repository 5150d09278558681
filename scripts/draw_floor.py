"""Draw the bundled floor plan, an office of 20 x 14 m, as a ROS map."""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

RESOLUTION = 0.05
WIDTH, HEIGHT, MARGIN = 20.0, 14.0, 0.5
# The grays of map_server: unknown, occupied and free.
OUTSIDE, WALL, FREE = 205, 0, 254

# Rectangles are (left, bottom, right, top), in meters from the building's lower left corner.
BUILDING = [(0, 0, 20, 10), (0, 10, 17, 14)]
ROOMS = {
    "corridor": (0.3, 5.6, 19.7, 7.8),
    "hall": (0.3, 0.3, 10.4, 5.45),
    "kitchen": (10.55, 0.3, 14.6, 5.45),
    "meeting room": (14.75, 0.3, 19.7, 5.45),
    "west office": (0.3, 7.95, 4.4, 13.7),
    "middle office": (4.55, 7.95, 8.8, 13.7),
    "open office": (8.95, 7.95, 16.7, 13.7),
    "store": (16.85, 7.95, 19.7, 9.7),
}
DOORS = [
    (2.0, 5.4, 4.6, 5.65),
    (7.6, 5.4, 9.2, 5.65),
    (10.35, 1.6, 10.6, 3.0),
    (11.6, 5.4, 13.0, 5.65),
    (15.2, 5.4, 16.6, 5.65),
    (2.4, 7.75, 3.8, 8.0),
    (5.0, 7.75, 6.4, 8.0),
    (8.75, 11.6, 9.0, 13.0),
    (10.0, 7.75, 11.6, 8.0),
    (14.4, 7.75, 16.0, 8.0),
    (17.6, 7.75, 19.0, 8.0),
]
FIXTURES = {
    "west pillar": (3.3, 2.6, 3.75, 3.05),
    "east pillar": (6.9, 2.6, 7.35, 3.05),
    "counter": (13.9, 0.3, 14.6, 4.0),
    "table": (16.5, 1.8, 18.0, 3.9),
    "west desk": (0.3, 11.4, 2.3, 12.2),
    "middle desk": (4.55, 11.4, 6.5, 12.2),
    "shared desks": (11.2, 10.2, 14.8, 11.6),
}


def draw() -> Image.Image:
    def pixel(meters: float) -> int:
        return round((meters + MARGIN) / RESOLUTION)

    grays = np.full((pixel(HEIGHT + MARGIN), pixel(WIDTH + MARGIN)), OUTSIDE, dtype=np.uint8)
    layers = ((BUILDING, WALL), ([*ROOMS.values(), *DOORS], FREE), (FIXTURES.values(), WALL))
    for rectangles, gray in layers:
        for left, bottom, right, top in rectangles:
            grays[pixel(bottom) : pixel(top), pixel(left) : pixel(right)] = gray
    return Image.fromarray(grays[::-1])  # A picture's first row is its top.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "scenarios")
    folder = parser.parse_args().out
    draw().save(folder / "floor.png", optimize=True)
    (folder / "floor.yaml").write_text(
        f"image: floor.png\nresolution: {RESOLUTION}\norigin: [{-MARGIN}, {-MARGIN}, 0.0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
        encoding="utf-8",
        newline="\n",
    )


if __name__ == "__main__":
    main()
