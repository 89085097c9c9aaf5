"""The measures of one service's users, in the order of the columns of services.csv.

Each is the run's measure of the same name, worked out from the stored arrays by user.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sicbase.arrays import Flags, Floats
from sicsim.measures.intervals import UNKNOWN, Estimate, EventRate
from sicsim.measures.measure import Drops, Measure
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.radio.receiver.ber import gaussian_ber
from sicsim.scenario.keys.conditions import has_loop

_Pair = tuple[Floats, Floats]

_READS = (
    "powers",
    "snir",
    "user_errors",
    "user_block_errors",
    "user_blocks",
    "user_unsatisfied",
    "user_ber_predicted",
)


def _senders(drops: Drops) -> Flags:
    return drops.sends & drops.setting.members


def _summed(values: Floats, bases: Floats | int, users: Flags, is_measured: Flags) -> _Pair:
    """Each drop's sums over these users."""
    amounts, trials = (np.where(users, each, 0.0).sum(axis=1) for each in (values, bases))
    return np.where(is_measured, amounts, np.nan), trials


def _power(drops: Drops) -> _Pair:
    powers = drops.by_user("powers", "<f8", missing=0.0)
    return _summed(powers, 1, _senders(drops), drops.is_stored("powers"))


def _predicted_errors(drops: Drops) -> _Pair:
    if has_loop(drops.setting.keys):  # where the SNIR varies
        rates = drops.by_user("user_ber_predicted", "<f8", missing=0.0)
    else:
        rates = gaussian_ber(drops.by_user("snir", "<f8", missing=0.0))
    return _summed(rates, 1, _senders(drops), drops.is_stored("powers"))


def _errors(events: str, trials: str) -> Callable[[Drops], _Pair]:
    """A drop that lacks the errors by user, as in format 2, counts infinitely many."""

    def per_drop(drops: Drops) -> _Pair:
        senders = _senders(drops)
        is_measured = senders.any(axis=1) & (drops[trials] > 0)
        errors = drops.by_user(events, "<i4", missing=np.inf)
        return _summed(errors, drops.sent(trials), senders, is_measured)

    return per_drop


def _turned_away(drops: Drops) -> _Pair:
    members = np.broadcast_to(drops.setting.members, drops.admitted.shape)
    return _summed((~drops.admitted).astype(float), 1, members, drops.is_stored("admitted"))


def _unsatisfied(drops: Drops) -> _Pair:
    flags = drops.by_user("user_unsatisfied", "<u1", missing=0.0)
    judged = drops.judged & drops.setting.members
    return _summed(flags, 1, judged, drops.is_stored("user_unsatisfied"))


class _RateOfAllDrops(EventRate):
    """It is unknown if the events of any drop are, so that it never rests on just some."""

    is_whole = True

    def add(self, unit_events: Any, trials: Any) -> None:
        self.is_whole &= bool(np.isfinite(unit_events).all())
        if self.is_whole:
            super().add(unit_events, trials)

    def estimate(self) -> Estimate:
        return super().estimate() if self.is_whole else UNKNOWN


def _by_service(name: str, per_drop: Callable[[Drops], _Pair] | None, **changes: Any) -> Measure:
    measure = DROP_MEASURES[name]
    return replace(measure, per_drop=per_drop or measure.per_drop, reads=_READS, **changes)


_BIT_ERRORS = _errors("user_errors", "bits")
_BLOCK_ERRORS = _errors("user_block_errors", "blocks")

_MEASURES = (
    _by_service(
        "power_per_user", _power, label="Mean power of a user", applies=lambda scenario: True
    ),
    _by_service("ber", _BIT_ERRORS),
    _by_service("ber_predicted", _predicted_errors),
    _by_service("bler", _BLOCK_ERRORS, sums=lambda each: _RateOfAllDrops(each.users_per_cell)),
    _by_service("bler_mapped", None),
    _by_service("turned_away", _turned_away),
    _by_service("unsatisfied", _unsatisfied),
    _by_service("throughput_kbps", None),
    _by_service("drops_with_bit_errors", _BIT_ERRORS),
    _by_service("drops_with_block_errors", _BLOCK_ERRORS),
)

SERVICE_MEASURES = {measure.name: measure for measure in _MEASURES}
