"""Which columns of a table are coordinates, and where on a flat map they lie."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sicbase.arrays import Complexes, Floats
from sicbase.errors import InputError
from sicbase.tables.names import words_of

MAX_REACH_M = 250_000
"""From the middle of the sites. Twice as far from its origin, the flat map errs by 0.3%."""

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
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "azimuth": (-360, 360)}

_EQUATOR_M, _FLATTENING = 6_378_137.0, 1 / 298.257223563  # of the WGS 84 ellipsoid


class Columns(NamedTuple):
    """The positions in the header of the columns that hold coordinates."""

    first: int  # the latitude, or x
    second: int
    in_degrees: bool
    azimuth: int | None


def role_of(header: str) -> str | None:
    """What a column holds, if its header says.

    >>> role_of("LATITUDE"), role_of("Site lon (deg)"), role_of("x_m"), role_of("Long name")
    ('latitude', 'longitude', 'x', None)
    """
    words = set(words_of(header)) - _FILLERS - _OTHER_UNITS
    if len(words) != 1 or re.search(r"\d", header.replace("84", "")):
        return None
    return next((role for role, known in _WORDS.items() if words <= known), None)


def coordinate_columns(name: str, header: Sequence[str]) -> Columns | None:
    """Find the coordinates in a header. Return None if it names none at all."""
    found: dict[str, int] = {}
    for column, text in enumerate(header):
        if (role := role_of(text)) is None:
            continue
        if role in found:
            raise InputError(
                f"{name}: both {header[found[role]]!r} and {text!r} may be the {role}; rename or "
                "remove one of them"
            )
        if _OTHER_UNITS & set(words_of(text)):
            raise InputError(f"{name}: the column {text!r} must be in metres or degrees")
        found[role] = column
    pairs = [pair for pair in (("latitude", "longitude"), ("x", "y")) if found.keys() >= set(pair)]
    if len(pairs) == 2:
        raise InputError(
            f"{name}: it has latitude and longitude, and x and y too; rename or remove one pair"
        )
    if pairs:
        first, second = pairs[0]
        return Columns(found[first], found[second], first == "latitude", found.get("azimuth"))
    if named := [header[column] for role, column in found.items() if role != "azimuth"]:
        raise InputError(
            f"{name}: the header has {named[0]!r}, but not the other coordinate; the columns must "
            "be latitude and longitude, or x and y"
        )
    return None


def first_fault(role: str, values: Floats) -> tuple[int, str] | None:
    """The first row whose value cannot be meant, and why. An azimuth may be missing."""
    low, high = _RANGES.get(role, (-1e8, 1e8))
    is_sound = ((values >= low) & (values <= high)) | (np.isnan(values) & (role == "azimuth"))
    if is_sound.all():
        return None
    row = int(is_sound.argmin())
    if np.isnan(values[row]):
        return row, f"the {role} is missing"
    swapped = "; are latitude and longitude swapped?" if role == "latitude" else ""
    return row, f"the {role} is {values[row]:g}, but must be from {low:g} to {high:g}{swapped}"


@dataclass(frozen=True, eq=False)
class FlatMap:
    """Metres stay as they are. Degrees go onto the plane that touches the Earth at `origin`."""

    origin: Floats | None  # its latitude and longitude

    def in_space(self, coordinates: Floats) -> Floats:
        """Places in metres, in three dimensions for degrees, so that all distances are right."""
        if self.origin is None:
            return coordinates
        up = _directions(coordinates)[2]
        squared = _FLATTENING * (2 - _FLATTENING)
        radius = _EQUATOR_M / np.sqrt(1 - squared * up[:, 2:] ** 2)
        return radius * up * [1, 1, 1 - squared]

    def places_m(self, coordinates: Floats) -> Complexes:
        """Turn (places, 2) into complex numbers in metres: east plus i times north."""
        if self.origin is None:
            return coordinates[:, 0] + 1j * coordinates[:, 1]
        return self._flattened(self.in_space(coordinates) - self.in_space(self.origin[None]))

    def bearings(self, coordinates: Floats, azimuths_deg: Floats) -> Complexes:
        """Turn azimuths into complex numbers of magnitude 1.

        Away from the origin, north on the Earth is not quite north on the map.
        """
        north: Complexes | complex = 1j
        if self.origin is not None:
            north = np.exp(1j * np.angle(self._flattened(_directions(coordinates)[1])))
        return north * np.exp(-1j * np.radians(azimuths_deg))

    def _flattened(self, vectors: Floats) -> Complexes:
        assert self.origin is not None
        east, north, _ = _directions(self.origin[None])
        return np.sum(vectors * east, axis=1) + 1j * np.sum(vectors * north, axis=1)


def _directions(coordinates: Floats) -> tuple[Floats, Floats, Floats]:
    """East, north and up at each latitude and longitude, as unit vectors in space."""
    latitude, longitude = np.radians(coordinates).T
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(longitude))])
    outwards = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    up = np.column_stack([*outwards, np.sin(latitude)])
    return east, np.cross(up, east), up
