"""The closed loop's speed on one core, and its mapped block errors against real chips."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from threadpoolctl import threadpool_limits

import sicsim
from benchmarks.commands import timed, tree_of
from benchmarks.published import CHECKOUT
from tests.loop_reference import loop_of, mapped_and_real_rates, plain_loop

SPEECH: dict[str, Any] = {"sites": 7, "users": 220, "spreading_factor": 128, "duration_s": 1.5}
SPEECH |= {"coding": "convolutional-1/3", "block_bits": 244}
PILOTS: dict[str, Any] = {"control_power_db": -9.54, "channel_estimation": "pilots"}
_BASE_STATIONS: dict[str, dict[str, Any]] = {
    "with known channels": {},
    "with pilots": PILOTS,
    "with pilots and one stage": PILOTS | {"parallel_stages": 1},
    "with pilots and three stages": PILOTS | {"parallel_stages": 3},
}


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


def against(commit: str, turns: int = 3) -> None:
    """The drops of a run, here and at another commit in turns. A run times its own drops."""
    for title, keys, drops in (("28 users per cell", {}, 2), ("220 users per cell", SPEECH, 1)):
        scenario = scenario_of(**keys, allocators="sorted", drops=drops)
        ratios: dict[str, list[float]] = {name: [] for name in _BASE_STATIONS}
        for _ in range(turns):
            before = _drop_seconds(tree_of(commit), scenario)
            for name, changes in _BASE_STATIONS.items():
                now = _drop_seconds(CHECKOUT, sicsim.load_scenario(scenario, **changes))
                ratios[name].append(now / before)
        for name, found in ratios.items():
            spread = f"{min(found):.2f} to {max(found):.2f}"
            print(f"{title}, {name}: {np.median(found):.2f} times as long ({spread})", flush=True)


def _drop_seconds(tree: Path, scenario: sicsim.Scenario) -> float:
    """Keys at their defaults are left out, since an older commit may not know them."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "loop.toml"
        path.write_text(tomli_w.dumps(scenario.model_dump(exclude_defaults=True)))
        return timed(tree, "run", str(path), "--workers=1").drop_seconds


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
    arguments.add_argument("--against", metavar="COMMIT", help="only compare with this commit")
    if commit := arguments.parse_args().against:
        against(commit)
        return
    with threadpool_limits(1):
        speed()
        mapping()


if __name__ == "__main__":
    main()
