"""Every reason why a number could mislead, each with its one rule and its one wording.

To add one, declare it here and list it in `ALL_MARKS`. Every output then shows it.
"""

from collections.abc import Callable

from sicsim.measures.quantity import Quantity
from sicsim.results import loop_rules
from sicsim.results.table import Mark, ResultRow
from sicsim.scenario.keys.conditions import has_network, maps_blocks

NOTABLE_SHARE = 0.05
FEWEST_DROPS = 8
"""With fewer, the spread between drops is too poorly known for an interval to hold."""

_OVER = f"over {NOTABLE_SHARE:.0%}"
_OVER_HALF = 0.6
# If most errors come from fewer drops than this, their interval covers the true rate too seldom.
_FEWEST_DROPS_WITH_ERRORS = 10
# In a real network, too, a few users stand so near a site that they sit at the floor.
_NOTABLE_AT_FLOOR = 0.01


def _count(row: ResultRow, column: str) -> float:
    return row.value(column) or 0


def _outages_left_out(row: ResultRow) -> float:
    return _count(row, "outages") if row.keys.outages == "exclude" else 0


def _drops_kept(row: ResultRow) -> float:
    return _count(row, "drops") - _outages_left_out(row)


def _share_left_out(row: ResultRow) -> float:
    return _outages_left_out(row) / max(_count(row, "drops"), 1)


def _share_held_back(row: ResultRow) -> float:
    """Of the drops in the means. An outage that is kept in holds every allocator back."""
    held = _count(row, "unserved") + _count(row, "outages") - _outages_left_out(row)
    return held / max(_drops_kept(row), 1)


def _share_under_target(row: ResultRow) -> float:
    return _count(row, "below_target")


def _misses_targets(row: ResultRow) -> bool:
    """True if that is not just because a power limit held the allocator back.

    Where users move or other cells interfere, the SNIR scatters round the one that was planned.
    About half of the users are then a little under their target with any allocator.
    """
    scatters = has_network(row.keys) or row.keys.speed_kmh
    is_notable = _share_under_target(row) > (_OVER_HALF if scatters else NOTABLE_SHARE)
    return is_notable and _share_held_back(row) <= NOTABLE_SHARE


def _few_drops_make_the_errors(row: ResultRow) -> bool:
    """If all drops together are few, another mark says so. Half of all drops are never few."""
    if _drops_kept(row) < FEWEST_DROPS:
        return False
    fewest = min(_FEWEST_DROPS_WITH_ERRORS, _drops_kept(row) / 2)
    counts = map(row.value, ("drops_with_bit_errors", "drops_with_block_errors"))
    return any(count and count < fewest for count in counts)


def _may_pass_shannon(row: ResultRow) -> bool:
    return bool(
        row.keys.outages == "include" and row.value("outages") and row.value("shannon_power")
    )


def _named(*names: str) -> Callable[[Quantity], bool]:
    return lambda quantity: quantity.name in names


def _is_power(quantity: Quantity) -> bool:
    return quantity.is_power


def _can_flatter(quantity: Quantity) -> bool:
    return quantity.can_flatter


_OUTAGES_HEADING = "Up to {} of the drops are outages, and left out"

LEFT_OUT = Mark(
    "left-out",
    label=f"{_OVER} left out",
    meaning=f"{_OVER} of the drops are left out, as outages",
    rule=lambda row: NOTABLE_SHARE < _share_left_out(row) <= 0.5,
    marker="o",
    share=_share_left_out,
    heading=_OUTAGES_HEADING,
)
MOSTLY_LEFT_OUT = Mark(
    "mostly-left-out",
    label="most drops left out",
    meaning="most drops are left out, as outages",
    rule=lambda row: _share_left_out(row) > 0.5,
    marker="s",
    share=_share_left_out,
    heading=_OUTAGES_HEADING,
    is_faint=True,
)
HELD_BACK = Mark(
    "held-back",
    label=f"{_OVER} held at limit",
    meaning=f"a power limit held an allocator back in {_OVER} of the drops",
    about=_can_flatter,
    rule=lambda row: _share_held_back(row) > NOTABLE_SHARE,
    marker="s",
    share=_share_held_back,
)
UNDER_TARGET = Mark(
    "under-target",
    label=f"{_OVER} miss target",
    meaning=f"{_OVER} of the users miss their SNIR target",
    about=_can_flatter,
    rule=_misses_targets,
    marker="D",
    share=_share_under_target,
)
UNSATISFIED = Mark(
    "unsatisfied",
    label=f"{_OVER} unsatisfied",
    meaning=f"{_OVER} of the users are unsatisfied",
    about=_can_flatter,
    rule=lambda row: _count(row, "unsatisfied") > NOTABLE_SHARE,
    marker="D",
)
CALLS_UNDER_TARGET = Mark(
    "calls-under-target",
    label="calls under target",
    meaning="admitted calls spend more than blocking_target of their time under the SNIR target",
    about=_can_flatter,
    traffic_rule=lambda row: _share_under_target(row) > row.keys.blocking_target,
    marker="o",
    share=_share_under_target,
    heading="Ringed: admitted calls spend up to {}\nof their time under the SNIR target",
)
UNPROVEN = Mark(
    "unproven",
    label="some orders unproven",
    meaning="some orders have no proof of being the best",
    about=lambda quantity: quantity.can_flatter or quantity.name in ("outages", "failed_drops"),
    rule=lambda row: row.value("unproven"),
    traffic_rule=lambda row: row.value("unproven"),
    marker="p",
    remedy="the column unproven counts them",
)
CLIMBING = Mark(
    "climbing",
    label="outer loop still climbing",
    meaning="the outer loop is still climbing, so the powers are too low",
    rule=loop_rules.is_climbing,
    marker="^",
    remedy=loop_rules.advice_on_climbing,
)
UNSETTLED = Mark(
    "unsettled",
    label="loop not settled",
    meaning="the loop has not settled",
    rule=loop_rules.is_unsettled,
    marker="*",
    remedy=loop_rules.advice_on_duration,
)
SHORT_DROPS = Mark(
    "short-drops",
    label="drops too short",
    meaning="a drop is too short to judge a user",
    about=_named("unsatisfied"),
    rule=loop_rules.is_too_short_to_judge,
    marker="x",
    remedy=loop_rules.advice_on_duration,
)
AT_FLOOR = Mark(
    "at-floor",
    label="users at the power floor",
    meaning=f"over {_NOTABLE_AT_FLOOR:.0%} of the users sit at the floor of their power, which "
    "raises the noise for all",
    rule=lambda row: _count(row, "at_floor") > _NOTABLE_AT_FLOOR,
    marker="v",
    remedy=loop_rules.advice_on_floor,
)
UNHEARD = Mark(
    "unheard",
    label="some users not heard",
    meaning="some users have no link to any cell, so they do not send and count as unsatisfied",
    rule=lambda row: row.value("unheard"),
    marker="<",
    remedy="check the gains",
)
FEW_DROPS = Mark(
    "few-drops",
    label=f"under {FEWEST_DROPS} drops",
    meaning=f"an interval from fewer than {FEWEST_DROPS} drops or replications may be too narrow",
    rule=lambda row: 0 < _drops_kept(row) < FEWEST_DROPS,
    traffic_rule=lambda row: 0 < _count(row, "replications") < FEWEST_DROPS,
    marker="d",
)
FEW_DROPS_DECIDE = Mark(
    "few-drops-decide",
    label="a few drops decide",
    meaning="a few drops decide the number, so its interval may be too narrow",
    about=_named("ber", "bler", "ber_decoded"),
    rule=_few_drops_make_the_errors,
    marker="+",
    remedy="raise drops",
)
BETWEEN_LOADS = Mark(
    "between-loads",
    label="ends are loads that were run",
    meaning="the ends of the interval are just loads that were run, and nothing was run between "
    "the two nearest",
    marker="s",
)
OUTSIDE_LOADS = Mark(
    "outside-loads",
    label="only a lower bound",
    meaning="the capacity lies outside the loads that were run, so this is only a lower bound",
    marker="h",
)
COMES_BACK = Mark(
    "comes-back",
    label="first of several crossings",
    meaning="the curve passes its target and is under it again at a higher load",
    marker=">",
    remedy="the capacity is the first crossing, so look at the figure",
)
SERVES_WORSE = Mark(
    "serves-worse",
    label="serves its users worse",
    meaning="this side serves its users worse than the baseline, or may do so",
    marker="X",
    remedy="the change is not like for like",
)
BASELINE_FALLS_SHORT = Mark(
    "baseline-falls-short",
    label="baseline misses targets",
    meaning="the baseline often leaves its users short of their targets",
    about=_can_flatter,
    marker="h",
)
NONE_DIFFERED = Mark(
    "none-differed",
    label="no drop differed",
    meaning="no drop differed between the two sides, although others might",
    marker="P",
)
MAPPED = Mark(
    "mapped",
    label="Closed loop: block errors are mapped from\nmutual information, not counted",
    meaning="the closed loop's block errors are mapped from mutual information, not counted",
    about=_named("bler", "unsatisfied", "throughput_kbps"),
    rule=lambda row: maps_blocks(row.keys),
)
DIFFERENT_USERS = Mark(
    "different-users",
    label="Where users are turned away,\npowers compare different sets of users.",
    meaning="where users are turned away, powers compare different sets of users",
    about=_is_power,
    rule=lambda row: row.value("turned_away"),
)
PAST_SHANNON = Mark(
    "past-shannon",
    label="Users held at their limits miss their targets,\nso they may pass the Shannon limit",
    meaning="users held at their limits miss their targets, so they may pass the Shannon limit",
    about=_is_power,
    rule=_may_pass_shannon,
)

MARKS_OF_CHANGES = SERVES_WORSE, NONE_DIFFERED
"""These concern a change itself, and neither of its two sides."""

SHORTFALLS = HELD_BACK, UNDER_TARGET, UNSATISFIED, CALLS_UNDER_TARGET
"""These say that an allocator serves its users badly, so a change must not blame the wrong side."""

ALL_MARKS = (
    LEFT_OUT,
    MOSTLY_LEFT_OUT,
    HELD_BACK,
    UNDER_TARGET,
    UNSATISFIED,
    CALLS_UNDER_TARGET,
    UNPROVEN,
    CLIMBING,
    UNSETTLED,
    SHORT_DROPS,
    AT_FLOOR,
    UNHEARD,
    FEW_DROPS,
    FEW_DROPS_DECIDE,
    BETWEEN_LOADS,
    OUTSIDE_LOADS,
    COMES_BACK,
    BASELINE_FALLS_SHORT,
    *MARKS_OF_CHANGES,
    MAPPED,
    DIFFERENT_USERS,
    PAST_SHANNON,
)
