"""The user's matrices or channels in the store, so that results stand alone."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from sicbase.arrays import Complexes
from sicsim.formats.contents import Matrix
from sicsim.scenario.keys import Scenario
from sicsim.store.database import Store
from sicsim.store.folder import different_run

BYTES_AT_ONCE = 2**25
"""Of channels that are held for one write to the store."""


def keep_matrices(
    store: Store, folder: Path, given: Mapping[str, Sequence[Matrix]], users: int
) -> None:
    """Store them, unless the results here come from others."""
    new = []
    for case, matrices in given.items():
        for number, matrix in enumerate(matrices):
            stored, rho = _stored_rho(store, case, number), matrix.rho(users)
            if stored is None:
                source = Path(matrix.name).name.encode(errors="replace").decode()
                new.append((case, number, source, rho.astype("<f8").tobytes()))
            elif not np.array_equal(stored, rho):
                raise different_run(
                    folder, f"matrices: {matrix.name} is not drop {number} of {case}"
                )
    store.add("matrices", new)


def keep_channels(store: Store, folder: Path, drops: Iterable[tuple[int, Complexes]]) -> None:
    """Likewise, each with its number. All cases share them.

    The stored ones come first, so all of them are compared before anything is written.
    """
    new = []
    for number, channels in drops:
        stored = _stored_channels(store, number)
        if stored is None:
            new.append((number, json.dumps(channels.shape), channels.astype("<c16").tobytes()))
        elif not np.array_equal(stored, channels):
            raise different_run(folder, f"channels: drop {number} is not the stored one")
        if len(new) * channels.nbytes > BYTES_AT_ONCE:
            store.add("channels", new)
            new = []
    store.add("channels", new)


def stored_input(store: Store, scenario: Scenario, case: str, number: int) -> np.ndarray | None:
    """The drop's rho or channels, whichever the scenario takes. None if drops are generated."""
    if scenario.matrices:
        return _stored_rho(store, case, number)
    return _stored_channels(store, number) if scenario.channels else None


def stored_channels(store: Store) -> Complexes:
    """All drops, for a run to carry on with if their file is gone, or was never one."""
    return np.array([_stored_channels(store, number) for number in range(count_channels(store))])


def count_channels(store: Store) -> int:
    """They are numbered from 0 without gaps."""
    return store.select("SELECT coalesce(max(number) + 1, 0) FROM channels")[0][0]


def _stored_rho(store: Store, case: str, number: int) -> np.ndarray | None:
    query = "SELECT rho FROM matrices WHERE case_name = ? AND number = ?"
    for (blob,) in store.select(query, (case, number)):
        flat = np.frombuffer(blob, "<f8")
        return flat.reshape(math.isqrt(len(flat)), -1)
    return None


def _stored_channels(store: Store, number: int) -> np.ndarray | None:
    for shape, blob in store.select("SELECT shape, taps FROM channels WHERE number = ?", (number,)):
        return np.frombuffer(blob, "<c16").reshape(json.loads(shape))
    return None
