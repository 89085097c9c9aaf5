"""Every scenario key, with its unit, range and default, and when it applies."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel, ConfigDict, PrivateAttr

from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.allocators import AllocatorKeys
from sicsim.scenario.keys.channel import ChannelKeys
from sicsim.scenario.keys.fields import Applies, Role
from sicsim.scenario.keys.files import FileKeys
from sicsim.scenario.keys.link import LinkKeys
from sicsim.scenario.keys.loop import LoopKeys
from sicsim.scenario.keys.network import NetworkKeys
from sicsim.scenario.keys.radio import RadioKeys
from sicsim.scenario.keys.run import RunKeys
from sicsim.scenario.keys.traffic import TrafficKeys


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from, for messages. It plays no part in comparing scenarios."""

    name: str = field(default="scenario", compare=False)
    text: str = field(default="", compare=False)
    overridden: frozenset[str] = field(default=frozenset(), compare=False)
    run_folder: Path | None = field(default=None, compare=False)  # if it is that run's scenario


# Pydantic lists the keys of the last base first, so the topics stand here in reverse.
class Scenario(
    TrafficKeys,
    FileKeys,
    LinkKeys,
    LoopKeys,
    NetworkKeys,
    ChannelKeys,
    AllocatorKeys,
    RadioKeys,
    RunKeys,
):
    """All the parameters of a simulation. docs/scenario-keys.md lists the keys.

    Make one from keywords, or read one from a file with `load_scenario`.

    >>> import sicsim
    >>> scenario = sicsim.Scenario(users=[4, 8], filter="MMSE")
    >>> scenario.users, scenario.filter, scenario.spreading_factor
    ((4, 8), 'mmse', 16)
    """

    model_config = ConfigDict(frozen=True, extra="forbid")
    _source: Origin = PrivateAttr(Origin())


LAYOUT_FILES = "site_file", "user_file", "gains_file"
COLUMN_KEYS = "site_columns", "site_rows", "user_columns", "gains_columns"
LAYOUT_KEYS = *LAYOUT_FILES, *COLUMN_KEYS, "gains_unit", "site_merge_m"
"""These say where the user's own network is, and how it is read."""


def group_of(name: str, model: type[BaseModel] = Scenario) -> str:
    extra = model.model_fields[name].json_schema_extra
    assert isinstance(extra, dict)
    return str(extra["group"])


def conditions_of(name: str, model: type[BaseModel] = Scenario) -> tuple[when.Condition, ...]:
    return _declaration(name, model).conditions


def keys_with(role: Role) -> list[str]:
    return [name for name in Scenario.model_fields if _declaration(name, Scenario).role is role]


def _declaration(name: str, model: type[BaseModel]) -> Applies:
    return next(each for each in model.model_fields[name].metadata if isinstance(each, Applies))
