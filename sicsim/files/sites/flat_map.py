"""Where latitudes and longitudes lie on a flat map."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Complexes, Floats

MAX_REACH_M = 250_000
"""From the middle of the sites. Twice as far from its origin, the flat map errs by 0.3%."""

# These two describe the WGS 84 ellipsoid.
_EQUATOR_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563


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
