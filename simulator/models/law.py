"""All that an observer knows of the channel."""

from dataclasses import dataclass, replace

import numpy as np

from codes.arrays import Floats


@dataclass(frozen=True, eq=False)
class Law:
    """The law of one frame.

    Besides the LEDs that objects light, each is on with the chance `stuck`. A lit LED is lost with
    the chance `loss`, and `missing` of those left are lost too. Color a is then read as b with the
    chance `confusion[(b - a) mod n_colors]`. Last, each color is seen a Poisson number of further
    times, with the mean `clutter`.
    """

    n_colors: int
    dead: float = 0.0
    erasure: float = 0.0
    stuck: float = 0.0
    missing: int = 0
    confusion: Floats | None = None
    clutter: float = 0.0

    @property
    def loss(self) -> float:
        return 1 - (1 - self.erasure) * (1 - self.dead)

    @property
    def clean(self) -> bool:
        """Whether a frame is always a subset of the colors that the objects light."""
        return not (self.stuck or self.clutter) and self.confusion is None

    @property
    def coupled(self) -> bool:
        """Whether the counts of different colors depend on each other, given the lit LEDs."""
        return self.missing > 0 or self.confusion is not None

    def shifted(self, chances: Floats) -> "Law":
        """This law, with every color then shifted by -r..r with the 2r + 1 given chances."""
        count = self.n_colors
        shifts = (np.arange(len(chances)) - len(chances) // 2) % count
        confusion = np.bincount(shifts, chances, count).astype(np.float64)
        if self.confusion is not None:
            earlier = np.flatnonzero(self.confusion)
            confusion = np.sum([self.confusion[d] * np.roll(confusion, d) for d in earlier], axis=0)
        return replace(self, confusion=confusion)
