"""Serving as many users as possible, in one cell or in a network."""

from collections.abc import Callable

from sicbase.arrays import Flags
from sicsim.common.extensions.own import Functions
from sicsim.radio.allocation.registry import allocator_named
from sicsim.radio.network.allocators import allocate_by_user
from sicsim.radio.network.bounds import shannon_bound
from sicsim.radio.network.coupling import Coupling
from sicsim.radio.network.model import Network, NetworkAllocation
from sicsim.store.records import Record


class Admission:
    def __init__(self, coupling: Coupling, network: Callable[[], Network]) -> None:
        """`network` is called only for an allocator of the user's own that asks for it."""
        self.coupling = coupling
        self._network = network
        self._found: dict[str, NetworkAllocation] = {}
        self._bounds: dict[bytes, float] = {}

    def allocate(self, name: str, own: Functions) -> NetworkAllocation:
        allocator = allocator_named(name, own)
        self._found[name] = allocate_by_user(allocator, self.coupling, self._network)
        return self._found[name]

    def shannon_bound(self, admitted: Flags | None) -> float:
        assert admitted is not None
        if (key := admitted.tobytes()) not in self._bounds:
            self._bounds[key] = shannon_bound(self.coupling, admitted)
        return self._bounds[key]

    def proof(self, name: str) -> Record:
        found = self._found[name]
        bound = None if found.lower_bound is None else found.lower_bound / len(found.orders)
        return {"unproven": found.unproven, "lower_bound": bound}
