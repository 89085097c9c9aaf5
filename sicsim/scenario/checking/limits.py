"""What each stage needs of a scenario. A combination with no meaning is refused before any work."""

import math
from collections.abc import Collection, Iterable

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicsim.radio.allocation.registry import built_in_among
from sicsim.radio.channel.cases import is_scrambled
from sicsim.radio.channel.signatures import periods_spanned
from sicsim.radio.receiver.kinds import kind_of
from sicsim.scenario.checking.problems import KeyProblem, problem_of_service
from sicsim.scenario.files import load_scenario
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import is_coded, values_of
from sicsim.scenario.services import services_with_keys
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
MAX_CELL_USERS = 2_000
MAX_NETWORK_TAPS = 2**23  # from every user to every antenna of every site


def check_channel(stages: Stages, users: int, given_taps: int | None = None) -> None:
    """Check that drops can be made, from generated taps or from so many taps of the user's own."""
    keys = stages.scenario
    for service, its_keys in services_with_keys(keys):
        if (chips := its_keys.spreading_factor) & (chips - 1):
            cause = f"should be a power of two for Walsh codes, but is {chips}"
            raise problem_of_service(keys, service, "spreading_factor", cause)
    chips = stages.spreading_factor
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


def check_network(stages: Stages, users: int, cells: int, sites: int, key: str = "users") -> None:
    """Check a network of so many `users` in all. An error is blamed on `key`."""
    keys = stages.scenario
    if cells > MAX_CELLS:
        if key == "users":
            key = "site_file" if keys.site_file else "gains_file"
        raise KeyProblem(key, f"a network of {cells:,} cells is over the limit of {MAX_CELLS:,}")
    taps = users * sites * keys.antennas * len(stages.channel.propagation.tap_powers)
    for count, limit, what in (
        (users, MAX_NETWORK_USERS, "users"),
        (taps, MAX_NETWORK_TAPS, "taps from all users to all antennas"),
    ):
        if count > limit:
            raise KeyProblem(key, f"a network of {count:,} {what} is over the limit of {limit:,}")


def check_busiest_cell(stages: Stages, mean_gains: Floats, key: str) -> None:
    """Check one drop's fullest cell, since the user's own network may put all users into one."""
    users = int(np.bincount(mean_gains.argmax(axis=1)).max())
    if users > MAX_CELL_USERS:
        raise KeyProblem(
            key, f"{users:,} users in one cell is over the limit of {MAX_CELL_USERS:,}"
        )
    check_channel(stages, users)


def check_loop(stages: Stages) -> None:
    keys = stages.scenario
    model = stages.loop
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
    _check_services_together(stages)
    if model.is_coded:
        _check_time_of_blocks(stages)
    taps = len(stages.channel.propagation.tap_powers)
    for key, count, limit, what in (
        ("antennas", keys.antennas, MAX_LOOP_ANTENNAS, "antennas"),
        ("multipath", taps, MAX_LOOP_TAPS, "taps"),
    ):
        if count > limit:
            raise KeyProblem(key, f"{count:,} {what} is over the closed loop's limit of {limit:,}")


def _check_services_together(stages: Stages) -> None:
    keys = stages.scenario
    for (service, _), model in zip(services_with_keys(keys), stages.loops, strict=True):
        if not model.is_coded and is_coded(keys):
            cause = "it is none, but another service has a code; give all a code, or none"
            raise problem_of_service(keys, service, "coding", cause)
        # A symbol of one chip has no pairs of chips, so its echo does not scale as the others' do.
        if model.spreading_factor == 1 < max(each.spreading_factor for each in stages.loops):
            cause = "it is 1, which cannot be mixed with other spreading factors; use 2 or more"
            raise problem_of_service(keys, service, "spreading_factor", cause)


def _check_time_of_blocks(stages: Stages) -> None:
    """A cell decodes all its users together, so all blocks must take the same slots."""
    keys = stages.scenario
    longest = max(stages.loops, key=lambda model: model.block_chips)
    service, _ = services_with_keys(keys)[stages.loops.index(longest)]
    needed_ms = longest.block_chips / (longest.chip_rate_mcps * 1000)
    if longest.block_ms is not None and longest.block_ms < needed_ms * (1 - 1e-9):
        cause = (
            f"{longest.block_ms:g} ms is too short, since the block's {longest.link.coded_bits:,} "
            f"coded bits take {needed_ms:.4g} ms at the spreading factor "
            f"{longest.spreading_factor}; lower spreading_factor or block_bits"
        )
        raise problem_of_service(keys, service, "block_ms", cause)
    if any(model.tti_slots != longest.tti_slots for model in stages.loops):
        # It is rounded up, so that the advice is never a little too short.
        enough_ms = math.ceil(round(longest.tti_s * 1e5, 6)) / 100
        cause = (
            f"a block takes {longest.tti_slots} slots, and another service's takes fewer. All "
            f"blocks must be equally long, so set block_ms to {enough_ms:g} or more"
        )
        raise problem_of_service(keys, service, "block_ms", cause)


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


def check_allocators(stages: Stages, names: Iterable[str], own: Collection[str]) -> None:
    """`own` are the names of the user's own allocators, of which nothing is known."""
    keys = stages.scenario
    for allocator in built_in_among(names, own):
        name = allocator.name
        if allocator.matched_sic_only and not stages.kind.is_lopcc:
            raise KeyProblem(
                "allocators",
                f"{name} is for the matched filter with cancellation; with filter = {keys.filter} "
                f"and cancellation = {keys.cancellation}, use jopco-margin",
            )
        sends_at_limit = not allocator.sets_powers and stages.tuning.equal_power is None
        if sends_at_limit and _has_unlimited(stages):
            cause = f"{name} needs equal_power where there is no power limit"
            raise KeyProblem("allocators", cause)


def _has_unlimited(stages: Stages) -> bool:
    return bool(np.max(stages.radio(stages.users_in_turn).max_power) == np.inf)


def check_link(stages: Stages, users: int, cells: int = 1) -> None:
    keys = stages.scenario
    symbols = stages.link.bits // 2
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
    antennas = channels.shape[2]
    changes = {}
    if "antennas" not in {*scenario.model_fields_set, *scenario.sweep}:
        changes["antennas"] = antennas
    elif (asked := max(values_of(scenario, "antennas"))) > antennas:
        raise KeyProblem("antennas", f"the channels have {antennas}, but {asked} are asked for")
    if channels.ndim == 3:
        changes["spreading_factor"] = 1
    return load_scenario(scenario, **changes)
