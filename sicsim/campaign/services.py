"""The summary by service, for scenarios that mix them."""

from collections.abc import Iterator

import numpy as np

from sicsim.campaign.intervals import EventRate, columns
from sicsim.campaign.series import Series
from sicsim.output import Row
from sicsim.receiver.ber import gaussian_ber
from sicsim.store.database import Store
from sicsim.store.records import unpack


def service_rows(store: Store, series: Series, *, coded: bool) -> Iterator[Row]:
    """With `coded`, rows have the block error rate too."""
    services = series.point.scenario.services
    dealt = [services[user % len(services)].name for user in range(series.users) if services]
    for position in range(len(series.tallies)):
        for name in dict.fromkeys(dealt):
            members = np.array([each == name for each in dealt])
            yield (
                series.identity(position)
                | {"service": name}
                | _sums(store, series, position, members, coded)
            )


def _sums(store: Store, series: Series, position: int, members: np.ndarray, coded: bool) -> Row:
    errors, blocks = (EventRate(assumed_burst=series.users) for _ in range(2))
    count, power, predicted, all_blocks_known = 0, 0.0, 0.0, True
    wanted = "powers, snir, user_errors, bits, user_block_errors, blocks"
    for rows in series.rows(store, wanted, 0, series.drops):
        for row in rows[position :: len(series.tallies)]:
            if row["powers"] is None:
                continue
            count += 1
            power += float(unpack("powers", row["powers"])[members].mean())
            predicted += float(gaussian_ber(unpack("snir", row["snir"])[members]).mean())
            for rate, events, trials in (
                (errors, "user_errors", "bits"),
                (blocks, "user_block_errors", "blocks"),
            ):
                if row[events] is not None:
                    sent = row[trials] // series.users * int(members.sum())
                    rate.add([int(unpack(events, row[events])[members].sum())], sent)
            if row["blocks"] and row["user_block_errors"] is None:  # stored in format 2
                all_blocks_known = False
    bler = blocks.estimate() if all_blocks_known else (None, None, None)
    return {
        "power_per_user": power / count if count else None,
        **columns("ber", errors.estimate()),
        "ber_predicted": predicted / count if count else None,
        **(columns("bler", bler) if coded else {}),
    }
