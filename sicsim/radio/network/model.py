"""A network's users and cells, and what an allocator makes of them."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Flags, Floats, Ints
from sicsim.radio.channel.drop import Drop, first_of
from sicsim.radio.channel.grid import Grid
from sicsim.radio.channel.sites import Sites


class Arrivals(NamedTuple):
    """How each user's signal reaches each site now, before the mean gain."""

    codes: Complexes  # (users, Ns)
    fading: Complexes  # (users, sites, antennas, taps), of mean energy 1 on each antenna
    delays: Ints  # (users, sites), in chips
    site_of_cell: Ints  # (cells,)


@dataclass(frozen=True, eq=False)
class Network:
    """One random placement of users over several cells. Get one from `make_network`.

    Attributes:
        serving: (users,), the number of each user's cell, which is the cell with the best gain
            before fading.
        mean_gains: (users, cells), the linear gain from each user to each cell. It includes the
            path loss, the antenna pattern and shadowing, but not fading.
        gains: (users, cells), the same gains with fading, as allocators see them. Each is the
            energy of the channel's taps, averaged over the cell's antennas.
        cells: for each cell, a `Drop` that holds the cell's own users, in the order of their
            numbers. A cell may have no users.
        positions_m: (users, 2), in metres east and north. The first site is the origin, unless your
            file gives metres of its own. They are NaN for gains without coordinates.

    >>> import sicsim
    >>> network = sicsim.make_network(sicsim.Scenario(sites=7, users=2), "async-scrambled", 0)
    >>> network.gains.shape, sum(len(cell.rho) for cell in network.cells)
    ((14, 7), 14)
    """

    serving: Ints
    mean_gains: Floats
    gains: Floats
    cells: tuple[Drop, ...]
    positions_m: Floats
    _arrivals: Arrivals | None = field(default=None, repr=False)
    _ground: Grid | Sites | None = field(default=None, repr=False)  # for the map


@dataclass(frozen=True, eq=False)
class NetworkAllocation:
    """An allocator's answer for a network: the orders, the powers, and who is turned away.

    Attributes:
        orders: for each cell, its admitted users from the first detected to the last. Users have
            their numbers in the whole network.
        powers: (users,), each user's transmit power. No power is above its limit, and users who are
            turned away have 0.
        admitted: (users,), True for each user who may send.
        lower_bound: a total power that no orders can beat for the admitted users. Only
            `jopco-exact` and `jopco-grasp` give one, and it is None for other allocators.
        served: False if the cells' noise levels did not settle, or if your allocator for the whole
            network left a user at its limit and under its SNIR target.
        unproven: True if an exact allocator has no proof that its orders are the best.

    >>> import sicsim
    >>> scenario = sicsim.load_scenario("network", users=3)
    >>> network = sicsim.make_network(scenario, "async-scrambled", 0)
    >>> best = sicsim.allocate("jopco-exact", network, scenario)
    >>> len(best.orders), best.unproven, round(best.lower_bound / float(best.powers.sum()), 6)
    (19, False, 1.0)
    """

    orders: tuple[Ints, ...]
    powers: Floats
    admitted: Flags
    lower_bound: float | None = None
    served: bool = True
    unproven: bool = False


def arrivals_of(network: Network) -> Arrivals:
    assert network._arrivals is not None, "only a network that sicsim made has them"
    return network._arrivals


def ground_of(network: Network) -> Grid | Sites | None:
    """The grid or the sites that the network stands on, or None if only its gains are known."""
    return network._ground


def members_of(serving: Ints, cells: int) -> list[Ints]:
    """Each cell's users, by rising number."""
    ends = np.cumsum(np.bincount(serving, minlength=cells))
    return np.split(np.argsort(serving, kind="stable"), ends[:-1])


def first_users(network: Network, count: int) -> Network:
    """The network with only so many active users in all."""
    loads = np.bincount(network.serving[:count], minlength=len(network.cells))
    codes, fading, delays, site_of_cell = arrivals_of(network)
    return replace(
        network,
        serving=network.serving[:count],
        mean_gains=network.mean_gains[:count],
        gains=network.gains[:count],
        cells=tuple(map(first_of, network.cells, loads.tolist())),
        positions_m=network.positions_m[:count],
        _arrivals=Arrivals(codes[:count], fading[:count], delays[:count], site_of_cell),
    )


def to_other_cells(gains: Floats, serving: Ints) -> Floats:
    """(users, cells), with 0 for each user's own cell."""
    return np.where(serving[:, None] == np.arange(gains.shape[1]), 0.0, gains)


def other_cell_factor(network: Network) -> float:
    """The mean over users of the gains to all other cells over that to their own, before fading."""
    others = to_other_cells(network.mean_gains, network.serving).sum(axis=1)
    own = network.mean_gains.max(axis=1)
    return float(np.mean(others[own > 0] / own[own > 0])) if own.any() else 0.0
