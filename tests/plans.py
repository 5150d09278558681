"""Small floor plans for tests."""

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from PIL import Image

from codes import Grid
from codes.floor import Floor

ROS_KEYS = {
    "image": "plan.png",
    "resolution": 0.1,
    "origin": [0.0, 0.0, 0.0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


def two_rooms():
    """Rows of gray, top first: a thin wall with a door, a pillar, and a closed cupboard."""
    pixels = np.zeros((42, 62), dtype=np.uint8)
    pixels[1:-1, 1:-1] = 254
    pixels[:26, 29] = 0
    pixels[18:24, 9:16] = 0
    pixels[13, 48:] = pixels[:14, 48] = 0
    return pixels


def write_ros_map(folder, pixels, **changes):
    """A key that is changed to None is left out."""
    keys = ROS_KEYS | changes
    if pixels is not None:
        Image.fromarray(pixels).save(folder / keys["image"])
    path = folder / "plan.yaml"
    path.write_text("".join(f"{k}: {v}\n" for k, v in keys.items() if v is not None))
    return path


def floor_of(allowed, block):
    """A grid in which just the `allowed` positions exist."""
    size = np.add(np.shape(allowed), block) - 1
    floor = Floor(np.ones(size), allowed, 1.0, 1.0, corner=(-0.5, -0.5), origin=(0.0, 0.0))
    return Grid(size, block, "flat", floor=floor)


@st.composite
def floors(draw, longest=7, widest=3):
    block = draw(st.tuples(*[st.integers(1, widest)] * 2))
    extent = draw(st.tuples(*[st.integers(2, longest)] * 2))
    allowed = np.random.default_rng(draw(st.integers(0, 9999))).random(extent) < 0.6
    assume(allowed.any())
    return floor_of(allowed, block)
