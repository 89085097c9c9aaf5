"""How often fewer users could have been turned away, by brute force on small networks."""

import argparse
import itertools
from collections import Counter

import numpy as np

import sicsim
from tests.network_reference import brute_force

_USERS, _CELLS, _LIMIT = 7, 3, 20.0


def fewest(network: sicsim.Network, targets: np.ndarray, most: int) -> int:
    """The least number whose leaving lets some orders serve the rest within the limits."""
    for count in range(most):
        for away in itertools.combinations(range(_USERS), count):
            kept = ~np.isin(np.arange(_USERS), away)
            if brute_force(network, targets, "matched", 1, kept, _LIMIT) is not None:
                return count
    return most


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--networks", type=int, default=300)
    generator, excess, total = np.random.default_rng(0), Counter[int](), 0
    for number in range(arguments.parse_args().networks):
        target_db = generator.uniform(-3, 3)
        radio = {"noise_density": 1, "max_power": _LIMIT, "snir_target_db": target_db}
        keys = sicsim.load_scenario("paper", spreading_factor=1, multipath="flat", **radio)
        gains_db = generator.uniform(-14, 0, (_USERS, _CELLS))
        network = sicsim.make_network(keys, "async-scrambled", number, gains_db)
        if away := int(np.sum(~sicsim.allocate("jopco-exact", network, keys).admitted)):
            excess[away - fewest(network, np.full(_USERS, 10 ** (target_db / 10)), away)] += 1
            total += away
    spared = sum(count * networks for count, networks in excess.items())
    print(
        f"{excess.total()} networks turned {total} users away. In {excess.total() - excess[0]}, "
        f"fewer would have done, by at most {max(excess)}: {spared} users in all"
    )


if __name__ == "__main__":
    main()
