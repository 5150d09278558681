"""Which observer serves which assumptions."""

import math
from collections.abc import Iterator

from codes import Code
from simulator.models.channel import Channel
from simulator.models.footprints import is_small
from simulator.models.law import Law
from simulator.models.likelihood import MAX_SUBSETS
from simulator.observer.assumptions import Assumptions
from simulator.observer.estimates import Observer
from simulator.observer.snapshot import Snapshot


def make_observer(
    code: Code, assumed: Assumptions, channel: Channel | None = None, batches: bool = False
) -> Observer:
    """The observer for some assumptions. A `channel` takes the place of their faults.

    `batches` says that it will get many frames at a time, which changes only its cost.
    """
    law = (channel or assumed.channel).law(code.n_colors)
    # The trackers are imported late: most runs need none of their kernels.
    if assumed.slots > 1:
        return _crowd_observer(code, assumed, law)
    if decodes_alone(code, assumed, law):
        return Snapshot(code, assumed, law)
    from simulator.observer.single.observers import Filter, Smoother

    return (Smoother if assumed.decoder == "smoother" else Filter)(code, assumed, law, batches)


def _crowd_observer(code: Code, assumed: Assumptions, law: Law) -> Observer:
    # Of a known number of objects that jump, the past tells nothing.
    jumps = assumed.motion == "jump" and law.clean and assumed.closed and not assumed.learn
    if assumed.decoder == "snapshot" or jumps:
        from simulator.observer.crowd.snapshot.decoder import JointSnapshot

        return JointSnapshot(code, assumed, law)
    from simulator.observer.crowd.observers import Filter, Smoother

    return (Smoother if assumed.decoder == "smoother" else Filter)(code, assumed, law)


def approximations(code: Code, assumed: Assumptions) -> Iterator[str]:
    """What a run should say of the ways in which the likelihood is not exact."""
    law, sensing = assumed.channel.law(code.n_colors), assumed.sensing(code)
    if assumed.slots > 1 and not law.clean:
        yield (
            "With several objects and misread or stuck LEDs, an approximate likelihood decides "
            "which combinations of positions are weighed, so the best one can be missed."
        )
    if assumed.slots > 1 or law.clean:
        return
    symbols = sensing.most_lit + law.stuck * code.grid.n_installed
    if decodes_alone(code, assumed, law):
        yield (
            "This grid has too many positions to weigh them all, so a snapshot that fits a "
            "position is answered with it, though its colors may be misread or stuck."
        )
    elif law.coupled and symbols + math.log2(law.missing + 1) > math.log2(MAX_SUBSETS):
        yield (
            f"Frames can have {symbols:.0f} symbols here. With misread or missing symbols, the "
            f"likelihood of more than {math.log2(MAX_SUBSETS):.0f} is approximated."
        )


def decodes_alone(code: Code, assumed: Assumptions, law: Law) -> bool:
    """Whether the code's own decoder is the best observer, or the best that can be afforded."""
    jumps = assumed.motion == "jump" and law.clean and not assumed.learn
    if assumed.slots > 1 or assumed.range or not (assumed.decoder == "snapshot" or jumps):
        return False
    return law.clean or not is_small(assumed.sensing(code))
