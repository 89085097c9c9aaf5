"""What each stage needs of a scenario. A combination with no meaning is refused before any work."""

from collections.abc import Iterable

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicsim.radio.allocation.registry import BUILT_IN
from sicsim.radio.channel.cases import is_scrambled
from sicsim.radio.channel.signatures import periods_spanned
from sicsim.radio.loop.links import LANES, MOST_LISTENERS
from sicsim.radio.network.own import OwnNetwork
from sicsim.radio.receiver.kinds import kind_of
from sicsim.scenario.conditions import values_of
from sicsim.scenario.files import load_scenario
from sicsim.scenario.keys import Scenario
from sicsim.scenario.problems import KeyProblem
from sicsim.scenario.stages import Stages

MAX_SPREAD_SYMBOLS = 100
MAX_SIGNATURE_ENTRIES = 2**26  # of all users; all of these limits are on what is held in memory
MAX_CHIPS = 2**24  # in one drop, on all antennas
MAX_SYMBOLS = 2**25  # in one drop, of all users
MAX_WINDOW_ENTRIES = 2**22  # of all users' shifted copies, for MMSE and the Shannon bound
MAX_WINDOW_USERS = 256
MAX_NETWORK_USERS = 10_000
MAX_CELLS = 1_000
MAX_LOOP_ANTENNAS, MAX_LOOP_TAPS = 16, 128
MAX_FADING_TAPS = 2**18  # of all users, at all antennas of the cells that may listen to them
MAX_STRETCH_ENTRIES = 2**26  # of all cells' rho in the slots of one block
MAX_CELL_USERS = 2_000
MAX_NETWORK_TAPS = 2**23  # from every user to every antenna of every site


def check_channel(stages: Stages, users: int, given_taps: int | None = None) -> None:
    """Check that drops can be made, from generated taps or from so many taps of the user's own."""
    keys, chips = stages.scenario, stages.scenario.spreading_factor
    if chips & (chips - 1):
        raise KeyProblem(
            "spreading_factor", f"should be a power of two for Walsh codes, but is {chips}"
        )
    taps = given_taps or len(stages.channel.propagation.tap_powers)
    if taps - 1 > MAX_SPREAD_SYMBOLS * chips:
        raise KeyProblem(
            "channels" if given_taps else "multipath",
            f"the last tap is {taps - 1:,} chips late, which is over the limit of "
            f"{MAX_SPREAD_SYMBOLS} symbols",
        )
    chips = 1 if keys.codes == "long" else chips  # signatures are then the bare channels
    periods = periods_spanned(chips, taps)
    entries = users * periods * chips * keys.antennas
    if entries > MAX_SIGNATURE_ENTRIES:
        raise KeyProblem("antennas", f"the signatures have over {MAX_SIGNATURE_ENTRIES:,} entries")
    too_large = users > MAX_WINDOW_USERS or entries * (2 * periods - 1) > MAX_WINDOW_ENTRIES
    if too_large and (key := _key_needing_signatures(keys)):
        raise KeyProblem(
            key,
            f"it takes up to {MAX_WINDOW_USERS} users, and {MAX_WINDOW_ENTRIES:,} entries in their "
            "shifted signatures; use fewer users or antennas, or a shorter channel",
        )


def check_codes(keys: Scenario, cases: Iterable[str]) -> None:
    if keys.codes == "long" and (others := [case for case in cases if not is_scrambled(case)]):
        raise KeyProblem(
            "codes",
            f"a long code is a user's own scrambling code, which {others[0]} does not have; list "
            "only scrambled cases, as in --set cases=async-scrambled",
        )


def check_layout(stages: Stages, own: OwnNetwork | None) -> None:
    """Check that the network fits the limits at the scenario's largest number of users."""
    keys, cells = stages.scenario, stages.cell_count(own)
    if cells > MAX_CELLS:
        key = "site_file" if keys.site_file else "gains_file"
        raise KeyProblem(key, f"a network of {cells:,} cells is over the limit of {MAX_CELLS:,}")
    check_network(stages, max(keys.users) * cells, cells, own.site_count() if own else keys.sites)


def check_network(stages: Stages, users: int, cells: int, sites: int, key: str = "users") -> None:
    """Check a network of so many `users` in all. An error is blamed on `key`."""
    taps = users * sites * stages.scenario.antennas * len(stages.channel.propagation.tap_powers)
    for count, limit, what in (
        (cells, MAX_CELLS, "cells"),
        (users, MAX_NETWORK_USERS, "users"),
        (taps, MAX_NETWORK_TAPS, "taps from all users to all antennas"),
    ):
        if count > limit:
            raise KeyProblem(key, f"a network of {count:,} {what} is over the limit of {limit:,}")


def check_busiest_cell(stages: Stages, gains: Floats, key: str, drawn: int) -> None:
    """Check each cell's users, since the user's own gains may put any share of them in one."""
    users = int(np.bincount(gains.argmax(axis=1)).max()) * drawn // len(gains)
    if users > MAX_CELL_USERS:
        raise KeyProblem(
            key, f"{users:,} users in one cell is over the limit of {MAX_CELL_USERS:,}"
        )
    check_channel(stages, users)


def check_loop(stages: Stages, users: int, cells: int) -> None:
    """Check that the closed loop can run with so many `users` in all."""
    keys, model = stages.scenario, stages.loop
    if keys.filter != "matched":
        raise KeyProblem(
            "filter", f"the closed loop has only the matched filter, not {keys.filter}"
        )
    if _has_unlimited(stages):
        raise KeyProblem("power_control", "the closed loop needs a power limit for every user")
    if model.doppler_hz * model.slot_s > 0.5:
        cause = f"at a Doppler shift of {model.doppler_hz:,.0f} Hz, a channel changes within a slot"
        raise KeyProblem(
            "speed_kmh", f"{cause}; the closed loop takes {0.5 / model.slot_s:,.0f} Hz"
        )
    taps = len(stages.channel.propagation.tap_powers)
    seats = users * (min(cells, MOST_LISTENERS) if keys.handover_window_db else 1)
    entries = seats * (seats // cells + LANES) * model.stretch_slots  # with a vector's padding
    for key, count, limit, what in (
        ("antennas", keys.antennas, MAX_LOOP_ANTENNAS, "antennas"),
        ("multipath", taps, MAX_LOOP_TAPS, "taps"),
        ("users", seats * keys.antennas * taps, MAX_FADING_TAPS, "fading taps"),
        ("users", entries, MAX_STRETCH_ENTRIES, "entries of rho in a block"),
    ):
        if count > limit:
            raise KeyProblem(key, f"{count:,} {what} is over the closed loop's limit of {limit:,}")


def _key_needing_signatures(keys: Scenario) -> str | None:
    if kind_of(keys.filter, keys.cancellation).needs_signatures:
        return "filter"
    return "shannon_limit" if keys.shannon_limit else None


def check_rho_is_enough(scenario: Scenario) -> None:
    if key := _key_needing_signatures(scenario):
        raise KeyProblem(
            key,
            "it needs the users' signatures, which rho does not hold; give channels instead",
        )


def check_allocators(stages: Stages, built_in: Iterable[str]) -> None:
    keys = stages.scenario
    for name in built_in:
        if BUILT_IN[name].matched_sic_only and not stages.kind.is_lopcc:
            raise KeyProblem(
                "allocators",
                f"{name} is for the matched filter with cancellation; with filter = {keys.filter} "
                f"and cancellation = {keys.cancellation}, use jopco-margin",
            )
        if name == "equal" and stages.tuning.equal_power is None and _has_unlimited(stages):
            raise KeyProblem("allocators", "equal needs equal_power where there is no power limit")


def _has_unlimited(stages: Stages) -> bool:
    return bool(np.max(stages.radio(len(stages.scenario.services) or 1).max_power) == np.inf)


def check_link(stages: Stages, users: int, cells: int = 1) -> None:
    keys, symbols = stages.scenario, stages.link.bits // 2
    long_chips = symbols * users * keys.spreading_factor if keys.codes == "long" else 0
    for count, limit, what in (
        (
            symbols * keys.spreading_factor * keys.antennas * cells,
            MAX_CHIPS,
            "chips on all antennas",
        ),
        (symbols * users, MAX_SYMBOLS, "symbols of all users"),
        (long_chips, MAX_CHIPS, "chips of all users' long codes"),
    ):
        if count > limit:
            raise KeyProblem(
                "symbols", f"{count:,} {what} is over the limit of {limit:,} a drop; use more drops"
            )


def fitted_to(scenario: Scenario, channels: Complexes) -> Scenario:
    """The scenario with these channels' antennas, unless it asks for fewer.

    For plain vectors, the spreading factor becomes 1.
    """
    antennas, changes = channels.shape[2], {}
    if "antennas" not in {*scenario.model_fields_set, *scenario.sweep}:
        changes["antennas"] = antennas
    elif (asked := max(values_of(scenario, "antennas"))) > antennas:
        raise KeyProblem("antennas", f"the channels have {antennas}, but {asked} are asked for")
    if channels.ndim == 3:
        changes["spreading_factor"] = 1
    return load_scenario(scenario, **changes)
