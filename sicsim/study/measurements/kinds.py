"""The one place that chooses how a scenario's drops are measured."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from sicsim.scenario.keys.conditions import has_loop
from sicsim.scenario.stages import Stages
from sicsim.study.measurements.base import Measurement
from sicsim.study.measurements.cell import CellDrop
from sicsim.study.measurements.loop import LoopMeasurement
from sicsim.study.measurements.network import NetworkDrop
from sicsim.study.sources.inputs import DropInput


def measurements_of(
    stages: Stages, number: int, users: Mapping[str, Sequence[int]], inputs: Mapping[str, DropInput]
) -> Iterator[tuple[str, int, Measurement]]:
    """Each case of a drop, at each of its numbers of `users`."""
    seed = stages.seeds(number).for_solver()
    cell_drop = None
    for case, counts in users.items():
        drop_input = inputs.get(case, DropInput())
        make_network = partial(drop_input.network, stages, case, number)
        with_users: Callable[[int], Measurement]
        if has_loop(stages.scenario):
            with_users = partial(LoopMeasurement, NetworkDrop(stages, make_network(), seed))
        elif stages.is_network:
            with_users = NetworkDrop(stages, make_network(), seed).measurement
        else:
            drop = drop_input.cell(stages, case, number)
            cell_drop = CellDrop(stages, drop, seed, make_network, other_case=cell_drop)
            with_users = cell_drop.measurement
        for count in counts:
            yield case, count, with_users(count)
