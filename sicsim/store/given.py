"""The user's matrices, channels or network in the store, so that results stand alone."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from sicbase.arrays import Complexes
from sicsim.files.contents import Matrix
from sicsim.radio.network.own import OwnNetwork
from sicsim.store.database import Store
from sicsim.store.folder import different_run

BYTES_AT_ONCE = 2**25
"""Of channels that are held for one write to the store."""


def keep_matrices(
    store: Store, folder: Path, given: Mapping[str, Sequence[Matrix]], users: int
) -> None:
    """Store the matrices, or refuse them if the results here came from other ones."""
    new = []
    for case, matrices in given.items():
        for number, matrix in enumerate(matrices):
            stored = stored_rho(store, case, number)
            rho = matrix.rho(users)
            if stored is None:
                source = Path(matrix.name).name.encode(errors="replace").decode()
                new.append((case, number, source, rho.astype("<f8").tobytes()))
            elif not np.array_equal(stored, rho):
                raise different_run(
                    folder, f"matrices: {matrix.name} is not drop {number} of {case}"
                )
    store.add("matrices", new)


def keep_channels(store: Store, folder: Path, drops: Iterable[tuple[int, Complexes]]) -> None:
    """Store the channels by drop, or refuse them if the results here came from other ones.

    The stored ones come first, so all of them are compared before anything is written.
    """
    new = []
    for number, channels in drops:
        stored = stored_channels(store, number)
        if stored is None:
            new.append((number, json.dumps(channels.shape), channels.astype("<c16").tobytes()))
        elif not np.array_equal(stored, channels):
            raise different_run(folder, f"channels: drop {number} is not the stored one")
        if len(new) * channels.nbytes > BYTES_AT_ONCE:
            store.add("channels", new)
            new = []
    store.add("channels", new)


def keep_network(store: Store, folder: Path, network: OwnNetwork) -> None:
    """Store the network, or refuse it if the results here came from another.

    The last digits may differ, since another system may round them differently.
    """
    arrays = {name: array for name, array in vars(network).items() if array is not None}
    if (stored := stored_network(store)) is None:
        little = {
            name: each.astype(each.dtype.newbyteorder("<"), copy=False)
            for name, each in arrays.items()
        }
        store.add(
            "layout",
            [(k, v.dtype.str, json.dumps(v.shape), v.tobytes()) for k, v in little.items()],
        )
        return
    for name, before in vars(stored).items():
        if not _is_same(before, arrays.get(name)):
            what = "places" if name == "places_m" else "gains" if name == "gains" else "sites"
            raise different_run(folder, f"the network's {what} are not the stored ones")


def _is_same(before: np.ndarray | None, now: np.ndarray | None) -> bool:
    if before is None or now is None:
        return before is now
    tolerance = 1e-6 if np.iscomplexobj(now) else 0  # of a metre, or of a unit bearing
    return before.shape == now.shape and np.allclose(before, now, 1e-12, tolerance, equal_nan=True)


def stored_network(store: Store) -> OwnNetwork | None:
    rows = store.select("SELECT name, kind, shape, data FROM layout")
    arrays = {
        name: np.frombuffer(data, kind).reshape(json.loads(shape))
        for name, kind, shape, data in rows
    }
    return OwnNetwork(**arrays) if arrays else None


def all_stored_channels(store: Store) -> Complexes:
    """All drops, for a run to carry on with if their file is gone, or was never one."""
    return np.array([stored_channels(store, number) for number in range(count_channels(store))])


def count_channels(store: Store) -> int:
    """How many drops of channels are stored. They are numbered from 0 without gaps."""
    return store.select("SELECT coalesce(max(number) + 1, 0) FROM channels")[0][0]


def stored_rho(store: Store, case: str, number: int) -> np.ndarray | None:
    query = "SELECT rho FROM matrices WHERE case_name = ? AND number = ?"
    for (blob,) in store.select(query, (case, number)):
        flat = np.frombuffer(blob, "<f8")
        return flat.reshape(math.isqrt(len(flat)), -1)
    return None


def stored_channels(store: Store, number: int) -> np.ndarray | None:
    for shape, blob in store.select("SELECT shape, taps FROM channels WHERE number = ?", (number,)):
        return np.frombuffer(blob, "<c16").reshape(json.loads(shape))
    return None
