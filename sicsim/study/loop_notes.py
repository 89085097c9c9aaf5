"""Notes on the closed loop: on settings that do not act as one would expect."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sicsim.common.numbers import brief
from sicsim.radio.allocation.registry import built_in_among
from sicsim.radio.channel.cases import is_asynchronous
from sicsim.scenario.points import Point
from sicsim.scenario.services import has_own_bit_rates, service_names, turn_of_deal
from sicsim.scenario.stages import Stages
from sicsim.study.series import Series

_NOTABLE_PADDING = 0.03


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
            example = "" if len(set(texts)) == 1 else ", for example"
            yield f"at {len(texts)} of the loop's {len(points)} points{example}, {texts[0]}"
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
                f"in the closed loop, {allocator.name} only aims each user at the SNIR that equal "
                "powers would give it, or at its target; for equal powers, set "
                'power_control = "planned"',
            )
    cancels = stages.loop.cancels or keys.parallel_stages
    if keys.estimation_error and keys.residual_fraction is None and cancels:
        yield _Note(
            "estimation",
            "in the closed loop, estimation_error only adds to what cancellation leaves behind; "
            "to say how a cell knows its channels, set channel_estimation",
        )
    if keys.codes == "long" and len({is_asynchronous(case) for case in keys.cases}) > 1:
        yield _Note(
            "cases",
            "with long codes the users' delays play no part in the closed loop, so the synchronous "
            "and the asynchronous case give the same numbers; list only one",
        )


def _notes_on_blocks(stages: Stages) -> Iterator[_Note]:
    model = max(stages.loops, key=lambda each: each.padding_share)
    rate = f"{' and '.join(map(brief, stages.bit_rates_kbps))} kbit/s"
    if model.padding_share > _NOTABLE_PADDING:
        extra_db = -10 * np.log10(1 - model.padding_share)
        yield _Note(
            "padding",
            f"{model.padding_share:.0%} of a block's slots is padding, so "
            f"the rate is {rate} and a bit takes {extra_db:.1f} dB more than its Eb/N0; set "
            "block_ms to repeat bits instead",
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
    whose = f" of {service_names(keys)[turn_of_deal(keys)[highest]]}" if keys.services else ""
    target = f"the target{whose}, an SNIR of {asked_db[highest]:.1f} dB,"
    too_high = f"{target} is well above what the code needs"
    if right_db[highest] < asked_db[highest] and as_release_4:
        yield _Note(
            "old start",
            "this folder was begun by release 4, whose outer loop started far above what the code "
            "needs, so all its powers are too high, in new drops too; run into a new folder for "
            "the right numbers",
        )
    elif right_db[highest] < asked_db[highest]:
        yield _Note(
            "start",
            f"{too_high}, so the outer loop starts at {right_db[highest]:.1f} dB instead; to hold "
            "a fixed target, set outer_step_db = 0",
        )
    margins = [each.name for each in built_in_among(keys.allocators) if each.adds_margin]
    if len(set(asked_db.tolist())) > 1 and not has_own_bit_rates(keys):
        margins.append("the services' own targets")
    if margins:
        yield _Note(
            "margins",
            "the outer loop takes every user to bler_target, so it wears away any effect of "
            f"{' and '.join(margins)}; to keep it, set outer_step_db = 0",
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
            f"{'; '.join(twins)} give the same numbers, since the closed loop takes only an order "
            "and target SNIRs from an allocator; list only one"
        )
