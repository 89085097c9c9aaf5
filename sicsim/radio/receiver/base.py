"""What every receiver answers."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import lopcc
from sicbase.arrays import Complexes, Floats, Ints, as_order, as_powers
from sicbase.errors import InputError
from sicbase.options import Options
from sicbase.tolerances import LIMIT_SLACK
from sicsim.radio.channel.drop import Drop, rho_and_echoes
from sicsim.radio.receiver.radio import Radio, allowing_for_echoes, couplings, for_each_user


@dataclass(frozen=True, eq=False)
class View:
    """The active users as a receiver sees them. A rho from a file has no signatures."""

    rho: Floats
    signatures: Complexes | None = None
    antennas: int = 1
    echoes: Floats | None = None  # with long codes, as in `Drop`

    def first(self, users: int) -> "View":
        return self._with(self.rho[:users, :users], slice(users))

    def among(self, users: Ints) -> "View":
        return self._with(self.rho[users[:, None], users], users)

    def _with(self, rho: Floats, users: slice | Ints) -> "View":
        signatures = None if self.signatures is None else self.signatures[users]
        echoes = None if self.echoes is None else self.echoes[users]
        return View(rho, signatures, self.antennas, echoes)

    @staticmethod
    def reported(drop: Drop) -> "View":
        """What allocators see."""
        older = drop.reported_signatures
        return View(
            drop.rho, drop.signatures if older is None else older, drop.antennas, drop.echoes
        )

    @staticmethod
    def present(drop: Drop) -> "View":
        """The channels that the link has."""
        if drop.reported_signatures is None:
            return View.reported(drop)
        is_long = drop.echoes is not None
        rho, echoes = rho_and_echoes(drop.signatures, drop.spreading_factor, drop.antennas, is_long)
        return View(rho, drop.signatures, drop.antennas, echoes)


class Receiver(ABC):
    """A base station's receiver for the users who are active. Get one from `make_receiver`.

    An order is an array of (users,) that lists the users from the first detected to the last.
    Powers are an array of (users,), indexed by user, in the same unit as the noise. Every SNIR is a
    linear ratio after despreading, and assumes that cancellation is perfect.

    Attributes:
        radio: the `Radio`, with a target and a limit for each user.

    >>> import sicsim
    >>> scenario = sicsim.load_scenario("paper", users=3, filter="mmse")
    >>> drop = sicsim.make_drop(scenario, "async-scrambled", 0)
    >>> receiver = sicsim.make_receiver(drop, scenario)
    >>> best = receiver.best_order()
    >>> best.status, receiver.snir(best.order, best.values).round(6).tolist()
    ('optimal', [10.0, 10.0, 10.0])
    >>> receiver.shannon_bound() < best.cost
    True
    """

    cancels: bool
    proves = True
    """Its least powers are known to be the least, so it may say `optimal` or `infeasible`."""
    _solves_lopcc = False
    has_budget = True
    """Its search for the best order ends after so much work, even without a `node_limit`."""

    def __init__(self, radio: Radio, view: View) -> None:
        self.users = len(view.rho)
        self.view = view
        self.targets = for_each_user(radio, "snir_target", self.users)
        self.limits = for_each_user(radio, "max_power", self.users)
        ready = self.targets is radio.snir_target and self.limits is radio.max_power
        self.radio = (
            radio if ready else replace(radio, snir_target=self.targets, max_power=self.limits)
        )
        self.rho_radio, drowned = allowing_for_echoes(self.radio, view.echoes)
        """The radio with which the paper's equation on rho gives powers that meet the targets."""
        self.lone_powers, self._costs = couplings(self.rho_radio, view.rho)
        """What each user needs alone under the matched filter: infinite if no power will do."""
        if drowned is not None:
            self.lone_powers[drowned] = np.inf

    def snir(self, order: ArrayLike, powers: ArrayLike) -> Floats:
        """Return the SNIR that each user gets with this order and these powers.

        Args:
            order: (users,), the users' numbers from the first detected to the last.
            powers: (users,), each user's transmit power.
        """
        return self.unchecked_snir(as_order(order, self.users), as_powers(powers, self.users))

    def least_powers(self, order: ArrayLike) -> Floats:
        """Return the least powers with which every user meets its target in this order.

        The power limits are ignored. If no powers can meet the targets, some are infinite.

        Args:
            order: (users,), the users' numbers from the first detected to the last.
        """
        return self._least_powers(as_order(order, self.users))

    def held_powers(self, order: ArrayLike) -> Floats:
        """Return the least powers, but hold each user at its limit if it would need more.

        Args:
            order: (users,), the users' numbers from the first detected to the last.
        """
        return self._held_powers(as_order(order, self.users))

    def best_order(self, method: str = "exact", **options: Any) -> lopcc.Result:
        """Find the order that needs the least total power within the limits.

        Args:
            method: a method of `lopcc.solve`. Receivers other than the paper's take only `exact`
                and `grasp`.
            **options: the keywords of `lopcc.solve`, such as `time_limit`.

        Returns:
            A `lopcc.Result`, whose `values` are the users' powers.
        """
        checked = Options(**options)
        if self.lone_powers.max() == np.inf:
            return lopcc.Result("infeasible", None, None, None, None, 0.0)
        if not self._solves_lopcc:
            checked.refuse_exact_keywords("it is for the matched filter with cancellation")
        return self._best_order(method, checked)

    def shannon_bound(self) -> float:
        """Return a total power that no receiver whatever could beat for these users.

        It is a lower bound on the power with which every user can carry `log(1 + target)` in each
        symbol.
        """
        from sicsim.radio.receiver.shannon import shannon_bound

        if self.view.echoes is None:
            return shannon_bound(self._whitened(self._signatures), self.period, self.targets)
        # With long codes, the chips carry the symbol's rate in equal shares.
        targets = np.expm1(np.log1p(self.targets) / self.radio.spreading_factor)
        channels = self._signatures / np.sqrt(self.radio.noise_density)
        return shannon_bound(channels, self.view.antennas, targets)

    def weighted_problem(self, weights: Floats, limits: Floats) -> lopcc.Problem | None:
        """The LOP-CC whose values are the users' powers times these weights, if there is one."""
        return None

    def filters(self, order: Ints, powers: Floats, known: Complexes) -> Complexes:
        """What the link correlates with, (users, entries), given the signatures that it knows."""
        return known

    @abstractmethod
    def _held_powers(self, order: Ints) -> Floats: ...

    @abstractmethod
    def unchecked_snir(self, order: Ints, powers: Floats) -> Floats:
        """`snir` for an allocation that is known to be sound."""

    @abstractmethod
    def _least_powers(self, order: Ints) -> Floats: ...

    def _best_order(self, method: str, options: Options) -> lopcc.Result:
        """Without cancellation all orders are alike, so any one settles it."""
        self._check_method(method)
        started = time.perf_counter()
        powers = self._least_powers(self.strongest_first)
        cost = float(powers.sum())
        seconds = time.perf_counter() - started
        if not self.proves:
            return self._unproven(self.strongest_first, powers, seconds)
        if not self.within_limits(powers):
            return lopcc.Result("infeasible", None, None, None, None, seconds)
        return lopcc.Result("optimal", cost, cost, self.strongest_first, powers, seconds)

    def _unproven(self, order: Ints, powers: Floats, seconds: float) -> lopcc.Result:
        """A result that claims no proof.

        Its lower bound holds because no filter does better against noise alone than the matched
        one.
        """
        bound = float(self.lone_powers.sum())
        cost = float(powers.sum())
        if not self.within_limits(self.lone_powers):
            return lopcc.Result("infeasible", None, None, None, None, seconds)
        if not self.within_limits(powers):
            return lopcc.Result("unknown", None, bound, None, None, seconds)
        return lopcc.Result("feasible", cost, min(bound, cost), order, powers, seconds)

    @cached_property
    def strongest_first(self) -> Ints:
        return np.argsort(-self.view.rho.diagonal(), kind="stable")

    def within_limits(self, powers: Floats) -> bool:
        return bool((powers <= self._ceilings).all())

    def with_targets(self, targets: Floats) -> Self:
        return self.rebuilt(replace(self.radio, snir_target=targets), self.view)

    def rebuilt(self, radio: Radio, view: View) -> Self:
        """The same kind of receiver, for other parameters or users."""
        return type(self)(radio, view)

    @cached_property
    def _ceilings(self) -> Floats:
        """The power limits as finite numbers, so that no infinite power is within one."""
        return np.minimum(self.limits * LIMIT_SLACK, np.finfo(float).max)

    @property
    def _signatures(self) -> Complexes:
        if self.view.signatures is None:
            raise InputError("this filter and the Shannon bound need channels, not just rho")
        return self.view.signatures

    @property
    def period(self) -> int:
        """The dimensions of one symbol: Ns times the antennas."""
        return self.radio.spreading_factor * self.view.antennas

    def _whitened(self, signatures: Complexes) -> Complexes:
        """Scaled so that the noise has unit variance."""
        return signatures / np.sqrt(self.radio.chip_noise)

    @staticmethod
    def _check_method(method: str) -> None:
        if method not in ("exact", "grasp"):
            raise InputError(f"the method {method} is for the paper's receiver; use exact or grasp")
