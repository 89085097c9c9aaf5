"""The keys of each `[[services]]` table."""

from pydantic import BaseModel, ConfigDict

from sicsim.scenario.keys.fields import (
    Real,
    key,
)
from sicsim.scenario.keys.groups import SERVICE


class Service(BaseModel):
    """A class of users with a target and a limit of its own."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = key(..., SERVICE, "", "The name that tables and figures show.", min_length=1)
    snir_target_db: Real | None = key(
        None,
        SERVICE,
        "dB",
        "The SNIR target of these users. If unset, it is the scenario's.",
        ge=-30,
        le=60,
    )
    max_power: Real | None = key(
        None,
        SERVICE,
        "power",
        "The power limit of these users. If unset, it is the scenario's.",
        gt=0,
    )
    ebn0_db: Real | None = key(
        None,
        SERVICE,
        "dB",
        "Their target per information bit, in place of `snir_target_db`.",
        ge=-30,
        le=60,
    )
    max_power_dbm: Real | None = key(
        None, SERVICE, "dBm", "Their power limit in dBm, in place of `max_power`.", ge=-300
    )
