"""Reading single drops from the store."""

from sicsim.scenario.points import Point
from sicsim.store.database import Store
from sicsim.store.records import Record


def stored_counts(store: Store, point: Point, case: str) -> list[int]:
    """The numbers of users that have any stored drop, in rising order."""
    query = (
        "SELECT DISTINCT users FROM drops WHERE point = ? AND case_name = ? "
        f"AND position IN ({', '.join(map(str, point.positions.values()))}) ORDER BY 1"
    )
    return [count for (count,) in store.select(query, (point.stored_as, case))]


def stored_drop(store: Store, point: Point, case: str, users: int, drop: int) -> dict[str, Record]:
    """One drop's records, by the names of those allocators that have one."""
    query = "SELECT * FROM drops WHERE point = ? AND case_name = ? AND users = ? AND number = ?"
    rows = store.select(query, (point.stored_as, case, users, drop))
    by_position = {row["position"]: dict(row) for row in rows}
    return {name: by_position[k] for name, k in point.positions.items() if k in by_position}
