"""The allocators that the folder format-6-own was run with. Their text must never change."""

import lab.limits
import margins
import numpy as np

from sicsim import Results, Scenario, figure, plot, replay, table


def capped(rho, radio, receiver):
    order = np.argsort(-np.diag(rho))
    return order, np.minimum(receiver.held_powers(order), lab.limits.CAP)


def raised(rho, radio, receiver):
    assert all([Results, Scenario, figure, plot, replay, table])
    order = np.argsort(-np.diag(rho))
    return order, receiver.held_powers(order) * 10 ** (margins.MARGIN_DB / 10)
