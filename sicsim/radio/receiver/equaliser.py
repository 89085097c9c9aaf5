"""MMSE, or a filter of the user's own, under long codes.

The filter then works on chips, and is called a chip equaliser. A chip is a symbol with Ns = 1, and
despreading Ns of them multiplies the SNIR by Ns. So the receiver for short codes does nearly all of
the work, on the bare channels and with targets that are Ns times lower.

What it does not know is that the code's chips come in pairs (see `paired_echo`). That changes each
user's echo, by an amount that depends on its filter. The powers are therefore found by repeating:
work out the filters, and correct the targets for them. The search for the order goes without that
correction, so it proves nothing.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

import lopcc
from sicbase.arrays import Complexes, Floats, Ints
from sicsim.radio.channel.signatures import paired_echo
from sicsim.radio.receiver.base import Receiver, View
from sicsim.radio.receiver.radio import Radio, allowing_for_echoes

_MOST_STEPS, _SETTLED = 60, 1e-11


class ChipEqualiser(Receiver):
    proves = False

    def __init__(self, radio: Radio, view: View, make: Callable[[Radio, View], Receiver]) -> None:
        super().__init__(radio, view)
        of_a_chip = Radio(
            self.targets / radio.spreading_factor, self.limits, radio.noise_density, 1
        )
        self._make = make
        self._chips = make(of_a_chip, View(view.rho, view.signatures, view.antennas))
        self.cancels = self._chips.cancels

    def rebuilt(self, radio: Radio, view: View) -> Self:
        return type(self)(radio, view, self._make)

    def best_order(self, method: str = "exact", **options: Any) -> lopcc.Result:
        found = self._chips.best_order(method, **options)
        order = self.strongest_first if found.order is None else found.order
        return self._chips._unproven(order, self._least_powers(order), found.seconds)

    def filters(self, order: Ints, powers: Floats, known: Complexes) -> Complexes:
        return self._chips.filters(order, powers, known)

    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        snir = self._chips.unchecked_snir(order, powers) * self.radio.spreading_factor
        return snir / (1 + snir * self._paired_echoes(order, powers))

    def _least_powers(self, order: Ints) -> Floats:
        return self._corrected(order, lambda receiver: receiver.least_powers(order))

    def _held_powers(self, order: Ints) -> Floats:
        return self._corrected(order, lambda receiver: receiver.held_powers(order))

    def _corrected(self, order: Ints, powers_of: Callable[[Receiver], Floats]) -> Floats:
        powers = powers_of(self._chips)
        for _ in range(_MOST_STEPS):
            if not np.isfinite(powers).all():
                break
            raised, _ = allowing_for_echoes(self.radio, self._paired_echoes(order, powers))
            targets = np.asarray(raised.snir_target) / self.radio.spreading_factor
            before = powers
            powers = powers_of(self._chips.with_targets(targets))
            if np.allclose(powers, before, rtol=_SETTLED, atol=0):
                break
        return powers

    def _paired_echoes(self, order: Ints, powers: Floats) -> Floats:
        """What the long codes' pairs of chips add to each user's echo, as a share of its signal."""
        channels = self._signatures
        filters = self.filters(order, powers, channels)
        wanted = np.abs(np.sum(filters.conj() * channels, axis=1)) ** 2
        echoes = paired_echo(filters, channels, self.view.antennas, self.radio.spreading_factor)
        return np.divide(echoes, wanted, out=np.zeros(self.users), where=wanted > 0)
