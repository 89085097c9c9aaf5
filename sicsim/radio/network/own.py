"""A network of the user's own, as it was read from sites or from a table of gains."""

from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Complexes, Floats, Ints
from sicsim.radio.channel.grid import sector_bearings
from sicsim.radio.channel.sites import Sites
from sicsim.radio.network.layout import Gains, Layout
from sicsim.radio.seeding import Seeds, Stream


@dataclass(frozen=True, eq=False)
class OwnNetwork:
    """It has either sites or gains. The store keeps each of these arrays under its name."""

    sites_m: Complexes | None = None
    site_of_cell: Ints | None = None  # these two only if the sites have azimuths
    bearings: Complexes | None = None
    gains: Floats | None = None  # (places, cells), linear
    places_m: Complexes | None = None  # from which users are drawn
    beamwidths_deg: Floats | None = None  # only if the user named a column of them

    def cell_count(self, sectors: int) -> int:
        if self.gains is not None:
            return self.gains.shape[1]
        return self.site_count() * sectors if self.bearings is None else len(self.bearings)

    def site_count(self) -> int:
        """Each column of gains counts as a site of its own, with its own fading and delays."""
        return self.cell_count(1) if self.sites_m is None else len(self.sites_m)

    def layout(self, sectors: int, radius_m: float, users: int, seeds: Seeds) -> Layout:
        """The layout for one drop. It holds only that drop's places, so it is small to send."""
        table = self.places_m if self.gains is None else self.gains
        rows = None if table is None else _drawn_rows(len(table), users, seeds)
        places = None if self.places_m is None else self.places_m[rows]
        if self.gains is not None:
            return Gains(self.gains[rows], places)
        assert self.sites_m is not None
        if self.site_of_cell is not None and self.bearings is not None:
            return Sites(
                sites_m=self.sites_m,
                site_of_cell=self.site_of_cell,
                bearings=self.bearings,
                radius_m=radius_m,
                user_places_m=places,
                beamwidths_deg=self.beamwidths_deg,
            )
        count = len(self.sites_m)
        bearings = sector_bearings(sectors) if sectors > 1 else np.full(1, np.nan, complex)
        site_of_cell = np.repeat(np.arange(count), sectors)
        return Sites(self.sites_m, site_of_cell, np.tile(bearings, count), radius_m, places)


def _drawn_rows(rows: int, users: int, seeds: Seeds) -> Ints:
    """Draw rows at random.

    No row is drawn twice until all have been drawn once, and a smaller drop has the first rows of a
    larger one.
    """
    generator = seeds.generator(Stream.OWN_PLACES)
    return np.concatenate([generator.permutation(rows) for _ in range(0, users, rows)])[:users]
