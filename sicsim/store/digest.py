"""A run's comparison on one screen, with what a reader must know to trust it."""

import textwrap
from collections.abc import Iterator, Sequence

from sicsim.common.output import Row, text_table
from sicsim.common.terminal import printable
from sicsim.measures.intervals import Estimate, estimate_in
from sicsim.measures.of_drops import NOTABLE_SHARE
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import counts_users, has_network, maps_blocks, values_of
from sicsim.scenario.units import in_dbm

DIFFERENT_USERS = "Where users are turned away, powers compare different sets of users."
MAPPED_BLOCKS = "The closed loop's block errors are mapped from mutual information, not counted."

_MOST_ROWS = 20
_WIDEST = 100
_FEW_DROPS = 8
_OVER_HALF = 0.6


def share_left_out(row: Row, scenario: Scenario) -> float:
    return (row["outages"] or 0) / row["drops"] if scenario.outages == "exclude" else 0.0


def share_held_back(row: Row, scenario: Scenario) -> float:
    """Of the drops in the means, the share in which a power limit held the allocator back."""
    outages = row["outages"] or 0
    if scenario.outages == "exclude":
        return (row.get("unserved") or 0) / max(row["drops"] - outages, 1)
    return ((row.get("unserved") or 0) + outages) / row["drops"]


def share_short(row: Row, scenario: Scenario) -> float:
    """The share of the users who send, and yet miss their target, if that is notable.

    Where users move or other cells interfere, the SNIR scatters round the one that was planned.
    About half of the users are then a little under their target with any allocator.
    """
    scatters = has_network(scenario) or any(values_of(scenario, "speed_kmh"))
    below = row.get("below_target") or 0.0
    if below > (_OVER_HALF if scatters else NOTABLE_SHARE):
        return below
    return row.get("unsatisfied") or 0.0


def shortfall_sentences(summary: Sequence[Row], scenario: Scenario) -> Iterator[str]:
    """Which allocators' powers are low because they did not serve their users."""
    planned = [row for row in summary if row.get("unsatisfied") is None]
    for start, share_of in (
        ("* A power limit held back (unserved), in up to this share of the drops", share_held_back),
        ("* Up to this share of the users missed the SNIR target (below_target)", share_short),
    ):
        largest: dict[str, float] = {}
        for row in planned:
            largest[row["allocator"]] = max(
                share_of(row, scenario), largest.get(row["allocator"], 0)
            )
        if named := [
            f"{name} {share:.0%}" for name, share in largest.items() if share > NOTABLE_SHARE
        ]:
            yield textwrap.fill(
                printable(f"{start}: {', '.join(named)}."), _WIDEST, break_on_hyphens=False
            )


def sweep_digest(summary: Sequence[Row], capacity: Sequence[Row], scenario: Scenario) -> str:
    if scenario.stop_capacity_width:
        # The counts that a search only passed by have too few drops to say anything.
        most_drops = max(row["drops"] for row in summary)
        summary = [row for row in summary if row["drops"] >= min(most_drops, _FEW_DROPS)]
        return "\n".join(
            [_search_digest(capacity, scenario), *shortfall_sentences(summary, scenario)]
        )
    rows = _thinned(summary, scenario)
    parts = []
    if counts_users(scenario):
        parts.append(_by_user_digest(rows, len(summary), capacity, scenario))
        parts += [MAPPED_BLOCKS] if maps_blocks(scenario) else []
    elif 0 < len(capacity) <= _MOST_ROWS < len(summary) and len(scenario.users) > 2:
        parts.append(_table(capacity, list(capacity[0]), scenario, len(capacity)))
        parts.append("Every number of users that was run, up to users_carried, meets both targets.")
    else:
        columns = ["case", "users", "allocator", "drops", "outages", "unproven"]
        columns += ["mean_power_dbm" if in_dbm(scenario) else "mean_power", "power_ratio_db"]
        columns += ["ber" if any(row["ber"] is not None for row in rows) else "ber_predicted"]
        parts.append(
            _summary_table(rows, [*columns, "bler", "shannon_ratio_db"], scenario, len(summary))
        )
    shares = [share_left_out(row, scenario) for row in summary]
    if biased := sum(share > NOTABLE_SHARE for share in shares):
        parts.append(
            f"In {biased} of {len(summary)} rows, over {NOTABLE_SHARE:.0%} of the drops (up to "
            f"{max(shares):.0%}) are outages and are left out,\nwhich biases the means. "
            'outages = "include" keeps them in.'
        )
    return "\n".join([*parts, *shortfall_sentences(summary, scenario)])


def _summary_table(rows: Sequence[Row], columns: list[str], scenario: Scenario, total: int) -> str:
    """A star marks each row whose power is low for a reason that the sentences below it give."""
    if not any(row.get("unproven") for row in rows):
        columns.remove("unproven")
    marked = []
    for row in rows:
        is_short = row.get("unsatisfied") is None and share_short(row, scenario) > 0
        marked.append(
            row | {"*": "*" if is_short or share_held_back(row, scenario) > NOTABLE_SHARE else None}
        )
    return _table(marked, [*columns, "*"], scenario, total)


def _search_digest(capacity: Sequence[Row], scenario: Scenario) -> str:
    names = ["users_at_noise_rise", "users_admitted", "users_carried"]
    names = [name for name in names if any(row.get(f"{name}_drops") for row in capacity)]
    rows = [
        row | {name: capacity_text(estimate_in(row, name)) for name in names} for row in capacity
    ]
    table = _table(rows, ["case", "allocator", *names, "limited_by"], scenario, len(rows))
    mapped = f"\n{MAPPED_BLOCKS}" if maps_blocks(scenario) else ""
    return f"{table}\nThese are users per cell, with their 95% intervals.{mapped}"


def capacity_text(estimate: Estimate) -> str:
    value, low, high = estimate
    if value is None and low is not None:
        return f"over {low:.1f}"
    if value is None:
        return "" if high is None else f"under {high:.1f}"
    ends = ["?" if end is None else f"{end:.1f}" for end in (low, high)]
    return f"{value:.1f} ({' to '.join(ends)})"


def _by_user_digest(
    rows: Sequence[Row], total: int, capacity: Sequence[Row], scenario: Scenario
) -> str:
    counts = ["users_admitted", "users_carried", "users_at_noise_rise"]
    if len(capacity) <= _MOST_ROWS < total and any(row.get(k) for row in capacity for k in counts):
        columns = ["case", "allocator", *counts[:2], "limited_by", counts[2], "bit_rate_kbps"]
        return (
            f"{_table(capacity, columns, scenario, len(capacity))}\n"
            "These are users per cell, and are empty outside the numbers of users that were run.\n"
            "capacity.csv has their intervals."
        )
    columns = ["case", "users", "allocator", "drops", "turned_away", "unsatisfied"]
    columns += ["unproven"]
    columns += ["power_per_user_dbm" if in_dbm(scenario) else "power_per_user", "noise_rise_db"]
    for row in rows:
        columns += [next((k for k in ("bler", "ber") if row.get(k) is not None), "ber_predicted")]
    caveat = f"\n{DIFFERENT_USERS}" if any(row.get("turned_away") for row in rows) else ""
    return _summary_table(rows, columns, scenario, total) + caveat


def _thinned(rows: Sequence[Row], scenario: Scenario) -> Sequence[Row]:
    """Fewer rows, until they fit a screen.

    First only the most users are kept, and then every other value of the key that has the most.
    """
    if len(rows) > _MOST_ROWS:
        most = max(row["users"] for row in rows)
        rows = [row for row in rows if row["users"] == most]
    while len(rows) > _MOST_ROWS:
        values = {
            key: list(dict.fromkeys(row[key] for row in rows)) for key in ("case", *scenario.sweep)
        }
        key = max(values, key=lambda key: len(values[key]))
        if len(values[key]) == 1:
            break
        kept = set(values[key][::-2])
        rows = [row for row in rows if row[key] in kept]
    return rows


def traffic_digest(summary: Sequence[Row], capacity: Sequence[Row], scenario: Scenario) -> str:
    if not any(row["capacity_erlangs"] for row in capacity):
        columns = ["case", "offered_load", "allocator", "blocking", "below_target"]
        columns += ["mean_power_dbm" if in_dbm(scenario) else "mean_power"]
        table = _table(summary, columns, scenario, len(summary))
    else:
        columns = [
            "case",
            "allocator",
            *(f"capacity_erlangs{end}" for end in ("", "_low", "_high")),
        ]
        table = _table(capacity, [*columns, "capacity_served_erlangs"], scenario, len(capacity))
    return (
        f"{table}\nThe served capacity counts call time under the SNIR target as blocked too.\n"
        "A capacity is empty where offered_loads do not lie on both sides of blocking_target."
    )


def _table(rows: Sequence[Row], columns: list[str], scenario: Scenario, total: int) -> str:
    shown = rows[:_MOST_ROWS]
    table = text_table(shown, list(dict.fromkeys([*scenario.sweep, *columns])), scenario.sweep)
    return table if len(shown) == total else f"{table}\n({len(shown)} of {total:,} rows)"
