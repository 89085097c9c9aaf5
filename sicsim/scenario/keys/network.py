"""The keys of a network of cells."""

from typing import Literal

from pydantic import BaseModel

from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.columns import GainsColumns, SiteColumns, SiteRows, UserColumns
from sicsim.scenario.keys.fields import (
    Choice,
    Named,
    Real,
    Role,
    key,
)
from sicsim.scenario.keys.groups import NETWORK


class NetworkKeys(BaseModel):
    sites: Choice[Literal[1, 7, 19, 37, 61]] = key(
        1,
        NETWORK,
        "",
        "The number of sites on a hexagonal grid, which wraps around at its edges.",
        when.CAN_NETWORK,
        when.WITHOUT_GAINS,
        when.ON_GRID,
    )
    sectors: Choice[Literal[1, 3]] = key(
        1,
        NETWORK,
        "",
        "The number of cells at each site.",
        when.CAN_NETWORK,
        when.WITHOUT_GAINS,
        when.NO_AZIMUTHS,
    )
    site_file: str | None = key(
        None,
        NETWORK,
        "",
        "Your own sites in place of the grid: a CSV file or a sheet with a row for each site, or "
        "for each cell if it has azimuths. Relative to the scenario file.",
        when.CAN_NETWORK,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
        min_length=1,
    )
    site_columns: SiteColumns | None = key(
        None,
        NETWORK,
        "",
        "Which column of `site_file` is the `latitude`, `longitude`, `x`, `y`, `azimuth` or "
        '`beamwidth`, as in `{azimuth = "rx_azimuth"}`. A column is given by its header, or by its '
        "number from 1. A latitude or longitude may be a list: degrees, then minutes and seconds "
        "if there are any, then the hemisphere's letter if there is one.",
        when.FROM_SITES,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
    )
    site_rows: SiteRows | None = key(
        None,
        NETWORK,
        "",
        "Only the rows of `site_file` that have all these values are read, as in "
        '`{radio = "UMTS", net = [1, 2]}`. A list means any of its values.',
        when.FROM_SITES,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
    )
    site_merge_m: Real = key(
        0.0,
        NETWORK,
        "m",
        "Places in `site_file` that are within this distance of each other are one site, which "
        "stands at their mean. It is for lists that give each antenna of a mast its own place.",
        when.FROM_SITES,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
        ge=0,
        le=200,
    )
    user_file: str | None = key(
        None,
        NETWORK,
        "",
        "A table of the places from which a drop draws its users. It needs `site_file`. If unset, "
        "users may be anywhere within `radius_m` of a site.",
        when.CAN_NETWORK,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
        min_length=1,
    )
    user_columns: UserColumns | None = key(
        None,
        NETWORK,
        "",
        "Which column of `user_file` is the `latitude`, `longitude`, `x` or `y`, given as in "
        "`site_columns`.",
        when.FROM_USER_FILE,
        when.WITHOUT_GAINS,
        role=Role.INPUT,
    )
    gains_file: str | None = key(
        None,
        NETWORK,
        "",
        "Your own network as a table of gains, in place of sites and places. It has a row for "
        "each place and a column for each cell, and a drop draws its users from the rows.",
        when.CAN_NETWORK,
        when.NO_GAINS_ARRAY,
        role=Role.INPUT,
        min_length=1,
    )
    gains_unit: Named[Literal["gain-db", "loss-db", "linear"]] | None = key(
        None,
        NETWORK,
        "",
        "What the numbers in `gains_file` are. It is never guessed.",
        when.FROM_GAINS,
        role=Role.INPUT,
    )
    gains_columns: GainsColumns | None = key(
        None,
        NETWORK,
        "",
        "Which columns of a table of gains are the `cells`. For a table with a row for each place "
        "and cell, name its `cell` and `gain` instead, and its `place` if it has no coordinates.",
        when.WITH_GAINS,
        role=Role.INPUT,
    )
    site_correlation: Real = key(
        0.5,
        NETWORK,
        "",
        "The correlation between a user's shadowing towards any two sites.",
        when.WITHOUT_GAINS,
        when.SHADOWED_SITES,
        ge=0,
        le=1,
    )
    other_cells: Named[Literal["signals", "noise"]] = key(
        "signals",
        NETWORK,
        "",
        "How the other cells' users appear on the link and in the recorded SNIR: as their real "
        "signals, or as white noise of the same power.",
        when.NETWORKED,
        when.PLANNED,
    )
    noise_rise_target_db: Real = key(
        6.0,
        NETWORK,
        "dB",
        "The noise rise at which capacity.csv gives `users_at_noise_rise`.",
        when.NOISE_RISE,
        role=Role.READING,
        gt=0,
        le=100,
    )
