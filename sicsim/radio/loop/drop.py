"""One drop in time: everything that all of its allocators share."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sicbase.arrays import Flags, Floats
from sicbase.lanes import zero_rows
from sicsim.radio.allocation.registry import AllocatorSpec
from sicsim.radio.loop.channels import SlotChannels
from sicsim.radio.loop.draws import RandomDraws
from sicsim.radio.loop.kernels.control import Shared
from sicsim.radio.loop.kernels.receiver import LoopReceiver
from sicsim.radio.loop.links import radio_links
from sicsim.radio.loop.model import DYNAMIC_RANGE_DB, LoopModel
from sicsim.radio.loop.planning import is_strongest_first
from sicsim.radio.loop.services import LoopServices
from sicsim.radio.loop.shares import shares_of
from sicsim.radio.loop.taps import FadingTaps
from sicsim.radio.network.model import Network, arrivals_of
from sicsim.radio.receiver.radio import Radio
from sicsim.radio.seeding import Seeds, Stream

# No link counts as louder than so many times the noise, since single precision ends soon after.
_LOUDEST = 1e25


class DropInTime:
    """`next_tti` moves on in time, and the arrays in `shared` then hold the new TTI.

    Attributes:
        model: what all services share, and the spreading factor of the channels' rho.
        spreading_ratios: (users,), each user's own spreading factor over the model's.
        radio: what allocators see. Its targets are the SNIRs at which the outer loop starts, over
            the `spreading_ratios`, so that the paper's equation on rho holds for every user.
        is_heard: (users,), false for a user who has no gain to any cell. Such a user does not send.
        receiver: its working space serves one allocator after another.
    """

    def __init__(
        self,
        model: LoopModel,
        network: Network,
        radio: Radio,
        tap_powers: Floats,
        services: LoopServices,
        seeds: Seeds,
        allocators: Collection[AllocatorSpec],
    ) -> None:
        self.model = model
        self.network = network
        self.services = services
        self.spreading_ratios = services.by_user("spreading_factor") / model.spreading_factor
        self.radio = replace(radio, snir_target=radio.snir_target / self.spreading_ratios)
        self.antennas = network.cells[0].antennas
        self.is_heard = network.mean_gains.max(axis=1) > 0
        self.links = radio_links(network.mean_gains, model.handover_window_db)
        generator = seeds.generator(Stream.FADING_IN_TIME)
        arrivals = arrivals_of(network)
        self.taps = FadingTaps(self.links, arrivals, tap_powers, model.doppler_hz, generator)
        self.channels = self._new_channels(len(tap_powers), allocators)
        self.draws = RandomDraws(model, services, self.links.users, seeds)
        self.shared = self._new_shared()
        tap_shares = np.tile(tap_powers / self.antennas, self.antennas)
        self.shares = shares_of(services.models, tuple(tap_shares))
        self.receiver = self._new_receiver()
        self._data_shares = 1 / (1 + services.by_user("control_ratio"))
        self._share_out_powers()
        self._tti = -1
        # The first plan has no past to look at, so it is made for the channels at time 0.
        self.channels.move_to(np.zeros(1))

    def _new_channels(self, tap_count: int, allocators: Collection[AllocatorSpec]) -> SlotChannels:
        """Each form is imported only when it is needed, since that loads its kernels."""
        if not self.model.uses_vectors(self.antennas, tap_count):
            from sicsim.radio.loop.matrix_channels import MatrixChannels

            return MatrixChannels(self.model, self.network, self.links, self.taps)
        from sicsim.radio.loop.vector_channels import VectorChannels

        planning = [each for each in allocators if not is_strongest_first(each, self.model.cancels)]
        return VectorChannels(
            self.model,
            self.network,
            self.links,
            self.taps,
            needs_rho=any(each.reads_rho for each in planning),
            needs_interference=any(not each.reads_rho for each in planning),
        )

    def _new_shared(self) -> Shared:
        links = self.links
        limits = np.reshape(self.radio.max_power, (-1, 1))
        at_limits = self.network.mean_gains * limits / self.radio.noise_density
        at_limits = np.minimum(at_limits, _LOUDEST)
        user_count, cell_count = at_limits.shape
        used = np.flatnonzero(links.cells >= 0)
        linked_pairs = links.users[used], links.cells[used]
        gains = zero_rows(1, len(links.users))
        gains[0, used] = at_limits[linked_pairs]
        leaks = zero_rows(user_count, cell_count)
        leaks[:, :cell_count] = at_limits
        leaks[linked_pairs] = 0
        return Shared(
            users=links.users,
            starts=links.starts,
            counts=links.counts,
            own_counts=links.own_counts,
            gains=gains,
            leaks=leaks,
            energies=self.channels.energies,
            echoes=self.channels.echoes,
            measurement_errors=self.draws.measurement_errors,
            inverted=self.draws.inverted,
            is_silent=self.draws.is_silent,
            sent_shares=np.ones(user_count),
            signal_factors=zero_rows(1, len(links.users)),
            services=self.services.of_user[links.users],
            chips=self.model.spreading_factor,
            step=10 ** (self.model.power_step_db / 10),
            least_power=10 ** (-DYNAMIC_RANGE_DB / 10),
        )

    def _new_receiver(self) -> LoopReceiver:
        model = self.model
        slots, columns = self.shared.energies.shape
        return LoopReceiver(
            stages=model.parallel_stages,
            cancels=model.cancels,
            leaves_residue=model.cancels and bool(self.shares.after_decoding.any()),
            has_pilots=model.has_pilots,
            usable=self.shares.usable,
            after_stage=self.shares.after_stage,
            after_decoding=self.shares.after_decoding,
            signal=zero_rows(slots, columns),
            remaining=zero_rows(slots, columns),
            residue=zero_rows(slots, columns),
            lasting=zero_rows(slots, columns),
            from_later=zero_rows(slots, columns),
            link_snir=zero_rows(1, columns),
        )

    def _share_out_powers(self) -> None:
        """A silent handset goes on with its control channel alone, at the same power as before."""
        sent_shares = self.shared.sent_shares
        sent_shares[:] = np.where(self.draws.is_silent, 1 - self._data_shares, 1.0)
        signal_factors = self._data_shares / sent_shares * self.spreading_ratios
        self.shared.signal_factors[0] = signal_factors[self.links.users]

    @property
    def sends_block(self) -> Flags:
        """(users,), true for each user who sends data in the present TTI."""
        return self.is_heard & ~self.draws.is_silent

    def next_tti(self) -> None:
        self._tti += 1
        self.channels.move_to(self.times_s())
        self.draws.draw_next_tti()
        if self.services.have_silence:
            self._share_out_powers()

    def times_s(self) -> Floats:
        """The times of the present TTI's slots."""
        slots = self.model.tti_slots
        return (self._tti * slots + np.arange(slots, dtype=float)) * self.model.slot_s
