"""Compare a filter of your own with the built-in ones: python examples/zero_forcing.py"""

import numpy as np
from numpy.typing import NDArray

import sicsim

Vectors = NDArray[np.complex128]


def zero_forcing(
    wanted: Vectors, others: Vectors, powers: NDArray[np.float64], noise: float
) -> Vectors:
    """What is left of the wanted signature once its part along the others is taken away."""
    directions = others / np.linalg.norm(others, axis=0)  # gains may differ by 100 dB
    return wanted - directions @ np.linalg.lstsq(directions, wanted)[0]


def rayleigh(generator: np.random.Generator, users: int) -> Vectors:
    """Independent fading of mean gain 1 on eight antennas: (user, antenna)."""
    real, imaginary = generator.normal(0, np.sqrt(0.5), (2, users, 8))
    return real + 1j * imaginary


if __name__ == "__main__":
    scenario = sicsim.load_scenario(
        sicsim.Scenario(),
        title="Zero forcing on eight antennas",
        users=[2, 4, 6],
        drops=100,
        allocators="sorted",
        max_power=100,
        sweep={"filter": ["zf", "mmse"], "cancellation": ["none", "decided"]},
        plot_lines=["filter", "cancellation"],
    )
    out = "results/zero-forcing"
    print(sicsim.run(scenario, out, filters={"zf": zero_forcing}, channels=rayleigh))
