"""Making one drop or network from Python, without a folder."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sicbase.arrays import Complexes
from sicbase.errors import InputError as InputError  # public by way of this module
from sicsim.common.names import canonical
from sicsim.files.channels.responses import ChannelSource
from sicsim.files.gains.tables import gains_of_users
from sicsim.radio.channel.cases import CASES, VECTORS_CASE
from sicsim.radio.channel.drop import Drop
from sicsim.radio.network.layout import Gains
from sicsim.radio.network.model import Network
from sicsim.scenario.checking.effects import idle_keys, notes_on
from sicsim.scenario.checking.limits import (
    check_busiest_cell,
    check_channel,
    check_codes,
    check_network,
    fitted_to,
)
from sicsim.scenario.checking.mistakes import notes_on_gains
from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.files import ScenarioLike, load_scenario
from sicsim.scenario.inputs.channel_function import ChannelFunction, DrawnChannels
from sicsim.scenario.inputs.drops import channels_of
from sicsim.scenario.inputs.layouts import read_network
from sicsim.scenario.keys import Scenario, conditions_of
from sicsim.scenario.keys.conditions import (
    NO_GAINS_ARRAY,
    WITHOUT_GAINS,
    Use,
    has_network,
    has_own_network,
)
from sicsim.scenario.stages import Stages


def make_drop(
    scenario: ScenarioLike,
    case: str,
    number: int,
    *,
    channels: ChannelSource | ChannelFunction | None = None,
    axes: str | Sequence[str] | None = None,
    delays: str | ArrayLike | None = None,
) -> Drop:
    """Place users at random in one cell, and draw their channels.

    Args:
        scenario: the name of a shipped scenario, the path of a TOML file, or a `Scenario`. The drop
            has the largest of its numbers of `users`.
        case: one of the paper's four cases, such as `async-scrambled`. For your own channel vectors
            without an axis of taps, it is `channels`.
        number: the drop's number, from 0. The same number always gives the same drop.
        channels: your own channels, as for `run`. If they have fewer users than the scenario, the
            drop has all of theirs.
        axes: the names of the channels' axes, as for `read_channels`.
        delays: the delays of the channels' paths, as for `read_channels`.

    >>> import sicsim
    >>> sicsim.make_drop("paper", "async-scrambled", 0).rho.shape
    (16, 16)
    >>> H = [[1, 1j, 0], [0, 1, 2]]  # two antennas and three users
    >>> sicsim.make_drop("paper", "channels", 0, channels=H).signatures.shape
    (3, 2)
    """
    keys = load_scenario(scenario)
    _check_number(number)
    if has_network(keys.model_copy(update={"sweep": {}})):
        _warn("sites and sectors have no effect on make_drop; see make_network")
    if channels is None and not keys.channels:
        return drop_of(keys, case, int(number), None)
    if callable(channels):
        keys = load_scenario(keys, channels_axes=axes) if axes else keys
        drops, report = DrawnChannels(channels, keys).drop(int(number), on_trial=True)
        drops = np.broadcast_to(drops, (number + 1, *drops.shape[1:]))  # so that it has its number
    else:
        drops, report = channels_of(keys, channels, axes, delays)
    if report.calls_for_a_look():
        warnings.warn(report.line(), stacklevel=2)
    return drop_of(keys, case, int(number), drops)


def drop_of(keys: Scenario, case: str, number: int, drops: Complexes | None) -> Drop:
    """The same, with the user's channels read already."""
    given = None
    users = max(keys.users)
    case = canonical(str(case))
    if drops is not None:
        if number >= len(drops):
            raise InputError(f"the channels have {len(drops)} drops, so there is no drop {number}")
        keys = fitted_to(keys, drops)
        given = drops[number]
        users = min(users, drops.shape[1])
    cases = (VECTORS_CASE,) if given is not None and given.ndim == 2 else CASES
    _check_case(case, cases)
    check_codes(keys, [case])
    _check_generated_keys(keys, Use("run", "generated" if given is None else "taps"))
    stages = Stages(keys)
    check_channel(stages, users, None if given is None else given[0, 0].size)
    return stages.drop(case, number, given)


def make_network(
    scenario: ScenarioLike, case: str, number: int, gains_db: ArrayLike | None = None
) -> Network:
    """Place users at random over a network of cells, and draw their channels.

    Args:
        scenario: the name of a shipped scenario, the path of a TOML file, or a `Scenario`. The
            largest of its numbers of `users` is the mean number per cell.
        case: one of the paper's four cases, such as `async-scrambled`.
        number: the drop's number, from 0. The same number always gives the same drop.
        gains_db: (users, cells), your own gains in place of the scenario's layout. They include
            path loss, antennas and shadowing, but not fading. NaN or `-inf` means that there is no
            link. Here every row is one user, whereas a drop draws its users from the rows of a
            `gains_file`.

    >>> import sicsim
    >>> gains_db = [[-90, -120], [-115, -100]]
    >>> sicsim.make_network("network", "async-scrambled", 0, gains_db).serving.tolist()
    [0, 1]
    """
    keys = load_scenario(scenario)
    case = canonical(str(case))
    _check_number(number)
    _check_case(case, CASES)
    check_codes(keys, [case])
    if keys.matrices or keys.channels:
        raise KeyProblem(
            "matrices" if keys.matrices else "channels",
            "these files describe a single cell, not a network",
        )
    _check_generated_keys(keys, Use("run"))
    stages = Stages(keys)
    if gains_db is not None:
        gains, notes = gains_of_users("gains_db", gains_db, keys.gains_columns or {})
        check_network(stages, len(gains), gains.shape[1], gains.shape[1], key="gains_db")
        check_busiest_cell(stages, gains, "gains_db")
        _warn(*_overridden_by_gains(keys), *notes, *notes_on_gains(stages, "gains_db", gains))
        return stages.network(case, int(number), Gains(gains), len(gains))
    own, notes = read_network(keys) if has_own_network(keys) else (None, [])
    cells = own.cell_count(keys.sectors) if own else keys.sites * keys.sectors
    check_network(stages, max(keys.users) * cells, cells, own.site_count() if own else keys.sites)
    check_channel(stages, max(keys.users))
    layout = stages.layout(own, int(number)) if own else None
    check_busiest_cell(stages, stages.mean_gains(layout), "users")
    _warn(*notes)
    return stages.network(case, int(number), layout)


def _warn(*notes: str) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=3)


def _overridden_by_gains(keys: Scenario) -> list[str]:
    names = [
        name
        for name in Scenario.model_fields
        if {WITHOUT_GAINS, NO_GAINS_ARRAY} & {*conditions_of(name)}
    ]
    first = keys.model_copy(update={"sweep": {}, "curves": ()})
    return notes_on(idle_keys(first, Use("run", has_gains=True), names))


def _check_number(number: int) -> None:
    if not isinstance(number, int | np.integer) or number < 0:
        raise InputError(f"drops are numbered from 0, so there is no drop {number}")


def _check_case(case: str, cases: Sequence[str]) -> None:
    if case not in cases:
        raise InputError(f"unknown case {case!r}; choose from {', '.join(cases)}")


def _check_generated_keys(keys: Scenario, use: Use) -> None:
    """The refusals of a run that bear on making a drop."""
    idle_keys(keys.model_copy(update={"sweep": {}, "curves": ()}), use, ["speed_kmh"])
    idle_keys(keys, use, ["tap_delays_ns", "services"])
