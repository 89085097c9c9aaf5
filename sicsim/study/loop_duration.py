"""The one note on drops of the closed loop that are too short, with all the signs of that."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sicsim.measures.intervals import Mean
from sicsim.radio.loop.model import LoopModel
from sicsim.scenario.stages import Stages
from sicsim.study.series import Series, SummaryRow, counted_rows, summary_rows

# For its own error rate to be judged, a user at the target should lose at least so many blocks, or
# without a code live through so many cycles of the Doppler shift.
_FEWEST_LOSSES = 3
_FEWEST_CYCLES = 10
_COUNTED_SHARE = 2 / 3  # of a drop
# From the first half of the counted time to the second, smaller changes than these are harmless.
_NOTABLE_TRENDS_DB = {
    "noise_rise_trend_db": ("the noise rise", 0.2),
    "offset_trend_db": ("the outer loop's mean offset", 0.15),
}
_FAR_FROM_TARGET = 2  # a factor on the block error rate


class _Sign(NamedTuple):
    """A sign that drops are too short, with the duration that would be enough if that is known."""

    text: str
    enough_s: float = 0.0


def note_on_duration(every: Sequence[Series]) -> Iterator[str]:
    points = {series.point.index: series.point for series in every}
    models = [Stages(point.keys).loop for point in points.values()]
    rows = summary_rows(every)
    climbing = [row for row in rows if _is_climbing(row)]
    in_settings = [sign for model in models for sign in _signs_in_settings(model)]
    signs = [*_merged(in_settings, len(points)), *_signs_in_results(rows, climbing)]
    if not signs:
        return
    advice = "raise duration_s"
    if enough_s := max(sign.enough_s for sign in signs):
        advice = f"set duration_s to {math.ceil(round(enough_s, 6))} or more"
    if climbing:
        advice = f"raise outer_step_db or the target at which it starts, or {advice}"
    texts = "; ".join(sign.text for sign in signs)
    yield f"{texts}. To mend that, {advice}"


def _merged(signs: Sequence[_Sign], points: int) -> Iterator[_Sign]:
    """Give each sign once, however many of the sweep's points show it."""
    for text in dict.fromkeys(sign.text for sign in signs):
        durations_s = [sign.enough_s for sign in signs if sign.text == text]
        where = f" (at {len(durations_s)} of the sweep's {points} points)" if points > 1 else ""
        yield _Sign(text + where, max(durations_s))


def _signs_in_settings(model: LoopModel) -> Iterator[_Sign]:
    cycles = model.doppler_hz * model.counted_ttis * model.tti_s
    if not model.is_coded and 0 < cycles < _FEWEST_CYCLES:
        enough_s = _FEWEST_CYCLES / model.doppler_hz / _COUNTED_SHARE
        yield _Sign("a drop has too few fades to judge a user, so unsatisfied is rough", enough_s)
    losses_per_tti = model.bler_target * model.voice_activity
    between_losses_s = model.tti_s / losses_per_tti
    if model.is_coded and model.counted_ttis * losses_per_tti < _FEWEST_LOSSES:
        yield _Sign(
            "a drop is too short to judge a user by its blocks, so unsatisfied is partly chance",
            _FEWEST_LOSSES * between_losses_s / _COUNTED_SHARE,
        )
    if model.has_outer_loop and model.warm_up_ttis * losses_per_tti < 1:
        yield _Sign(
            "a drop is too short for the outer loop to settle, since a user at bler_target would "
            "lose less than one block in the warm-up",
            between_losses_s / (1 - _COUNTED_SHARE),
        )


def _signs_in_results(
    rows: Sequence[SummaryRow], climbing: Sequence[SummaryRow]
) -> Iterator[_Sign]:
    if climbing:
        highest = max(row.tally.value("bler") or 0 for row in climbing)
        yield _Sign(
            f"in {counted_rows(climbing)}, the outer loop is still climbing, so the block error "
            f"rate of up to {highest:.1%} is not yet at bler_target and the powers are too low"
        )
    for name, (what, notable_db) in _NOTABLE_TRENDS_DB.items():
        if moving := [row for row in rows if _has_trend(row, name, notable_db)]:
            largest_db = max((row.tally.value(name) or 0 for row in moving), key=abs)
            yield _Sign(
                f"in {counted_rows(moving)}, the loop has not settled, since {what} still has a "
                f"trend, of up to {largest_db:+.2f} dB from the first half of the counted time to "
                "the second"
            )
    if too_good := [row for row in rows if _is_far_under_target(row)]:
        yield _Sign(
            f"in {counted_rows(too_good)}, the block error rate is under half of bler_target, so "
            "the outer loop has not settled and the powers are too high"
        )


def _has_trend(row: SummaryRow, name: str, notable_db: float) -> bool:
    """Fading alone moves the two halves apart, so a trend must stand out from that scatter too."""
    sums = row.tally.sums[name]
    assert isinstance(sums, Mean)
    scatter_db = 2 * (sums.standard_error() or 0)
    return abs(row.tally.value(name) or 0) > max(notable_db, scatter_db)


def _is_far_under_target(row: SummaryRow) -> bool:
    keys = row.series.point.keys
    highest_rate = row.tally.estimate("bler")[2] or 1
    return keys.outer_step_db > 0 and highest_rate < keys.bler_target / _FAR_FROM_TARGET


def _is_climbing(row: SummaryRow) -> bool:
    """True if too many blocks are lost, and the outer loop is still raising its offsets for that.

    In overload many blocks are lost too, but handsets at their limits get no higher offsets. So the
    offsets must rise at least half as fast as they would if every lost block raised one.
    """
    model = Stages(row.series.point.keys).loop
    rate = row.tally.value("bler") or 0
    if not model.has_outer_loop or rate < _FAR_FROM_TARGET * model.bler_target:
        return False
    rise_per_block_db = model.outer_step_db * (rate - model.bler_target) / (1 - model.bler_target)
    full_trend_db = rise_per_block_db * model.voice_activity * model.counted_ttis / 2
    return _has_trend(row, "offset_trend_db", full_trend_db / 2)
