"""The running sums of all measures for one row of the summary."""

import math
from collections.abc import Iterable

from sicsim.measures.intervals import UNKNOWN, Estimate, Ratio
from sicsim.measures.measure import Drops, Measure, Setting, add_measured


class Tally:
    def __init__(self, measures: Iterable[Measure], setting: Setting) -> None:
        """`measures` are those of the whole run, so that all of its rows have the same columns."""
        self._keys = setting.keys
        self.measures = {measure.name: measure for measure in measures}
        self.sums = {name: measure.sums(setting) for name, measure in self.measures.items()}

    def add(self, drops: Drops) -> None:
        for name, measure in self.measures.items():
            add_measured(self.sums[name], measure.of(drops))

    def estimate(self, name: str) -> Estimate:
        """A measure as the summary shows it. Nothing is known of one that the run does not have."""
        if name not in self.sums:
            return UNKNOWN
        return self.measures[name].shown(self.sums[name].estimate())

    def value(self, name: str) -> float | None:
        return self.estimate(name)[0]

    def is_infinite(self, name: str) -> bool:
        """True if the measure is unknown because some drop's amount is infinite."""
        sums = self.sums.get(name)
        return isinstance(sums, Ratio) and sums.amount == math.inf

    def is_precise(self) -> bool:
        """True if every stopping rule that is set holds."""
        keys = self._keys
        _, low_db, high_db = self.estimate("power_ratio_db")
        width_db = math.inf if low_db is None or high_db is None else high_db - low_db
        return (
            (self.value("bit_errors") or 0) >= (keys.stop_bit_errors or 0)
            and (self.value("block_errors") or 0) >= (keys.stop_block_errors or 0)
            and _is_narrow(self.estimate("ber"), keys.stop_ber_width)
            and _is_narrow(self.estimate("bler"), keys.stop_bler_width)
            and width_db <= (keys.stop_power_width_db or math.inf)
        )


def _is_narrow(estimate: Estimate, share: float | None) -> bool:
    rate, low, high = estimate
    if share is None:
        return True
    return bool(rate and low is not None and high is not None and high - low <= share * rate)
