"""A network's proven optimum and its link, against single cells in the same run, on one core."""

import argparse
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import sicsim
from sicsim.radio.network.joint import jointly
from sicsim.radio.receiver.base import View
from sicsim.scenario.stages import Stages

_CASE = "async-scrambled"


def scenario_of(sites: int, sectors: int, **keys: Any) -> sicsim.Scenario:
    """`network`'s radio with 16 users per cell, at a spreading factor that has room for them."""
    usual = {"users": 16, "spreading_factor": 16, "filter": "matched", "cancellation": "decided"}
    return sicsim.load_scenario("network", sites=sites, sectors=sectors, **usual | keys)


def seconds(work: Callable[[], object]) -> float:
    """The least of three, which leaves out compiling and other programs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def time_optimum(keys: sicsim.Scenario, number: int) -> tuple[float, float]:
    """The joint optimum, and one exact solve of each of the same cells alone."""
    stages, network = Stages(keys), sicsim.make_network(keys, _CASE, number)
    found = jointly(stages.coupling(network, 0), "exact")
    if found.unproven or not found.admitted.all():
        raise SystemExit(f"drop {number} is not served and proven")
    views = [View.reported(cell) for cell in network.cells if len(cell.rho)]
    return (
        seconds(lambda: jointly(stages.coupling(network, 0), "exact")),
        seconds(lambda: [stages.receiver(view).best_order() for view in views]),
    )


def time_block(keys: sicsim.Scenario, number: int) -> float:
    """For each block that is sent: drawing its bits and noise, the link, and decoding."""
    is_network = keys.sites > 1
    drop: Any = (sicsim.make_network if is_network else sicsim.make_drop)(keys, _CASE, number)
    found = sicsim.allocate("sorted", drop, keys)
    blocks = sicsim.count_errors(drop, found, keys).blocks * np.count_nonzero(found.powers)
    return seconds(lambda: sicsim.count_errors(drop, found, keys)) / blocks


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--drops", type=int, default=10)
    drops = range(arguments.parse_args().drops)
    (small, alone), (large, _) = (
        np.mean([time_optimum(scenario_of(*grid, max_power_dbm=math.inf), k) for k in drops], 0)
        for grid in ((19, 1), (61, 3))
    )
    print(f"19 cells: {small * 1e3:.1f} ms, {small / alone:.1f} times 19 single solves")
    print(f"183 cells: {large * 1e3:.0f} ms, {large / small:.1f} times 19 cells")
    one = np.mean([time_block(scenario_of(1, 1), k) for k in drops])
    for sites, sectors, mode in ((19, 1, "signals"), (19, 1, "noise"), (61, 3, "signals")):
        keys = scenario_of(sites, sectors, other_cells=mode)
        block = np.mean([time_block(keys, k) for k in drops[: 2 if sites > 19 else None]])
        print(
            f"a block in {sites * sectors} cells, with {mode}: {block * 1e6:.0f} µs, "
            f"{block / one:.2f} times one cell's"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
