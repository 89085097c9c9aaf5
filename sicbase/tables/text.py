"""From a file to its lines, in whatever encoding and with whatever line ends it has."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from sicbase.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_ITEMS = 2_000
"""The largest matrix that is read from a file."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        size = path.stat().st_size
        check_file_size(str(path), size, limit)
        with path.open("rb") as file:
            data = file.read(size or limit + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    check_file_size(str(path), len(data), limit)
    return data


def check_file_size(name: str, size: int, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise InputError(f"{name}: {size:,} bytes is over the limit of {limit >> 20:,} MiB")


def too_many_items(place: str) -> InputError:
    return InputError(f"{place}: the matrix is over the limit of {MAX_ITEMS:,} rows and columns")


def is_legacy(data: bytes) -> bool:
    """True if `decode` has to guess the code page."""
    return b"\0" not in data and data.decode("utf-8", "ignore").encode() != data


def decode(name: str, data: bytes) -> str:
    """The text, with newlines for line ends.

    Bytes that are not UTF-8 are taken as Windows-1252. Numbers and keys are ASCII in every
    legacy code page, so a wrong guess can only garble a title or a comment.
    """
    encoding = next((named for mark, named in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in (start := data[:4096]):
        even = start[::2].count(0)
        odd = start[1::2].count(0)
        if max(even, odd) > len(start) / 4:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name}: byte {error.start}: this is not {encoding} text") from None
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InputError(f"{name}: this is not text, nor a binary format that can be read")
    return re.sub(r"\r\r?\n|\r", "\n", text.replace("\ufeff", ""))


_COMMENT = re.compile(r"\s*\"?(?:#(?!N/A|DIV/0|VALUE!|NUM!|REF!|NAME\?|NULL!)|%|//|!|\*)")
_TRAILING_COMMENT = re.compile(r"\s(?:#|%|//)(?:\s|[A-Za-z][a-z])")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number."""
    number = 1
    position = 0
    for match in re.finditer(r"[^\n]+", text):
        number += text.count("\n", position, match.start())
        position = match.end()
        if not match.group().isspace():
            yield number, match.group()


def is_comment(line: str) -> bool:
    """True if the text is a comment. `#N/A` is not one, but a spreadsheet's cell."""
    return bool(_COMMENT.match(line))


def trailing_comment(line: str) -> int:
    """Where the comment at the end of a line starts, or the line's length."""
    comment = ("#" in line or "%" in line or "/" in line) and _TRAILING_COMMENT.search(line)
    return comment.start() if comment else len(line)


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines, without their comments."""
    for number, line in numbered_lines(text):
        if not is_comment(line):
            yield number, line[: trailing_comment(line)]


def is_octave_text(text: str) -> bool:
    return bool(re.search(r"^[#%] name: .*\n+[#%] type: ", text, re.MULTILINE))


def is_matrix_market(text: str) -> bool:
    return bool(re.search(r"^\s*+%+MatrixMarket", text[:10_000], re.MULTILINE | re.IGNORECASE))
