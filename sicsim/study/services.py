"""The summary by service, for scenarios that mix them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sicbase.arrays import Flags
from sicsim.common.output import Row
from sicsim.measures.intervals import UNKNOWN, EventRate, columns
from sicsim.radio.receiver.ber import gaussian_ber
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop, is_coded, maps_blocks, turns_users_away
from sicsim.scenario.services import service_names, service_of_users
from sicsim.store.records import unpack
from sicsim.study.series import Series

_NEEDED = "powers, snir, user_errors, bits, user_block_errors, blocks, admitted"
_NEEDED += ", user_unsatisfied, user_ber_predicted, user_blocks"


def service_rows(series: Series, scenario: Scenario) -> Iterator[Row]:
    """`scenario` is the whole run's, so that all rows have the same columns."""
    keys = series.point.keys
    names = service_names(keys)
    dealt = np.array(names)[service_of_users(keys, series.setting.users if names else 0)]
    for allocator in keys.allocators:
        for service in dict.fromkeys(dealt.tolist()):
            sums = _Sums(dealt == service, series.users)
            for chunk in series.rows(_NEEDED, 0, series.drops):
                for row in chunk[allocator]:
                    sums.add(row)
            measured = sums.columns(scenario, is_mapped=maps_blocks(keys))
            yield series.identity(allocator) | {"service": service} | measured


class _Sums:
    """Over the drops, for those users of one service who send."""

    def __init__(self, members: Flags, burst: int) -> None:
        self._members = members
        self._errors = EventRate(burst)
        self._blocks = EventRate(burst)
        self._turned_away = EventRate(assumed_burst=1)
        self._unsatisfied = EventRate(assumed_burst=1)
        self._served = 0
        self._power = 0.0
        self._predicted = 0.0
        self._all_blocks_known = True

    def add(self, row: Any) -> None:
        if row["powers"] is None:
            return
        powers = unpack("powers", row["powers"])
        member_count = int(self._members.sum())
        sends = np.ones(len(powers), dtype=bool)
        if row["admitted"] is not None:
            sends = unpack("admitted", row["admitted"]) > 0
            self._turned_away.add([np.sum(self._members & ~sends)], member_count)
        if row["user_unsatisfied"] is None:
            predicted = gaussian_ber(unpack("snir", row["snir"]))
        else:  # in the closed loop, where the SNIR varies
            sends = powers > 0
            predicted = unpack("user_ber_predicted", row["user_ber_predicted"])
            unsatisfied = unpack("user_unsatisfied", row["user_unsatisfied"])
            judged = self._members
            if row["user_blocks"] is not None:
                judged = judged & ((unpack("user_blocks", row["user_blocks"]) > 0) | ~sends)
            self._unsatisfied.add([unsatisfied[judged].sum()], judged.sum())
        served = self._members & sends
        self._served += int(served.sum())
        self._power += float(powers[served].sum())
        self._predicted += float(predicted[served].sum())
        for rate, events, trials in (
            (self._errors, "user_errors", "bits"),
            (self._blocks, "user_block_errors", "blocks"),
        ):
            if row[events] is not None and served.any():
                sent = row[trials] // int(sends.sum()) * int(served.sum())
                if trials == "blocks" and row["user_blocks"] is not None:  # silent users send fewer
                    sent = unpack("user_blocks", row["user_blocks"])[served].sum()
                rate.add([unpack(events, row[events])[served].sum()], sent)
        if row["blocks"] and row["user_block_errors"] is None:  # stored in format 2
            self._all_blocks_known = False

    def columns(self, scenario: Scenario, *, is_mapped: bool) -> Row:
        row: Row = {"power_per_user": self._power / self._served if self._served else None}
        row |= columns("ber", self._errors.estimate())
        row["ber_predicted"] = self._predicted / self._served if self._served else None
        if is_coded(scenario):
            row |= columns("bler", self._blocks.estimate() if self._all_blocks_known else UNKNOWN)
        if maps_blocks(scenario):
            row["bler_mapped"] = int(is_mapped)
        if turns_users_away(scenario):
            row |= columns("turned_away", self._turned_away.estimate())
        if has_loop(scenario):
            row |= columns("unsatisfied", self._unsatisfied.estimate())
        return row
