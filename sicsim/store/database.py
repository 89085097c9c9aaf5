"""The SQLite store of a run. docs/architecture.md describes its format."""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from sicbase.errors import InputError
from sicsim.store.records import ARRAYS, COLUMNS, KEY, Record

FORMAT_VERSION = 7
"""A change to the tables, or to what their values mean, needs a new version and a migration."""

STORE_NAME = "results.sqlite"

_APPLICATION_ID = int.from_bytes(b"SICS")
_BUSY_S = 60  # how long a reader and the writer wait for each other

# Each with the format version that added it. The columns of `drops` are in `records.py`.
_TABLES = {
    "about (name TEXT PRIMARY KEY, json TEXT NOT NULL)": 1,
    """matrices (case_name TEXT, number INTEGER, source TEXT NOT NULL, rho BLOB NOT NULL,
        PRIMARY KEY (case_name, number))""": 1,
    """replications (
        point INTEGER, case_name TEXT, offered_load REAL, number INTEGER, position INTEGER,
        calls INTEGER, blocked_codes INTEGER, blocked_power INTEGER, unproven INTEGER,
        duration_s REAL, call_seconds REAL, below_target_s REAL, energy REAL, seconds REAL,
        PRIMARY KEY (point, case_name, offered_load, number, position))""": 1,
    "channels (number INTEGER PRIMARY KEY, shape TEXT NOT NULL, taps BLOB NOT NULL)": 2,
    """layout (
        name TEXT PRIMARY KEY, kind TEXT NOT NULL, shape TEXT NOT NULL, data BLOB NOT NULL)""": 4,
    "points (point INTEGER PRIMARY KEY, keys TEXT NOT NULL, allocators TEXT NOT NULL)": 6,
}


def _columns_after(version: int) -> list[tuple[str, str]]:
    later = ((name, column) for name, column in COLUMNS.items() if column.since > version)
    return [(name, "BLOB" if name in ARRAYS else column.kind) for name, column in later]


def _migration(version: int) -> list[str]:
    """The SQL that takes this format to the present one. An empty file is version 0."""
    columns = [f"{name} {kind}" for name, kind in _columns_after(version)]
    if version:
        steps = [f"ALTER TABLE drops ADD COLUMN {column}" for column in columns]
    else:
        steps = [f"CREATE TABLE drops ({', '.join(columns)}, PRIMARY KEY ({', '.join(KEY)}))"]
    steps += [f"CREATE TABLE {table}" for table, since in _TABLES.items() if since > version]
    steps += [
        f"PRAGMA application_id = {_APPLICATION_ID}",
        f"PRAGMA user_version = {FORMAT_VERSION}",
    ]
    return ["DROP VIEW IF EXISTS temp.drops", *steps]


def _view_as_present(version: int) -> str:
    """Show an old store in the present format through a view, leaving its file as it is."""
    columns = ", ".join(["*", *(f"NULL AS {name}" for name, _ in _columns_after(version))])
    return (
        f"PRAGMA temp_store = MEMORY; CREATE TEMP VIEW drops AS SELECT {columns} FROM main.drops;"
    )


class Store:
    """Each write is one transaction, so a kill at any moment leaves whole drops only."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    @property
    def version(self) -> int:
        return _version(self._db)

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """All writes within it are stored together, or none is."""
        if self._db.in_transaction:
            yield
            return
        with self._db:
            self._db.execute("BEGIN")
            yield

    def get(self, name: str) -> Any:
        row = self._db.execute("SELECT json FROM about WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else None

    def put(self, **values: Any) -> None:
        self.add("about", [(name, json.dumps(value)) for name, value in values.items()])

    def add(self, table: str, rows: Sequence[Sequence[Any]]) -> None:
        if rows:
            marks = ", ".join("?" * len(rows[0]))
            with self.transaction():
                self._db.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", rows)

    def add_drops(self, records: Sequence[Record]) -> None:
        """Store some drops.

        Only columns that some record has are named, since None is slow to pass.
        """
        if names := sorted(set().union(*records)):
            rows = [[*map(record.get, names)] for record in records]
            self.add(f"drops ({', '.join(names)})", rows)

    def copy_drops(self, point: int, source: int, target: int, condition: str) -> None:
        """Give one position of a point those drops of another that meet an SQL condition."""
        values = ", ".join(str(target) if name == "position" else name for name in COLUMNS)
        self._db.execute(
            f"INSERT OR IGNORE INTO drops ({', '.join(COLUMNS)}) SELECT {values} FROM drops "
            f"WHERE point = {point} AND position = {source} AND {condition}"
        )

    def move_drops(self, point: int, source: int, target: int, condition: str) -> None:
        self._db.execute(
            f"UPDATE drops SET position = {target} "
            f"WHERE point = {point} AND position = {source} AND {condition}"
        )

    def select(self, query: str, parameters: Iterable[Any] = ()) -> list[Any]:
        """Fetch all rows at once, so that no reader holds the writer up.

        Ask for a bounded number.
        """
        return self._db.execute(query, tuple(parameters)).fetchall()

    def has_results(self) -> bool:
        return any(self.select(f"SELECT 1 FROM {t} LIMIT 1") for t in ("drops", "replications"))

    def forget_inputs(self) -> None:
        """A run that stored no results does not bind the folder to anything."""
        with self.transaction():
            for table in ("matrices", "channels", "layout", "points"):
                self._db.execute(f"DELETE FROM {table}")

    def upgrade(self) -> None:
        """Give the file the present format's tables. Call it before any other write."""
        if self.version < FORMAT_VERSION:
            with self.transaction():
                for step in _migration(self.version):
                    self._db.execute(step)


@contextlib.contextmanager
def open_store(folder: Path, *, create: bool = False) -> Iterator[Store]:
    """Open a store.

    It keeps SQLite's default journal, as write-ahead logs fail on network disks.
    """
    path = folder / STORE_NAME
    if not (create or path.is_file()):
        raise InputError(f"{folder}: there is no {STORE_NAME} in it; give a run's output folder")
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=_BUSY_S)) as connection:
            if create and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                Store(connection).upgrade()
            _check_format(path, connection)
            if _version(connection) < FORMAT_VERSION:
                connection.executescript(_view_as_present(_version(connection)))
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.row_factory = sqlite3.Row
            yield Store(connection)
    except sqlite3.DatabaseError as error:
        if str(getattr(error, "sqlite_errorname", "")).startswith(
            ("SQLITE_NOTADB", "SQLITE_CORRUPT")
        ):
            raise InputError(
                f"{path}: this is no result store, or a damaged one: {error}"
            ) from None
        raise OSError(None, str(error), str(path)) from error


def _version(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def _check_format(path: Path, connection: sqlite3.Connection) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError(f"{path}: this is not a result store of sicsim")
    if not 1 <= (found := _version(connection)) <= FORMAT_VERSION:
        raise InputError(
            f"{path}: its format is version {found}, and this sicsim reads up to "
            f"{FORMAT_VERSION}; upgrade sicsim"
        )
