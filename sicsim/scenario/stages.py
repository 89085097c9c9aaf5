"""The one place where a scenario's keys become the parameters of the radio's stages."""

import pkgutil
import statistics
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.common.extensions.own import Functions
from sicsim.radio.allocation.cell import Cell, Tuning
from sicsim.radio.channel.drop import ChannelModel, Drop, generated_drop, given_drop
from sicsim.radio.channel.grid import Grid
from sicsim.radio.channel.multipath import PROFILES, exponential_profile, sampled_profile
from sicsim.radio.channel.propagation import Propagation, clarke_correlation, doppler_hz
from sicsim.radio.link.model import LinkModel
from sicsim.radio.loop.mapping import ErrorCurve, error_curve, stacked
from sicsim.radio.loop.model import LOOP_NODE_LIMIT, SLOT_CHIPS, LoopModel
from sicsim.radio.loop.services import LoopServices
from sicsim.radio.loop.start import starting_targets
from sicsim.radio.network.coupling import USUAL_NODE_LIMIT, Coupling
from sicsim.radio.network.layout import Layout, mean_gains_on, network_on
from sicsim.radio.network.model import Network, to_other_cells
from sicsim.radio.network.own import OwnNetwork
from sicsim.radio.receiver.base import Receiver, View
from sicsim.radio.receiver.equaliser import ChipEqualiser
from sicsim.radio.receiver.kinds import FILTERS, kind_of
from sicsim.radio.receiver.own_filter import OwnFilter
from sicsim.radio.receiver.radio import Radio
from sicsim.radio.seeding import Seeds
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop, has_network, maps_blocks
from sicsim.scenario.services import (
    distinct_services,
    keys_by_service,
    service_of_users,
    turn_of_deal,
)
from sicsim.scenario.units import in_dbm, milliwatts


class Stages:
    """The stages' parameters for one point of a sweep. Each is built when it is first needed."""

    def __init__(
        self, scenario: Scenario, filters: Functions | None = None, *, as_release_4: bool = False
    ) -> None:
        """`filters` are the user's own, of which the scenario may name one.

        `as_release_4` is that of the `Point`.
        """
        self.as_release_4 = as_release_4
        self.scenario = scenario
        self._filters = filters or {}
        self.kind = kind_of(scenario.filter, scenario.cancellation)
        self._radios: dict[int, Radio] = {}

    @cached_property
    def channel(self) -> ChannelModel:
        keys = self.scenario
        propagation = Propagation(
            radius_m=keys.radius_m,
            min_distance_m=keys.min_distance_m,
            placement=keys.placement,
            reference_distance_m=keys.reference_distance_m or keys.radius_m,
            reference_loss_db=keys.reference_loss_db or 0.0,
            path_loss_exponent=keys.path_loss_exponent,
            shadowing_db=keys.shadowing_db,
            tap_powers=self._tap_powers(),
            fading=keys.fading != "none",
            antennas=keys.antennas,
        )
        correlation = clarke_correlation(keys.speed_kmh, keys.feedback_delay_ms, keys.carrier_ghz)
        if has_loop(keys):  # the loop moves the users itself, from this drop at rest
            correlation = 1.0
        return ChannelModel(
            propagation=propagation,
            spreading_factor=self.spreading_factor,
            estimation_error=keys.estimation_error,
            correlation=correlation,
            long_codes=keys.codes == "long",
            in_dbm=in_dbm(keys),
        )

    def _tap_powers(self) -> Floats:
        keys = self.scenario
        if keys.multipath == "exponential":
            return exponential_profile(keys.multipath_decay_chips, keys.multipath_taps)
        paths = PROFILES.get(keys.multipath, (keys.tap_delays_ns, keys.tap_powers_db))
        return sampled_profile(*paths, keys.chip_rate_mcps)

    @cached_property
    def _keys_by_service(self) -> list[Scenario]:
        return keys_by_service(self.scenario)

    @cached_property
    def _turn(self) -> Ints:
        return turn_of_deal(self.scenario)

    @property
    def users_in_turn(self) -> int:
        """The users in one turn of the deal. Among the first so many, every service occurs."""
        return len(self._turn)

    @cached_property
    def _leading_service(self) -> int:
        """The first service that has the scenario's spreading factor, or else the first of all."""
        services = enumerate(distinct_services(self.scenario))
        return next((number for number, each in services if each.spreading_factor is None), 0)

    @property
    def spreading_factor(self) -> int:
        """The one for which rho is worked out. It is the scenario's, unless no user takes that."""
        return self._keys_by_service[self._leading_service].spreading_factor

    @cached_property
    def link(self) -> LinkModel:
        return self._link_of(self._keys_by_service[self._leading_service])

    def _link_of(self, keys: Scenario) -> LinkModel:
        noise = Radio(noise_density=self.noise, spreading_factor=keys.spreading_factor).chip_noise
        return LinkModel(keys.symbols, noise, keys.cancellation, keys.coding, keys.block_bits)

    @property
    def loop(self) -> LoopModel:
        """The one of `loops` that has the `spreading_factor`. It stands for what they all share."""
        return self.loops[self._leading_service]

    @cached_property
    def loops(self) -> tuple[LoopModel, ...]:
        """For each service by its number, the loop as it would be if all users had that service."""
        return tuple(map(self._loop_of, self._keys_by_service))

    def _loop_of(self, keys: Scenario) -> LoopModel:
        derived: dict[str, Any] = {
            "link": self._link_of(keys),
            "doppler_hz": doppler_hz(keys.speed_kmh, keys.carrier_ghz),
            "residual_fraction": self.tuning.residual_fraction,
        }
        names = (field.name for field in fields(LoopModel) if field.name not in derived)
        return LoopModel(**derived, **{name: getattr(keys, name) for name in names})

    @cached_property
    def error_curve(self) -> ErrorCurve | None:
        """The codes' block error curves, with a row for each service, if the loop needs them.

        Measuring one takes seconds.
        """
        if not maps_blocks(self.scenario):
            return None
        return stacked([error_curve(k.coding, k.block_bits) for k in self._keys_by_service])

    def loop_services(self, users: int) -> LoopServices:
        """The services of the first so many users."""
        curves = () if self.error_curve is None else self.error_curve.rows()
        return LoopServices(self.loops, curves, service_of_users(self.scenario, users))

    def right_start(self, users: int) -> Floats:
        """The linear SNIR at which the outer loop of each of so many users ought to start."""
        targets = np.asarray(self.radio(users).snir_target)
        if not self.loop.has_outer_loop:
            return targets
        return starting_targets(targets, self.loop_services(users))

    def loop_radio(self, users: int) -> Radio:
        """The radio with which the closed loop starts."""
        if self.as_release_4:
            return self.radio(users)
        return replace(self.radio(users), snir_target=self.right_start(users))

    @property
    def bit_rates_kbps(self) -> list[float]:
        """For each service by its number, a user's rate of information bits while it talks.

        It needs coding. In the loop, a block fills whole slots.
        """
        keys = self.scenario
        chips = self.loop.tti_slots * SLOT_CHIPS if has_loop(keys) else self.loop.block_chips
        return [each.link.block_bits / chips * keys.chip_rate_mcps * 1000 for each in self.loops]

    @property
    def bit_rate_kbps(self) -> float:
        """The mean of `bit_rates_kbps` over the users of a turn of the deal."""
        return statistics.mean(np.array(self.bit_rates_kbps)[self._turn].tolist())

    @property
    def is_network(self) -> bool:
        return has_network(self.scenario)

    @cached_property
    def tuning(self) -> Tuning:
        keys = self.scenario
        fraction = self.scenario.residual_fraction
        return Tuning(
            margin_db=keys.margin_db,
            residual_fraction=keys.estimation_error if fraction is None else fraction,
            equal_power=_power(keys.equal_power_dbm, keys.equal_power),
            grasp_iterations=keys.grasp_iterations,
            time_limit_s=keys.time_limit_s,
            node_limit=keys.node_limit or self._usual_node_limit(),
            memory_mb=keys.memory_mb,
        )

    def _usual_node_limit(self) -> int | None:
        """A search for the capacity steps into overload, where a proof could take for ever."""
        keys = self.scenario
        if has_loop(keys):
            return LOOP_NODE_LIMIT
        return USUAL_NODE_LIMIT if keys.stop_capacity_width and keys.filter == "matched" else None

    def radio(self, users: int) -> Radio:
        """The targets, limits and noise for the first so many users."""
        if users not in self._radios:
            self._radios[users] = self.radio_of(range(users))
        return self._radios[users]

    def radio_of(self, numbers: Sequence[int]) -> Radio:
        """The targets, limits and noise for these users, whose numbers decide their services."""
        services = self._turn[np.array(numbers) % len(self._turn)]
        targets_db, limits = self._demands[services].T
        return Radio(10 ** (targets_db / 10), limits, self.noise, self.spreading_factor)

    @cached_property
    def _demands(self) -> Floats:
        """(services, 2), the SNIR target in dB and the power limit of each service."""
        return np.array(
            [
                [self._target_db(keys), _power(keys.max_power_dbm, keys.max_power)]
                for keys in self._keys_by_service
            ]
        )

    def _target_db(self, keys: Scenario) -> float:
        """A QPSK symbol carries two coded bits, so the SNIR is Eb/N0 times twice the rate.

        Repeating the coded bits lowers the rate.
        """
        if keys.ebn0_db is None:
            return keys.snir_target_db
        link = self._link_of(keys)
        rate = link.block_bits / link.coded_bits if link.blocks else 1.0
        if has_loop(keys):
            rate /= self._loop_of(keys).repetition
        return float(keys.ebn0_db + 10 * np.log10(2 * rate))

    @property
    def noise(self) -> float:
        keys = self.scenario
        return keys.noise_density if keys.noise_dbm is None else milliwatts(keys.noise_dbm)

    def seeds(self, number: int) -> Seeds:
        return Seeds(self.scenario.seed, number)

    def drop(self, case: str, number: int, channels: Complexes | None = None) -> Drop:
        """A drop with the largest number of users, generated or made from the user's channels."""
        keys = self.scenario
        seeds = self.seeds(number)
        if channels is None:
            return generated_drop(self.channel, case, max(keys.users), seeds)
        used = channels[: max(keys.users), : keys.antennas]
        return given_drop(self.channel, case, used * self.file_gain**0.5, seeds)

    @property
    def file_gain(self) -> float:
        """The path gain that the user's own matrices or channels do not hold."""
        return 10 ** (-(self.scenario.reference_loss_db or 0) / 10)

    def layout(self, own: OwnNetwork, number: int) -> Layout:
        """The part of the user's own network that one drop needs."""
        keys = self.scenario
        users = max(keys.users) * own.cell_count(keys.sectors)
        return own.layout(keys.sectors, keys.radius_m, users, self.seeds(number))

    def network(
        self, case: str, number: int, layout: Layout | None = None, users: int = 0
    ) -> Network:
        """A network with the largest number of users, by default on the scenario's grid."""
        keys = self.scenario
        layout = layout or self.grid
        users = users or max(keys.users) * len(layout.site_of_cell)
        return network_on(
            self.channel, layout, keys.site_correlation, case, users, self.seeds(number)
        )

    def mean_gains(self, layout: Layout | None) -> Floats:
        """Those of the first drop with the largest number of users, (users, cells)."""
        keys = self.scenario
        layout = layout or self.grid
        users = max(keys.users) * len(layout.site_of_cell)
        return mean_gains_on(self.channel, layout, keys.site_correlation, users, self.seeds(0))

    @cached_property
    def grid(self) -> Grid:
        keys = self.scenario
        return Grid(keys.sites, keys.sectors, keys.radius_m)

    def view(self, source: Drop | Floats) -> View:
        """What allocators see of a drop, or of a rho alone."""
        if not isinstance(source, Drop):
            return View(source, None, self.scenario.antennas)
        return View.reported(source)

    def receiver(self, view: View, radio: Radio | None = None) -> Receiver:
        radio = radio or self.radio(len(view.rho))
        if view.echoes is not None and self.kind.needs_signatures:
            return ChipEqualiser(radio, view, self._receiver_type)
        return self._receiver_type(radio, view)

    @cached_property
    def _receiver_type(self) -> Callable[[Radio, View], Receiver]:
        """The receiver's class. It is imported only now, since its module loads its kernels."""
        implementation = pkgutil.resolve_name(f"sicsim.radio.receiver.{self.kind.implementation}")
        if (name := self.scenario.filter) in FILTERS:
            return implementation
        return partial(implementation, own=OwnFilter(name, self._filters[name]))

    def cell(self, view: View, solver_seed: int, radio: Radio | None = None) -> Cell:
        return Cell(self.receiver(view, radio), self.tuning, solver_seed)

    def coupling(
        self,
        source: Network | View,
        solver_seed: int,
        radio: Radio | None = None,
        spreading_ratios: Floats | None = None,
    ) -> Coupling:
        """What allocators see of a network, or of one cell whose users may be turned away."""
        if isinstance(source, View):
            views = [source]
            serving = np.zeros(len(source.rho), dtype=np.int64)
            leak = np.zeros((len(serving), 1))
        else:
            views = [View.reported(cell) for cell in source.cells]
            serving = source.serving
            leak = to_other_cells(source.gains, serving) / self.noise
        radio = radio or self.radio(len(serving))
        return Coupling(
            views, serving, leak, radio, self.receiver, self.tuning, solver_seed, spreading_ratios
        )


def _power(dbm: float | None, plain: float | None) -> float | None:
    return plain if dbm is None else milliwatts(dbm)
