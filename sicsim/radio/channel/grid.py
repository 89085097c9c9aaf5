"""A hexagonal grid of sites that wraps around. It knows places only, not who serves whom.

Places are complex numbers in metres, east plus i times north, with the first site at 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.radio.seeding import Seeds, Stream

RINGS = {1: 0, 7: 1, 19: 2, 37: 3, 61: 4}
"""Around the first site, by the number of sites."""

BEAMWIDTH_DEG = 70.0
"""The angle between the two directions in which a sector's gain has fallen by 3 dB."""

_SIXTH_TURNS = np.exp(1j * np.pi / 3 * np.arange(6))
_MOST_ATTENUATION_DB = 20.0


def sector_bearings(sectors: int) -> Complexes:
    """Where each sector of a site points, as a unit number. The first points east."""
    return np.exp(2j * np.pi * np.arange(sectors) / sectors)


def sector_gains(
    offsets_m: Complexes, bearings: Complexes, beamwidths_deg: Floats | float = BEAMWIDTH_DEG
) -> Floats:
    """A sector's linear gain.

    At an angle off its bearing, that is `-min(12 (angle / beamwidth)**2, 20)` dB.
    """
    angles_deg = np.angle(offsets_m / bearings, deg=True)
    return 10 ** (-np.minimum(12 * (angles_deg / beamwidths_deg) ** 2, _MOST_ATTENUATION_DB) / 10)


@dataclass(frozen=True)
class Grid:
    """The grid's sites and cells. Cell c is sector `c % sectors` of site `c // sectors`.

    >>> grid = Grid(sites=7, sectors=1, radius_m=100)
    >>> np.abs(grid.sites_m).round(1).tolist()
    [0.0, 173.2, 173.2, 173.2, 173.2, 173.2, 173.2]
    """

    sites: int
    sectors: int
    radius_m: float

    @cached_property
    def sites_m(self) -> Complexes:
        """The sites, ring by ring. Each side of a ring starts at a corner and runs to the next."""
        places = [0j]
        for ring in range(1, RINGS[self.sites] + 1):
            for side in range(6):
                corner = ring * _SIXTH_TURNS[side]
                along = _SIXTH_TURNS[(side + 2) % 6]
                places += [corner + step * along for step in range(ring)]
        return np.array(places) * self._spacing_m

    @property
    def corners_m(self) -> Complexes:
        """The corners of a site's hexagon, measured from the site."""
        return self.radius_m * np.exp(1j * np.pi / 6) * _SIXTH_TURNS

    @property
    def site_of_cell(self) -> Ints:
        return np.repeat(np.arange(self.sites), self.sectors)

    def outlines_m(self) -> list[Complexes]:
        """A hexagon for each cell, or for three sectors the third of it that each points into."""
        corners = self.corners_m
        shapes = [corners]
        if self.sectors == 3:  # from the middle of a side, round two corners, to the next but one
            middles = (corners + np.roll(corners, -1)) / 2
            east = np.array([0, middles[4], corners[5], corners[0], middles[0]])
            shapes = [east * bearing for bearing in sector_bearings(3)]
        return [site + shape for site in self.sites_m for shape in shapes]

    @property
    def _spacing_m(self) -> float:
        return np.sqrt(3) * self.radius_m

    def places_m(self, users: int, seeds: Seeds) -> Complexes:
        """Places uniform over the whole area, each from three numbers uniform from 0 to 1.

        A hexagon is three rhombi. The first number picks one of all, and the others a point in it.
        """
        draws = seeds.generator(Stream.NETWORK_PLACEMENT).random((users, 3))
        site, rhombus = np.divmod((draws[:, 0] * 3 * self.sites).astype(int), 3)
        sides = self.corners_m[2 * rhombus], self.corners_m[(2 * rhombus + 2) % 6]
        return self.sites_m[site] + draws[:, 1] * sides[0] + draws[:, 2] * sides[1]

    def offsets_m(self, places_m: Complexes) -> Complexes:
        """Each place as seen from the nearest of each site's seven images: (users, sites)."""
        rings = RINGS[self.sites]
        shifts = (rings + 1 + rings * _SIXTH_TURNS[1]) * _SIXTH_TURNS * self._spacing_m
        nearest = direct = places_m[:, None] - self.sites_m
        for shift in shifts:
            nearest = np.where(np.abs(direct - shift) < np.abs(nearest), direct - shift, nearest)
        return nearest

    def antenna_gains(self, offsets_m: Complexes) -> Floats:
        """(users, cells), linear."""
        if self.sectors == 1:
            return np.ones(offsets_m.shape)
        gains = sector_gains(offsets_m[:, :, None], sector_bearings(self.sectors))
        return gains.reshape(len(offsets_m), -1)
