"""A depth-first search that lays down one symbol at a time and never repeats a window."""

import numpy as np

from codes.arrays import Colors, Ints
from codes.compiled import inline_kernel, kernel
from codes.sequences.request import count_windows

_UNTRIED = 2**31 - 1
_WORK_PER_CALL = 10_000_000
_DEPTH, _NAME, _RECORD, _STALLED, _STALLS, _FLOOR, _SALT = range(7)


def walk(
    length, block, cyclic, colors, steps, rep=64, order=16, noise=16, patience=200, seed=0, zrep=1
):  # type: ignore
    weights = np.array([_mix(c + 1) >> 9 | 1 for c in range(colors)], dtype=np.int64)
    sequence = np.full(length, colors - 1, dtype=np.int32)
    tried = np.full(length + 1, _UNTRIED, dtype=np.int32)
    seen = np.zeros(2 << count_windows(length, block, cyclic).bit_length(), dtype=np.int64)
    counts = np.zeros(colors, dtype=np.int64)
    counts[-1] = block
    name = block * int(weights[-1])
    seen[_slot(seen, name)] = name
    state = np.array([block, name, block, 0, 0, length, seed, 0], dtype=np.int64)
    chunk = _WORK_PER_CALL // (colors + block)
    for done in range(0, steps, chunk):
        if _advance(
            sequence,
            tried,
            seen,
            weights,
            counts,
            state,
            block,
            cyclic,
            min(chunk, steps - done),
            rep,
            order,
            noise,
            patience,
            zrep,
        ):
            return sequence, length
    return None, int(state[7])


@inline_kernel
def _mix(number: int) -> int:
    number = (number + 1) * 0x2545F4914F6CDD1D & 0x7FFFFFFFFFFFFFFF
    number = (number ^ number >> 31) * 0x5851F42D4C957F2D & 0x7FFFFFFFFFFFFFFF
    return number ^ number >> 29


@inline_kernel
def _slot(seen: Ints, name: int) -> int:
    mask = len(seen) - 1
    slot = name >> 20 & mask
    while seen[slot] != 0 and seen[slot] != name:
        slot = slot + 1 & mask
    return slot


@kernel
def _closes(sequence: Colors, seen: Ints, weights: Ints, block: int, name: int) -> bool:
    # The count of the home color rises at each step, so these windows differ from each other.
    for leaving in range(len(sequence) - block, len(sequence) - 1):
        name += weights[-1] - weights[sequence[leaving]]
        if seen[_slot(seen, name)] != 0:
            return False
    return True


@kernel
def _advance(
    sequence,
    tried,
    seen,
    weights,
    counts,
    state,
    block,
    cyclic,
    steps,
    rep,
    order,
    noise,
    patience,
    zrep,
):  # type: ignore
    depth, name, record, stalled = state[0], state[1], state[2], state[3]
    stalls, floor, salt = state[4], state[5], state[6]
    length, colors = len(sequence), len(weights)
    for _ in range(steps):
        choice = -1
        if depth == length:
            if not cyclic or _closes(sequence, seen, weights, block, name):
                return True
        elif depth <= floor:
            floor = length
            leaving = sequence[depth - block]
            rest = name - weights[leaving]
            best = -1
            dice = _mix(name + salt)
            for color in range(colors - 1 if cyclic and depth >= length - block else colors):
                score = order * (colors - color) + (
                    (dice * weights[color] >> 40 & 1023) * noise >> 10
                )
                if color < colors - 1 or zrep:
                    score += rep * counts[color]
                score = score * 512 + color
                if best < score < tried[depth] and seen[_slot(seen, rest + weights[color])] == 0:
                    best, choice = score, color
            tried[depth] = best
        if choice >= 0:
            leaving = sequence[depth - block]
            sequence[depth] = choice
            name += weights[choice] - weights[leaving]
            counts[choice] += 1
            counts[leaving] -= 1
            seen[_slot(seen, name)] = name
            depth += 1
            tried[depth] = _UNTRIED
            if depth > record:
                record, stalled = depth, 0
                if depth > state[7]:
                    state[7] = depth
        elif depth > block:
            depth -= 1
            seen[_slot(seen, name)] = 0
            name += weights[sequence[depth - block]] - weights[sequence[depth]]
            counts[sequence[depth]] -= 1
            counts[sequence[depth - block]] += 1
            stalled += 1
            if depth == floor:
                tried[depth] = _UNTRIED
            if stalled > patience:
                stalls += 1
                salt += 1
                floor = max(block, depth - block * (stalls & -stalls))
                record, stalled = floor, -depth
                tried[floor] = _UNTRIED
        else:
            tried[depth] = _UNTRIED
            salt += 1
    state[0], state[1], state[2], state[3] = depth, name, record, stalled
    state[4], state[5], state[6] = stalls, floor, salt
    return False
