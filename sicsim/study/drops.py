"""The unit of work: one drop, for several cases and numbers of users, and all allocators."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sicbase.errors import InputError
from sicsim.common.extensions.own import Own
from sicsim.scenario.points import Point
from sicsim.scenario.stages import Stages
from sicsim.store.records import Record
from sicsim.study.measurements.choosing import loads_of


@dataclass(frozen=True)
class DropTask:
    """One drop to simulate. It carries all that it needs, so workers need no shared disk."""

    point: Point
    number: int
    users: Mapping[str, tuple[int, ...]]  # by case
    own: Own
    given: Mapping[str, Any] = field(default_factory=dict)  # the user's own input, by case

    def __call__(self) -> list[Record]:
        stages, records = Stages(self.point.scenario, self.own.filters), []
        for case, count, load in loads_of(stages, self.number, self.users, self.given):
            try:
                measures = load.measure(self.own.allocators)
            except InputError as error:
                place = f"{case}, drop {self.number}, {count} users"
                raise InputError(f"{place}: {error}") from error.__cause__
            key = {
                "point": self.point.index,
                "case_name": case,
                "users": count,
                "number": self.number,
            }
            records += [key | {"position": k} | columns for k, columns in enumerate(measures)]
        return records
