"""Finding the matrix files in folders and zips, and sorting them into cases."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Literal, Protocol, TypeVar

import numpy as np

from sicbase.archives import Archive, is_zip
from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicbase.npy import is_npz
from sicbase.tables.shapes import Kind
from sicbase.tables.text import read_bytes
from sicsim.common.names import canonical
from sicsim.files.accounts import Report
from sicsim.files.formats.reading import Hints
from sicsim.files.formats.spreadsheets import is_workbook
from sicsim.files.matrices.contents import Matrix, matrices_in
from sicsim.radio.channel.cases import CASES


class _Found(Protocol):
    def add_to(self, report: Report) -> None: ...


T = TypeVar("T", bound=_Found)
_Reader = Callable[[str, bytes, Hints], Iterator[T | InputError]]

OTHER_CASE = "matrices"
"""The case of files that are not in a folder named for one."""

_NOT_MATRICES = re.compile(
    r"[.~].*|__MACOSX|(readme|licen[cs]e)(\..*)?|thumbs\.db|desktop\.ini"
    r"|.*\.(md|toml|json|png|pdf|html|py|m|lp|mps)",
    re.IGNORECASE,
)
_PUBLISHED_FOLDER = re.compile(r"scra_([01])_asy_([01])$", re.IGNORECASE)


@dataclass(frozen=True)
class _File:
    name: str
    read: Callable[[], bytes]
    in_archive: bool = False


def scan(path: Path, hints: Hints, report: Report | None = None) -> Iterator[Matrix | InputError]:
    """Every matrix in a file, folder or zip, in natural order. A bad one comes as its error."""
    return scan_files(path, hints, matrices_in, report or Report(str(path)))


def scan_files(
    path: Path, hints: Hints, read: _Reader[T], report: Report
) -> Iterator[T | InputError]:
    """Whatever is found is added to the report."""
    try:
        files = _files(path)
    except InputError as error:
        yield error
        return
    for file in files:
        yield from _contents(file, hints, read, report)


def scan_cases(
    path: Path, hints: Hints, report: Report, wanted: Iterable[str] = CASES
) -> dict[str, list[Matrix | InputError]]:
    """The same by case. If any files are named or foldered for a case, the others are left out."""
    by_case: dict[str, list[_File]] = {}
    for file in _files(path):
        by_case.setdefault(_case_of(file.name, path), []).append(file)
    named = by_case.keys() - {OTHER_CASE}
    cases = [case for case in wanted if case in named] if named else [OTHER_CASE]
    if not cases:
        raise InputError(f"{path}: it has {', '.join(by_case)}, and none of the scenario's cases")
    report.leave_out(*sorted(named - set(cases)))
    if named:
        report.leave_out(*(file.name for file in by_case.get(OTHER_CASE, ())))
    return {
        case: [m for file in by_case[case] for m in _contents(file, hints, matrices_in, report)]
        for case in cases
    }


def mixed_kinds(examples: Mapping[Kind, str]) -> str:
    """A note that a source mixes rho with costs and weights, naming a file of each kind."""
    return (
        f"the files are of two kinds: {examples['rho']} is a rho, but {examples['costs']} is read "
        "as costs and weights; give --kind if all should be of one"
    )


def read_rho(
    path: str | os.PathLike[str],
    *,
    decimal: Literal["point", "comma"] | None = None,
    variable: str | None = None,
    stack_axis: Literal["first", "last"] | None = None,
) -> list[Floats]:
    r"""Read interference matrices from files. If anything is left out, a warning quotes it.

    Args:
        path: a file, a folder or a zip.
        decimal: "point" or "comma", for text in which the decimal mark could be either.
        variable: the name of the array or sheet to take, if a file has several.
        stack_axis: "first" or "last". It says which axis counts the matrices, if an array has three
            axes of the same length.

    Returns:
        A list of matrices of (users, users), where `rho[v, u]` is what user v does to user u.

    >>> from pathlib import Path
    >>> import sicsim
    >>> _ = Path("rho.csv").write_text("4,0.2\n0.2,1\n")
    >>> sicsim.read_rho("rho.csv")[0].tolist()
    [[4.0, 0.2], [0.2, 1.0]]
    """
    matrices = []
    report = Report(os.fspath(path))
    for found in scan(Path(path), Hints("rho", decimal, variable, stack_axis), report):
        if isinstance(found, InputError):
            raise found
        matrices.append(np.array(found.grid.values))
    if report.calls_for_a_look():
        warnings.warn(report.line(), stacklevel=2)
    return matrices


def _files(path: Path) -> list[_File]:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        files = [_File(str(each), partial(read_bytes, each)) for each in _walk(path, set())]
    else:
        data = read_bytes(path)
        files = _members(str(path), data) or [_File(str(path), lambda: data)]
    if not files:
        raise InputError(f"{path}: there are no matrix files in this folder")
    return sorted(files, key=_natural_order)


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Links are followed, but no folder is entered twice."""
    seen.add(folder.resolve())
    try:
        entries = [entry for entry in folder.iterdir() if not _NOT_MATRICES.fullmatch(entry.name)]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    for entry in sorted(entries):
        if entry.is_dir():
            yield from () if entry.resolve() in seen else _walk(entry, seen)
        elif entry.is_file() or entry.is_symlink():
            yield entry


def _members(name: str, data: bytes) -> list[_File]:
    """The files of a zip that stands for a folder; none for any other file."""
    if not is_zip(data):
        return []
    archive = Archive(name, data)
    if is_workbook(archive) or (is_npz(archive) and not name.lower().endswith(".zip")):
        return []
    files = [
        _File(f"{name}/{member}", partial(archive.read, member), in_archive=True)
        for member in archive.members
        if not any(_NOT_MATRICES.fullmatch(part) for part in PurePosixPath(member).parts)
    ]
    if not files:
        raise InputError(f"{name}: there are no matrix files in this zip")
    return sorted(files, key=_natural_order)


def _contents(
    file: _File, hints: Hints, read: _Reader[T], report: Report
) -> Iterator[T | InputError]:
    try:
        data = file.read()
        members = [] if file.in_archive else _members(file.name, data)
    except InputError as error:
        yield error
        return
    for member in members:
        yield from _contents(member, hints, read, report)
    for found in () if members else read(file.name, data, hints):
        if not isinstance(found, InputError):
            found.add_to(report)
        yield found


def _natural_order(file: _File) -> tuple[list[str | tuple[int, str]], str]:
    """rho2 comes before rho10."""
    parts = re.split(r"0*([0-9]+)", file.name.lower())
    return [(len(part), part) if i % 2 else part for i, part in enumerate(parts)], file.name


def _case_of(name: str, root: Path) -> str:
    below = name.removeprefix(str(root)) if root.parts else name
    parts = [root.absolute().name, *re.split(r"[\\/]", below)]
    if not root.is_dir():
        parts.insert(0, root.absolute().parent.name)
    for part in reversed(parts):
        stem = part.partition(".")[0]
        if published := _PUBLISHED_FOLDER.search(stem):
            return CASES[int(published[1]) + 2 * int(published[2])]
        if canonical(stem) in CASES:
            return canonical(stem)
    return OTHER_CASE
