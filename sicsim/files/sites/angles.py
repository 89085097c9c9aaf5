"""Angles as lists of sites write them: with minutes and seconds, or with a hemisphere's letter."""

import re

from sicbase.tables.names import words_of

HEMISPHERES = {"latitude": {"n": 1, "s": -1}, "longitude": {"e": 1, "w": -1}}
"""The sign that each letter gives."""

COMPASS_WORDS = {"north": "n", "south": "s", "east": "e", "west": "w"}
COMPASS_WORDS |= {letter: letter for letter in "nsew"}

_LETTER = "|".join(COMPASS_WORDS)
# A possessive group would be shorter, but Python 3.11.0 to 3.11.4 match those wrongly.
_NUMBER = r"\d++(?:[.,]\d++|(?![.,]\d))"
_GAP = r"[\s:\-]*+"
_DEGREE_SIGN = "[\u00b0\u00ba\u02da]"
_MINUTE_SIGN = "['\u2032\u2019\u00b4]"
_SECOND_SIGN = f'(?:["\u2033\u201d]|{_MINUTE_SIGN}{{2}})'
_ANGLE = re.compile(
    rf"(?P<before>{_LETTER})?\s*+(?P<sign>[+\-\u2212])?"
    rf"(?P<degrees>{_NUMBER})\s*+{_DEGREE_SIGN}?\s*+(?P<inside>{_LETTER})?"
    rf"(?:{_GAP}(?P<minutes>{_NUMBER})\s*+{_MINUTE_SIGN}?"
    rf"(?:{_GAP}(?P<seconds>{_NUMBER})\s*+{_SECOND_SIGN}?)?)?"
    rf"(?:{_GAP}(?P<after>{_LETTER}))?",
    re.IGNORECASE,
)
# In 44d18m36s the last letter stands for seconds, and not for south.
_UNIT_LETTERS = re.compile(rf"(?<=\d)d\s*+({_NUMBER})m(?:\s*+({_NUMBER})s)?")


def is_angle(text: str) -> bool:
    return _parts(text) is not None


def hemisphere_in(header: str, role: str) -> str | None:
    """The letter with which a header ends, as `Longitude (W)` does."""
    words = words_of(header)
    letters = [COMPASS_WORDS[word] for word in words if word in COMPASS_WORDS]
    if len(letters) == 1 and words[-1] in COMPASS_WORDS and letters[0] in HEMISPHERES.get(role, ()):
        return letters[0]
    return None


def degrees_in(text: str, role: str) -> tuple[float, str | None]:
    """The angle in degrees, which is negative to the south and west, and its letter if it has one.

    Raise ValueError, with the cause, if the text is no such angle.

    >>> degrees_in("70 7 30 W", "longitude"), degrees_in("44N15'", "latitude")
    ((-70.125, 'w'), (44.25, 'n'))
    """
    if (parts := _parts(text)) is None:
        raise ValueError(f"{text[:40]!r} is not a number, nor degrees with minutes and seconds")
    degrees = _sum_of_parts(text, parts)
    is_negative = parts["sign"] not in (None, "+")
    words = [word for word in parts.group("before", "inside", "after") if word]
    if not words:
        return -degrees if is_negative else degrees, None
    letter = COMPASS_WORDS[words[0].lower()]
    if len(words) > 1 or letter not in HEMISPHERES.get(role, ()):
        swapped = "; are latitude and longitude swapped?" if role in HEMISPHERES else ""
        raise ValueError(f"{text!r} has a letter that the {role} cannot have{swapped}")
    sign = HEMISPHERES[role][letter]
    if is_negative and sign > 0:
        raise ValueError(f"{text!r} has a minus sign, which contradicts its letter")
    return sign * degrees, letter


def _parts(text: str) -> re.Match[str] | None:
    return _ANGLE.fullmatch(_UNIT_LETTERS.sub(r" \1 \2", text).strip())


def _sum_of_parts(text: str, parts: re.Match[str]) -> float:
    written = [part for part in parts.group("degrees", "minutes", "seconds") if part]
    numbers = [float(part.replace(",", ".")) for part in written]
    if not all(number.is_integer() for number in numbers[:-1]):
        raise ValueError(f"{text!r} has a fraction before its minutes or seconds")
    # Rounding can bring minutes or seconds up to 60, but no further.
    if max(numbers[1:], default=0) > 60:
        raise ValueError(f"{text!r} has over 60 minutes or seconds")
    return sum(number / 60**power for power, number in enumerate(numbers))
