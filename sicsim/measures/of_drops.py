"""The measures of a run of drops, in the order of the summary's columns.

The store, the summary, exports, comparisons, figures and docs/measures.md all read this list. To
add a measure, declare it here, and put its stored columns into the record that a measurement in
`study/measurements` returns.
"""

import numpy as np

from sicbase.arrays import Floats
from sicbase.tolerances import AT_TARGET
from sicsim.measures.intervals import (
    EffectiveUnits,
    EventRate,
    Mean,
    PositiveRatio,
    RatioOfMeans,
    Throughput,
    Total,
)
from sicsim.measures.measure import Column, Drops, Measure, Setting
from sicsim.measures.quantity import POWER_UNIT, Axis, Change, Form
from sicsim.radio.receiver.linear import MOST_GROWTH
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import (
    counts_users,
    has_loop,
    has_network,
    has_noise_rise,
    is_coded,
    maps_blocks,
    tests_outages,
    turns_users_away,
)
from sicsim.scenario.units import in_dbm

_Pair = tuple[Floats, Floats]


def _total(setting: Setting) -> Total:
    return Total()


def _positive(setting: Setting) -> PositiveRatio:
    return PositiveRatio()


def _share(setting: Setting) -> EventRate:
    return EventRate(assumed_burst=1)


def _error_rate(setting: Setting) -> EventRate:
    """One wrong bit, or block, may spoil that of every later user in the cell."""
    return EventRate(assumed_burst=setting.users_per_cell)


def _decoded_error_rate(setting: Setting) -> EventRate:
    """About half of the bits of a wrong block are wrong."""
    return EventRate(assumed_burst=setting.users_per_cell * setting.keys.block_bits / 2)


def _only_where(is_measured: np.ndarray | bool, amounts: Floats) -> Floats:
    return np.where(is_measured, amounts, np.nan)


def _is_kept(drops: Drops) -> np.ndarray:
    """False for an outage that is left out of the means."""
    return ~np.isnan(drops["total_power"])


def _outages(drops: Drops) -> _Pair:
    return _only_where(tests_outages(drops.setting.keys), drops["outage"]), drops.ones


def _unserved(drops: Drops) -> _Pair:
    is_unserved = (drops["served"] == 0) & (drops["outage"] == 0)
    return is_unserved.astype(float), drops.ones


def _failed(drops: Drops) -> _Pair:
    has_failed = (drops["outage"] == 1) | (drops["served"] != 1)
    return has_failed.astype(float), drops.ones


def _total_power(drops: Drops) -> _Pair:
    return drops["total_power"], drops.ones


def _predicted_errors(drops: Drops) -> _Pair:
    """Each drop counts by its share of users who send."""
    shares = drops.senders / drops.setting.users
    return _only_where(_is_kept(drops), shares * np.nan_to_num(drops["ber_predicted"])), shares


def _shannon_bounds(drops: Drops) -> Floats:
    """Infinite where no finite powers exist. Format 3 stored a huge number there for a network."""
    bounds = drops["shannon_power"]
    ceiling = np.inf
    if drops.setting.cells > 1:
        ceiling = MOST_GROWTH * np.nan_to_num(drops["ap_power"]).max()
    is_measured = _is_kept(drops) & (drops.setting.keys.power_control == "planned")
    return _only_where(is_measured, np.where(bounds < ceiling, bounds, np.inf))


def _below_target(drops: Drops) -> _Pair:
    """In the closed loop the SNIR has no fixed target, so this is not measured there."""
    snir = drops.by_user("snir", "<f8", missing=np.inf)
    is_below = drops.admitted & (snir < drops.setting.targets * AT_TARGET)
    is_measured = _is_kept(drops) & (not has_loop(drops.setting.keys))
    return _only_where(is_measured, is_below.sum(axis=1)), drops.senders


def _share_of_users(drops: Drops, column: str) -> _Pair:
    return drops[column], drops.ones * drops.setting.users


def _power_per_user(drops: Drops) -> _Pair:
    return drops["total_power"] * drops.setting.cells, drops.senders


def _throughput(drops: Drops) -> _Pair:
    """A user who sends every block without an error gets its whole bit rate."""
    setting = drops.setting
    if setting.bit_rates_kbps is None:
        return drops.ones * np.nan, drops.ones
    sent = drops.sent("blocks")
    lost = drops.by_user("user_block_errors", "<i4", missing=np.nan)
    if setting.members is True:  # format 2 kept only their sum, and its users all had one bit rate
        shared = np.nan_to_num(drops["block_errors"])[:, None] / setting.users
        lost = np.where(np.isnan(lost), shared, lost)
    most = setting.counted_blocks or np.maximum(sent.max(axis=1), 1)
    rates = ((sent - lost) * setting.bit_rates_kbps * setting.members).sum(axis=1) / most
    return _only_where(_is_kept(drops), rates / setting.cells), drops.ones


def _has_shannon_limit(scenario: Scenario) -> bool:
    return scenario.shannon_limit


_COUNTS = (
    Measure(
        "drops",
        "All drops, outages included",
        lambda d: (d.ones, d.ones),
        _total,
        label="Drops",
        form=Form.COUNT,
    ),
    Measure(
        "outages",
        "The number of drops in which no order meets the power limits",
        _outages,
        _total,
        stores={"outage": Column("INTEGER NOT NULL")},
        change=Change.DIFFERENCE,
        form=Form.COUNT,
        label="Drops in outage",
        share_label="Share of drops in outage",
    ),
    Measure(
        "unproven",
        "The number of drops in which an exact search ended without a proof",
        lambda d: (d["unproven"], d.ones),
        _total,
        stores={"unproven": Column("INTEGER NOT NULL")},
        label="Unproven drops",
        form=Form.COUNT,
    ),
    Measure(
        "unserved",
        "The number of other drops than outages in which a power limit held this allocator back",
        _unserved,
        _total,
        stores={"served": Column("INTEGER")},
        change=Change.DIFFERENCE,
        form=Form.COUNT,
        label="Drops held back",
        share_label="Share of drops unserved",
    ),
)

_POWER_AND_BITS = (
    Measure(
        "mean_power",
        "The total transmit power, averaged over the drops that are kept",
        _total_power,
        stores={"total_power": Column("REAL")},
        change=Change.DECIBELS,
        label="Mean total power",
        sums=_positive,
        ends="last",
        short_label="Power",
        is_power=True,
        can_flatter=True,
        unit=POWER_UNIT,
    ),
    Measure(
        "power_ratio_db",
        "The power saving: AP's mean power over this row's, in dB. It is there even if `ap` is not "
        "among the allocators",
        lambda d: (d["ap_power"], d["total_power"]),
        lambda setting: RatioOfMeans(),
        ends="beside",
        in_db=True,
        stores={"ap_power": Column("REAL")},
        change=Change.DECIBELS,
        label="Power saving over AP, η",
        unit="dB",
        short_label="Saving",
        is_power=True,
        can_flatter=True,
    ),
    Measure(
        "ber",
        "The bit error rate, which is `bit_errors` over `bits`",
        lambda d: (d["bit_errors"], d["bits"]),
        _error_rate,
        ends="beside",
        stores={"bit_errors": Column("INTEGER"), "bits": Column("INTEGER")},
        change=Change.RATIO,
        label="Bit error rate",
        axis=Axis(logarithmic=True, target="ber_target", target_label="BER target"),
        short_label="BER",
        form=Form.ERROR_RATE,
    ),
    Measure(
        "bit_errors",
        "The bits that were decided wrongly, before any decoding",
        lambda d: (d["bit_errors"], d["bits"]),
        _total,
        label="Bit errors",
        form=Form.COUNT,
    ),
    Measure(
        "bits",
        "The bits that were sent",
        lambda d: (d["bits"], d["bits"]),
        _total,
        label="Bits",
        form=Form.COUNT,
    ),
    Measure(
        "ber_predicted",
        "The bit error rate that the SNIR predicts, for Gaussian interference and perfect "
        "cancellation",
        _predicted_errors,
        stores={"ber_predicted": Column("REAL")},
        change=Change.RATIO,
        label="Predicted bit error rate",
        axis=Axis(
            logarithmic=True,
            target="ber_target",
            target_label="BER target",
            note="Gaussian estimate with no wrong decisions,\nnot a count of errors",
        ),
        short_label="Predicted BER",
        form=Form.ERROR_RATE,
    ),
    Measure(
        "mean_power_dbm",
        "With physical units: the mean power in dBm. `mean_power` is then in mW",
        _total_power,
        in_db=True,
        applies=in_dbm,
        sums=_positive,
        ends="last",
        short_label="Power",
        is_power=True,
        can_flatter=True,
        label="Mean total power",
        unit="dBm",
        compared_as="mean_power",
    ),
    Measure(
        "shannon_power",
        "With `shannon_limit`: the mean of the bound on the total power",
        lambda d: (_shannon_bounds(d), d.ones),
        applies=_has_shannon_limit,
        stores={"shannon_power": Column("REAL", 2, _has_shannon_limit)},
        change=Change.DECIBELS,
        label="Shannon limit",
        unit=POWER_UNIT,
    ),
    Measure(
        "shannon_ratio_db",
        "With `shannon_limit`: AP's mean power over that bound, in dB",
        lambda d: (_only_where(~np.isnan(_shannon_bounds(d)), d["ap_power"]), _shannon_bounds(d)),
        in_db=True,
        applies=_has_shannon_limit,
        label="Shannon limit's saving over AP",
        short_label="Shannon limit",
        unit="dB",
    ),
)

_BLOCKS = (
    Measure(
        "bler",
        "With coding: the block error rate, which is `block_errors` over `blocks`",
        lambda d: (d["block_errors"], d["blocks"]),
        _error_rate,
        ends="beside",
        applies=is_coded,
        stores={
            "block_errors": Column("INTEGER", 2, is_coded),
            "blocks": Column("INTEGER", 2, is_coded),
        },
        change=Change.RATIO,
        label="Block error rate",
        axis=Axis(logarithmic=True, target="bler_target"),
        short_label="BLER",
        form=Form.ERROR_RATE,
    ),
    Measure(
        "block_errors",
        "With coding: the blocks that were lost",
        lambda d: (d["block_errors"], d["blocks"]),
        _total,
        applies=is_coded,
        label="Block errors",
        form=Form.COUNT,
    ),
    Measure(
        "blocks",
        "With coding: the blocks that were sent",
        lambda d: (d["blocks"], d["blocks"]),
        _total,
        applies=is_coded,
        label="Blocks",
        form=Form.COUNT,
    ),
    Measure(
        "ber_decoded",
        "With coding: the share of information bits that are wrong after decoding",
        lambda d: (d["decoded_errors"], d["blocks"] * d.setting.keys.block_bits),
        _decoded_error_rate,
        ends="beside",
        applies=is_coded,
        stores={"decoded_errors": Column("INTEGER", 2, is_coded)},
        change=Change.RATIO,
        label="Decoded bit error rate",
        axis=Axis(logarithmic=True, target="ber_target", target_label="BER target"),
        short_label="Decoded BER",
        form=Form.ERROR_RATE,
    ),
    Measure(
        "bler_mapped",
        "1 if this row's block errors are mapped and not counted, as they are in the closed loop",
        lambda d: (d["blocks"] * has_loop(d.setting.keys), d["blocks"]),
        applies=maps_blocks,
        stores={"bler_mapped": Column("INTEGER", 4, maps_blocks)},
        label="Block errors are mapped",
        short_label="Mapped",
        form=Form.FLAG,
    ),
)

_USERS = (
    Measure(
        "below_target",
        "The share of users under their SNIR target, with perfect cancellation. It is drawn if "
        '`equal` is run. With `outages = "include"`, it is what papers on non-orthogonal multiple '
        "access call the outage probability",
        _below_target,
        _share,
        ends="beside",
        reads=("snir",),
        change=Change.DIFFERENCE,
        form=Form.SHARE,
        label="Share of users under their SNIR target",
        axis=Axis(logarithmic=True),
        short_label="Under target",
    ),
    Measure(
        "turned_away",
        'With `outages = "per-user"`: the share of users turned away. `outages` is then empty, and '
        "the error rates and `below_target` count only the other users",
        lambda d: _share_of_users(d, "turned_away"),
        _share,
        ends="beside",
        applies=turns_users_away,
        stores={"turned_away": Column("INTEGER", 3, turns_users_away)},
        change=Change.DIFFERENCE,
        form=Form.SHARE,
        label="Share of users turned away",
        axis=Axis("turned_away", "Users turned away", target="outage_target", least_top=0.1),
        short_label="Turned away",
        can_flatter=True,
    ),
    Measure(
        "unsatisfied",
        "In the closed loop: the share of users whose own error rate is over three times the "
        "target, or whom no cell hears. Users who paused throughout and sent no block are left out",
        lambda d: (d["unsatisfied"], d.judged.sum(axis=1).astype(float)),
        _share,
        ends="beside",
        applies=has_loop,
        stores={"unsatisfied": Column("INTEGER", 4, has_loop)},
        reads=("user_blocks", "user_unsatisfied"),
        change=Change.DIFFERENCE,
        form=Form.SHARE,
        label="Share of unsatisfied users",
        axis=Axis(
            "unsatisfied",
            "Unsatisfied users: those with over three times the target's error rate",
            target="outage_target",
            least_top=0.1,
        ),
        short_label="Unsatisfied",
    ),
    Measure(
        "power_per_user",
        "Where users are turned away, and in the closed loop: the mean power of a user who sends",
        _power_per_user,
        applies=counts_users,
        change=Change.DECIBELS,
        label="Mean power of a served user",
        sums=_positive,
        ends="last",
        short_label="Power",
        is_power=True,
        can_flatter=True,
        unit=POWER_UNIT,
    ),
    Measure(
        "power_per_user_dbm",
        "The same in dBm, with physical units",
        _power_per_user,
        in_db=True,
        applies=lambda scenario: counts_users(scenario) and in_dbm(scenario),
        sums=_positive,
        ends="last",
        short_label="Power",
        is_power=True,
        can_flatter=True,
        label="Mean power of a served user",
        unit="dBm",
        compared_as="power_per_user",
    ),
    Measure(
        "other_cell_factor",
        "In a network: a user's gains to all other cells over that to its own, before fading, as a "
        "mean over users",
        lambda d: (_only_where(d.setting.cells > 1, d["other_cell_factor"]), d.ones),
        applies=has_network,
        stores={"other_cell_factor": Column("REAL", 3, has_network)},
        change=Change.DIFFERENCE,
        label="Other-cell factor",
    ),
    Measure(
        "noise_rise_db",
        "In a network or the closed loop: the noise rise in dB, averaged over the cells",
        lambda d: (d["noise_rise_db"], d.ones),
        lambda setting: Mean(),
        ends="beside",
        applies=has_noise_rise,
        stores={"noise_rise_db": Column("REAL", 3, has_noise_rise)},
        change=Change.DIFFERENCE,
        label="Noise rise",
        unit="dB",
        axis=Axis(
            "noise_rise",
            "Noise rise: all that a cell receives, over the thermal noise",
            target="noise_rise_target_db",
            least_top=1,
        ),
        can_flatter=True,
    ),
)

_THROUGHPUT = Measure(
    "throughput_kbps",
    "With coding: the information bits of the good blocks, in kbit/s for each cell",
    _throughput,
    lambda setting: Throughput(),
    ends="beside",
    applies=is_coded,
    reads=("powers", "user_blocks", "user_block_errors"),
    change=Change.DIFFERENCE,
    label="Throughput per cell",
    short_label="Throughput",
    unit="kbit/s",
    axis=Axis(least_top=0),
)


def _drops_with(errors: str) -> Measure:
    """The number of drops that make most of these errors."""
    return Measure(
        f"drops_with_{errors}", "", lambda d: (d[errors], d.ones), lambda setting: EffectiveUnits()
    )


def _users_in_loop(name: str) -> Measure:
    """The share of users whom a stored count of the closed loop counts."""
    stores = {name: Column("INTEGER", 5, has_loop)}
    return Measure(name, "", lambda d: _share_of_users(d, name), applies=has_loop, stores=stores)


def _trend_in_loop(name: str) -> Measure:
    return Measure(
        name,
        "",
        lambda d: (d[name], d.ones),
        lambda setting: Mean(),
        applies=has_loop,
        stores={name: Column("REAL", 5, has_loop)},
    )


_NOT_IN_SUMMARY = (
    Measure("failed_drops", "", _failed, _share),
    Measure(
        "seconds", "", lambda d: (d["seconds"], d.ones), _total, stores={"seconds": Column("REAL")}
    ),
    _drops_with("bit_errors"),
    _drops_with("block_errors"),
    _users_in_loop("unheard"),
    _users_in_loop("at_floor"),
    _trend_in_loop("noise_rise_trend_db"),
    _trend_in_loop("offset_trend_db"),
)

DROP_MEASURES = {
    measure.name: measure
    for measure in (*_COUNTS, *_POWER_AND_BITS, *_BLOCKS, *_USERS, _THROUGHPUT, *_NOT_IN_SUMMARY)
}
