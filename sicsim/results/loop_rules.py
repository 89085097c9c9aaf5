"""The signs that drops of the closed loop are too short, and how long they would have to be."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sicsim.measures.intervals import student_factor
from sicsim.results.table import ResultRow
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop
from sicsim.scenario.units import in_dbm

if TYPE_CHECKING:
    from sicsim.radio.loop.model import LoopModel

# For its own error rate to be judged, a user at the target should lose at least so many blocks, or
# without a code live through so many cycles of the Doppler shift.
_FEWEST_LOSSES = 3
_FEWEST_CYCLES = 10
_COUNTED_SHARE = 2 / 3  # of a drop
# From the first half of the counted time to the second, smaller changes than these are harmless.
_NOTABLE_TRENDS_DB = {"noise_rise_trend_db": 0.2, "offset_trend_db": 0.15}
_FAR_FROM_TARGET = 2  # a factor on the block error rate
_STRONGEST_HANDSET_DBM = 24  # of the usual power classes


def _loops(keys: Scenario) -> Sequence["LoopModel"]:
    """One for each service, and none for planned powers."""
    if not has_loop(keys):
        return ()
    from sicsim.scenario.stages import Stages  # only now, since it loads much of the simulator

    return Stages(keys).loops


def _seconds_to_judge(model: "LoopModel") -> float:
    """The duration in which a user's error rate can be judged, or 0 if the drops are that long."""
    if model.is_coded:
        losses_per_tti = model.bler_target * model.voice_activity
        is_short = model.counted_ttis * losses_per_tti < _FEWEST_LOSSES
        return _FEWEST_LOSSES * model.tti_s / losses_per_tti / _COUNTED_SHARE if is_short else 0.0
    cycles = model.doppler_hz * model.counted_ttis * model.tti_s
    is_short = 0 < cycles < _FEWEST_CYCLES
    return _FEWEST_CYCLES / model.doppler_hz / _COUNTED_SHARE if is_short else 0.0


def _seconds_to_settle(model: "LoopModel") -> float:
    """The outer loop learns only from lost blocks, so a user must lose one in the warm-up."""
    losses_per_tti = model.bler_target * model.voice_activity
    if not model.has_outer_loop or model.warm_up_ttis * losses_per_tti >= 1:
        return 0.0
    return model.tti_s / losses_per_tti / (1 - _COUNTED_SHARE)


def is_too_short_to_judge(row: ResultRow) -> bool:
    return any(map(_seconds_to_judge, _loops(row.keys)))


def is_unsettled(row: ResultRow) -> bool:
    """A loop that is still climbing has a mark of its own."""
    if not (loops := _loops(row.keys)) or is_climbing(row):
        return False
    has_trend = any(_has_trend(row, *each) for each in _NOTABLE_TRENDS_DB.items())
    return has_trend or any(map(_seconds_to_settle, loops)) or _is_far_under_target(row, loops)


def is_climbing(row: ResultRow) -> bool:
    """True if too many blocks are lost, and the outer loop is still raising its offsets for that.

    In overload many blocks are lost too, but handsets at their limits get no higher offsets. So the
    offsets must rise at least half as fast as they would if every lost block raised one.
    """
    model = max(_loops(row.keys), key=lambda each: each.bler_target, default=None)
    rate = row.value("bler") or 0
    if not (model and model.has_outer_loop) or rate < _FAR_FROM_TARGET * model.bler_target:
        return False
    rise_per_block_db = model.outer_step_db * (rate - model.bler_target) / (1 - model.bler_target)
    full_trend_db = rise_per_block_db * model.voice_activity * model.counted_ttis / 2
    return _has_trend(row, "offset_trend_db", full_trend_db / 2)


def _has_trend(row: ResultRow, name: str, notable_db: float) -> bool:
    """Fading alone moves the two halves apart, so a trend must stand out from that scatter too."""
    if (trend_db := row.value(name)) is None:
        return False
    standard_error_db = 0.0
    if (high_db := row.cells[name].high) is not None:
        standard_error_db = (high_db - trend_db) / student_factor(int(row.value("drops") or 0))
    return abs(trend_db) > max(notable_db, 2 * standard_error_db)


def _is_far_under_target(row: ResultRow, loops: Sequence["LoopModel"]) -> bool:
    if not (loops[0].has_outer_loop and "bler" in row.cells):
        return False
    lowest_target = min(model.bler_target for model in loops)
    return (row.cells["bler"].high or 1) < lowest_target / _FAR_FROM_TARGET


def advice_on_duration(rows: Sequence[ResultRow]) -> str:
    """One duration that mends all signs, so that no two notes give different ones."""
    points = {id(row.keys): row.keys for row in rows}.values()
    loops = [model for keys in points for model in _loops(keys)]
    if enough_s := max([0.0, *map(_seconds_to_judge, loops), *map(_seconds_to_settle, loops)]):
        return f"raise duration_s to {math.ceil(round(enough_s, 6))} or more"
    return "raise duration_s"


def advice_on_climbing(rows: Sequence[ResultRow]) -> str:
    return f"raise outer_step_db or the first target, or {advice_on_duration(rows)}"


def advice_on_floor(rows: Sequence[ResultRow]) -> str:
    keys = rows[0].keys
    farther = "keep users from the site with min_distance_m"
    if keys.max_power_dbm is not None and keys.max_power_dbm <= _STRONGEST_HANDSET_DBM:
        return farther
    return f"lower {'max_power_dbm' if in_dbm(keys) else 'max_power'}, or {farther}"
