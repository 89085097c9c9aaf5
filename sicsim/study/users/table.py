"""The table with a row for each user of each drop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicsim.common.output import Row
from sicsim.results.dimensions import SERVICE
from sicsim.results.table import MARKS, UNFINISHED
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import (
    has_loop,
    has_network,
    has_plans,
    is_coded,
    tests_outages,
    turns_users_away,
    values_of,
)
from sicsim.scenario.services import service_names, service_of_users
from sicsim.store.results import Table
from sicsim.study.comparison.runs import RunOfDrops, opened_run
from sicsim.study.opening import has_store
from sicsim.study.users.links import LinkMaker
from sicsim.study.users.reading import UserChunk, UserGroup, to_db


@contextmanager
def run_with_users(folder: Path, *, unfinished: bool) -> Iterator[RunOfDrops]:
    """Open a run, or say why it has no single users."""
    if folder.is_dir() and not has_store(folder):
        raise InputError(f"{folder}: single users are read from results.sqlite, which is missing")
    with opened_run(folder, unfinished=unfinished) as run:
        if not isinstance(run, RunOfDrops):
            raise InputError(
                f"{folder}: a traffic run stores no single users, since its calls come and go; "
                "use `sicsim run` at a fixed number of users"
            )
        yield run


def _places(chunk: UserChunk) -> Floats:
    """Each user's place in its cell's detection order, from 0."""
    serving = chunk.stored("serving", missing=0).astype(int)
    places = np.full(serving.shape, np.nan)
    for drop, order in enumerate(chunk.drops.arrays("detection_order", "<i4")):
        cells = serving[drop, order]  # the cells' orders are stored one after another
        places[drop, order] = np.arange(len(order)) - np.searchsorted(cells, cells)
    return chunk.of_senders(places)


def _outages(chunk: UserChunk) -> Floats:
    is_tested = tests_outages(chunk.drops.setting.keys)
    return np.where(is_tested, chunk.drops["outage"], np.nan)[:, None]


def _admitted(chunk: UserChunk) -> Floats:
    return chunk.stored("admitted", missing=1)


def _sent(column: str) -> Callable[[UserChunk], Floats]:
    """A user's own `bits` or `blocks`."""

    def sent(chunk: UserChunk) -> Floats:
        is_known = chunk.drops[column][:, None] >= 0
        return chunk.of_senders(np.where(is_known, chunk.drops.sent(column), np.nan))

    return sent


def _of_senders(column: str) -> Callable[[UserChunk], Floats]:
    return lambda chunk: chunk.of_senders(chunk.stored(column))


def _unsatisfied(chunk: UserChunk) -> Floats:
    return np.where(chunk.drops.judged, chunk.stored("user_unsatisfied"), np.nan)


def _any_run(scenario: Scenario) -> bool:
    return True


def _sends_bits(scenario: Scenario) -> bool:
    return has_plans(scenario) and any(values_of(scenario, "symbols"))


_COLUMNS: dict[str, tuple[Callable[[Scenario], bool], Callable[[UserChunk], np.ndarray]]] = {
    "drop": (_any_run, lambda chunk: np.array(chunk.numbers)[:, None]),
    "user": (_any_run, lambda chunk: np.arange(chunk.drops.setting.users)),
    "distance_m": (_any_run, lambda chunk: chunk.links.distances_m),
    "gain_db": (_any_run, lambda chunk: to_db(chunk.links.gains)),
    "place": (_any_run, _places),
    "power": (_any_run, lambda chunk: chunk.powers),
    "snir_db": (_any_run, lambda chunk: chunk.snir_db),
    "mean_gain_db": (_any_run, lambda chunk: to_db(chunk.links.mean_gains)),
    "serving": (has_network, lambda chunk: chunk.stored("serving", missing=0).astype(int)),
    "outage": (tests_outages, _outages),
    "admitted": (turns_users_away, _admitted),
    "bit_errors": (_sends_bits, _of_senders("user_errors")),
    "bits": (_sends_bits, _sent("bits")),
    "block_errors": (is_coded, _of_senders("user_block_errors")),
    "blocks": (is_coded, _sent("blocks")),
    "ber_predicted": (has_loop, _of_senders("user_ber_predicted")),
    "unsatisfied": (has_loop, _unsatisfied),
}
"""For each column, whether a run has it, and its values, which broadcast to (drops, users)."""


def user_row_count(run: RunOfDrops) -> int:
    return sum(each.drops * each.setting.users * len(each.tallies) for each in run.series)


def user_tables(run: RunOfDrops) -> Iterator[Table]:
    """The table in pieces, in the order of the summary, and then by drop and user."""
    scenario = run.study.scenario
    columns = {name: values for name, (applies, values) in _COLUMNS.items() if applies(scenario)}
    has_services = any(point.keys.services for point in run.study.points)
    link_maker = LinkMaker(run.series.source)
    for series in run.series:
        keys = series.point.keys
        names = np.array(service_names(keys) or [""])
        services = {SERVICE: names[service_of_users(keys, series.setting.users)]}
        for allocator in keys.allocators:
            place = series.place(allocator)
            before = place | services if has_services else place
            after = _remarks(run, place)
            for chunk in UserGroup(series, link_maker, allocator).chunks():
                measured = {name: values(chunk) for name, values in columns.items()}
                yield {
                    name: np.broadcast_to(values, chunk.powers.shape).ravel()
                    for name, values in (before | measured | after).items()
                }


def _remarks(run: RunOfDrops, place: Row) -> Row:
    """The last columns of the summary's row."""
    row = run.row_at(place)
    remarks = {MARKS: " ".join(sorted(mark.name for mark in row.marks_in(row.cells)))}
    return remarks | {UNFINISHED: run.unfinished} if run.unfinished else remarks
