"""The closed loop's speed on one core, and its mapped block errors against real chips."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import sicsim
from tests.loop_reference import loop_of, mapped_and_real_rates, plain_loop


def scenario_of(**keys: Any) -> sicsim.Scenario:
    """19 cells of 28 users, with cancellation and soft handover."""
    usual = {"users": 28, "cancellation": "decided", "handover_window_db": 3}
    return sicsim.load_scenario("umts", **usual | keys)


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
    short, ours = scenario_of(duration_s=0.3), time_loop(["sorted"])
    plain = seconds(lambda: plain_loop(short), repeats=1) / short.duration_s
    print(
        f"strongest first: {1 / ours:.1f} times real time, {plain / ours:.0f} times the plain loop"
    )
    for name, names, keys in (
        ("for 24 s", ["sorted"], {"duration_s": 24}),
        ("without soft handover", ["sorted"], {"handover_window_db": 0}),
        ("at 120 km/h", ["sorted"], {"speed_kmh": 120}),
        ("with short codes", ["sorted"], {"codes": "short", "duration_s": 1}),
        ("AP, strongest first and JOPCO together", ["ap", "sorted", "jopco-grasp"], {}),
    ):
        print(f"{name}: {1 / time_loop(names, **keys):.1f} times real time")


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


if __name__ == "__main__":
    with threadpool_limits(1):
        speed()
        mapping()
