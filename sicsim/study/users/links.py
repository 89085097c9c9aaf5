"""The users' distances and gains. They are not stored, but follow from the seed or the input."""

from functools import lru_cache

import numpy as np

from sicsim.radio.network.layout import UserLinks
from sicsim.scenario.stages import Stages
from sicsim.study.series import Series
from sicsim.study.sources.base import Source

_CHUNKS_KEPT = 8


class LinkMaker:
    """Makes a run's links again. It keeps the last few chunks, since all allocators share them.

    Attributes:
        links: for a series and some of its drops, gives arrays of the shape (drops, users).
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self.links = lru_cache(_CHUNKS_KEPT)(self._links)

    def _links(self, series: Series, drops: range) -> UserLinks:
        keys = series.point.with_keys(users=(series.users,)).keys
        stages = Stages(keys)
        by_drop = [
            self._source.input_for(keys, series.case, number).links(stages, number)
            for number in drops
        ]
        return UserLinks(*np.stack(by_drop, axis=1))
