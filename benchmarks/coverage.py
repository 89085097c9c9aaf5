"""How often the intervals of changes and of searched capacities hold the truth.

A large run of real drops is the population, so its own changes and crossings are the truth. Runs
are drawn from it, with all allocators and numbers of users of a drop together.
"""

import argparse
import functools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import sicsim
from sicbase.arrays import Ints
from sicsim.measures.capacities import Limit
from sicsim.measures.intervals import Estimate
from sicsim.measures.measure import PerDrop, add_measured
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.store.database import open_store
from sicsim.study.capacity.reading import read_capacity
from sicsim.study.capacity.search import CapacitySearch, Stopping, search_together
from sicsim.study.comparison.capacities import capacity_change, side_of
from sicsim.study.comparison.change import change_of
from sicsim.study.comparison.jackknife import paired, value_of
from sicsim.study.stored import stored_series

_SEVEN_SITES: dict[str, Any] = {"sites": 7, "allocators": ["sorted", "jopco-grasp"]}
_MATCHED_SIC = {"filter": "matched", "cancellation": "decided"}
_ONE_CELL: dict[str, Any] = {"users": 10, "cases": "async-scrambled", "drops": 4000}
_ONE_CELL["allocators"] = ["ap", "sorted", "jopco-exact", "jopco-local", "jopco-grasp"]

POPULATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "cell": ("paper", _ONE_CELL),
    "rare": ("paper", _ONE_CELL | {"snir_target_db": 12, "symbols": 256, "max_power": 1000}),
    "planned": (
        "network",
        _SEVEN_SITES | _MATCHED_SIC | {"users": range(1, 15), "drops": 400, "symbols": 0},
    ),
    # A smaller spreading factor has fewer users at the capacity, and shorter blocks.
    "loop": (
        "umts",
        _SEVEN_SITES
        | {"users": range(1, 13), "drops": 150, "spreading_factor": 4, "duration_s": 1.5}
        | {"cancellation": "decided", "handover_window_db": 0},
    ),
}


class Population:
    def __init__(self, name: str, folder: Path) -> None:
        shipped, keys = POPULATIONS[name]
        sicsim.run(sicsim.load_scenario(shipped, **keys), folder / name)
        with open_store(folder / name) as store:
            table = stored_series(store, folder / name)
            self.values = {s.users: s.per_drop(table.measures, s.drops) for s in table}
            self.settings = {series.users: series.setting for series in table}
        self.size: int = keys["drops"]

    def drawn(self, allocator: str, measure: str, users: int, numbers: Ints) -> PerDrop:
        return PerDrop(*(each[numbers] for each in self.values[users][allocator, measure]))


class DrawnCurve:
    """One allocator's curve in a run that was drawn from the population."""

    fails_whole_drops = False

    def __init__(self, population: Population, allocator: str, numbers: Ints) -> None:
        self._population = population
        self._drawn = functools.partial(population.drawn, allocator)
        self._numbers = numbers
        self._estimates: dict[tuple[str, int, int], Estimate] = {}

    def values(self, measure: str, users: int, drops: int, service: str = "") -> PerDrop:
        return self._drawn(measure, users, self._numbers[:drops])

    def estimate(self, measure: str, users: int, drops: int, service: str = "") -> Estimate:
        if (key := (measure, users, drops)) not in self._estimates:
            sums = DROP_MEASURES[measure].sums(self._population.settings[users])
            self._estimates[key] = add_measured(sums, self.values(*key)).estimate()
        return self._estimates[key]

    def is_overloaded(self, users: int, drops: int) -> bool:
        return False

    def most_users(self, wanted: int) -> int:
        return min(wanted, max(self._population.values))


def _holds(estimate: Sequence[float | None], truth: float) -> bool:
    low, high = estimate[1:3]
    return low is not None and high is not None and low - 1e-12 <= truth <= high + 1e-12


def changes(
    population: Population, name: str, sides: Sequence[str], users: int, trials: int
) -> str:
    measure = DROP_MEASURES[name]
    generator = np.random.default_rng(0)

    def change(numbers: Ints) -> Estimate:
        pair = paired(*(population.drawn(side, name, users, numbers) for side in sides))
        are_twins = set(sides) == {"jopco-local", "jopco-exact"}
        return change_of(measure, pair, population.settings[users], are_twins=are_twins)

    truth = change(np.arange(population.size))[0]
    assert truth is not None
    shares = []
    for drops in (10, 30, 100):
        runs = generator.integers(population.size, size=(trials, drops))
        shares.append(f"{np.mean([_holds(change(run), truth) for run in runs]):.1%} at {drops}")
    rate = value_of(paired(*[population.values[users][sides[1], name]] * 2).own)
    return f"{name} ({rate:.2g}), {' against '.join(sides)}: {', '.join(shares)} drops"


def searches(population: Population, limit: Limit, width: float, trials: int, cap: int) -> str:
    names = _SEVEN_SITES["allocators"]
    whole = dict.fromkeys(population.values, population.size)
    everything = np.arange(population.size)
    whole_curves = [DrawnCurve(population, name, everything) for name in names]
    truths = [
        read_capacity(each, [limit], whole, is_searched=False).crossing.value
        for each in whole_curves
    ]
    generator = np.random.default_rng(0)
    held = np.zeros(2)
    spent = ended_at = 0.0
    for _ in range(trials):
        numbers = generator.integers(population.size, size=cap)
        curves = [DrawnCurve(population, name, numbers) for name in names]
        both = [CapacitySearch(curve, [limit], Stopping(width, cap)) for curve in curves]
        run: dict[int, int] = {}
        for wanted in search_together(both, cap):
            run |= wanted
        own, other = (
            side_of(search.capacity, [limit], curve.values)
            for search, curve in zip(both, curves, strict=True)
            if search.capacity
        )
        held[0] += (_holds(own.crossing, truths[0]) + _holds(other.crossing, truths[1])) / 2
        held[1] += _holds(capacity_change(own, other).change, truths[0] - truths[1])
        spent += sum(run.values()) / (cap * np.ceil(max(truths)))
        ended_at += both[0].drops
    return (
        f"{limit.measure} at {limit.target:g} ({truths[0]:.1f} users), width {width:g}: capacities "
        f"{held[0] / trials:.1%}, their difference {held[1] / trials:.1%}; {ended_at / trials:.0f} "
        f"drops, and {spent / trials:.0%} of those that every count would take at the cap"
    )


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--trials", type=int, default=1000)
    arguments.add_argument("--out", type=Path, default=Path("results/coverage"))
    options = arguments.parse_args()
    with warnings.catch_warnings(action="ignore"):
        cell, rare, planned, loop = (Population(name, options.out) for name in POPULATIONS)
    jopco = "jopco-grasp", "sorted"
    for population, name, sides, users in (
        (cell, "mean_power", ("jopco-exact", "ap"), 10),
        (cell, "mean_power", ("jopco-exact", "sorted"), 10),
        (cell, "ber", ("jopco-exact", "ap"), 10),
        (cell, "ber", ("jopco-exact", "sorted"), 10),
        (cell, "mean_power", ("jopco-local", "jopco-exact"), 10),
        (cell, "ber", ("jopco-local", "jopco-exact"), 10),
        (rare, "ber", ("jopco-exact", "sorted"), 10),
        (rare, "ber", ("jopco-exact", "ap"), 10),
        (planned, "turned_away", jopco, 5),
        (planned, "turned_away", jopco, 9),
        (planned, "noise_rise_db", jopco, 5),
        (loop, "unsatisfied", jopco, 5),
        (loop, "unsatisfied", jopco, 9),
        (loop, "bler", jopco, 9),
    ):
        print(changes(population, name, sides, users, options.trials), flush=True)
    for population, limit, widths in (
        (planned, Limit("rise", "noise_rise_db", 6), (2, 0.5)),
        (planned, Limit("turned away", "turned_away", 0.05), (2, 1)),
        (loop, Limit("rise", "noise_rise_db", 6), (2, 0.5)),
        (loop, Limit("unsatisfied", "unsatisfied", 0.05), (2, 1)),
    ):
        for width in widths:
            print(searches(population, limit, width, options.trials, cap=500), flush=True)


if __name__ == "__main__":
    main()
