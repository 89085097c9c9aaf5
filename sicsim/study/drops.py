"""The unit of work: one drop, for several cases and numbers of users, and all allocators."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from sicbase.errors import InputError
from sicsim.common.extensions.own import Own
from sicsim.radio.loop.mapping import ErrorCurve
from sicsim.scenario.points import Point
from sicsim.scenario.stages import Stages
from sicsim.store.records import Record
from sicsim.study.measurements.kinds import measurements_of
from sicsim.study.sources.base import Source
from sicsim.study.sources.inputs import DropInput


@dataclass(frozen=True)
class DropTask:
    """One drop to simulate. It carries all that it needs, so workers need no shared disk.

    Attributes:
        users: the numbers of users to measure, by case.
        inputs: what the drop is made from, by case. A case without an entry is generated.
        error_curve: the code's curve for the closed loop. Without it, it is measured if needed.
    """

    point: Point
    number: int
    users: Mapping[str, tuple[int, ...]]
    own: Own
    inputs: Mapping[str, DropInput] = field(default_factory=dict)
    error_curve: ErrorCurve | None = None

    def __call__(self) -> list[Record]:
        stages = Stages(self.point.keys, self.own.filters, as_release_4=self.point.as_release_4)
        if self.error_curve is not None:
            stages.error_curve = self.error_curve
        records = []
        for case, users, measurement in measurements_of(
            stages, self.number, self.users, self.inputs
        ):
            try:
                measured = measurement.measure(self.own.allocators)
            except InputError as error:
                place = f"{case}, drop {self.number}, {users} users"
                raise InputError(f"{place}: {error}") from error.__cause__
            key = {
                "point": self.point.stored_as,
                "case_name": case,
                "users": users,
                "number": self.number,
            }
            for name, columns in zip(self.point.keys.allocators, measured, strict=True):
                records.append(key | {"position": self.point.positions[name]} | columns)
        return records


def drop_tasks(
    point: Point, number: int, users: Mapping[str, tuple[int, ...]], own: Own, source: Source
) -> Iterator[DropTask]:
    """The tasks for one drop at these numbers of users, by case. Only a search needs several."""
    shares = [(point, users)]
    if point.keys.stop_capacity_width:
        shares = [
            (point.for_one_count(count), {case: (count,)})
            for case, counts in users.items()
            for count in counts
        ]
    # The code's curve is measured once, in this process, so that no worker has to.
    curve = Stages(point.keys).error_curve
    for its_point, its_users in shares:
        inputs = {case: source.input_for(its_point.keys, case, number) for case in its_users}
        yield DropTask(its_point, number, its_users, own, inputs, curve)
