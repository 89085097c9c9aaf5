"""The matrices or channels that a scenario names, read from their files."""

from collections.abc import Sequence
from pathlib import Path

from sicbase.arrays import Complexes
from sicbase.errors import InputError
from sicsim.common.progress import Progress
from sicsim.files.accounts import Report
from sicsim.files.channels.axes import axis_names
from sicsim.files.channels.responses import ChannelSource, Delays, load_channels
from sicsim.files.formats.reading import Hints
from sicsim.files.matrices.contents import Matrix
from sicsim.files.matrices.finding import scan_cases
from sicsim.radio.channel.cases import CASES
from sicsim.radio.receiver.radio import Radio
from sicsim.scenario.keys import Scenario


def channels_of(
    scenario: Scenario,
    source: ChannelSource | None = None,
    axes: str | Sequence[str] | None = None,
    delays: Delays | None = None,
) -> tuple[Complexes, Report]:
    """The other arguments, where given, take the place of the scenario's keys."""
    hints = Hints(
        "channels",
        scenario.matrices_decimal,
        scenario.matrices_variable,
        axes=scenario.channels_axes if axes is None else axis_names(axes),
        chip_rate_mcps=scenario.chip_rate_mcps,
    )
    source = scenario.channels or "" if source is None else source
    return load_channels(source, hints, scenario.channels_delays if delays is None else delays)


def note_reading(scenario: Scenario, report: Report, progress: Progress) -> None:
    if scenario.reference_loss_db:
        report.remark(f"reference_loss_db lowers these gains by {scenario.reference_loss_db:g} dB")
    progress.note(report.line())


def matrices_of(scenario: Scenario, progress: Progress) -> tuple[dict[str, list[Matrix]], int]:
    """The usable matrices of each case, up to `drops`, and the most users to take from them.

    The other matrices are reported and left out.
    """
    path = Path(scenario.matrices or "")
    users = max(scenario.users)
    hints = Hints(
        "rho", scenario.matrices_decimal, scenario.matrices_variable, scenario.matrices_stack_axis
    )
    report = Report(str(path))
    found = scan_cases(path, hints, report, scenario.cases)
    sizes = [len(m.grid.values) for each in found.values() for m in each if isinstance(m, Matrix)]
    check_enough_users(scenario, f"{path}: the matrices", max(sizes, default=users))
    if scenario.stop_capacity_width:  # a search may go up to all users that every matrix has
        users = min((size for size in sizes if size >= users), default=users)
    usable: dict[str, list[Matrix]] = {}
    errors = []
    for case, matrices in found.items():
        for matrix in matrices:
            try:
                if isinstance(matrix, InputError):
                    raise matrix
                matrix.problem(Radio(), users)
                usable.setdefault(case, []).append(matrix)
            except InputError as error:
                errors.append(error)
    for left_out in errors[: None if usable else -1]:
        progress.bad_input(str(left_out))
    if not usable:
        raise errors[-1]
    for case, kept in usable.items():
        remark_on_drops(scenario, f"{case} has {len(kept)} matrices", len(kept), report)
    if missing := [case for case in scenario.cases if case not in found and found.keys() & CASES]:
        report.remark(f"it has nothing for {', '.join(missing)}")
    note_reading(scenario, report, progress)
    return {case: kept[: scenario.drops] for case, kept in usable.items()}, users


def check_enough_users(scenario: Scenario, what: str, users: int) -> None:
    if users < max(scenario.users):
        raise InputError(
            f"{what} have {users} users, but the scenario asks for {max(scenario.users)}; "
            f"set users, as in --set 'users=[{users}]'"
        )


def remark_on_drops(scenario: Scenario, what: str, drops: int, report: Report) -> None:
    if drops != scenario.drops:
        report.remark(
            f"{what} and drops = {scenario.drops}, so {min(drops, scenario.drops)} are used"
        )
