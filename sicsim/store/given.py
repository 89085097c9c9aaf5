"""Matrices from files as a run's drops. The store keeps them, so results stand alone."""

import math
from pathlib import Path

import numpy as np

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicsim.formats.contents import Matrix
from sicsim.formats.reading import Hints
from sicsim.formats.sources import OTHER_CASE, scan_cases
from sicsim.progress import Progress
from sicsim.receiver.radio import Radio
from sicsim.scenario.keys import Scenario
from sicsim.store.database import Store
from sicsim.store.folder import different_run


def read_given(scenario: Scenario, progress: Progress) -> dict[str, list[Matrix]]:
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
    if sizes and max(sizes) < users:
        raise InputError(
            f"{path}: the matrices have {max(sizes)} users, but the scenario asks for {users}; "
            f"set users, as in --set 'users=[{max(sizes)}]'"
        )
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
    for case, matrices in usable.items():
        if len(matrices) != scenario.drops:
            used = min(len(matrices), scenario.drops)
            progress.note(
                f"{case}: {len(matrices)} matrices and drops = {scenario.drops}; using {used}"
            )
    return {case: matrices[: scenario.drops] for case, matrices in usable.items()}


def keep_given(store: Store, folder: Path, given: dict[str, list[Matrix]], users: int) -> None:
    """Store the matrices, unless the results here come from others."""
    if not store.has_results():
        store.forget_matrices()
    new = []
    for case, matrices in given.items():
        for number, matrix in enumerate(matrices):
            stored, rho = stored_rho(store, case, number), matrix.rho(users)
            if stored is None:
                source = Path(matrix.name).name.encode(errors="replace").decode()
                new.append((case, number, source, rho.astype("<f8").tobytes()))
            elif not np.array_equal(stored, rho):
                raise different_run(
                    folder, f"matrices: {matrix.name} is not drop {number} of {case}"
                )
    store.add("matrices", new)


def stored_rho(store: Store, case: str, number: int) -> Floats | None:
    query = "SELECT rho FROM matrices WHERE case_name = ? AND number = ?"
    for (blob,) in store.select(query, (case, number)):
        flat = np.frombuffer(blob, "<f8")
        return flat.reshape(math.isqrt(len(flat)), -1)
    return None
