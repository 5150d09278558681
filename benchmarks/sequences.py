"""Colors used by the 1-D generators beside the counting bound, as a Markdown table.

Every code is checked here by listing its windows. `--every` tries all lengths up to 10,000 for
blocks 3 and 4, in place of a sample.
"""

import argparse
import math
import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

from codes.arrays import Colors
from codes.constructions.sequences import best_sequence, estimated_colors

LONGEST = 10_000


def counting_bound(windows: int, block: int) -> int:
    return next(k for k in range(1, windows + 1) if math.comb(k + block - 1, block) >= windows)


def is_code(sequence: Colors, block: int, windows: int) -> bool:
    line = np.concatenate([sequence, sequence[:block]]).astype(np.uint16)
    rows = np.lib.stride_tricks.sliding_window_view(line, block)[:windows]
    digits = np.sort(rows, axis=1).astype(np.uint8 if line.max() < 256 else np.uint16)
    return len({row.tobytes() for row in digits}) == windows


def report(block: int, cyclic: bool, lengths: Sequence[int]) -> None:
    excess: Counter[int] = Counter()
    seconds, predicted = [], 0
    for length in lengths:
        start = time.process_time()
        sequence = best_sequence(length, block, cyclic)
        seconds.append(time.process_time() - start)
        windows = length if cyclic else length - block + 1
        if len(sequence) != length or not is_code(sequence, block, windows):
            raise SystemExit(f"length {length}, block {block}, cyclic {cyclic}: not a code")
        colors = int(sequence.max()) + 1
        excess[colors - counting_bound(windows, block)] += 1
        predicted += colors == estimated_colors(length, block, cyclic)
    cells = [
        block,
        "cyclic" if cyclic else "flat",
        f"{len(lengths):,} to {lengths[-1]:,}" if len(lengths) > 1 else f"{lengths[0]:,} only",
        ", ".join(f"+{extra}: {excess[extra]:,}" for extra in sorted(excess)),
        f"{predicted / len(lengths):.0%}",
        f"{np.median(seconds):.3f}",
        f"{max(seconds):.2f}",
    ]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", action="store_true", help="no sampling for blocks 3 and 4")
    every = parser.parse_args().every
    best_sequence(20, 3)  # Compile before timing.
    print("| block | grid | lengths | colors over the bound | estimate right | median s | max s |")
    print("|---" * 7 + "|")
    for block in (3, 4, 5, 8, 16, 64, 256):
        sample = np.unique(np.geomspace(2 * block, LONGEST, 60).round().astype(int)).tolist()
        lengths = range(block + 1, LONGEST + 1) if every and block <= 4 else sample
        for cyclic in (True, False):
            report(block, cyclic, lengths)
    for block in (2, 3, 4, 16):
        report(block, True, [10**6])


if __name__ == "__main__":
    main()
