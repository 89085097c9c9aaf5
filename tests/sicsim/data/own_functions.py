"""Functions that the folder format-4-own was run with. Their text must never change."""

import numpy as np

from sicsim import Radio, allocate, load_scenario, make_drop, read_rho, replay, run


def strongest_first(rho, radio):
    own_radio = Radio(radio.snir_target, np.inf, radio.noise_density, radio.spreading_factor)
    order = np.argsort(-rho.diagonal(), kind="stable")
    return order, np.minimum(own_radio.problem(rho).values(order), radio.max_power)


def random_order(rho, radio):
    """It is random, so only its digest can show that it is unchanged."""
    assert all([Radio, allocate, load_scenario, make_drop, read_rho, replay, run])
    order = np.random.default_rng().permutation(len(rho))
    return order, np.minimum(radio.problem(rho).values(order), radio.max_power)
