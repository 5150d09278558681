"""What the seam of a cyclic grid costs a braid code, as a Markdown table.

Each cyclic grid is set against the flat grid of the same size, which has no seam.
"""

import time

import numpy as np

from codes import Grid, braid
from codes.grid import by

SIZES_PER_ROW = 40
CASES = [
    ((4,), 20, 10**4),
    ((2, 2), 10, 100),
    ((2, 2), 100, 10**4),
    ((3, 3), 10, 100),
    ((3, 3), 10**5, 10**6),
    ((2, 2, 2), 10, 1000),
    ((2, 2, 2), 10**4, 10**5),
]


def main() -> None:
    rng = np.random.default_rng(0)
    braid(Grid(9, 4)), braid(Grid((9, 9), (2, 2)))  # Compile before timing.
    print("| block | sides | extra colors, median | worst | slowest design |")
    print("|---" * 5 + "|")
    for block, shortest, longest in CASES:
        extra, seconds = [], []
        for size in rng.integers(shortest, longest + 1, (SIZES_PER_ROW, len(block))).tolist():
            start = time.process_time()
            cyclic = braid(Grid(size, block))
            seconds.append(time.process_time() - start)
            extra.append(cyclic.n_colors / braid(Grid(size, block, "flat")).n_colors - 1)
        print(
            f"| {by(block)} | {shortest:,} to {longest:,} | {np.median(extra):.0%} "
            f"| {max(extra):.0%} | {max(seconds):.1f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
