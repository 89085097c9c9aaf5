"""Keys that stand in place of others: dBm for the paper's unit, and Eb/N0 for the SNIR."""

import math
from collections.abc import Collection

from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.services import Service

_PAPER = ("noise_density", "max_power", "equal_power")
_PHYSICAL = ("noise_dbm", "max_power_dbm", "equal_power_dbm", "reference_loss_db")


def in_dbm(scenario: Scenario) -> bool:
    """True if powers are in mW."""
    return scenario.noise_dbm is not None or "noise_dbm" in scenario.sweep


def milliwatts(dbm: float) -> float:
    """`10 ** (dBm / 10)`.

    >>> round(milliwatts(21))
    126
    """
    return 10 ** (dbm / 10) if dbm < 3000 else math.inf


def displaced_by(keys: Collection[str]) -> set[str]:
    """The keys that these keys replace. The unit changes only if noise and limit are both given."""
    displaced = {"snir_target_db"} if "ebn0_db" in keys else set()
    displaced |= {"ebn0_db"} if "snir_target_db" in keys else set()
    for new, old in ((_PHYSICAL, _PAPER), (_PAPER, _PHYSICAL)):
        displaced |= set(old[:2]) if set(new[:2]) <= set(keys) else set()
    return displaced - set(keys)


def given_keys(model: Scenario | Service) -> list[str]:
    return [name for name in model.model_fields_set if getattr(model, name) is not None]


def check_units(scenario: Scenario) -> None:
    given = given_keys(scenario)
    for keys in (given, *map(given_keys, scenario.services)):
        if "ebn0_db" in keys and "snir_target_db" in keys:
            raise KeyProblem("ebn0_db", "stands in place of snir_target_db; give one of the two")
    everywhere = given + [name for service in scenario.services for name in given_keys(service)]
    paper, physical = ([k for k in system if k in everywhere] for system in (_PAPER, _PHYSICAL))
    if paper and physical:
        raise KeyProblem(
            physical[0],
            f"physical units ({', '.join(physical)}) cannot be mixed with the paper's unit "
            f"({', '.join(paper)})",
        )
    for needed, default in zip(_PHYSICAL[:2], _PAPER, strict=False):
        if physical and needed not in given:
            cause = f"needs {needed} too, since the default {default} is in the paper's unit"
            raise KeyProblem(physical[0], cause)
