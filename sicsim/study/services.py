"""The summary by service, for scenarios that mix them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sicbase.arrays import Flags
from sicsim.common.output import Row
from sicsim.measures.intervals import EventRate, columns
from sicsim.radio.receiver.ber import gaussian_ber
from sicsim.scenario.conditions import has_loop, is_coded, maps_blocks, turns_users_away
from sicsim.scenario.keys import Scenario
from sicsim.store.database import Store
from sicsim.store.records import unpack
from sicsim.study.series import Series

_NEEDED = "powers, snir, user_errors, bits, user_block_errors, blocks, admitted"
_NEEDED += ", user_unsatisfied, user_ber_predicted"


def service_rows(store: Store, series: Series, scenario: Scenario) -> Iterator[Row]:
    """`scenario` is the whole run's, so that all rows have the same columns."""
    keys = series.point.scenario
    users = range(series.users * series.cells if keys.services else 0)
    dealt = np.array([keys.services[user % len(keys.services)].name for user in users])
    for position in range(len(series.tallies)):
        for name in dict.fromkeys(dealt.tolist()):
            sums = _Sums(dealt == name, series.users)
            for rows in series.rows(store, _NEEDED, 0, series.drops):
                for row in rows[position :: len(series.tallies)]:
                    sums.add(row)
            measured = sums.columns(scenario, keys)
            yield series.identity(position) | {"service": name} | measured


class _Sums:
    """Over the drops, for those users of one service who were served."""

    def __init__(self, members: Flags, burst: int) -> None:
        self._members, self._errors, self._blocks = members, EventRate(burst), EventRate(burst)
        self._turned_away, self._unsatisfied = (
            EventRate(assumed_burst=1),
            EventRate(assumed_burst=1),
        )
        self._served, self._power, self._predicted, self._all_blocks_known = 0, 0.0, 0.0, True

    def add(self, row: Any) -> None:
        if row["powers"] is None:
            return
        admitted = np.ones(len(self._members), dtype=bool)
        if row["admitted"] is not None:
            admitted = unpack("admitted", row["admitted"]) > 0
            self._turned_away.add(
                [int(np.sum(self._members & ~admitted))], int(self._members.sum())
            )
        served = self._members & admitted
        self._served += int(served.sum())
        self._power += float(unpack("powers", row["powers"])[served].sum())
        if row["user_unsatisfied"] is None:
            predicted = gaussian_ber(unpack("snir", row["snir"]))
        else:  # in the closed loop, where the SNIR varies
            predicted = unpack("user_ber_predicted", row["user_ber_predicted"])
            unsatisfied = unpack("user_unsatisfied", row["user_unsatisfied"])[served]
            self._unsatisfied.add([int(unsatisfied.sum())], len(unsatisfied))
        self._predicted += float(predicted[served].sum())
        for rate, events, trials in (
            (self._errors, "user_errors", "bits"),
            (self._blocks, "user_block_errors", "blocks"),
        ):
            if row[events] is not None and served.any():
                sent = row[trials] // int(admitted.sum()) * int(served.sum())
                rate.add([int(unpack(events, row[events])[served].sum())], sent)
        if row["blocks"] and row["user_block_errors"] is None:  # stored in format 2
            self._all_blocks_known = False

    def columns(self, scenario: Scenario, keys: Scenario) -> Row:
        bler = self._blocks.estimate() if self._all_blocks_known else (None, None, None)
        return {
            "power_per_user": self._power / self._served if self._served else None,
            **columns("ber", self._errors.estimate()),
            "ber_predicted": self._predicted / self._served if self._served else None,
            **(columns("bler", bler) if is_coded(scenario) else {}),
            **({"bler_mapped": int(maps_blocks(keys))} if maps_blocks(scenario) else {}),
            **(
                columns("turned_away", self._turned_away.estimate())
                if turns_users_away(scenario)
                else {}
            ),
            **(columns("unsatisfied", self._unsatisfied.estimate()) if has_loop(scenario) else {}),
        }
