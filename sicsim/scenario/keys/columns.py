"""The values of the keys that name columns and rows of the user's files."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from sicsim.scenario.keys.fields import listed

_PLACE_ROLES = ("latitude", "longitude", "x", "y")
_MOST_PARTS = 4  # degrees, minutes, seconds and the hemisphere's letter


def _table(value: Any) -> dict[str, Any]:
    """Lists become tuples, and NumPy's numbers become Python's, so that TOML can hold them."""
    if not isinstance(value, Mapping):
        raise ValueError('should be a table, as in {name = "value"}')
    table = {}
    for name, given in value.items():
        entries = [each.item() if isinstance(each, np.generic) else each for each in listed(given)]
        if not entries:
            raise ValueError(f"the list for {name} should not be empty")
        is_single = isinstance(given, str | int | float | np.generic)
        table[str(name)] = entries[0] if is_single else tuple(entries)
    return table


def _columns(value: Any, roles: Collection[str], may_list: Collection[str]) -> dict[str, Any]:
    table = _table(value)
    for role, given in table.items():
        if role not in roles:
            raise ValueError(f"should have no {role!r}, only {', '.join(roles)}")
        if len(listed(given)) > 1 and role not in may_list:
            raise ValueError(f"should have one column as the {role}")
        for column in listed(given):
            is_number = type(column) is int and column >= 1
            if not is_number and not (isinstance(column, str) and column):
                raise ValueError("should give each column by its header, or by its number from 1")
    return table


def _place_columns(value: Any, roles: Collection[str]) -> dict[str, Any]:
    table = _columns(value, roles, may_list=("latitude", "longitude"))
    if table.keys() & {"latitude", "longitude"} and table.keys() & {"x", "y"}:
        raise ValueError("should name either latitude and longitude, or x and y")
    if any(len(listed(given)) > _MOST_PARTS for given in table.values()):
        raise ValueError(
            "should list at most degrees, minutes, seconds and the hemisphere's letter"
        )
    return table


def _user_columns(value: Any) -> dict[str, Any]:
    return _place_columns(value, _PLACE_ROLES)


def _site_columns(value: Any) -> dict[str, Any]:
    return _place_columns(value, (*_PLACE_ROLES, "azimuth", "beamwidth"))


def _gains_columns(value: Any) -> dict[str, Any]:
    table = _columns(value, ("cells", "cell", "gain", "place"), may_list=("cells", "cell", "place"))
    if set(table) not in (set(), {"cells"}, {"cell", "gain"}, {"cell", "gain", "place"}):
        raise ValueError("should name either cells, or both cell and gain")
    return table


def _rows(value: Any) -> dict[str, Any]:
    table = _table(value)
    if any(
        type(each) not in (str, int, float) for given in table.values() for each in listed(given)
    ):
        raise ValueError("should have only text and numbers as values; put anything else in quotes")
    return table


SiteColumns = Annotated[dict[str, Any], BeforeValidator(_site_columns)]
UserColumns = Annotated[dict[str, Any], BeforeValidator(_user_columns)]
GainsColumns = Annotated[dict[str, Any], BeforeValidator(_gains_columns)]
SiteRows = Annotated[dict[str, Any], BeforeValidator(_rows)]
