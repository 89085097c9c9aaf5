"""A quantity is anything that a reader can ask for: a measure, a capacity, or the change in one.

It is declared once, with its label, its unit, and how it is written, drawn and compared.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Literal, NamedTuple

from sicsim.scenario.keys import Scenario
from sicsim.scenario.units import in_dbm

POWER_UNIT, LEVEL_UNIT = "{power}", "{level}"
"""In a unit, these stand for the run's unit of power, and for the same in decibels."""


def with_units(text: str, keys: Scenario) -> str:
    power, level = ("mW", "dBm") if in_dbm(keys) else ("relative", "dB")
    return text.replace(POWER_UNIT, power).replace(LEVEL_UNIT, level)


class Form(Enum):
    """What kind of thing a quantity is, which decides how it is written."""

    NUMBER = auto()
    ERROR_RATE = auto()
    SHARE = auto()  # of the drops, users or calls that were not served as they ought to be
    COUNT = auto()
    FLAG = auto()
    SETTING = auto()  # it follows from the keys, and is not measured
    TEXT = auto()


class Change(Enum):
    """How two values of a quantity are compared. Each name stands for the words of the docs."""

    DECIBELS = "in dB"
    RATIO = "as a ratio"
    DIFFERENCE = "as a difference"


class Axis(NamedTuple):
    """How figures show a quantity.

    Attributes:
        figure: the name of a file. If it is given, a run draws the quantity by itself.
        caption: of that figure.
        target: the scenario key whose value is marked by a line.
        least_top: if it is given, the axis starts at 0 and reaches at least this far.
        note: what the figure must say of the quantity.
    """

    figure: str = ""
    caption: str = ""
    logarithmic: bool = False
    target: str | None = None
    target_label: str = "target"
    least_top: float | None = None
    note: str = ""


@dataclass(frozen=True, eq=False)
class Quantity:
    """One column of a result table.

    Attributes:
        name: the column's name.
        label, unit: for figures and tables.
        short_label: for a table that is too wide with the other.
        ends: where the CSV files have its interval, if it has one. Those that a later release
            added come last, so that no column has moved.
        change: how a comparison gives the change. Without it, the quantity is not compared.
        compared_as: the quantity whose change is this one's too.
        share_label: for a count of drops, the label of their share, which is what is compared.
        is_power: true for an allocator's power, which a power limit may cut off.
        can_flatter: true if it looks better when the users are served worse.
        no_change: for the change in a quantity, the value that means none.
    """

    name: str
    _: KW_ONLY
    label: str = ""
    short_label: str = ""
    unit: str = ""
    form: Form = Form.NUMBER
    ends: Literal["beside", "last"] | None = None
    change: Change | None = None
    compared_as: str = ""
    share_label: str = ""
    is_power: bool = False
    can_flatter: bool = False
    no_change: float | None = None
    axis: Axis = field(default_factory=Axis)

    @property
    def is_estimate(self) -> bool:
        """True if it is a mean or a rate, which other drops would have given another value."""
        return self.form in (Form.NUMBER, Form.ERROR_RATE, Form.SHARE)

    @property
    def is_rate(self) -> bool:
        return self.form in (Form.ERROR_RATE, Form.SHARE)

    def label_at(self, points: Sequence[Scenario]) -> str:
        """Its label for rows that have these keys."""
        return self.label

    def unit_at(self, points: Sequence[Scenario]) -> str:
        return with_units(self.unit, points[0])

    def heading(self, points: Sequence[Scenario], label: str = "") -> str:
        """Its label, or this other one, with its unit."""
        label = label or self.label_at(points)
        return f"{label} ({self.unit_at(points)})" if self.unit else label

    @cached_property
    def compared(self) -> "Quantity":
        """What a comparison gives as the value of each side."""
        if not self.share_label:
            return self
        return Quantity(self.name, label=self.share_label, form=Form.SHARE, change=self.change)

    @cached_property
    def changed(self) -> "ChangeIn":
        """The change in it from a baseline."""
        unit = {Change.DECIBELS: "dB", Change.RATIO: "ratio"}.get(self.change or Change.DIFFERENCE)
        return ChangeIn(
            self.name,
            of=self.compared,
            short_label=self.short_label,
            unit=unit or self.unit_of_difference,
            ends="beside",
            no_change=1.0 if self.change is Change.RATIO else 0.0,
            axis=Axis(logarithmic=self.change is Change.RATIO, note=self.axis.note),
        )

    @property
    def unit_of_difference(self) -> str:
        return self.unit or "difference"


@dataclass(frozen=True, eq=False, kw_only=True)
class ChangeIn(Quantity):
    """The paired change in another quantity, which has the same name."""

    of: Quantity

    def label_at(self, points: Sequence[Scenario]) -> str:
        return self.of.label_at(points)

    def heading(self, points: Sequence[Scenario], label: str = "") -> str:
        how = self.unit if self.unit in ("ratio", "difference") else f"change in {self.unit}"
        return f"{label or self.label_at(points)}: {how}"
