"""What a measure is. `of_drops.py` and `of_calls.py` declare them.

Every measure is made from two numbers for each drop, an *amount* and a *base*. For a bit error rate
those are the wrong bits and all bits, and for a mean power they are the power and 1. The measure's
value is the sum of the amounts over the sum of the bases. So it can be summed a few drops at a
time, and a comparison can leave any one drop out.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Flags, Floats
from sicsim.measures.intervals import Estimate, Ratio, Sums, in_db
from sicsim.scenario.keys import Scenario


class Column(NamedTuple):
    """A column of the store's table `drops`.

    Attributes:
        kind: SQLite's type. For an array by user, it is the NumPy type of the entries.
        since: the format version that added the column.
        used: says whether a run has any use for it. Exports leave it out otherwise.
    """

    kind: str
    since: int = 1
    used: Callable[[Scenario], object] = lambda scenario: True


@dataclass(frozen=True)
class Setting:
    """What the drops of one row of the summary have in common.

    Attributes:
        keys: those of the row's point of the sweep.
        targets: the linear SNIR target of each user of all cells.
    """

    keys: Scenario
    targets: Floats
    cells: int = 1

    @property
    def users(self) -> int:
        return len(self.targets)

    @property
    def users_per_cell(self) -> int:
        return self.users // self.cells


class Drops:
    """Some stored drops, or traffic replications, of one allocator."""

    def __init__(self, rows: Sequence[Any], setting: Setting) -> None:
        self.setting = setting
        self.ones = np.ones(len(rows))
        self._stored = dict(zip(rows[0].keys(), zip(*rows, strict=True), strict=True))
        self._numbers: dict[str, Floats] = {}

    def __getitem__(self, column: str) -> Floats:
        """A stored number of each drop, with NaN where it was not measured."""
        if column not in self._numbers:
            self._numbers[column] = np.array(self._stored[column], dtype=float)
        return self._numbers[column]

    def by_user(self, column: str, kind: str, missing: float) -> Floats:
        """A stored array of each drop, (drops, users). A drop that lacks it has `missing`."""
        blobs = self._stored[column]
        table = np.full((len(blobs), self.setting.users), missing)
        if stored := [index for index, blob in enumerate(blobs) if blob is not None]:
            joined = b"".join(blobs[index] for index in stored)
            table[stored] = np.frombuffer(joined, kind).reshape(len(stored), -1)
        return table

    @cached_property
    def admitted(self) -> Flags:
        """(drops, users), false for a user who was turned away."""
        return self.by_user("admitted", "<u1", missing=1.0) > 0

    @cached_property
    def judged(self) -> Flags:
        """(drops, users), false for a user of the closed loop who paused for all the counted time.

        It sent no block, so it is neither satisfied nor unsatisfied. A user whom no cell hears
        sends no block either, but it is unsatisfied.
        """
        has_sent = self.by_user("user_blocks", "<i4", missing=1.0) > 0
        return has_sent | (self.by_user("user_unsatisfied", "<u1", missing=0.0) > 0)

    @cached_property
    def senders(self) -> Floats:
        """How many users send in each drop."""
        return self.admitted.sum(axis=1) - np.nan_to_num(self["unheard"])


class PerDrop(NamedTuple):
    """A measure's two numbers for each drop. The amount is NaN where it was not measured."""

    amounts: Floats
    bases: Floats


class Change(Enum):
    """How two values of a measure are compared. Each name stands for the words of the docs."""

    DECIBELS = "in dB"
    RATIO = "as a ratio"
    DIFFERENCE = "as a difference"


class Axis(NamedTuple):
    """How figures show a measure.

    Attributes:
        figure: the name of a file. If it is given, the measure gets a figure of its own.
        caption: of that figure.
        target: the scenario key whose value is marked by a line.
        least_top: if it is given, the axis starts at 0 and reaches at least this far.
    """

    figure: str = ""
    caption: str = ""
    logarithmic: bool = False
    target: str | None = None
    target_label: str = "target"
    least_top: float | None = None


@dataclass(frozen=True, eq=False)
class Measure:
    """One column of the summary, with everything that the rest of sicsim must know about it.

    Attributes:
        name: the column's name.
        meaning: for the docs. A measure without one is used by notes, and is not in the summary.
        per_drop: works out the amounts and the bases from the stored columns.
        sums: makes the running sums, which decide the kind of interval.
        has_interval: true if the summary gives the interval's ends as two more columns.
        in_db: true if the summary gives the value in dB.
        applies: says whether a run has this column, given its whole scenario.
        stores: the stored columns that are there for this measure's sake.
        reads: the stored arrays that `per_drop` needs, beyond `admitted`.
        change: how a comparison gives the change. Without it, the measure is not compared.
        is_share: true for the share of drops, users or calls that were not served as they ought.
        label, unit: for figures and comparisons.
    """

    name: str
    meaning: str
    per_drop: Callable[[Drops], tuple[Floats, Floats]]
    sums: Callable[[Setting], Sums] = lambda setting: Ratio()
    has_interval: bool = False
    in_db: bool = False
    applies: Callable[[Scenario], object] = lambda scenario: True
    stores: Mapping[str, Column] = field(default_factory=dict)
    reads: tuple[str, ...] = ()
    change: Change | None = None
    is_share: bool = False
    label: str = ""
    unit: str = ""
    axis: Axis = field(default_factory=Axis)

    def of(self, drops: Drops) -> PerDrop:
        return PerDrop(*self.per_drop(drops))

    def shown(self, estimate: Estimate) -> Estimate:
        return in_db(estimate) if self.in_db else estimate


def add_measured(sums: Sums, values: PerDrop) -> Sums:
    """Add those drops to the sums in which the measure was measured. Return the sums."""
    is_measured = ~np.isnan(values.amounts)
    if is_measured.any():
        sums.add(values.amounts[is_measured], values.bases[is_measured])
    return sums
