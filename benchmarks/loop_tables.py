"""The closed loop beside the values of a separate, plain trial of the same model."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import sicsim

_ALLOCATORS = ["ap", "sorted", "jopco-exact"]
# Codes, speed and time between plans: the three error rates, and the two savings over AP in dB.
_ONE_CELL = {
    ("short", 3, 100): "2.3e-3 1.9e-3 2.0e-3; 1.7 2.3",
    ("short", 3, 10): "3.3e-3 2.4e-3 4.0e-3; 0.1 0.8",
    ("short", 30, 100): "6.1e-3 8.8e-3 8.5e-3; 3.3 3.9",
    ("long", 3, 100): "1.4e-3 1.7e-3 1.7e-3; 1.6 1.6",
}
_WITHOUT_LOOP = "2.9e-2 3.2e-2 3.3e-2; -0.1 0.9"
# Changes to `umts` with 28 users, strongest first and soft handover, and the noise rise in dB.
_NETWORK: list[tuple[dict[str, Any], float]] = [
    ({}, 7.7),
    ({"speed_kmh": 30}, 8.7),
    ({"speed_kmh": 120}, 8.5),
    ({"decoding_passes": 1}, 8.3),
    ({"residual_fraction": 0.1}, 8.5),
]


def papers_cell(codes: str, speed: float, replanning_ms: float, drops: int) -> sicsim.Scenario:
    keys = {"power_control": "closed-loop", "duration_s": 1.5, "allocators": _ALLOCATORS}
    return sicsim.load_scenario(
        "closed-loop",
        **keys,
        codes=codes,
        speed_kmh=speed,
        replanning_ms=replanning_ms,
        drops=drops,
    )


def without_loop(out: Path) -> tuple[np.ndarray, np.ndarray]:
    """At 30 km/h, with the powers set exactly every 15 slots. So they are 0 to 14 slots old."""
    keys = {"power_control": "planned", "speed_kmh": 30, "outages": "include", "drops": 1000}
    ages = {"feedback_delay_ms": np.arange(15) / 1.5}
    scenario = sicsim.load_scenario("closed-loop", **keys, allocators=_ALLOCATORS)
    scenario = sicsim.load_scenario(scenario, sweep=ages)
    summary = sicsim.run(scenario, out / "planned").summary
    return summary["ber_predicted"].reshape(15, -1).mean(axis=0), summary["power_ratio_db"][:3]


def shown(rates: np.ndarray, savings_db: np.ndarray) -> str:
    return f"{' '.join(f'{k:.1e}' for k in rates)}; {' '.join(f'{k:.1f}' for k in savings_db[1:])}"


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--drops", type=int, default=200)
    arguments.add_argument("--out", type=Path, default="results/loop-tables")
    options = arguments.parse_args()
    for index, (row, expected) in enumerate(_ONE_CELL.items()):
        summary = sicsim.run(
            papers_cell(*row, options.drops), options.out / f"cell-{index}"
        ).summary
        print(f"{row}: {shown(summary['ber_predicted'], summary['power_ratio_db'])} ({expected})")
    print(f"without the loop: {shown(*without_loop(options.out))} ({_WITHOUT_LOOP})")
    usual = {
        "users": 28,
        "allocators": "sorted",
        "cancellation": "decided",
        "handover_window_db": 3,
    }
    for index, (keys, rise_db) in enumerate(_NETWORK):
        scenario = sicsim.load_scenario("umts", **usual | keys)
        summary = sicsim.run(scenario, options.out / f"network-{index}").summary
        print(f"{keys}: {summary['noise_rise_db'][0]:.1f} dB ({rise_db})")


if __name__ == "__main__":
    main()
