"""Headers and labels stand beside particular numbers, so only plain ones may be dropped.

A plain one is a name, a number that counts, or both, as in `near`, `UE 3` or `h[0]`. Anything
more, such as `gain (dB)` or `|h1|`, says what the numbers are, and is refused whatever its
language.
"""

import re
import unicodedata
from collections.abc import Sequence

from sicbase.errors import InputError

_INDEX = re.compile(r"[(\[{][\d\s,:]*[)\]}]|[(\[]lin(?:ear)?[)\]]", re.IGNORECASE)
_NAME = re.compile(r"[\w\s.,:#/\\'\-\u3001\u30fb]*\)?")
_UPPER_HALF = bytes(range(128, 256)).decode("cp1252", "replace")
_GARBLED = re.compile(f"[{_UPPER_HALF}][{_UPPER_HALF}@-~]|(?![×÷±°‰])[{_UPPER_HALF}]")  # noqa: RUF001
"""A letter of another code page, read as Windows-1252. East Asian letters take two bytes each."""
_STARTS_AS_NUMBER = re.compile(r"[+\-\u2212][\d.ij]|[ij]?\d*[.,]\d|\d+/\d+$")


def words_of(text: str) -> list[str]:
    """The runs of letters in lower case, also split where a capital starts a word.

    >>> words_of("gain_dB"), words_of("realPart2"), words_of("UE1")
    (['gain', 'db'], ['real', 'part'], ['ue'])
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text.replace("dB", " db"))
    return re.findall(r"[^\W\d_]+", spaced.lower())


def stem_of(cell: str) -> str:
    """A name without its numbers."""
    return re.sub(r"\d+", "", cell)


def are_alike(cells: Sequence[str]) -> bool:
    """True if the names differ only in their numbers, which the words of a title never do."""
    return len(cells) > 1 and len({stem_of(cell) for cell in cells}) == 1


def check_plain(name: str, line: int, cell: str) -> None:
    if {"db", "dbm", "dbw", "decibel", "decibels"} & set(words_of(cell)):
        cause = "says that the numbers are in dB; give them as linear values"
    elif _STARTS_AS_NUMBER.match(cell):
        cause = "may be a number, so it is no label; write it as 0.5 or 1+2i"
    elif not _is_name(cell):
        cause = (
            "is more than a name, and may say what the numbers are; if they are plain linear "
            "values, remove it, or put # in front of a title"
        )
    else:
        return
    raise InputError(f"{name}: line {line}: {cell[:60]!r} {cause}")


def ungarbled(text: str) -> str:
    """Put an x for each letter of another code page, since its bytes may look like brackets."""
    return _GARBLED.sub("x", text)


def _is_name(cell: str) -> bool:
    """Accents may stand apart from their letters, as on macOS, and brackets may be full-width."""
    text = unicodedata.normalize("NFKC", ungarbled(cell))
    text = "".join(each for each in text if not unicodedata.category(each).startswith("M"))
    return any(_NAME.fullmatch(_INDEX.sub("", each)) for each in (cell, text))
