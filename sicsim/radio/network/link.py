"""What really arrives at each site: its own users, thermal noise, and the other cells' signals.

Each cell has the link of a single cell, with the others' chips added to its noise. Its filters take
them for white noise of the same power, since that is all that a site knows of them.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.radio.allocation.cell import Allocation
from sicsim.radio.channel.signatures import many_signatures_of, shifted_copies
from sicsim.radio.link.chips import ChipLink, arriving_chips
from sicsim.radio.link.model import FRAME, Errors, LinkModel
from sicsim.radio.link.simulator import Link, link_for
from sicsim.radio.link.transmission import Transmission
from sicsim.radio.network.allocators import in_cell
from sicsim.radio.network.coupling import MakeReceiver
from sicsim.radio.network.layout import present_gains
from sicsim.radio.network.model import (
    Network,
    NetworkAllocation,
    arrivals_of,
    members_of,
    to_other_cells,
)
from sicsim.radio.receiver.base import Receiver, View
from sicsim.radio.receiver.radio import Radio
from sicsim.radio.seeding import Seeds

LUMPED_SHARE = 0.02
"""The faintest signals go on the link as white noise, up to this share of a cell's raised noise."""


class Transmissions:
    """The bits and the noise of all cells, which every load and allocation of a drop shares."""

    def __init__(self, model: LinkModel, network: Network, seeds: Seeds) -> None:
        self.model = model
        self._network = network
        self.cells = {
            cell: Transmission(model, drop, replace(seeds, cell=cell))
            for cell, drop in enumerate(network.cells)
            if len(drop.rho)
        }

    @cached_property
    def symbols(self) -> np.ndarray:
        """(users, symbols), by the users' numbers in the network."""
        return self._by_user([sent.sent_symbols() for sent in self.cells.values()])

    @cached_property
    def chips(self) -> np.ndarray:
        """Likewise (users, chips), under long codes."""
        drops = self._network.cells
        codes = self._by_user([sent.long_codes(drops[cell]) for cell, sent in self.cells.items()])
        return np.repeat(self.symbols, drops[0].spreading_factor, axis=1) * codes

    def _by_user(self, by_cell: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(by_cell)[np.argsort(np.argsort(self._network.serving, kind="stable"))]


class _Site(NamedTuple):
    """One cell under one allocation."""

    cell: int
    members: Ints
    allocation: Allocation
    receiver: Receiver  # at the raised noise, on the present channels
    leaked: Floats  # by user of the network: what it adds to this cell's rise


class NetworkLink:
    def __init__(
        self, network: Network, radio: Radio, make_receiver: MakeReceiver, *, real_signals: bool
    ) -> None:
        """Without `real_signals`, the other cells are the white noise that allocators assume."""
        self._network = network
        self._radio = radio
        self._make_receiver = make_receiver
        self._real_signals = real_signals and len(network.cells) > 1
        self._heard = present_gains(network) / radio.noise_density
        self._leak = to_other_cells(self._heard, network.serving)

    def noise_rises_db(self, powers: Floats) -> Floats:
        """For each cell, all that it receives over the thermal noise, its own users included."""
        return 10 * np.log10(1 + powers @ self._heard)

    def snir(self, allocation: NetworkAllocation) -> Floats:
        """Each user's SNIR with perfect cancellation in its own cell, or 0 if it is turned away."""
        snir = np.zeros(len(allocation.powers))
        for site in self._sites(allocation):
            own = site.allocation
            snir[site.members] = site.receiver.unchecked_snir(own.order, own.powers)
            if self._real_signals and site.leaked.any():
                # 1 / SNIR is the disturbance over the signal, so the two versions' differ by this.
                white = snir[site.members]
                snir[site.members] = white / (1 + white * self._beyond_white(site, allocation))
        return snir

    def _beyond_white(self, site: _Site, allocation: NetworkAllocation) -> Floats:
        """How much more each filter lets through of the real signals than of white noise.

        It is given as a share of the filter's own signal.
        """
        drop = self._network.cells[site.cell]
        own = site.allocation
        filters = site.receiver.filters(own.order, own.powers, drop.signatures)
        others = np.flatnonzero(site.leaked)
        arriving = self._arriving(site.cell, others, allocation.powers)
        shifted = shifted_copies(filters, drop.period).reshape(-1, filters.shape[1])
        outputs = shifted.conj() @ arriving.T
        real = np.sum((outputs.real**2 + outputs.imag**2).reshape(len(filters), -1), axis=1)
        if drop.echoes is not None:  # despreading lowers another long code's power Ns times
            real /= drop.spreading_factor
        white = site.leaked.sum() * self._radio.chip_noise * np.sum(np.abs(filters) ** 2, axis=1)
        signal = own.powers * np.abs(np.sum(filters.conj() * drop.signatures, axis=1)) ** 2
        return np.divide(real - white, signal, out=np.zeros(len(signal)), where=signal > 0)

    def errors(self, allocation: NetworkAllocation, sent: Transmissions) -> Errors:
        model = sent.model
        raw, blocks, decoded = np.zeros((3, len(allocation.powers)), dtype=np.int64)
        for site, link in self.links(allocation, sent):
            own = site.allocation
            found = link.errors(site.receiver, own.order, own.powers, own.admitted)
            raw[site.members] = found.bit_errors
            if found.block_errors is not None and found.decoded_errors is not None:
                blocks[site.members] = found.block_errors
                decoded[site.members] = found.decoded_errors
        if not model.blocks:
            return Errors(model.bits, raw, admitted=allocation.admitted)
        return Errors(model.bits, raw, model.blocks, blocks, decoded, allocation.admitted)

    def links(
        self, allocation: NetworkAllocation, sent: Transmissions, *, keep: bool = False
    ) -> Iterator[tuple[_Site, Link | ChipLink]]:
        """Each cell that has senders, with a link on which the other cells disturb it."""
        for site in self._sites(allocation):
            loud = self._loud_users(site.leaked) if self._real_signals else site.members[:0]
            noise_gain = 1 + np.delete(site.leaked, loud).sum()
            signals = self._chips(site.cell, loud, allocation.powers, sent) if len(loud) else None
            disturbed = sent.cells[site.cell].disturbed(noise_gain, signals)
            yield site, link_for(self._network.cells[site.cell], disturbed, keep=keep)

    @staticmethod
    def _loud_users(leaked: Floats) -> Ints:
        faintest_first = np.argsort(leaked, kind="stable")
        lumped = np.cumsum(leaked[faintest_first]) <= LUMPED_SHARE * (1 + leaked.sum())
        return faintest_first[~lumped]

    def _chips(self, cell: int, users: Ints, powers: Floats, sent: Transmissions) -> np.ndarray:
        """These users' signals at a cell: (chips of a symbol on all antennas, frames, FRAME)."""
        drop = self._network.cells[cell]
        if drop.echoes is not None:
            received = arriving_chips(
                sent.chips[users], *self._taps_and_delays(cell, users, powers)
            )
            by_symbol = received.reshape(drop.antennas, -1, FRAME, drop.spreading_factor)
            return np.concatenate(by_symbol.transpose(0, 3, 1, 2))
        arriving = self._arriving(cell, users, powers).astype(np.complex64)
        by_period = arriving.T @ sent.symbols[users]
        first, *later = by_period.reshape(-1, drop.period, by_period.shape[1] // FRAME, FRAME)
        for lag, part in enumerate(later, start=1):  # a symbol's later periods, in a cyclic frame
            first += np.roll(part, lag, axis=2)
        return first

    def _arriving(self, cell: int, users: Ints, powers: Floats) -> Complexes:
        """These users' signatures at a cell, at their transmit powers."""
        taps, delays = self._taps_and_delays(cell, users, powers)
        is_short = self._network.cells[cell].echoes is None
        return many_signatures_of(arrivals_of(self._network).codes[users], taps, delays * is_short)

    def _taps_and_delays(self, cell: int, users: Ints, powers: Floats) -> tuple[Complexes, Ints]:
        network = self._network
        arrivals = arrivals_of(self._network)
        site = arrivals.site_of_cell[cell]
        amplitudes = np.sqrt(powers[users] * network.mean_gains[users, cell])
        taps = arrivals.fading[users, site] * amplitudes[:, None, None]
        return taps, arrivals.delays[users, site]

    def _sites(self, allocation: NetworkAllocation) -> Iterator[_Site]:
        network = self._network
        radio = self._radio
        for cell, members in enumerate(members_of(network.serving, len(network.cells))):
            if not allocation.admitted[members].any():
                continue
            leaked = allocation.powers * self._leak[:, cell]
            raised = Radio(
                np.asarray(radio.snir_target)[members],
                np.asarray(radio.max_power)[members],
                radio.noise_density * (1 + float(leaked.sum())),
                radio.spreading_factor,
            )
            receiver = self._make_receiver(View.present(network.cells[cell]), raised)
            yield _Site(cell, members, in_cell(allocation, cell, members), receiver, leaked)
