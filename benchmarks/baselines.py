"""What a reasonable programmer would write first. The speed table's ratios are to these."""

import itertools
import random

import numpy as np
import simpy

from codes import Code
from codes.arrays import Colors


def plain_simpy(code: Code, frames: int, erasure: float) -> float:
    """An event for each move and each frame, and a dictionary for a decoder. Gives the accuracy."""
    rng, env, side = random.Random(1), simpy.Environment(), code.grid.size[0]
    positions = list(map(tuple, code.grid.positions().tolist()))
    blocks = dict(zip(positions, code.encode(positions).tolist(), strict=True))
    book: dict[tuple[int, ...], tuple[int, ...]] = {}
    for position, colors in blocks.items():
        for kept in range(len(colors) + 1):
            for rest in itertools.combinations(sorted(colors), kept):
                book.setdefault(rest, position)
    here, hits = (0, 0), 0

    def mover() -> simpy.events.ProcessGenerator:
        nonlocal here
        while True:
            here = (here[0] + rng.randint(-1, 1)) % side, (here[1] + rng.randint(-1, 1)) % side
            yield env.timeout(1)

    def observer() -> simpy.events.ProcessGenerator:
        nonlocal hits
        while True:
            seen = [color for color in blocks[here] if rng.random() >= erasure]
            hits += book[tuple(sorted(seen))] == here
            yield env.timeout(1)

    env.process(mover())
    env.process(observer())
    env.run(until=frames)
    return hits / frames


class DenseFilter:
    """hmmlearn's forward pass, with a state for each position and a symbol for each multiset."""

    def __init__(self, code: Code, erasure: float) -> None:
        from hmmlearn.hmm import CategoricalHMM

        grid, positions = code.grid, code.grid.positions()
        self._symbols: dict[tuple[int, ...], int] = {}
        emissions = np.zeros((len(positions), len(positions) * 2**grid.volume))
        for state, colors in enumerate(code.encode(positions).tolist()):
            for kept in range(grid.volume + 1):
                for rest in itertools.combinations(sorted(colors), kept):
                    symbol = self._symbols.setdefault(rest, len(self._symbols))
                    emissions[state, symbol] += (1 - erasure) ** kept * erasure ** (
                        grid.volume - kept
                    )
        self._model = CategoricalHMM(len(positions), implementation="scaling")
        self._model.startprob_ = np.full(len(positions), 1 / len(positions))
        self._model.transmat_ = (grid.distance(positions[:, None], positions) < 2) / 9
        self._model.emissionprob_ = emissions[:, : len(self._symbols)]

    def symbols(self, seen: Colors) -> Colors:
        return np.array([[self._symbols[tuple(sorted(row[row >= 0].tolist()))]] for row in seen])

    def forward(self, symbols: Colors) -> float:
        return float(self._model.score(symbols))
