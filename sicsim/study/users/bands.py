"""The users' mean power, or its saving over a baseline, in bands of the distance or the gain."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Flags, Floats
from sicsim.measures.intervals import Estimate, in_db
from sicsim.radio.network.layout import UserLinks
from sicsim.results.dimensions import DISTANCE, GAIN, MEAN_GAIN
from sicsim.scenario.keys.conditions import has_network
from sicsim.study.users.reading import UserChunk, UserGroup, to_db
from sicsim.study.users.sums import Ratios

BANDS = 12


class Band(NamedTuple):
    """The users in one band: their mean place on the axis, and from how many drops they come."""

    centre: float
    estimate_db: Estimate
    drops: int


def axis_for(groups: Sequence[UserGroup]) -> str:
    """The distance if all groups have it, or else the gain before fading, or else that with it."""
    links = [group.links(range(1)) for group in groups]
    known = (k for k in (DISTANCE, MEAN_GAIN) if not any(np.isnan(_on(k, e)).any() for e in links))
    return next(known, GAIN)


def _on(axis: str, links: UserLinks) -> Floats:
    if axis == DISTANCE:
        return links.distances_m
    return to_db(links.mean_gains if axis == MEAN_GAIN else links.gains)


def _inner_edges(axis: str, *groups: UserGroup) -> Floats:
    """The bands are equally wide, but the outer two also take the few users beyond them.

    They span all the groups, or else an outer band would compare users in different places.
    """
    lows, highs = zip(*(_span(group, axis) for group in groups), strict=True)
    return np.linspace(min(lows), max(highs), BANDS + 1)[1:-1]


def _span(group: UserGroup, axis: str) -> tuple[float, float]:
    keys = group.series.point.keys
    if axis == DISTANCE and not has_network(keys):
        return 0, keys.radius_m
    values = _on(axis, group.first_links())
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [1, 99]) if len(values) else (0, 0)
    return 0 if axis == DISTANCE else low, high


def _sums_by_band(edges: Floats, x: Floats, counts: Flags, *values: Floats) -> Iterator[Floats]:
    """Each of these values, summed over the users who count: (drops, bands)."""
    drops = len(x)
    bins = (np.arange(drops)[:, None] * BANDS + np.searchsorted(edges, x))[counts]
    for each in values:
        yield np.bincount(bins, each[counts], drops * BANDS).astype(float).reshape(drops, BANDS)


def mean_powers(group: UserGroup, axis: str) -> Iterator[Band]:
    """The mean of the senders' linear powers."""
    edges = _inner_edges(axis, group)
    means = Ratios(BANDS, [1, -1])
    places = np.zeros((2, BANDS))
    for chunk in group.chunks():
        powers, users, total_x = _band_sums(chunk, axis, edges, chunk.sends)
        means.add(powers, users)
        places += total_x.sum(axis=0), users.sum(axis=0)
    return _bands(means, places)


def savings(group: UserGroup, baseline: UserGroup, axis: str) -> Iterator[Band]:
    """The baseline's mean power over the group's, in the drops that both have and keep.

    Where the two have the same users in the same places, only those count who send in both.
    """
    edges = _inner_edges(axis, group, baseline)
    ratios = Ratios(BANDS, [1, -1, -1, 1])
    places = np.zeros((2, BANDS))
    drops = min(group.series.drops, baseline.series.drops)
    for own, other in zip(group.chunks(drops), baseline.chunks(drops), strict=True):
        is_kept = own.is_counted.any(1, keepdims=True) & other.is_counted.any(1, keepdims=True)
        mine, theirs = own.sends & is_kept, other.sends & is_kept
        if np.array_equal(_on(axis, own.links), _on(axis, other.links)):
            has_one_side = own.is_counted & other.is_counted & (own.sends != other.sends)
            mine, theirs = mine & ~has_one_side, theirs & ~has_one_side
        powers, users, total_x = _band_sums(own, axis, edges, mine)
        their_powers, their_users, _ = _band_sums(other, axis, edges, theirs)
        ratios.add(their_powers, their_users, powers, users)
        places += total_x.sum(axis=0), users.sum(axis=0)
    return _bands(ratios, places)


def _band_sums(chunk: UserChunk, axis: str, edges: Floats, counts: Flags) -> Iterator[Floats]:
    """The power, the number of users, and the sum of their places on the axis."""
    x = _on(axis, chunk.links)
    on_axis = counts & np.isfinite(x)  # a gain of 0 has no place in dB
    return _sums_by_band(edges, x, on_axis, chunk.powers, np.ones(x.shape), x)


def _bands(ratios: Ratios, places: Floats) -> Iterator[Band]:
    """Those that have users."""
    for estimate, (total_x, users), drops in zip(
        ratios.estimates(), places.T.tolist(), ratios.drops.tolist(), strict=True
    ):
        if estimate[0] is not None:
            yield Band(total_x / users, in_db(estimate), drops)
