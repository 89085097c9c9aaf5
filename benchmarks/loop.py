"""The closed loop's speed on one core, and its mapped block errors against real chips."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import sicsim
from benchmarks.commands import function_in, tree_of
from benchmarks.published import CHECKOUT
from tests.loop_reference import loop_of, mapped_and_real_rates, plain_loop

_USUAL: dict[str, Any] = {"users": 28, "cancellation": "decided", "handover_window_db": 3}
SPEECH: dict[str, Any] = {"sites": 7, "users": 220, "spreading_factor": 128, "duration_s": 1.5}
SPEECH |= {"coding": "convolutional-1/3", "block_bits": 244}
PILOTS: dict[str, Any] = {"control_power_db": -9.54, "channel_estimation": "pilots"}
_BASE_STATIONS: dict[str, dict[str, Any]] = {
    "with known channels": {},
    "with pilots": PILOTS,
    "with pilots and one stage": PILOTS | {"parallel_stages": 1},
    "with pilots and three stages": PILOTS | {"parallel_stages": 3},
}
# Each version runs this in a process of its own, from the making of a drop to its last slot.
_TIMING = """
import time
from threadpoolctl import threadpool_limits
import sicsim
from tests.loop_reference import loop_of

def answer(name, keys):
    scenario = sicsim.load_scenario(name, **keys)
    with threadpool_limits(1):
        start = time.process_time()
        loop_of(scenario).outcomes(["sorted"], {})
        return time.process_time() - start
"""


def scenario_of(**keys: Any) -> sicsim.Scenario:
    """19 cells of 28 users, with cancellation and soft handover."""
    return sicsim.load_scenario("umts", **_USUAL | keys)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of a few, which leaves out compiling and other programs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def time_loop(names: list[str], **keys: Any) -> float:
    """Seconds of work for each simulated second."""
    scenario = scenario_of(**keys)
    return seconds(lambda: loop_of(scenario).outcomes(names, {})) / scenario.duration_s


def speed() -> None:
    short = scenario_of(duration_s=0.3)
    ours = time_loop(["sorted"])
    plain = seconds(lambda: plain_loop(short), repeats=1) / short.duration_s
    print(
        f"strongest first: {1 / ours:.1f} times real time, {plain / ours:.0f} times the plain loop"
    )
    for name, names, keys in (
        ("without soft handover", ["sorted"], {"handover_window_db": 0}),
        ("at 120 km/h", ["sorted"], {"speed_kmh": 120}),
        ("with short codes", ["sorted"], {"codes": "short", "duration_s": 1}),
        ("with AP beside it, as in a run", ["ap", "sorted"], {}),
        ("AP, strongest first and JOPCO together", ["ap", "sorted", "jopco-grasp"], {}),
    ):
        print(f"{name}: {1 / time_loop(names, **keys):.1f} times real time")
    few, many = (time_loop(["sorted"], **SPEECH | {"users": users}) for users in (22, 220))
    print(f"220 users per cell take {many / few:.1f} times as long as 22")


def against(commit: str, turns: int, same_keys: bool) -> None:
    """The time of a drop over that at another commit, with known channels or the `same_keys`."""
    with function_in(CHECKOUT, _TIMING) as now, function_in(tree_of(commit), _TIMING) as before:
        for keys in (_USUAL, _USUAL | SPEECH):
            for name, changes in _BASE_STATIONS.items():
                ours = partial(now, "umts", keys | changes)
                theirs = partial(before, "umts", keys | changes if same_keys else keys)
                times = in_turns(ours, theirs, turns)
                print(f"{keys['users']} users per cell, {name}: {times}", flush=True)


def mix(turns: int) -> None:
    """The time of a drop of speech and data, over that of as many users of one service."""
    services = sicsim.load_scenario("speech-and-data").model_dump()["services"]
    with function_in(CHECKOUT, _TIMING) as now:
        for cancellation in ("none", "decided"):
            # These numbers of users overload no cell, where decoding would take longer.
            for service, users in zip(services, (100, 12), strict=True):
                keys = {"users": users, "duration_s": 200 / users, "cancellation": cancellation}
                mixed = partial(now, "speech-and-data", keys)
                alone = partial(now, "speech-and-data", keys | {"services": [service]})
                times = in_turns(mixed, alone, turns)
                print(f"cancellation {cancellation}, a mix over {service['name']} alone: {times}")


def in_turns(first: Callable[[], float], second: Callable[[], float], turns: int) -> str:
    """The ratio of two times, as the median and quartiles of some turns."""
    # The first turn is left out, since it loads the kernels.
    ratios = [first() / second() for _ in range(1 + turns)][1:]
    low, median, high = np.percentile(ratios, [25, 50, 75])
    return f"{median:.2f} times as long ({low:.2f} to {high:.2f})"


def mapping() -> None:
    shifts_db = np.linspace(-0.4, 0.4, 9)
    one_cell = {"sites": 1, "users": 16, "bler_target": 0.1, "duration_s": 2}
    for keys in (
        {"speed_kmh": 3, "snir_target_db": -1},
        {"speed_kmh": 120, "snir_target_db": -1},
        {"speed_kmh": 30, "coding": "convolutional-1/3", "block_bits": 244, "duration_s": 0.6},
    ):
        mapped, real = mapped_and_real_rates(scenario_of(**one_cell | keys), shifts_db)
        off_db = np.interp(-real, -mapped, shifts_db)
        print(f"{keys}: mapped {mapped[4]:.3f}, real {real:.3f}, which is {off_db:+.2f} dB")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument(
        "--against", metavar="COMMIT", help="only compare with this commit, and time a mix"
    )
    arguments.add_argument("--turns", type=int, default=15, help="of each comparison of times")
    arguments.add_argument("--same-keys", action="store_true", help="give it pilots and stages too")
    options = arguments.parse_args()
    if options.against:
        against(options.against, options.turns, options.same_keys)
        mix(options.turns)
        return
    with threadpool_limits(1):
        speed()
        mapping()


if __name__ == "__main__":
    main()
