"""A network as allocators see it: cells that know each other only as noise.

leak[u, b] = gains[u, b] / N0, and 0 for u's own cell
rise[b]    = 1 + sum over u of leak[u, b] * power[u]
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sicbase.arrays import Floats, Ints
from sicsim.radio.allocation.cell import Cell, Tuning
from sicsim.radio.network.model import members_of
from sicsim.radio.receiver.base import Receiver, View
from sicsim.radio.receiver.radio import Radio, allowing_for_echoes

MakeReceiver = Callable[[View, Radio], Receiver]

USUAL_NODE_LIMIT = 1_000_000
"""For each exact solve under the matched filter, unless the scenario has its own: under a second.

Turning users away walks along the edge of feasibility, where a search without a limit may not end.
"""


class Coupling:
    """`radio` has a target and a limit for each user of the network, and `views` one for each cell.

    Wherever a method takes `users`, they are some of one cell's, by rising number.
    `spreading_ratios` are as a `Cell` has them, but for each user of the network.
    """

    def __init__(
        self,
        views: Sequence[View],
        serving: Ints,
        leak: Floats,
        radio: Radio,
        make_receiver: MakeReceiver,
        tuning: Tuning,
        seed: int,
        spreading_ratios: Floats | None = None,
    ) -> None:
        self.serving = serving
        self.leak = leak
        self.radio = radio
        self.tuning = tuning
        self.seed = seed
        self.members = members_of(serving, len(views))
        self.targets = np.asarray(radio.snir_target)
        self.limits = np.asarray(radio.max_power)
        self._spreading_ratios = spreading_ratios
        self._views = views
        self._make_receiver = make_receiver
        self._unlimited: dict[int, tuple[bytes, Receiver]] = {}  # each cell's last, with its users
        self._place_in_cell = np.empty_like(serving)
        energies = np.empty(len(serving))
        for view, members in zip(views, self.members, strict=True):
            self._place_in_cell[members] = np.arange(len(members))
            energies[members] = np.sqrt(view.rho.diagonal())
        with np.errstate(divide="ignore"):
            self.lone_powers = self.targets * radio.chip_noise / energies
            """No receiver serves a user with less, even with no other user in the network."""

    @property
    def rho_radio(self) -> Radio:
        """The same as a receiver's `rho_radio`, but for all users of the network."""
        if self._views[0].echoes is None:
            return self.radio
        echoes = np.empty(len(self.serving))
        for view, members in zip(self._views, self.members, strict=True):
            echoes[members] = view.echoes
        return allowing_for_echoes(self.radio, echoes)[0]

    def rises(self, powers: Floats) -> Floats:
        return 1 + powers @ self.leak

    def receiver(self, users: Ints, rise: float = 1.0, *, limited: bool = True) -> Receiver:
        """The receiver for these users, with a noise of so many times the thermal noise."""
        limits = self.limits[users] if limited else np.full(len(users), np.inf)
        return self._make_receiver(self._view(users), self._radio(users, limits, rise))

    def unlimited_receiver(self, users: Ints) -> Receiver:
        """The receiver for these users at the thermal noise, without power limits.

        Searches often come back to a cell, so each cell's last one is kept.
        """
        cell = int(self.serving[users[0]])
        key = users.tobytes()
        if cell not in self._unlimited or self._unlimited[cell][0] != key:
            self._unlimited[cell] = key, self.receiver(users, limited=False)
        return self._unlimited[cell][1]

    def weighted_receiver(self, users: Ints, weights: Floats, limits: Floats) -> Receiver:
        """A receiver whose powers are these users' at the thermal noise, each times its weight.

        Dividing a signature by the root of its weight does that for any receiver. So the order
        with the least total power here has the least weighted sum there.
        """
        view = self._view(users)
        signatures = (
            None if view.signatures is None else view.signatures / np.sqrt(weights)[:, None]
        )
        weighted = replace(view, rho=view.rho / weights / weights[:, None], signatures=signatures)
        return self._make_receiver(weighted, self._radio(users, limits * weights, 1.0))

    def cell(self, users: Ints, rise: float = 1.0, *, limited: bool = True) -> Cell:
        receiver = self.receiver(users, rise, limited=limited)
        tuning = replace(self.tuning, node_limit=self.node_limit(receiver))
        ratios = None if self._spreading_ratios is None else self._spreading_ratios[users]
        return Cell(receiver, tuning, self.seed, ratios)

    def node_limit(self, receiver: Receiver) -> int | None:
        """The node limit of an exact search. Only the matched filter needs a default from here."""
        return self.tuning.node_limit or (None if receiver.has_budget else USUAL_NODE_LIMIT)

    def _view(self, users: Ints) -> View:
        whole = self._views[self.serving[users[0]]]
        return whole if len(users) == len(whole.rho) else whole.among(self._place_in_cell[users])

    def _radio(self, users: Ints, limits: Floats, rise: float) -> Radio:
        noise = self.radio.noise_density * float(rise)
        return Radio(self.targets[users], limits, noise, self.radio.spreading_factor)
