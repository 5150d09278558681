"""The backward pass, along each track by itself.

An entry's smoothed chance goes back to the entries that it came from, in proportion to their flows
into its prior. What is left of a track goes to the places from which it could have vanished.
"""

from typing import NamedTuple

import numpy as np

from codes.arrays import Floats, Ints
from simulator.observer.crowd.belief import Belief
from simulator.observer.crowd.prediction import Links


class Transition(NamedTuple):
    """From the entries of one frame to those of the next."""

    links: Links  # each flow as a share of its target's prior
    owners: Ints  # of the earlier entries
    gone: Floats  # the chance of each, given that its track is absent in the next frame


def transition(before: Belief, links: Links, targets: Ints, priors: Floats) -> Transition:
    """`targets` are the entries of the prediction that the next frame kept, with their `priors`."""
    owners, weights = before.owners, before.weights.sum(axis=1)
    onward = np.bincount(links.sources, links.flows, len(weights))
    vanished = np.maximum(weights - onward, 0)
    missing = np.maximum(1 - np.bincount(owners, weights), 0) + np.bincount(owners, vanished)
    renumbered = np.full(max(links.targets.max(initial=0), targets.max(initial=0)) + 1, -1)
    renumbered[targets] = np.arange(len(targets))
    kept = np.flatnonzero(renumbered[links.targets] >= 0)
    ends = renumbered[links.targets[kept]]
    shares = Links(links.sources[kept], ends, links.flows[kept] / priors[ends])
    return Transition(shares, owners, vanished / np.maximum(missing[owners], 1e-300))


def step_back(way: Transition, later: Floats) -> Floats:
    """The smoothed chances of a frame's entries, from those of the next frame."""
    links, owners = way.links, way.owners
    stayed = np.bincount(links.sources, links.flows * later[links.targets], len(owners))
    existence = np.bincount(owners, stayed)[owners]
    chances: Floats = stayed / np.maximum(existence, 1) + way.gone * np.maximum(1 - existence, 0)
    return chances
