"""Writing files whole or not at all, and tables as CSV in which text stays text."""

import contextlib
import csv
import io
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sicbase.errors import InputError
from sicbase.tables.text import decode, read_bytes
from sicsim.common.terminal import printable

Row = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch name to write to. It takes the place of `path` only if all goes well."""
    scratch = path.with_name(f".sicsim-{os.getpid()}-{path.name}.part")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_csv(
    path: Path, rows: Iterable[Mapping[str, Any]], digits: int = 10, exact: Collection[str] = ()
) -> None:
    """None becomes an empty cell. Text that a spreadsheet would run gets a leading apostrophe.

    Numbers in the `exact` columns keep all their digits.
    """
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for index, row in enumerate(rows):
            if index == 0:
                writer.writerow(row)
            writer.writerow([_cell(v, 17 if name in exact else digits) for name, v in row.items()])


def _cell(value: Any, digits: int) -> Any:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def read_csv(path: Path, text_columns: Sequence[str], needed: Sequence[str]) -> list[Row]:
    """The rows that `write_csv` wrote. Columns other than `text_columns` hold numbers."""
    reader = csv.DictReader(decode(str(path), read_bytes(path)).splitlines(keepends=True))
    rows = []
    try:
        if missing := [name for name in needed if name not in (reader.fieldnames or ())]:
            raise ValueError(f"the column {missing[0]} is missing")
        for row in reader:
            if None in row or None in row.values():
                raise ValueError("the row has too many or too few cells")
            rows.append({k: _value(k, cell, k in text_columns) for k, cell in row.items()})
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: line {max(reader.line_num, 1)}: {error}") from None
    if not rows:
        raise InputError(f"{path}: there are no rows in it")
    return rows


def _value(column: str, cell: str, is_text: bool) -> str | int | float | None:
    if is_text:
        return cell.removeprefix("'")
    if not cell:
        return None
    try:
        return int(cell) if cell.isdigit() else float(cell)
    except ValueError:
        raise ValueError(f"{column} is {cell!r}, which is not a number") from None


def shown(column: str, value: Any) -> str:
    """A cell for people to read, with fewer digits than the files have."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if column.startswith(
        ("power_ratio_db", "shannon_ratio_db", "mean_power_dbm", "power_per_user_dbm")
    ):
        return f"{value:z.2f}"
    if column.startswith(("ber", "bler")) and value:
        return f"{value:.2e}"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def as_sentence(note: str) -> str:
    return printable(f"{capitalised(note)}.")


def in_full(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def text_table(
    rows: Sequence[Mapping[str, Any]], columns: Sequence[str], keys: Collection[str] = ()
) -> str:
    """Columns in which nothing was measured are left out. No cell is cut, and no `keys` rounded."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    columns = [name for name in columns if any(row.get(name) is not None for row in rows)]
    table = Table(box=None, pad_edge=False)
    for name in columns:
        is_text = any(isinstance(row[name], str) for row in rows)
        table.add_column(name, justify="left" if is_text else "right")
    for row in rows:
        cells = (in_full(row[c]) if c in keys else shown(c, row[c]) for c in columns)
        table.add_row(*(Text(printable(cell)) for cell in cells))
    text = io.StringIO()
    Console(file=text, width=10_000, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
