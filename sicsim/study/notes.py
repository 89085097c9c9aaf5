"""What the reader of a finished sweep must be told before trusting its numbers."""

from collections.abc import Iterator, Sequence

from sicsim.scenario.conditions import has_loop, tests_outages, turns_users_away
from sicsim.scenario.stages import Stages
from sicsim.store.digest import MAPPED_BLOCKS
from sicsim.study.series import Series

_FEWEST_LOSSES = 3  # blocks that a user at the target should lose, for its own rate to be judged
_FEWEST_CYCLES = 10  # of the Doppler shift, likewise


def notes_on_results(every: Sequence[Series]) -> Iterator[str]:
    yield from _notes_by_user([each for each in every if turns_users_away(each.point.scenario)])
    yield from dict.fromkeys(_notes_on_loop([s for s in every if has_loop(s.point.scenario)]))
    by_drop = (series for series in every if tests_outages(series.point.scenario))
    if unproven := sum(series.tallies[0].unproven for series in by_drop):
        yield (
            f"{unproven} drops have no proof of their best order, since the search reached its "
            "limit of time or nodes, or cannot prove one for this filter. They stay in the means, "
            "and are counted in the column unproven, never as outages"
        )
    unbounded = sum(
        tally.shannon.count < tally.power.count
        for series in every
        for tally in series.tallies
        if series.point.scenario.shannon_limit
    )
    if unbounded:
        yield (
            f"{unbounded} rows have no Shannon limit, because in some of their drops no finite "
            "powers would serve the users at their targets"
        )
    few = [
        series.identity(position)
        for series in every
        for position, tally in enumerate(series.tallies)
        if tally.errors.rests_on_few() or tally.blocks.rests_on_few()
    ]
    if few:
        names = ", ".join(dict.fromkeys(row["allocator"] for row in few))
        yield (
            f"in {len(few)} of {sum(len(each.tallies) for each in every)} rows ({names}; such as "
            f"{few[-1]['case']} with {few[-1]['users']} users), the error rate and its interval "
            "rest on a few drops that make most of the errors; run more drops to publish them"
        )


def _notes_by_user(every: Sequence[Series]) -> Iterator[str]:
    tallies = [(s.identity(k)["allocator"], t) for s in every for k, t in enumerate(s.tallies)]
    if unproven := sum(tally.unproven for _, tally in tallies):
        yield (
            f"{unproven} allocations have no proof that their orders are the best, since a power "
            "limit forced another order, or a search reached its limit of time or nodes. See the "
            "column unproven, and lower_bound in the records"
        )
    if unsettled := {name: None for name, tally in tallies if tally.unserved}:
        yield (
            f"with {', '.join(unsettled)}, the cells' noise levels did not settle in some drops, "
            "or a user at its limit stayed under its target. They stay in the means, and are "
            "counted in the column unserved"
        )


def _notes_on_loop(every: Sequence[Series]) -> Iterator[str]:
    if unproven := sum(tally.unproven for series in every for tally in series.tallies):
        yield (
            f"in {unproven} drops of the closed loop, some order has no proof of being the best, "
            "since its search reached node_limit or time_limit_s; see the column unproven"
        )
    for point in {series.point.index: series.point for series in every}.values():
        yield from _notes_on_timing(Stages(point.scenario))
    unsettled = [
        series.identity(position)
        for series in every
        for position, tally in enumerate(series.tallies)
        if series.point.scenario.outer_step_db
        and (tally.blocks.estimate()[2] or 1) < series.point.scenario.bler_target / 2
    ]
    if unsettled:
        yield (
            f"in {len(unsettled)} rows (such as {unsettled[0]['allocator']} with "
            f"{unsettled[0]['users']} users), the block error rate is under half of bler_target, "
            "so the outer loop has not settled and the powers are too high; lower the SNIR target "
            "at which it starts, or raise duration_s"
        )


def _notes_on_timing(stages: Stages) -> Iterator[str]:
    model, target = stages.loop, stages.scenario.bler_target
    for name, asked_s, stretches in (
        ("replanning_ms", model.replanning_ms / 1000, model.stretches_per_plan),
        ("duration_s", model.duration_s, model.stretches),
    ):
        if abs(stretches * model.stretch_s / asked_s - 1) > 0.01:
            yield (
                f"{name} is rounded to {stretches * model.stretch_s * 1000:.4g} ms, since time "
                f"passes in steps of {model.stretch_slots} slots"
            )
    if not model.is_coded:
        if 0 < model.doppler_hz * model.counted_stretches * model.stretch_s < _FEWEST_CYCLES:
            enough_s = 1.5 * _FEWEST_CYCLES / model.doppler_hz
            yield (
                f"at {stages.scenario.speed_kmh:g} km/h a drop has too few fades to judge a user, "
                f"so unsatisfied is rough; set duration_s to {enough_s:.2g} or more"
            )
        return
    yield MAPPED_BLOCKS[0].lower() + MAPPED_BLOCKS[1:-1]
    if model.outer_step_db and model.warm_up_stretches * target < 1:
        yield (
            "a drop is too short for the outer loop to settle, since a user at bler_target would "
            "lose less than one block in the warm-up; set duration_s to "
            f"{3 * model.stretch_s / target:.2g} or more"
        )
    if model.counted_stretches * target < _FEWEST_LOSSES:
        yield (
            f"a drop is too short to judge a user, who sends {model.counted_stretches} counted "
            "blocks, so unsatisfied is partly chance; set duration_s to "
            f"{1.5 * _FEWEST_LOSSES * model.stretch_s / target:.2g} or more"
        )
