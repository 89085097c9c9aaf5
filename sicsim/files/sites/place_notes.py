"""What the user is told about a list of places: what was taken, and what may be wrong with it.

Nothing here changes what is read. Each point names the key with which the user can change it.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from sicbase.arrays import Floats, Ints
from sicbase.tables.columns import is_missing
from sicbase.tables.names import words_of
from sicsim.files.accounts import counted, quoted, some
from sicsim.files.named_columns import as_typed, counted_values, example_of_filter, title, titles
from sicsim.files.sites.angles import COMPASS_WORDS, HEMISPHERES, hemisphere_in
from sicsim.files.sites.coordinates import DEGREES, mentions
from sicsim.files.sites.places import Listed
from sicsim.radio.channel.grid import BEAMWIDTH_DEG
from sicsim.radio.channel.sites import nearest_other_m
from sicsim.radio.network.own import OwnNetwork

_LONELY = 10  # times the usual distance to the next site
_SAME_MAST_M = 30  # places that are nearer to each other are seldom two sites
_MOST_SECTORS = 6  # that one operator's site has in one band
_MOST_ROWS_SURVEYED = 100_000

_NETWORK_HEADERS = {"radio", "technology", "tech", "system", "rat", "standard", "generation"}
_NETWORK_HEADERS |= {"operator", "licensee", "owner", "provider", "carrier", "network", "net"}
_NETWORK_HEADERS |= {"mnc", "mcc", "plmn", "band"}
_NETWORK_HEADERS |= {"channel", "chan", "ch", "frequency", "freq", "mhz", "ghz", "khz", "fcn"}
_NETWORK_HEADERS |= {
    f"{link}{system}arfcn" for link in ("", "dl", "ul") for system in ("", "u", "e", "nr")
}
_NETWORK_VALUE = re.compile(r"(?i)(gsm|umts|w?cdma|hspa|lte|nr|[2-5]g)(?![a-z])")
_AZIMUTH_HEADER = re.compile(r"(?i)azi|bearing|orientation|heading")
_BEAMWIDTH_HEADER = re.compile(r"(?i)beam.?width|hp?bw")


def notes_on_rows(listed: Listed) -> Iterator[str]:
    """Which columns and rows were taken, and which were left out."""
    header = listed.body.header
    used = {index for indices in listed.roles.values() for index in indices}
    unused = [k for k in range(len(header)) if k not in used and k not in listed.row_filter.columns]
    is_sites = listed.key == "site_columns"
    yield "took " + "; ".join(_role(listed, role) for role in listed.roles)
    if unused:
        remedy = ", and site_rows picks rows by their values" if is_sites else ""
        yield f"left out {titles(header, unused)}; {listed.key} gives a column a role{remedy}"
    if listed.left_out:
        yield f"left out as titles, comments or other sheets: {quoted(listed.left_out)}"
    if listed.row_filter.columns:
        yield f"site_rows kept {len(listed.body):,} of {listed.rows_in_file:,} rows"
    if similar := listed.row_filter.near_misses():
        yield f"it left out rows with {quoted(similar)}; to keep them too, add those to site_rows"
    if unmatched := listed.row_filter.unmatched(listed.body):
        yield f"site_rows asks for {some(unmatched)}, but none of the rows that it kept has that"
    if len(lines := listed.lines_without_place):
        yield f"left out {counted(len(lines), 'row')} without a place ({_on_lines(lines.tolist())})"
    if commented := listed.commented_lines:
        yield (
            f"rows that look like {'sites' if is_sites else 'places'} were "
            f"taken for comments ({_on_lines(commented)}); a name that starts with a sign such as "
            "# or * is read if it is in quotes"
        )
    counts = _values_by_column(listed, unused)
    yield from _parts_left_out(listed, counts)
    if is_sites:
        yield from _antennas_left_out(listed, unused)
        yield from _several_networks(header, counts)


def notes_on_cells(listed: Listed, network: OwnNetwork, site_rows: Ints) -> Iterator[str]:
    """What seems odd about the network that the rows gave."""
    assert network.sites_m is not None
    nearest_m = nearest_other_m(network.sites_m)
    has_neighbour = nearest_m < _SAME_MAST_M
    if has_neighbour.any():
        farthest_m = nearest_m[has_neighbour].max()
        yield (
            f"{has_neighbour.sum():,} places are only metres from another, at most "
            f"{farthest_m:.1f} m ({_on_lines(listed.lines[site_rows[has_neighbour]].tolist())}), "
            "and each was taken as a site of its own; if they are on one mast, set site_merge_m = "
            f"{_SAME_MAST_M} to join them"
        )
    if repeated := len(listed.lines) - network.cell_count(1):
        if network.bearings is None:
            yield (
                f"rows that repeat the place of another count once ({repeated:,} of them); "
                "if they are sectors, name their azimuth in site_columns, or else set sectors"
            )
        else:
            yield (
                "rows that repeat the place and azimuth of another count once "
                f"({repeated:,} of them)"
            )
    if network.bearings is not None and network.site_of_cell is not None:
        cells_at_site = np.bincount(network.site_of_cell)
        if cells_at_site.max() > _MOST_SECTORS:
            site = int(cells_at_site.argmax())
            yield (
                f"{listed.place(site_rows[site])} has {cells_at_site[site]} cells; if they belong "
                "to several operators or bands, keep one with site_rows"
            )
        is_single = (cells_at_site[network.site_of_cell] == 1) & ~np.isnan(network.bearings)
        is_single &= ~has_neighbour[network.site_of_cell]
        if is_single.any():
            lines = listed.lines[site_rows[network.site_of_cell[is_single]]]
            yield (
                f"sites with a single sector: {len(lines):,} ({_on_lines(lines.tolist())}); if "
                "such an antenna hears all round, leave its azimuth empty, write omni there, or "
                "give it a beamwidth of 360 in a column that site_columns names"
            )
    yield from _lonely_site(listed, nearest_m, site_rows)


def _role(listed: Listed, role: str) -> str:
    columns = listed.roles[role]
    text = f"{titles(listed.body.header, columns)} as the {role}"
    letter = hemisphere_in(listed.body.header[columns[0]], role)
    if letter and HEMISPHERES[role][letter] < 0:
        text += f", to the {'south' if letter == 's' else 'west'} as its header says"
    if role == "beamwidth" and (missing := int(np.isnan(listed.values[role]).sum())):
        text += f", with {BEAMWIDTH_DEG:g} degrees where it is empty ({counted(missing, 'row')})"
    return text


def _values_by_column(listed: Listed, columns: Sequence[int]) -> dict[int, Counter[str]]:
    counts = {column: Counter[str]() for column in columns}
    for row in islice(listed.body.rows(), _MOST_ROWS_SURVEYED if columns else 0):
        for column in columns:
            if not is_missing(row.cells[column]):
                counts[column][row.cells[column]] += 1
    return counts


def _parts_left_out(listed: Listed, counts: dict[int, Counter[str]]) -> Iterator[str]:
    """Minutes, seconds and hemispheres that stand in columns of their own."""
    header = listed.body.header
    missed = []
    entries = []
    are_all_whole = listed.in_degrees and len(listed.lines) > 1
    for role in DEGREES if listed.in_degrees else ():
        values = listed.values[role]
        are_whole = bool(np.all(values == np.round(values)))
        are_all_whole &= are_whole
        parts = [k for k in counts if are_whole and mentions(header[k], role)]
        if values.min() >= 0:
            parts += [k for k in counts if k not in parts and _turns_sign(counts[k], role)]
        typed = ", ".join(as_typed(header, index) for index in [*listed.roles[role], *parts])
        entries.append(f"{role} = [{typed}]")
        missed += parts
    if missed:
        yield (
            f"the places are probably wrong without {titles(header, missed)}; to read all parts of "
            f"the coordinates, set {listed.key} = {{{', '.join(entries)}}}"
        )
    elif are_all_whole:
        yield (
            "all coordinates are whole degrees; if minutes and seconds have columns of their own, "
            f"give each coordinate's columns as a list in {listed.key}"
        )


def _turns_sign(counts: Counter[str], role: str) -> bool:
    """True if the column holds only this role's letters, and some are south or west."""
    signs = {HEMISPHERES[role].get(COMPASS_WORDS.get(value.lower(), "")) for value in counts}
    return -1 in signs and None not in signs


def _antennas_left_out(listed: Listed, unused: Sequence[int]) -> Iterator[str]:
    header = listed.body.header
    for role, pattern in (("azimuth", _AZIMUTH_HEADER), ("beamwidth", _BEAMWIDTH_HEADER)):
        candidates = [index for index in unused if pattern.search(header[index])]
        if candidates and role not in listed.roles:
            keys = [f"site_columns = {{{role} = {as_typed(header, k)}}}" for k in candidates]
            yield f"no {role} was read; to read one, set {' or '.join(keys)}"


def _several_networks(header: Sequence[str], counts: dict[int, Counter[str]]) -> Iterator[str]:
    """Columns that tell operators, radio systems or carriers apart, which do not interfere."""
    for column, values in counts.items():
        by_header = not _NETWORK_HEADERS.isdisjoint(words_of(header[column]))
        by_values = all(_NETWORK_VALUE.match(value) for value in values)
        are_names_of_rows = len(values) == values.total() > _MOST_SECTORS
        if len(values) > 1 and (by_header or by_values) and not are_names_of_rows:
            umts = [value for value in values if re.match(r"(?i)umts|wcdma|hspa|3g", value)]
            likeliest = max(umts or values, key=values.__getitem__)
            example = example_of_filter(header, column, likeliest)
            yield (
                f"{title(header, column)} has {counted_values(values)}, and all were taken as one "
                f"network; to keep one, set {example}"
            )


def _lonely_site(listed: Listed, nearest: Floats, rows: Ints) -> Iterator[str]:
    """`nearest` holds each site's distance in metres to the next one."""
    site = int(nearest.argmax())
    if len(nearest) >= 3 and nearest[site] >= _LONELY * np.quantile(nearest, 0.9, method="lower"):
        distance = f"{nearest[site] / 1000:.3g} km"
        yield f"{listed.place(rows[site])} is {distance} from any other, so check it"


def _on_lines(lines: Sequence[int]) -> str:
    return f"{'line' if len(lines) == 1 else 'lines'} {some([str(line) for line in lines])}"
