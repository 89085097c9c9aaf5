"""Whether the two sides of a comparison served their users equally well.

An allocator can always save power, or seem to carry more users, by serving its users worse. So each
such change gets a caveat, from the other rows of the same load.
"""

from collections.abc import Iterator, Mapping, Sequence

from sicsim.common.output import Row
from sicsim.measures.of_drops import DROP_MEASURES, NOTABLE_SHARE
from sicsim.scenario.keys import Scenario

LOWER, HIGHER, UNCLEAR, SAME = "clearly lower", "clearly higher", "not clear", "the same"

SHORTFALLS = "outages", "unserved", "below_target", "turned_away", "unsatisfied", "blocking"
"""The shares of drops, users or calls that were not served as they ought to be."""

ERROR_RATES = "bler", "ber", "ber_predicted"
"""The first of these that a run has is the one by which it is judged."""

_CAN_MISLEAD = "mean_power", "power_per_user", "power_ratio_db", "energy_per_call", "noise_rise_db"
_CAN_MISLEAD_TOO = "turned_away", "blocking"  # they fall if the admitted users are served worse
# Error rates count as a shortfall from these factors on, if the change is clear and if it is not.
_CLEAR_FACTOR, _UNCLEAR_FACTOR = 1.25, 3


def is_clear(row: Row) -> bool:
    return row["verdict"] in (LOWER, HIGHER)


def serves_worse(row: Row) -> bool:
    """True if the row's caveat says that this side serves its users worse, or that it may."""
    return "worse" in row["caveat"]


def none_differed(drops: int) -> str:
    """The caveat for two sides that came out alike in every drop, although they need not have."""
    return f"none of these {drops:,} drops differed" if drops > 1 else "the one drop did not differ"


def no_drop_differed(row: Row) -> bool:
    """True if the row has the caveat of `none_differed`."""
    return "differ" in row["caveat"]


def is_notable(row: Row) -> bool:
    """True for the row of a shortfall that a reader of the other rows must see."""
    if row["quantity"] not in SHORTFALLS or row["change"] is None:
        return False
    cuts_the_means = row["quantity"] in ("outages", "unserved")
    is_large = max(row["value"], row["baseline_value"]) > NOTABLE_SHARE
    return _differs(row) or (cuts_the_means and is_large)


def _differs(row: Row) -> bool:
    """With very few drops even a large difference is not clear, and yet it must be told."""
    return row["change"] is not None and (is_clear(row) or abs(row["change"]) > NOTABLE_SHARE)


def add_caveats(rows: Sequence[Row], keys: Scenario) -> None:
    """Give the rows of one curve at one load their caveats."""
    for row in rows:
        if row["quantity"] in (*_CAN_MISLEAD, *_CAN_MISLEAD_TOO):
            others = {each["quantity"]: each for each in rows if each is not row}
            row["caveat"] = "; ".join(filter(None, [row["caveat"], service_caveat(others, keys)]))


def service_caveat(rows: Mapping[str, Row], keys: Scenario) -> str:
    """How this side serves its users beside the baseline, from one load's rows by quantity."""
    telling = [rows[name] for name in SHORTFALLS if name in rows and _differs(rows[name])]
    rate = next((rows[name] for name in ERROR_RATES if name in rows), None)
    if rate and _misses_error_target(rate, keys):
        telling.append(rate)
    worse = [row for row in telling if row["value"] > row["baseline_value"]]
    better = [row for row in telling if row["value"] < row["baseline_value"]]
    if worse and better:
        return "serves its users worse in some ways"
    if not telling:
        return ""
    verb = "serves" if any(map(is_clear, telling)) else "may serve"
    return f"{verb} its users {'worse' if worse else 'better'}"


def _misses_error_target(row: Row, keys: Scenario) -> bool:
    """True if one side's error rate is well above the other's, and over the target too."""
    if row["value"] is None or row["baseline_value"] is None:
        return False
    lower, higher = sorted([row["value"], row["baseline_value"]])
    target = getattr(keys, DROP_MEASURES[row["quantity"]].axis.target or "")
    factor = _CLEAR_FACTOR if is_clear(row) else _UNCLEAR_FACTOR
    return higher > target and higher > factor * lower and (is_clear(row) or lower > 0)


def notes_on_service(rows: Sequence[Row]) -> Iterator[str]:
    """What a reader must know before trusting the changes in these rows."""
    if worse := _allocators([row for row in rows if serves_worse(row)]):
        yield (
            f"in some rows {worse} served the users worse than the baseline, so a change of power "
            "or of capacity there is not like for like"
        )
    unserved = [row for row in rows if row["quantity"] == "unserved" and row["change"] is not None]
    for column in ("value", "baseline_value"):
        if held := [row for row in unserved if row[column] > NOTABLE_SHARE]:
            who = _allocators(held) if column == "value" else "the baseline"
            yield (
                f"a power limit held {who} back in up to {max(row[column] for row in held):.0%} of "
                "all drops, so those powers are lower than what is needed"
            )
    if cut := [row for row in rows if row["left_out_drops"]]:
        most = max(cut, key=lambda row: row["left_out_drops"] / (row["paired_drops"] + 1))
        drops = most["left_out_drops"] + most["paired_drops"]
        yield (
            f"up to {most['left_out_drops']:,} of {drops:,} drops are left out, as outages or for "
            f"lack of a served user, so those rows rest on the other {most['paired_drops']:,}"
        )


def _allocators(rows: Sequence[Row]) -> str:
    return ", ".join(dict.fromkeys(row["allocator"] for row in rows))
