"""What the tracker believes: independent tracks, and a pool of objects that may be there.

A track is at one of its places, or absent. Each place in the pool may hold an object that has no
track yet, whatever the others hold. Evidence for a newcomer gathers in the pool over many frames,
and a track that fades returns to it.
"""

from typing import NamedTuple

import numpy as np

from codes.arrays import Floats, Ints

_LEAST_WEIGHT = 1e-4
# A place of the pool becomes a track above the first chance; a track returns below the second.
_PROMOTED, _DEMOTED = 0.8, 0.3


class Belief(NamedTuple):
    """An entry for each place of each track, in the order of the tracks, and then the pool's."""

    starts: Ints  # of each track's entries, and last of the pool's
    places: Ints
    labels: Ints  # the entries of a track share theirs
    weights: Floats  # (entries, modes of motion)
    moments: Floats  # (entries, modes, ndim, 5): see `prediction`

    @property
    def owners(self) -> Ints:
        """Each entry's track. In the pool, each entry counts as a track of its own."""
        owners: Ints = np.arange(len(self.places)) + (len(self.starts) - 1 - self.starts[-1])
        tracked = np.arange(self.starts[-1])
        owners[: len(tracked)] = self.starts.searchsorted(tracked, side="right") - 1
        return owners

    def take(self, entries: Ints, tracks: Ints) -> "Belief":
        """Some `entries`, of which the first belong to the ascending `tracks`."""
        ends = np.flatnonzero(tracks[1:] != tracks[:-1]) + 1
        starts = (
            np.concatenate(([0], ends, [len(tracks)])) if len(tracks) else np.zeros(1, np.int64)
        )
        weights, moments = self.weights.take(entries, axis=0), self.moments.take(entries, axis=0)
        return Belief(starts, self.places[entries], self.labels[entries], weights, moments)

    def first(self, count: int) -> "Belief":
        places, labels = self.places[:count], self.labels[:count]
        return Belief(self.starts, places, labels, self.weights[:count], self.moments[:count])

    def joined(self, pool: "Belief") -> "Belief":
        """With the entries of a belief that has no tracks."""
        columns = (np.concatenate(pair) for pair in zip(self[1:], pool[1:], strict=True))
        return Belief._make((self.starts, *columns))


def empty_belief(entries: int, modes: int, ndim: int) -> Belief:
    """Room for `entries`, with no track."""
    places, labels = np.empty((2, entries), dtype=np.int64)
    weights, moments = np.empty((entries, modes)), np.empty((entries, modes, ndim, 5))
    return Belief(np.zeros(1, dtype=np.int64), places, labels, weights, moments)


def regroup(belief: Belief, chances: Floats) -> tuple[Belief, Ints]:
    """Give the entries new `chances`, and move objects between the tracks and the pool.

    Also gives the old number of each entry that is kept.
    """
    owners, tracks = belief.owners, len(belief.starts) - 1
    existence = np.bincount(owners, chances)[owners]
    tracked = existence > np.where(owners < tracks, _DEMOTED, _PROMOTED)
    kept = chances > _LEAST_WEIGHT
    in_tracks = np.flatnonzero(kept & tracked)
    entries = np.concatenate((in_tracks, np.flatnonzero(kept & ~tracked)))
    after = belief.take(entries, owners[in_tracks])
    after.weights[:] *= (chances[entries] / after.weights.sum(axis=1))[:, None]
    return after, entries
