"""A filter of the user's own: what it is given, and what it lets through.

For one user, with `others` all uncancelled symbols that reach its window, its own echoes included::

    f    = filter(wanted, others, powers, noise)
    snir = power |f^H wanted|^2 / (noise |f|^2 + sum over the others x of their power |f^H x|^2)
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes, Floats, Ints
from sicbase.errors import InputError, blaming
from sicsim.radio.channel.signatures import shifted_copies
from sicsim.radio.receiver.base import Receiver, View
from sicsim.radio.receiver.radio import Radio

Filter = Callable[[Complexes, Complexes, Floats, float], ArrayLike]


class OwnFilter(NamedTuple):
    name: str
    function: Filter


class Response(NamedTuple):
    """A filter's power gains."""

    signal: float
    noise: float  # with the noise's variance in it
    leaks: Floats  # by user, for all its symbols but the wanted one


class OwnReceiver(Receiver):
    """What is the same with and without cancellation."""

    proves = False

    def __init__(self, radio: Radio, view: View, own: OwnFilter) -> None:
        super().__init__(radio, view)
        self._own = own

    def rebuilt(self, radio: Radio, view: View) -> Self:
        return type(self)(radio, view, self._own)

    @cached_property
    def _copies(self) -> Complexes:
        return shifted_copies(self._signatures, self.period)

    def filters(self, order: Ints, powers: Floats, known: Complexes) -> Complexes:
        copies = shifted_copies(known, self.period)
        present = self._uncancelled(order, powers)
        return np.array([self._filter(copies, user, present[user]) for user in range(self.users)])

    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        snir = np.zeros(self.users)
        for user, present in enumerate(self._uncancelled(order, powers)):
            signal, noise, leaks = self._response(user, present)
            if signal > 0:
                snir[user] = powers[user] * signal / (noise + leaks @ present)
        return snir

    def _uncancelled(self, order: Ints, powers: Floats) -> Floats:
        """Row u has the powers of the users who are still in the signal when u is detected."""
        position = order.argsort()
        return powers * ((position >= position[:, None]) | (not self.cancels))

    def _response(self, user: int, present: Floats) -> Response:
        taps = self._filter(self._copies, user, present)
        gains = np.abs(self._copies @ taps.conj()) ** 2
        own_symbol = user, gains.shape[1] // 2
        signal = float(gains[own_symbol])
        gains[own_symbol] = 0.0
        noise = self.radio.chip_noise * float(np.vdot(taps, taps).real)
        return Response(signal, noise, gains.sum(axis=1))

    def _filter(self, copies: Complexes, user: int, present: Floats) -> Complexes:
        """The user's filter with unit norm, turned so that the wanted symbol is in phase."""
        own_symbol = user, copies.shape[1] // 2
        wanted = copies[own_symbol]
        if not (present[user] > 0 and wanted.any()):
            return np.zeros_like(wanted)
        reaching = copies.any(axis=2) & (present > 0)[:, None]
        reaching[own_symbol] = False
        powers = present[np.nonzero(reaching)[0]]
        with blaming(f"filter {self._own.name}"):
            returned = self._own.function(
                wanted.copy(), copies[reaching].T, powers, self.radio.chip_noise
            )
        taps = self._checked(returned, len(wanted))
        if not taps.any():
            return taps
        taps = taps / np.abs(taps).max()  # first, so that its squares cannot overflow
        return taps / np.linalg.norm(taps) * np.exp(1j * np.angle(np.vdot(taps, wanted)))

    def _checked(self, returned: ArrayLike, entries: int) -> Complexes:
        try:
            taps = np.asarray(returned, dtype=complex)
        except (TypeError, ValueError):
            taps = np.zeros(0, dtype=complex)
        if taps.shape not in ((entries,), (entries, 1)) or not np.isfinite(taps).all():
            raise InputError(
                f"filter {self._own.name} must return {entries} finite numbers, as many as "
                f"`wanted` has, but gave {str(returned)[:60]}"
            )
        return taps.ravel()
