"""Writing files whole or not at all, and tables as CSV in which text stays text."""

import contextlib
import csv
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sicbase.errors import InputError
from sicsim.common.numbers import brief
from sicsim.common.open_files import unless_open_elsewhere
from sicsim.common.terminal import printable

Row = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch name to write to. It takes the place of `path` only if all goes well."""
    scratch = path.with_name(f".sicsim-{os.getpid()}-{path.name}.part")
    try:
        yield scratch
        with unless_open_elsewhere(path):
            _replace(scratch, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def _replace(scratch: Path, path: Path) -> None:
    try:
        scratch.replace(path)
    except PermissionError:
        # A file that cannot be replaced does no harm if it would stay the same.
        with contextlib.suppress(OSError):
            if path.read_bytes() == scratch.read_bytes():
                return
        raise


def remove_file(path: Path) -> None:
    with unless_open_elsewhere(path):
        path.unlink(missing_ok=True)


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


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def as_sentence(note: str) -> str:
    return printable(f"{capitalised(note)}.")


def text_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> str:
    """Plain rows for the screen. Columns in which nothing was measured are left out."""
    columns = [name for name in columns if any(row.get(name) is not None for row in rows)]
    are_numbers = [not any(isinstance(row[name], str) for row in rows) for name in columns]
    cells = [[_shown(row[name]) for name in columns] for row in rows]
    return aligned([columns, *cells], are_numbers)


def _shown(value: object) -> str:
    return "" if value is None else brief(value) if isinstance(value, float) else str(value)


def aligned(lines: Sequence[Sequence[str]], to_the_right: Sequence[bool]) -> str:
    """The cells of each line, in columns that are as wide as their widest cell."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in line] for line in lines]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(cell: str, width: int, is_right: bool) -> str:
        gap = " " * (width - cell_len(cell))
        return gap + cell if is_right else cell + gap

    return "\n".join("  ".join(map(padded, k, widths, to_the_right)).rstrip() for k in lines)
