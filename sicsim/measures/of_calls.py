"""The measures of a traffic run, in the order of its summary. A replication counts as one drop."""

from sicbase.arrays import Floats
from sicsim.measures.intervals import EventRate, PositiveRatio, Total
from sicsim.measures.measure import Drops, Measure
from sicsim.measures.quantity import POWER_UNIT, Axis, Change, Form
from sicsim.scenario.units import in_dbm


def _blocked(replications: Drops) -> Floats:
    return replications["blocked_codes"] + replications["blocked_power"]


_MEASURES = (
    Measure(
        "replications",
        "The number of independent runs of this load",
        lambda r: (r.ones, r.ones),
        lambda setting: Total(),
        label="Replications",
        form=Form.COUNT,
    ),
    Measure(
        "offered_calls",
        "The calls that arrived after the warm-up",
        lambda r: (r["calls"], r.ones),
        lambda setting: Total(),
        label="Calls",
        form=Form.COUNT,
    ),
    Measure(
        "blocking",
        "The share of calls that were refused",
        lambda r: (_blocked(r), r["calls"]),
        lambda setting: EventRate(assumed_burst=setting.keys.spreading_factor),
        ends="beside",
        change=Change.DIFFERENCE,
        form=Form.SHARE,
        label="Blocking probability",
        axis=Axis(logarithmic=True, target="blocking_target", target_label="blocking target"),
        short_label="Blocking",
        can_flatter=True,
    ),
    Measure(
        "blocking_codes",
        "The share that was refused because no spreading code was free",
        lambda r: (r["blocked_codes"], r["calls"]),
        change=Change.DIFFERENCE,
        form=Form.SHARE,
        label="Blocking for lack of a code",
    ),
    Measure(
        "blocking_power",
        "The share that was refused because the allocator could not serve one more user",
        lambda r: (r["blocked_power"], r["calls"]),
        change=Change.DIFFERENCE,
        form=Form.SHARE,
        label="Blocking for lack of power",
    ),
    Measure(
        "carried_load",
        "The mean number of calls under way, in Erlang",
        lambda r: (r["call_seconds"], r["duration_s"]),
        lambda setting: PositiveRatio(),
        ends="beside",
        change=Change.DIFFERENCE,
        label="Carried load",
        unit="Erlang",
    ),
    Measure(
        "mean_power",
        "The total transmit power, averaged over time",
        lambda r: (r["energy"], r["duration_s"]),
        lambda setting: PositiveRatio(),
        ends="beside",
        change=Change.DECIBELS,
        label="Mean total power",
        short_label="Power",
        unit=POWER_UNIT,
        is_power=True,
        can_flatter=True,
    ),
    Measure(
        "energy_per_call",
        "The transmit power times the seconds, for each call that was admitted",
        lambda r: (r["energy"], r["calls"] - _blocked(r)),
        lambda setting: PositiveRatio(),
        ends="beside",
        change=Change.DECIBELS,
        label="Energy of a call",
        short_label="Energy",
        unit=f"{POWER_UNIT} s",
        is_power=True,
        can_flatter=True,
    ),
    Measure(
        "below_target",
        "The share of call time that is spent under the SNIR target",
        lambda r: (r["below_target_s"], r["call_seconds"]),
        change=Change.DIFFERENCE,
        form=Form.SHARE,
        label="Call time under the SNIR target",
        short_label="Under target",
    ),
    Measure(
        "unproven",
        "The number of solves that reached their limit without a proof",
        lambda r: (r["unproven"], r.ones),
        lambda setting: Total(),
        label="Unproven solves",
        form=Form.COUNT,
    ),
    Measure(
        "mean_power_dbm",
        "With physical units: the mean power in dBm",
        lambda r: (r["energy"], r["duration_s"]),
        in_db=True,
        applies=in_dbm,
        sums=lambda setting: PositiveRatio(),
        ends="last",
        compared_as="mean_power",
        label="Mean total power",
        short_label="Power",
        unit="dBm",
        is_power=True,
        can_flatter=True,
    ),
)

CALL_MEASURES = {measure.name: measure for measure in _MEASURES}
