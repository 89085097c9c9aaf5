"""The calls of one replication, which are the same for every allocator."""

import math
from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicsim.radio.channel.propagation import draw_paths
from sicsim.radio.channel.spreading import Scrambling, draw_scrambling
from sicsim.radio.seeding import Seeds, Stream
from sicsim.scenario.keys import Scenario
from sicsim.scenario.stages import Stages


@dataclass(frozen=True)
class Calls:
    """The first `warmup` calls are not counted, and the last one only marks the end."""

    warmup: int
    gaps_s: Floats  # from the previous arrival
    holding_s: Floats
    code_draws: Floats  # from 0 to 1: picks among the codes that are free on arrival
    taps: Complexes  # (calls, antennas, taps)
    scrambling: Scrambling


def call_count(scenario: Scenario, load: float) -> tuple[int, int]:
    """The calls of the warm-up, and of the whole replication."""
    warmup = math.ceil(load * scenario.warmup_holding_times)
    return warmup, warmup + scenario.calls + 1


def draw_calls(stages: Stages, case: str, load: float, seeds: Seeds) -> Calls:
    scenario = stages.scenario
    warmup, count = call_count(scenario, load)
    holding = np.full(count, scenario.mean_holding_s)
    if scenario.holding == "exponential":
        holding = seeds.generator(Stream.HOLDING).exponential(holding)
    return Calls(
        warmup=warmup,
        gaps_s=seeds.generator(Stream.ARRIVALS).exponential(scenario.mean_holding_s / load, count),
        holding_s=holding,
        code_draws=seeds.generator(Stream.CODES).random(count),
        taps=draw_paths(stages.channel.propagation, count, seeds).taps,
        scrambling=draw_scrambling(case, scenario.spreading_factor, count, seeds),
    )
