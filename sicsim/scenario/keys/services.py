"""The keys of each `[[services]]` table."""

from typing import Any

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer

from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.fields import (
    Named,
    Real,
    Whole,
    key,
)
from sicsim.scenario.keys.groups import SERVICE, Coding

_IN_LONG_LOOP = when.NEEDS_LOOP, when.NEEDS_LONG_CODES


class Service(BaseModel):
    """A class of users with values of their own. What it leaves unset is the scenario's."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = key(..., SERVICE, "", "The name that tables and figures show.", min_length=1)
    share: Whole = key(
        1,
        SERVICE,
        "users",
        "How many users in a row get this service, in each turn of the deal.",
        ge=1,
        le=10_000,
    )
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
    spreading_factor: Whole | None = key(
        None, SERVICE, "chips", "Their spreading factor.", *_IN_LONG_LOOP, ge=1, le=512
    )
    coding: Named[Coding] | None = key(
        None,
        SERVICE,
        "",
        "Their channel code. Either all services have a code, or none has.",
        *_IN_LONG_LOOP,
    )
    block_bits: Whole | None = key(
        None,
        SERVICE,
        "bits",
        "The information bits in one of their blocks. All services share one `block_ms`.",
        *_IN_LONG_LOOP,
        when.CODED,
        ge=1,
        le=10**6,
    )
    control_power_db: Real | None = key(
        None,
        SERVICE,
        "dB",
        "The power of their control channel, over that of their data.",
        *_IN_LONG_LOOP,
        ge=-30,
        le=30,
    )
    voice_activity: Real | None = key(
        None,
        SERVICE,
        "",
        "The share of the time in which they send data.",
        *_IN_LONG_LOOP,
        when.PAUSES_NEED_CONTROL,
        gt=0,
        le=1,
    )
    bler_target: Real | None = key(
        None,
        SERVICE,
        "",
        "The block error rate at which their outer loop aims, and by which they are judged.",
        *_IN_LONG_LOOP,
        when.CODED,
        gt=0,
        lt=1,
    )

    @model_serializer(mode="wrap")
    def _without_usual_share(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A store knows a point by its services' values, and older stores have no `share`."""
        values: dict[str, Any] = dump(self)
        if self.share == 1:
            values.pop("share", None)
        return values
