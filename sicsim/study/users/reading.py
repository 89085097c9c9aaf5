"""The users of one row of the summary or of the services, a chunk of drops at a time."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Flags, Floats
from sicsim.measures.measure import Drops
from sicsim.radio.network.layout import UserLinks
from sicsim.store.records import ARRAYS, COLUMNS
from sicsim.study.series import CHUNK, Series
from sicsim.study.users.links import LinkMaker

_STORED = ", ".join(COLUMNS)


class UserGroup(NamedTuple):
    """The users of one series under one allocator: all of them, or those of one service."""

    series: Series
    link_maker: LinkMaker
    allocator: str
    service: str = ""

    def chunks(self, drops: int | None = None) -> Iterator["UserChunk"]:
        """The first so many drops, or else all of which the summary was made."""
        end = self.series.drops if drops is None else drops
        setting = self.series.setting_of(self.service)
        for chunk in self.series.rows(_STORED, 0, end, [self.allocator]):
            yield UserChunk(self, Drops(chunk[self.allocator], setting))

    def links(self, drops: range) -> UserLinks:
        return self.link_maker.links(self.series, drops)

    def first_links(self) -> UserLinks:
        """Those of enough drops to show over which range they are spread."""
        return self.links(range(min(self.series.drops, CHUNK)))


class UserChunk:
    """Some successive drops. Each array has the shape (drops, users), with NaN where not known."""

    def __init__(self, group: UserGroup, drops: Drops) -> None:
        self._group = group
        self.drops = drops
        self.numbers = range(int(drops["number"][0]), int(drops["number"][-1]) + 1)

    def stored(self, column: str, missing: float = np.nan) -> Floats:
        return self.drops.by_user(column, ARRAYS[column], missing)

    def of_senders(self, values: Floats) -> Floats:
        return np.where(self.sends, values, np.nan)

    @cached_property
    def links(self) -> UserLinks:
        return self._group.links(self.numbers)

    @cached_property
    def is_counted(self) -> Flags:
        """True for the group's users, except in an outage that is left out of the means."""
        return ~np.isnan(self.powers) & self.drops.setting.members

    @cached_property
    def sends(self) -> Flags:
        """True for those of them who were not turned away, and whom some cell hears."""
        return self.is_counted & self.drops.sends

    @cached_property
    def powers(self) -> Floats:
        return self.stored("powers")

    @property
    def power_db(self) -> Floats:
        return to_db(self.of_senders(self.powers))

    @property
    def snir_db(self) -> Floats:
        return to_db(self.of_senders(self.stored("snir")))


def to_db(values: Floats) -> Floats:
    """0 becomes minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(values)
