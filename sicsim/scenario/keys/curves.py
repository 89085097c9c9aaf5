"""The keys of each `[[curves]]` table."""

from pydantic import BaseModel, ConfigDict

from sicsim.scenario.keys.fields import (
    AllocatorName,
    FilterName,
    Named,
    Whole,
    key,
)
from sicsim.scenario.keys.groups import CURVE, MAX_STAGES, Cancellation


class Curve(BaseModel):
    """An allocator on one receiver, under a name of its own."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = key(..., CURVE, "", "The name that figures show.", min_length=1)
    allocator: AllocatorName = key(..., CURVE, "", "Its allocator.")
    filter: FilterName | None = key(None, CURVE, "", "Its filter. If unset, it is the scenario's.")
    cancellation: Named[Cancellation] | None = key(
        None, CURVE, "", "Its kind of cancellation. If unset, it is the scenario's."
    )
    parallel_stages: Whole | None = key(
        None,
        CURVE,
        "",
        "Its number of parallel stages. If unset, it is the scenario's.",
        ge=0,
        le=MAX_STAGES,
    )
