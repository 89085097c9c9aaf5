"""How often the 95% intervals cover the truth.

A large run of real drops is the population, so its means are the truth, and runs are drawn from it.
"""

import argparse
import itertools

import numpy as np

import sicsim
from sicsim.measures.measure import Setting
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.measures.tally import Tally
from sicsim.scenario.keys import Scenario
from sicsim.store.results import Table
from sicsim.study.stopping import next_checkpoint

PLANS = {
    "30 drops": Scenario(drops=30),
    "100 drops": Scenario(drops=100),
    "500 drops": Scenario(drops=500),
    "stop at a BER width of 0.2": Scenario(drops=2000, stop_ber_width=0.2),
    "stop at 0.3 dB": Scenario(drops=2000, stop_power_width_db=0.3),
}


def coverage(population: Table, users: int, plan: Scenario, trials: int) -> tuple[float, float]:
    """For the BER and for the power ratio."""
    generator, hits = np.random.default_rng(0), np.zeros(2)
    errors, bits = population["bit_errors"].astype(int), int(population["bits"][0])
    ap, own = population["ap_power"], population["total_power"]
    truths = errors.mean() / bits, ap.sum() / own.sum()
    for _ in range(trials):
        tally = Tally(DROP_MEASURES.values(), Setting(plan, np.full(users, 10.0)))
        rate, ratio = tally.sums["ber"], tally.sums["power_ratio_db"]
        drops = 0
        while drops == 0 or (drops < plan.drops and not tally.is_precise()):
            more = min(next_checkpoint(plan, drops), plan.drops) - drops
            drawn, drops = generator.integers(len(ap), size=more), drops + more
            rate.add(errors[drawn], np.full(more, float(bits)))
            ratio.add(ap[drawn], own[drawn])
        estimates = np.array([rate.estimate(), ratio.estimate()], dtype=float)
        hits += (estimates[:, 1] <= truths) & (truths <= estimates[:, 2])
    return hits[0] / trials, hits[1] / trials


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--population", type=int, default=3000)
    arguments.add_argument("--trials", type=int, default=500)
    arguments.add_argument("--out", default="results/interval-population")
    options = arguments.parse_args()
    allocators = ["ap", "jopco-exact"]
    scenario = sicsim.load_scenario(
        "paper", seed=7, drops=options.population, users=[4, 10, 16], allocators=allocators
    )
    records = sicsim.run(scenario, options.out).records()
    for name, plan in PLANS.items():
        found: dict[str, list[float]] = {"AP's BER": [], "JOPCO's BER": [], "power ratio": []}
        for case, users, allocator in itertools.product(scenario.cases, scenario.users, allocators):
            chosen = (records["case"] == case) & (records["users"] == users)
            chosen &= (records["allocator"] == allocator) & (records["outage"] == 0)
            ber, ratio = coverage(
                {k: v[chosen] for k, v in records.items()}, users, plan, options.trials
            )
            found["AP's BER" if allocator == "ap" else "JOPCO's BER"].append(ber)
            found["power ratio"] += [] if allocator == "ap" else [ratio]
        parts = [f"{k} {np.mean(v):.1%} (least {min(v):.1%})" for k, v in found.items()]
        print(f"{name}: {', '.join(parts)}", flush=True)


if __name__ == "__main__":
    main()
