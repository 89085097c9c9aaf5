"""How often a capacity's 95% interval holds the truth, on a fine and on a coarse grid of users.

A large run of real drops at every count is the population, so its crossing is the truth.
"""

import argparse

import numpy as np

import sicsim
from sicbase.arrays import Ints
from sicsim.measures.intervals import EventRate
from sicsim.study.capacity.crossing import Crossing, crossing_of

_COUNTS, _CELLS = range(2, 13), 7
_GRIDS = {"every count": _COUNTS, "every fourth count": _COUNTS[::4]}


def capacity(turned_away: Ints, counts: range, target: float) -> Crossing:
    """From the users turned away, (all counts, drops)."""
    rates = [EventRate(assumed_burst=1) for _ in counts]
    for rate, count in zip(rates, counts, strict=True):
        events = turned_away[_COUNTS.index(count)].tolist()
        rate.add(events, len(events) * count * _CELLS)
    return crossing_of(counts, [rate.estimate() for rate in rates], target, are_counts=True)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--population", type=int, default=1000)
    arguments.add_argument("--trials", type=int, default=300)
    arguments.add_argument("--out", default="results/capacity-population")
    options = arguments.parse_args()
    keys = {"filter": "matched", "cancellation": "decided", "allocators": "sorted", "symbols": 0}
    scenario = sicsim.load_scenario(
        "network", sites=_CELLS, users=_COUNTS, drops=options.population, **keys
    )
    records = sicsim.run(scenario, options.out).records()
    population = records["turned_away"].astype(np.int64).reshape(len(_COUNTS), -1)
    generator, targets = np.random.default_rng(0), np.linspace(0.02, 0.12, 11).tolist()
    truths = [capacity(population, _COUNTS, target).value for target in targets]
    for name, counts in _GRIDS.items():
        for drops in (3, 10, 80):
            held, errors = np.zeros(len(targets)), []
            for _ in range(options.trials):
                run = population[:, generator.integers(options.population, size=drops)]
                for index, (target, truth) in enumerate(zip(targets, truths, strict=True)):
                    found = capacity(run, counts, target)
                    held[index] += (found.low <= truth <= found.high) / options.trials
                    errors.append(abs(found.value - truth))
            print(
                f"{name}, {drops} drops: {held.mean():.1%} hold the truth "
                f"(least {held.min():.1%}); median error {np.median(errors):.2f}"
            )


if __name__ == "__main__":
    main()
