"""The matrices or channels that a scenario names, read from their files."""

from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from sicbase.errors import InputError
from sicsim.formats.channels import Channels, axis_names, load_channels
from sicsim.formats.contents import Matrix
from sicsim.formats.reading import Hints
from sicsim.formats.sources import OTHER_CASE, notes_on, scan_cases
from sicsim.progress import Progress
from sicsim.receiver.radio import Radio
from sicsim.scenario.keys import Scenario


def channels_of(
    scenario: Scenario, array: ArrayLike | None = None, axes: str | Sequence[str] | None = None
) -> Channels:
    """An array, and its axes, take the place of the scenario's."""
    names = scenario.channels_axes if axes is None else axis_names(axes)
    hints = Hints("channels", scenario.matrices_decimal, scenario.matrices_variable, axes=names)
    return load_channels(scenario.channels or "" if array is None else array, hints)


def matrices_of(scenario: Scenario, progress: Progress) -> dict[str, list[Matrix]]:
    """The usable matrices of each case, up to `drops`. The others are reported and left out."""
    path, users = Path(scenario.matrices or ""), max(scenario.users)
    hints = Hints(
        "rho", scenario.matrices_decimal, scenario.matrices_variable, scenario.matrices_stack_axis
    )
    found = scan_cases(path, hints)
    cases = [case for case in (*scenario.cases, OTHER_CASE) if case in found]
    if not cases:
        raise InputError(f"{path}: it has {', '.join(found)}, and none of the scenario's cases")
    sizes = [len(m.grid.values) for case in cases for m in found[case] if isinstance(m, Matrix)]
    check_enough_users(scenario, f"{path}: the matrices", max(sizes, default=users))
    usable: dict[str, list[Matrix]] = {}
    errors = []
    for case in cases:
        for matrix in found[case]:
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
    for note in notes_on(matrix for matrices in usable.values() for matrix in matrices):
        progress.note(note)
    for case, matrices in usable.items():
        note_drops_used(scenario, f"{case}: {len(matrices)} matrices", len(matrices), progress)
    return {case: matrices[: scenario.drops] for case, matrices in usable.items()}


def check_enough_users(scenario: Scenario, what: str, users: int) -> None:
    if users < max(scenario.users):
        raise InputError(
            f"{what} have {users} users, but the scenario asks for {max(scenario.users)}; "
            f"set users, as in --set 'users=[{users}]'"
        )


def note_drops_used(scenario: Scenario, what: str, drops: int, progress: Progress) -> None:
    if drops != scenario.drops:
        progress.note(f"{what} and drops = {scenario.drops}; using {min(drops, scenario.drops)}")
