"""The order under MMSE-SIC: its local search against plain NumPy, and how far `exact` proves."""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

import sicsim
from tests.receiver_reference import mmse_insertion_search

_KEYS = sicsim.load_scenario("paper", filter="mmse", max_power=np.inf)


def rayleigh(antennas: int, users: int, number: int, spread_db: float = 0.0) -> sicsim.Drop:
    generator = np.random.default_rng(number)
    vectors = generator.normal(size=(antennas, users, 2)).view(complex)[..., 0]
    vectors *= 10 ** (generator.normal(0, spread_db, users) / 20)
    return sicsim.make_drop(
        sicsim.load_scenario(_KEYS, users=users), "channels", 0, channels=vectors
    )


def compare(title: str, drops: list[sicsim.Drop]) -> None:
    """One descent each, from the strongest first."""
    ours = theirs = worst_db = 0.0
    for drop in drops:
        receiver = sicsim.make_receiver(drop, _KEYS)
        start = time.perf_counter()
        cost = receiver.best_order("grasp", iterations=1).cost or np.inf
        middle = time.perf_counter()
        plain = mmse_insertion_search(
            drop.signatures, drop.period, receiver.radio.chip_noise, receiver.targets
        )
        ours, theirs = ours + middle - start, theirs + time.perf_counter() - middle
        worst_db = max(worst_db, 10 * np.log10(cost / plain))
    print(
        f"{title}: {ours / len(drops) * 1e3:.1f} ms, {theirs / ours:.0f} times as fast as NumPy, "
        f"and at worst {worst_db:.4f} dB above it",
        flush=True,
    )


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    sicsim.make_receiver(rayleigh(2, 3, 0), _KEYS).best_order()  # compiles it
    with threadpool_limits(1):
        compare("16 users on 16 antennas", [rayleigh(16, 16, k) for k in range(5)])
        compare(
            "16 users of paper", [sicsim.make_drop(_KEYS, case, 0) for case in _KEYS.cases[::3]]
        )
    for users, spread_db in ((12, 0), (16, 0), (16, 8), (20, 8)):
        drops = (rayleigh(users, users, k, spread_db) for k in range(10))
        results = [sicsim.make_receiver(drop, _KEYS).best_order() for drop in drops]
        seconds = [result.seconds for result in results]
        print(
            f"exact, {users} users and antennas, gains spread by {spread_db} dB: "
            f"{sum(each.status == 'optimal' for each in results)} of 10 proven; "
            f"median {np.median(seconds):.3f} s, worst {max(seconds):.2f} s"
        )


if __name__ == "__main__":
    main()
