"""What runs and replays ask of a measurement: one case of a drop with so many active users."""

from collections.abc import Mapping
from typing import Any, Protocol

from sicsim.common.extensions.own import Functions
from sicsim.store.records import Record, unpack

Fields = dict[str, Any]
"""Some of the attributes of a `Replay`, by name."""


class Measurement(Protocol):
    def measure(self, own: Functions) -> list[Record]:
        """The stored columns for each of the scenario's allocators. `own` are the user's."""

    def replay(self, stored: Mapping[str, Record], own: Functions, *, again: bool) -> Fields:
        """Rebuild the drop from each allocator's stored row.

        Outcomes are read from those rows, unless the link is to be simulated `again`.
        """


def by_allocator(rows: Mapping[str, Record]) -> Fields:
    """A replay's SNIR and errors of each user, from each allocator's row."""
    columns = {"snir": "snir", "bit_errors": "user_errors", "block_errors": "user_block_errors"}
    return {
        field: {
            name: unpack(column, row[column]).astype(float if column == "snir" else int)
            for name, row in rows.items()
            if row.get(column)
        }
        for field, column in columns.items()
    }
