"""The summary by service, for scenarios that mix them."""

from collections.abc import Iterator

import numpy as np

from sicsim.campaign.intervals import EventRate, columns
from sicsim.campaign.series import Series
from sicsim.output import Row
from sicsim.receiver.ber import gaussian_ber
from sicsim.store.database import Store
from sicsim.store.records import unpack


def service_rows(store: Store, series: Series) -> Iterator[Row]:
    services = series.point.scenario.services
    dealt = [services[user % len(services)].name for user in range(series.users) if services]
    for position in range(len(series.tallies)):
        for name in dict.fromkeys(dealt):
            members = np.array([each == name for each in dealt])
            yield (
                series.identity(position)
                | {"service": name}
                | _sums(store, series, position, members)
            )


def _sums(store: Store, series: Series, position: int, members: np.ndarray) -> Row:
    errors, count, power, predicted = EventRate(assumed_burst=series.users), 0, 0.0, 0.0
    for rows in series.rows(store, "powers, snir, user_errors, bits", 0, series.drops):
        for row in rows[position :: len(series.tallies)]:
            if row["powers"] is None:
                continue
            count += 1
            power += float(unpack("powers", row["powers"])[members].mean())
            predicted += float(gaussian_ber(unpack("snir", row["snir"])[members]).mean())
            if row["user_errors"] is not None:
                bits = row["bits"] // series.users * int(members.sum())
                errors.add([int(unpack("user_errors", row["user_errors"])[members].sum())], bits)
    return {
        "power_per_user": power / count if count else None,
        **columns("ber", errors.estimate()),
        "ber_predicted": predicted / count if count else None,
    }
