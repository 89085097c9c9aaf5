"""The text of docs/measures.md. `python -m sicsim.measures.reference` prints it."""

from collections.abc import Iterable

from sicsim.measures.measure import Measure
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.of_drops import DROP_MEASURES

_HEAD = """\
# The summary's columns

<!-- Generated from sicsim/measures by `make docs`. A test keeps the two the same. -->

These are the columns of `summary.csv`. A column whose name ends in `_low` or `_high` holds one end
of a [95% interval](results.md#intervals). What was not measured is empty, and never 0. In a
network, `users` and all totals of power are per cell. [The glossary](glossary.md) explains the
terms. The last column of each table says how [a comparison](comparing.md) gives a change.
"""


def measure_reference() -> str:
    drops = _table("A run of drops", DROP_MEASURES.values())
    return _HEAD + drops + _table("A traffic run", CALL_MEASURES.values())


def _table(heading: str, measures: Iterable[Measure]) -> str:
    lines = ["", f"## {heading}", "", "| Column | Meaning | Compared |", "|---|---|---|"]
    for measure in measures:
        if measure.meaning:
            ends = ", `_low`, `_high`" if measure.ends else ""
            change = measure.change.value if measure.change else ""
            lines.append(f"| `{measure.name}`{ends} | {measure.meaning} | {change} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(measure_reference(), end="")
