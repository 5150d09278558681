"""The posterior of one frame: belief propagation, corrected by a joint search in each group."""

from typing import NamedTuple

import numpy as np

from codes.arrays import Floats
from simulator.observer.crowd.graph import Frame, Graph
from simulator.observer.crowd.groups import form_groups
from simulator.observer.crowd.joint import search
from simulator.observer.crowd.lookahead import lay_out
from simulator.observer.crowd.propagation import Messages, new_messages, propagate

# Early messages are not yet sure of any pairing, which makes them the better guide for a search.
_EARLY_ROUNDS, _ROUNDS = 3, 20
_LEAST_OPTION, _LEAST_NEWCOMER = 1e-4, 1e-3
_RIVALS = 8
_MOST_TRUST = 0.9
"""Propagation always keeps a share, so that an entry which the search missed can recover."""


class Posterior(NamedTuple):
    chances: Floats  # of each entry
    messages: Messages
    strays: float  # the symbols that nothing explains
    capped: bool
    work: int


def update(frame: Frame, graph: Graph, tracks: int, width: int) -> Posterior:
    """The first `tracks` of the graph are tracks, and the rest are the places of the pool.

    A search, with a beam of this `width`, counts as far as that held the weight of its group.
    """
    messages = new_messages(frame, graph)
    propagate(frame, graph, messages, range(_EARLY_ROUNDS))
    early, uncovered = messages.chances.copy(), messages.uncovered.copy()
    propagate(frame, graph, messages, range(_EARLY_ROUNDS, _ROUNDS))
    chances, firsts, capped, work = messages.chances, graph.starts[:-1], False, len(early)
    likely = (early + chances) / 2
    # The surest tracks go first, which keeps the beam narrow for longest.
    order = np.argsort(-np.add.reduceat(chances**2, firsts)[:tracks], kind="stable")
    newcomers = likely[firsts[tracks:]]
    ranked = tracks + np.argsort(-newcomers, kind="stable")
    strays = float(messages.unexplained[frame.foreign].sum())
    # A wrong track may hold most colors of the right place. Propagation cannot exchange the two,
    # so the search tries the best newcomers before any track, however unlikely they seem.
    rivals = ranked[: _RIVALS * (strays > 0.5)]
    pool = ranked[len(rivals) : np.count_nonzero(newcomers > _LEAST_NEWCOMER)]
    likely[firsts[rivals]] = 1.0
    usable, joint, trust = likely > _LEAST_OPTION, np.zeros(len(chances)), np.zeros(len(firsts))
    for members in form_groups(graph, uncovered, np.concatenate((rivals, order)), pool):
        layout = lay_out(frame, graph, messages, uncovered, usable, members)
        coverage, weighed = search(graph, layout, width, joint)
        trust[members] = _MOST_TRUST * coverage
        capped, work = capped or coverage < 1, work + weighed
    chances = chances + trust.repeat(graph.starts[1:] - firsts) * (joint - chances)
    return Posterior(chances, messages, strays, capped, work)
