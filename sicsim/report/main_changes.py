"""The few rows of a comparison that a reader should see first."""

from collections.abc import Sequence

from sicsim.report.selection import Only, chosen
from sicsim.results.dimensions import QUANTITY
from sicsim.results.quantities import CHANGE, VERDICT
from sicsim.results.table import ResultRow, ResultTable
from sicsim.study.comparison.like_for_like import ERROR_RATES, is_clear, is_notable, sides_of

CHANCE_NOTE = "among many comparisons, about one in twenty will look clear by chance"

# Of each of these groups, the main rows show the first measure that a row of the summary has.
_MAIN_MEASURES = (
    ("power_per_user", "mean_power"),
    ERROR_RATES,
    ("unsatisfied", "turned_away", "blocking"),
)
# A load is far into overload once this share of the drops, users or calls fails on either side.
OVERLOAD = 0.2
FAILURES = "outages", "turned_away", "unsatisfied", "blocking"

_Load = dict[str, ResultRow]
"""The rows of one curve at one load, by their quantities."""


def main_changes(table: ResultTable, only: Only | None = None, most: int = 0) -> ResultTable:
    """The capacities, and the main measures of each curve with the shortfalls that qualify them.

    `only` chooses the rows. It takes the place of the choice of loads or quantities that it names.
    If there are more than `most`, each load keeps only its first measures.
    """
    table = chosen(table, only, "the comparison")
    groups = _main_groups(table, only or {})
    kept = max(map(len, groups))
    while most and kept > 1 and sum(len(group[:kept]) for group in groups) > most:
        kept -= 1
    rows = [row for group in groups for row in group[:kept]]
    return table.with_rows(rows[: most or None])


def _main_groups(table: ResultTable, only: Only) -> list[Sequence[ResultRow]]:
    """The main rows, in groups that belong together."""
    every: list[Sequence[ResultRow]] = [[row] for row in table.rows]
    if only.keys() & {QUANTITY, VERDICT.name}:
        return every
    load = table.load
    capacities = [k for k in every if k[0].place[load] is None and _says_something(k[0])]
    # A run that searched has its loads only for the sake of its capacities.
    if table.scenario.stop_capacity_width and capacities:
        return capacities
    groups: list[Sequence[ResultRow]] = []
    measured = table.where(lambda row: row.place[load] is not None)
    for rows in measured.grouped(
        [k for k in table.dimensions if k not in (load, QUANTITY)]
    ).values():
        by_load: dict[float, _Load] = {}
        for row in rows:
            by_load.setdefault(row.place[load], {})[row.place[QUANTITY]] = row
        loads = list(by_load.values())
        groups += map(_main_measures, loads if load in only else _telling_loads(loads))
    return [*capacities, *filter(None, groups)] or every


def _says_something(row: ResultRow) -> bool:
    return row.value(CHANGE) is not None or is_clear(row)


def _telling_loads(loads: list[_Load]) -> list[_Load]:
    """The highest load, and if that is far into overload, the highest one that is not."""
    sound = [load for load in loads if not _is_overloaded(load)] or loads[:1]
    return [loads[-1]] if sound[-1] is loads[-1] else [sound[-1], loads[-1]]


def _is_overloaded(load: _Load) -> bool:
    return any(max(sides_of(load[name])) > OVERLOAD for name in FAILURES if name in load)


def _main_measures(load: _Load) -> list[ResultRow]:
    names = [next((name for name in group if name in load), None) for group in _MAIN_MEASURES]
    names += [name for name, row in load.items() if is_notable(name, row)]
    return [load[name] for name in dict.fromkeys(names) if name]
