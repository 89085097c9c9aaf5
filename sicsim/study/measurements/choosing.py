"""The one place that chooses how a scenario's drops are measured."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from sicbase.errors import InputError
from sicsim.radio.network.model import Network
from sicsim.scenario.conditions import has_loop
from sicsim.scenario.stages import Stages
from sicsim.study.measurements.base import Load
from sicsim.study.measurements.cell import CellDrop
from sicsim.study.measurements.loop import LoopLoad
from sicsim.study.measurements.network import NetworkDrop


def loads_of(
    stages: Stages, number: int, users: Mapping[str, Sequence[int]], given: Mapping[str, Any]
) -> Iterator[tuple[str, int, Load]]:
    """Each case of a drop, at each of its numbers of `users`. `given` is the user's own input."""
    keys, seed, cell_drop = stages.scenario, stages.seeds(number).for_solver(), None
    for case, counts in users.items():
        load: Callable[[int], Load]
        own: Any = given.get(case)
        if has_loop(keys) or stages.is_network:
            source = NetworkDrop(stages, stages.network(case, number, own), seed)
            load = partial(LoopLoad, source) if has_loop(keys) else source.load
        else:
            drop = own * stages.file_gain**2 if keys.matrices else stages.drop(case, number, own)
            as_network = partial(stages.network, case, number) if own is None else _no_network
            cell_drop = CellDrop(stages, drop, seed, as_network, cell_drop)
            load = cell_drop.load
        yield from ((case, count, load(count)) for count in counts)


def _no_network() -> Network:
    raise InputError("an allocator that asks for the network needs generated channels")
