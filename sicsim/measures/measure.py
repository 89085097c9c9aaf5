"""What a measure is. `of_drops.py` and `of_calls.py` declare them.

Every measure is made from two numbers for each drop, an *amount* and a *base*. For a bit error rate
those are the wrong bits and all bits, and for a mean power they are the power and 1. The measure's
value is the sum of the amounts over the sum of the bases. So it can be summed a few drops at a
time, and a comparison can leave any one drop out.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sicbase.arrays import Flags, Floats
from sicsim.measures.intervals import Estimate, Ratio, Sums, in_db
from sicsim.measures.quantity import Quantity
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop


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
        members: true for the users who count, if those are only one service's.
        bit_rates_kbps: each user's while it talks, if it sends blocks.
        counted_blocks: in the closed loop, the blocks of a user who never pauses.
    """

    keys: Scenario
    targets: Floats
    cells: int = 1
    members: Flags | bool = True
    bit_rates_kbps: Floats | None = None
    counted_blocks: int | None = None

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

    def arrays(self, column: str, kind: str) -> list[np.ndarray]:
        """A stored array of each drop, if their lengths differ. One that is lacking is empty."""
        return [np.frombuffer(blob or b"", kind) for blob in self._stored[column]]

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

    def is_stored(self, column: str) -> Flags:
        """For each drop, whether it has this array."""
        return np.array([blob is not None for blob in self._stored[column]])

    @cached_property
    def sends(self) -> Flags:
        """(drops, users), false for a user who was turned away, or whom no cell hears."""
        if has_loop(self.setting.keys):
            return self.by_user("powers", "<f8", missing=0.0) > 0
        return self.admitted

    def sent(self, column: str) -> Floats:
        """(drops, users), each user's part of the `bits` or `blocks` that were sent."""
        each = np.nan_to_num(self[column]) // np.maximum(self.sends.sum(axis=1), 1)
        equal_parts = each[:, None] * self.sends
        if column != "blocks":
            return equal_parts
        own = self.by_user("user_blocks", "<i4", missing=np.nan)  # a user who pauses sends fewer
        return np.where(np.isnan(own), equal_parts, own)

    @cached_property
    def senders(self) -> Floats:
        """How many users send in each drop."""
        return self.admitted.sum(axis=1) - np.nan_to_num(self["unheard"])


class PerDrop(NamedTuple):
    """A measure's two numbers for each drop. The amount is NaN where it was not measured."""

    amounts: Floats
    bases: Floats


@dataclass(frozen=True, eq=False)
class Measure(Quantity):
    """A quantity that is summed over the drops, with how that is done.

    Attributes:
        meaning: for the docs. A measure without one is used by marks, and is not in the summary.
        per_drop: works out the amounts and the bases from the stored columns.
        sums: makes the running sums, which decide the kind of interval.
        in_db: true if the summary gives the value in dB.
        applies: says whether a run has this column, given its whole scenario.
        stores: the stored columns that are there for this measure's sake.
        reads: the stored arrays that `per_drop` needs, beyond `admitted`.
    """

    meaning: str
    per_drop: Callable[[Drops], tuple[Floats, Floats]]
    sums: Callable[[Setting], Sums] = lambda setting: Ratio()
    in_db: bool = False
    applies: Callable[[Scenario], object] = lambda scenario: True
    stores: Mapping[str, Column] = field(default_factory=dict)
    reads: tuple[str, ...] = ()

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
