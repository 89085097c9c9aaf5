"""Notes on the closed loop: on settings that do not act as one would expect, and on its outcome."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sicsim.radio.allocation.registry import built_in_among
from sicsim.radio.channel.cases import is_asynchronous
from sicsim.radio.loop.model import DYNAMIC_RANGE_DB
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import Point
from sicsim.scenario.stages import Stages
from sicsim.scenario.units import in_dbm
from sicsim.store.digest import MAPPED_BLOCKS
from sicsim.study.loop_duration import note_on_duration
from sicsim.study.series import Series, SummaryRow, counted_rows, summary_rows

_NOTABLE_PADDING = 0.03
# In a real network, too, a few users stand so near a site that they sit at the floor.
_NOTABLE_FLOOR = 0.01
_STRONGEST_HANDSET_DBM = 24  # of the usual power classes


class _Note(NamedTuple):
    """Notes of the same kind differ only in their numbers."""

    kind: str
    text: str


def notes_on_loop(every: Sequence[Series]) -> Iterator[str]:
    """Each kind of note is given once, however many points of the sweep it holds for."""
    points = {series.point.index: series.point for series in every}
    texts_by_kind: dict[str, list[str]] = {}
    for point in points.values():
        for kind, text in _notes_on_point(point):
            texts_by_kind.setdefault(kind, []).append(text)
    for texts in texts_by_kind.values():
        if len(set(texts)) == 1 and len(texts) == len(points):
            yield texts[0]
        else:
            count = f"{len(texts)} of the sweep's {len(points)} points in the closed loop"
            yield f"{texts[0]}. A note of this kind holds for {count}"
    yield from note_on_duration(every)
    yield from _notes_on_outcome(summary_rows(every))
    yield from _notes_on_twins(every)


def _notes_on_point(point: Point) -> Iterator[_Note]:
    stages = Stages(point.keys)
    yield from _notes_on_timing(stages)
    yield from _notes_on_meaning(stages)
    if stages.loop.is_coded:
        yield from _notes_on_blocks(stages)
    if stages.loop.has_outer_loop:
        yield from _notes_on_outer_loop(stages, point.as_release_4)


def _notes_on_timing(stages: Stages) -> Iterator[_Note]:
    model = stages.loop
    for name, asked_s, ttis in (
        ("replanning_ms", model.replanning_ms / 1000, model.ttis_per_plan),
        ("duration_s", model.duration_s, model.ttis),
    ):
        if abs(ttis * model.tti_s / asked_s - 1) > 0.01:
            yield _Note(
                name,
                f"{name} is rounded to {ttis * model.tti_s * 1000:.4g} ms, since time passes in "
                f"steps of {model.tti_slots} slots",
            )


def _notes_on_meaning(stages: Stages) -> Iterator[_Note]:
    """Allocators and keys that mean less in the loop than they do with planned powers."""
    keys = stages.scenario
    for allocator in built_in_among(keys.allocators):
        if not allocator.sets_powers:
            yield _Note(
                "no power control",
                f"the closed loop always controls the powers, so {allocator.name} cannot keep them "
                "equal. It only aims each user at the SNIR that equal powers would give it, or at "
                "its target if that power is the user's limit, which gives the numbers of sorted. "
                'For equal powers, set power_control = "planned"',
            )
    cancels = stages.loop.cancels or keys.parallel_stages
    if keys.estimation_error and keys.residual_fraction is None and cancels:
        yield _Note(
            "estimation",
            "in the closed loop, channel_estimation says how a cell knows its channels, so "
            "estimation_error only sets a further share of a user that cancellation leaves behind",
        )
    if keys.codes == "long" and len({is_asynchronous(case) for case in keys.cases}) > 1:
        yield _Note(
            "cases",
            "with long codes the users' delays play no part in the closed loop, so the synchronous "
            "and the asynchronous case give the same numbers",
        )


def _notes_on_blocks(stages: Stages) -> Iterator[_Note]:
    model = stages.loop
    yield _Note("mapped", MAPPED_BLOCKS[0].lower() + MAPPED_BLOCKS[1:-1])
    rate = f"{stages.bit_rate_kbps:.4g} kbit/s"
    if model.padding_share > _NOTABLE_PADDING:
        extra_db = -10 * np.log10(1 - model.padding_share)
        yield _Note(
            "padding",
            f"a block is padded to whole slots, so {model.padding_share:.0%} of its time is "
            f"padding. The rate is {rate}, and a bit takes {extra_db:.1f} dB more energy than its "
            "Eb/N0 says; set block_ms to fill the time with repeated bits instead",
        )
    if model.block_ms and abs(model.tti_s * 1000 / model.block_ms - 1) > 0.01:
        yield _Note(
            "block_ms",
            f"block_ms is rounded to {model.tti_s * 1000:.4g} ms, which is {model.tti_slots} whole "
            f"slots, so the rate is {rate}",
        )


def _notes_on_outer_loop(stages: Stages, as_release_4: bool) -> Iterator[_Note]:
    keys = stages.scenario
    classes = stages.users_in_turn
    asked_db = 10 * np.log10(stages.radio(classes).snir_target)
    right_db = 10 * np.log10(stages.right_start(classes))
    highest = int(np.argmax(asked_db))
    too_high = f"an SNIR of {asked_db[highest]:.1f} dB is far above what the code needs"
    if right_db[highest] < asked_db[highest] and as_release_4:
        yield _Note(
            "old start",
            f"this folder was begun by release 4, which started the outer loop at the target. But "
            f"{too_high}, so its powers and noise rises are too high. New drops start there too, "
            "so that two kinds are not mixed; run into a new folder for the right numbers",
        )
    elif right_db[highest] < asked_db[highest]:
        yield _Note(
            "start",
            f"the target is only where the outer loop starts, and {too_high}, so the loop starts "
            f"at {right_db[highest]:.1f} dB instead; to hold a fixed target, set outer_step_db = 0",
        )
    margins = [each.name for each in built_in_among(keys.allocators) if each.adds_margin]
    if len(set(asked_db.tolist())) > 1:
        margins.append("the services' own targets")
    if margins:
        yield _Note(
            "margins",
            "the outer loop takes every user to bler_target, so it wears away any effect of "
            f"{' and '.join(margins)}; to keep it, set outer_step_db = 0",
        )


def _notes_on_outcome(rows: Sequence[SummaryRow]) -> Iterator[str]:
    if unproven := sum(row.tally.value("unproven") or 0 for row in rows):
        yield (
            f"in {unproven} drops of the closed loop, some order has no proof of being the best, "
            "since its search reached node_limit or time_limit_s; see the column unproven"
        )
    if share := max((row.tally.value("unheard") or 0 for row in rows), default=0):
        yield (
            f"up to {_percent(share)} of the users have no link to any cell. They do not send, so "
            "they are left out of the powers and the error rates, and they count as unsatisfied"
        )
    if at_floor := [row for row in rows if (row.tally.value("at_floor") or 0) > _NOTABLE_FLOOR]:
        share = max(row.tally.value("at_floor") or 0 for row in at_floor)
        yield (
            f"in {counted_rows(at_floor)}, up to {_percent(share)} of the users sit at the floor, "
            f"{_advice_on_floor(at_floor[0].series.point.keys)}"
        )


def _advice_on_floor(keys: Scenario) -> str:
    key = "max_power_dbm" if in_dbm(keys) else "max_power"
    remedy = "keep users farther from the site with min_distance_m"
    if keys.max_power_dbm is None or keys.max_power_dbm > _STRONGEST_HANDSET_DBM:
        remedy = f"lower {key}, or {remedy}"
    return (
        f"{DYNAMIC_RANGE_DB} dB under {key}, and cannot send as little as they are told to. That "
        f"raises the noise for all; {remedy}"
    )


def _notes_on_twins(every: Sequence[Series]) -> Iterator[str]:
    """Name allocators that the loop cannot tell apart, whatever the cause."""
    is_twin: dict[tuple[str, str], bool] = {}
    for series in every:
        for pair in itertools.combinations(series.tallies, 2):
            first, second = (series.tallies[name].value("mean_power") for name in pair)
            is_twin[pair] = is_twin.get(pair, True) and first == second
    if twins := [" and ".join(pair) for pair, is_same in is_twin.items() if is_same]:
        yield (
            f"{'; '.join(twins)} give the same numbers here. The closed loop takes only an order "
            "and the SNIRs to aim at from an allocator, and theirs are the same"
        )


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
