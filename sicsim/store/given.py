"""The user's matrices, channels or network in the store, so that results stand alone."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from sicbase.arrays import Complexes
from sicbase.errors import InputError
from sicsim.files.matrices.contents import Matrix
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
            if stored is not None and not _agree_where_both_reach(stored, rho):
                raise different_run(
                    folder, f"matrices: {matrix.name} is not drop {number} of {case}"
                )
            if stored is None or len(rho) > len(stored):
                source = Path(matrix.name).name.encode(errors="replace").decode()
                new.append((case, number, source, rho.astype("<f8").tobytes()))
    store.add("matrices", new)


def keep_channels(
    store: Store, folder: Path, drops: Iterable[tuple[int, Complexes]], cause: str = ""
) -> None:
    """Store the channels by drop, or refuse them if the results here came from other ones.

    The stored ones come first, so all of them are compared before any new one is written. Channels
    with more users or antennas take the place of those that they begin with. `cause` is added to a
    refusal.
    """
    new = []
    for number, channels in drops:
        stored = stored_channels(store, number)
        if stored is not None:
            if stored.shape[2:] != channels.shape[2:] or not _agree_where_both_reach(
                stored, channels
            ):
                raise different_run(folder, f"channels: drop {number} is not the stored one{cause}")
            if _is_within(channels, stored):
                continue
            if not _is_within(stored, channels):
                raise InputError(
                    f"{folder}: its channels have {stored.shape[0]} users on {stored.shape[1]} "
                    "antennas, and cannot gain one of the two while they lose the other; run once "
                    "with the larger number of both"
                )
        new.append((number, json.dumps(channels.shape), channels.astype("<c16").tobytes()))
        if len(new) * channels.nbytes > BYTES_AT_ONCE:
            store.add("channels", new)
            new = []
    store.add("channels", new)


def _agree_where_both_reach(first: np.ndarray, second: np.ndarray) -> bool:
    shared = tuple(map(slice, np.minimum(first.shape, second.shape)))
    return np.array_equal(first[shared], second[shared])


def _is_within(smaller: np.ndarray, larger: np.ndarray) -> bool:
    return all(np.less_equal(smaller.shape, larger.shape))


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


def all_stored_channels(store: Store, users: int) -> Complexes:
    """The drops, for a run to carry on with if their file is gone, or was never one.

    A run that grew may have stored more users for its first drops than for the later ones. Those
    with fewer than `users` are then left out.
    """
    every = [np.asarray(stored_channels(store, number)) for number in range(count_channels(store))]
    every = list(takewhile(lambda drop: len(drop) >= users, every)) or every
    shared = tuple(map(slice, np.min([drop.shape for drop in every], axis=0)))
    return np.array([drop[shared] for drop in every])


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
