"""Which columns of a table hold the coordinates and the antennas' directions."""

import re
from collections.abc import Mapping, Sequence

from sicbase.errors import InputError
from sicbase.tables.names import words_of
from sicsim.files.named_columns import listing
from sicsim.files.sites.angles import hemisphere_in

DEGREES = ("latitude", "longitude")
METRES = ("x", "y")

Roles = dict[str, list[int]]
"""The positions of each role's columns. The two coordinates come first, as in the pairs above."""

_WORDS = {
    "latitude": {"lat", "latitude"},
    "longitude": {"lon", "lng", "long", "longitude"},
    "x": {"x", "east", "easting"},
    "y": {"y", "north", "northing"},
    "azimuth": {"azimuth", "azi", "az", "bearing", "direction"},
}
_FILLERS = {"site", "cell", "antenna", "sector", "user", "ue", "pos", "position", "coord", "in"}
_FILLERS |= {"coordinate", "utm", "wgs", "gps", "decimal", "dd", "deg", "degree", "degrees"}
_FILLERS |= {"m", "metres", "meters"}
_OTHER_UNITS = {"km", "ft", "feet", "mi", "miles", "rad", "radians"}


def role_of(header: str) -> str | None:
    """What a column holds, if its header says.

    >>> role_of("LATITUDE"), role_of("Site lon (°W)"), role_of("x_m"), role_of("Long name")
    ('latitude', 'longitude', 'x', None)
    """
    if re.search(r"\d", header.replace("84", "")):
        return None
    for role, known in _WORDS.items():
        words = words_of(header)[:-1] if hemisphere_in(header, role) else words_of(header)
        telling = set(words) - _FILLERS - _OTHER_UNITS
        if len(telling) == 1 and telling <= known:
            return role
    return None


def mentions(header: str, role: str) -> bool:
    """True if any word of the header is a name of this role, as in `lat_min`."""
    return not _WORDS[role].isdisjoint(words_of(header))


def roles_in(
    name: str, header: Sequence[str], named: Mapping[str, list[int]], remedy: str
) -> Roles:
    """The roles of the columns, or nothing if no column is a coordinate.

    The user's own words, `named`, come first, and headers settle the roles that are left. `remedy`
    says how the user can settle a doubt.
    """
    taken = {index for indices in named.values() for index in indices}
    free = ["" if index in taken else text for index, text in enumerate(header)]

    def refusal(cause: str) -> InputError:
        return InputError(f"{name}: {cause}; {listing(header)}. {remedy}")

    pairs = [pair for pair in (DEGREES, METRES) if named.keys() & set(pair)] or [DEGREES, METRES]
    found = {}
    for role in (*(role for pair in pairs for role in pair), "azimuth", "beamwidth"):
        candidates = [] if role in named else _candidates(free, role)
        if len(candidates) > 1:
            first, second = (header[index] for index in candidates[:2])
            raise refusal(f"both {first!r} and {second!r} may be the {role}")
        if columns := named.get(role, candidates):
            found[role] = columns
            if _OTHER_UNITS & set(words_of(header[columns[0]])):
                cause = f"the column {header[columns[0]]!r} must be in metres or degrees"
                raise InputError(f"{name}: {cause}")

    whole = [pair for pair in pairs if found.keys() >= set(pair)]
    if len(whole) == 2:
        raise refusal("it has latitude and longitude, and x and y too")
    if whole:
        return {role: found[role] for role in (*whole[0], "azimuth", "beamwidth") if role in found}
    if lone := [role for role in found if role in DEGREES + METRES]:
        first = header[found[lone[0]][0]] or f"the {lone[0]}"
        raise refusal(f"the header has {first!r}, but not the other coordinate")
    return {}


def _candidates(header: Sequence[str], role: str) -> list[int]:
    """Beside a plain `lat`, a header such as `lat_s` is some other column, and not the south."""
    found = [index for index, text in enumerate(header) if role_of(text) == role]
    return [index for index in found if not hemisphere_in(header[index], role)] or found
