"""Which users stand behind each curve of a figure, and which load the figure shows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sicsim.results.dimensions import ALLOCATOR, RUN, SERVICE
from sicsim.results.marks import FEWEST_DROPS
from sicsim.results.table import ResultRow
from sicsim.study.comparison.pairing import Pairing
from sicsim.study.comparison.runs import RunOfDrops
from sicsim.study.users.links import LinkMaker
from sicsim.study.users.reading import UserGroup


class UserCurve(NamedTuple):
    """One row of a table, with its users and perhaps its baseline's.

    Attributes:
        is_overloaded: true if either side fails over `outage_target` of its drops or users.
    """

    row: ResultRow
    own: UserGroup
    baseline: UserGroup | None
    is_overloaded: bool

    @property
    def load(self) -> int:
        return self.own.series.users

    @property
    def groups(self) -> list[UserGroup]:
        return [self.own, self.baseline] if self.baseline else [self.own]


def user_curves(
    rows: Sequence[ResultRow], run: RunOfDrops, pairing: Pairing | None, other: RunOfDrops
) -> Iterator[UserCurve]:
    """With a `pairing`, each of the run's rows must have a partner in the `other` run."""
    names = list(run.tables.summary.dimensions)
    by_place = {
        tuple(series.place(allocator)[name] for name in names): series
        for series in run.series
        for allocator in series.tallies
    }
    own_links = LinkMaker(run.series.source)
    their_links = own_links if other is run else LinkMaker(other.series.source)
    for row in rows:
        series = by_place[row.at(names)]
        own = UserGroup(series, own_links, row.place[ALLOCATOR], row.place.get(SERVICE, ""))
        if pairing is None:
            yield UserCurve(row, own, None, _is_overloaded(own, run))
            continue
        point, allocator = pairing.baseline_of(series.point, series.case, own.allocator)
        theirs = other.series.get(point, series.case, series.users)
        baseline = UserGroup(theirs, their_links, allocator, own.service)
        is_overloaded = _is_overloaded(own, run) or _is_overloaded(baseline, other)
        yield UserCurve(row, own, baseline, is_overloaded)


def _is_overloaded(group: UserGroup, run: RunOfDrops) -> bool:
    """A cell is full as soon as any one of its services is."""
    place = group.series.place(group.allocator)
    of_all = run.row_at(place)
    rows = [of_all, *(run.row_at(place | {SERVICE: name}) for name in group.series.services)]
    shares = [row.value(name) or 0 for row in rows for name in ("turned_away", "unsatisfied")]
    shares.append((of_all.value("outages") or 0) / group.series.drops)
    return max(shares) > of_all.keys.outage_target


def at_highest_load(curves: Sequence[UserCurve]) -> list[UserCurve]:
    """Those of the highest load at which none is in overload, or else of the lowest load.

    If they were run at different loads, as in a search, each point and case has its own.
    """
    by_point: dict[object, list[UserCurve]] = {}
    for curve in curves:
        series = curve.own.series
        key = curve.row.place.get(RUN), series.point.index, series.case
        by_point.setdefault(key, []).append(curve)
    usable = [_with_enough_drops(each) for each in by_point.values()]
    if len({frozenset(curve.load for curve in each) for each in usable}) == 1:
        usable = [[curve for each in usable for curve in each]]
    shown = []
    for each in usable:
        loads = {curve.load for curve in each}
        carried = loads - {curve.load for curve in each if curve.is_overloaded}
        load = max(carried, default=min(loads))
        shown += [curve for curve in each if curve.load == load]
    return shown


def _with_enough_drops(curves: list[UserCurve]) -> list[UserCurve]:
    """A search gives very few drops to the loads that it only passes by."""
    drops = [min(group.series.drops for group in curve.groups) for curve in curves]
    enough = min(max(drops), FEWEST_DROPS)
    return [curve for curve, count in zip(curves, drops, strict=True) if count >= enough]
