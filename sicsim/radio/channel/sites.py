"""The user's own sites. Like the grid, they know places only, but they do not wrap around."""

from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.radio.channel.grid import BEAMWIDTH_DEG, sector_gains
from sicsim.radio.seeding import Seeds, Stream

# Every user draws this many numbers, so that a smaller drop is the start of a larger one.
_TRIED_AT_ONCE = 1024
_DRAWN_BEAM = 5 / 7  # of a sector's beamwidth, to each side of its bearing on the map


@dataclass(frozen=True, eq=False)
class Sites:
    """Places are complex numbers in metres, east plus i times north."""

    sites_m: Complexes
    site_of_cell: Ints
    bearings: Complexes  # (cells,), as unit numbers; NaN for an antenna that hears all round
    radius_m: float
    user_places_m: Complexes | None = None  # of this drop's users, if a file has them
    beamwidths_deg: Floats | None = None  # (cells,), if a file has them

    def places_m(self, users: int, seeds: Seeds) -> Complexes:
        """The users' places.

        Unless they are given, they are uniform over the ground within the radius of any site.

        A place is drawn in the circle of a random site, and is kept only if that is its nearest
        site. So ground that lies in several circles is not drawn more often than the rest.
        """
        if self.user_places_m is not None:
            return self.user_places_m[:users]
        generator = seeds.generator(Stream.OWN_PLACES)
        kept = []
        count = 0
        tree = scipy.spatial.KDTree(as_pairs(self.sites_m))
        while count < users:
            pick, share, turn = generator.random((3, _TRIED_AT_ONCE))
            sites = (pick * len(self.sites_m)).astype(int)
            offsets = self.radius_m * np.sqrt(1 - share) * np.exp(2j * np.pi * turn)
            places = self.sites_m[sites] + offsets
            kept.append(places[tree.query(as_pairs(places))[1] == sites])
            count += len(kept[-1])
        return np.concatenate(kept)[:users]

    def offsets_m(self, places_m: Complexes) -> Complexes:
        """Each place as seen from each site: (users, sites)."""
        return places_m[:, None] - self.sites_m

    def antenna_gains(self, offsets_m: Complexes) -> Floats:
        """(users, cells), linear."""
        gains = np.ones((len(offsets_m), len(self.bearings)))
        sectors = ~np.isnan(self.bearings)
        seen = offsets_m[:, self.site_of_cell[sectors]]
        gains[:, sectors] = sector_gains(seen, self.bearings[sectors], self._beamwidths()[sectors])
        return gains

    def outlines_m(self) -> list[Complexes]:
        """A wedge for each sector and a circle for any other cell, short of the next site's."""
        nearest = nearest_other_m(self.sites_m)
        sizes = np.minimum(np.maximum(nearest, np.median(nearest) / 2) / 2, self.radius_m)
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 37))
        outlines = []
        for site, bearing, width in zip(
            self.site_of_cell, self.bearings, self._beamwidths(), strict=True
        ):
            angles_deg = np.linspace(-1, 1, 13) * min(_DRAWN_BEAM * width, 180)
            wedge = np.append(0, bearing * np.exp(1j * np.radians(angles_deg)))
            shape = circle if np.isnan(bearing) else wedge
            outlines.append(self.sites_m[site] + sizes[site] * shape)
        return outlines

    def _beamwidths(self) -> Floats:
        if self.beamwidths_deg is None:
            return np.full(len(self.bearings), BEAMWIDTH_DEG)
        return self.beamwidths_deg


def nearest_other_m(sites_m: Complexes) -> Floats:
    """Each site's distance to the nearest other one. It is infinite if there is no other."""
    apart = np.abs(sites_m[:, None] - sites_m)
    np.fill_diagonal(apart, np.inf)
    return apart.min(axis=1)


def as_pairs(places_m: Complexes) -> Floats:
    """(places, 2): east and north."""
    return np.column_stack([places_m.real, places_m.imag])
