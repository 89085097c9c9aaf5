"""The text of docs/scenario-keys.md. `python -m sicsim.scenario.reference` prints it."""

from collections.abc import Iterator
from typing import Any

import tomli_w
from pydantic import BaseModel

from sicsim.scenario.keys import Scenario, conditions_of, keys_with
from sicsim.scenario.keys.conditions import SIMULATED, Condition
from sicsim.scenario.keys.curves import Curve
from sicsim.scenario.keys.fields import Role
from sicsim.scenario.keys.services import Service

_HEAD = """\
# Scenario keys

<!-- Generated from sicsim/scenario/keys/ by `make docs`. A test keeps the two the same. -->

These are all the keys of a [scenario](glossary.md#scenario). [Scenarios and sweeps](sweeps.md)
shows how to use them. In a file, keys stand at the top, above `[sweep]` and any other table. Powers
are in the paper's unit, which is relative to `noise_density`. Once the noise is given in dBm, they
are in [mW](sweeps.md#physical-units).

The column "Needs" says what must be present for a key to have an effect. If you set or sweep a key
that has no effect anywhere in the run, the run says so and gives the reason. That note is kept in
`resolved-scenario.toml` too. If a need is marked †, you cannot sweep the key without it. If it is
marked ‡, you cannot even set the key without it. `sicsim generate` uses only the keys that change
rho.
"""
_GROWING = """
## What may change in a folder

A run [carries on and grows](sweeps.md#growing-a-run) in its folder. Whether a key may have another
value there depends on what it does to the drops. The names of services and curves may always
change.

| Keys | What such a key does | In a folder that has results |
|---|---|---|
"""
_IN_A_FOLDER = {
    Role.CHOICE: "It may change freely. Only what is missing is computed, and what is left out "
    "stays stored",
    Role.READING: "It may change freely, and nothing is computed again",
    Role.TARGET: "With planned powers it may change freely. In the closed loop, `bler_target` "
    "with a code and `ber_target` without one count among the keys of the last row",
    Role.INPUT: "It may change as long as the input that is read stays the same",
    Role.DROP: "It must keep its value, unless it becomes a swept key that includes that value. "
    "Once a key has been swept in the folder, it may take any values",
}

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_BOUNDS |= {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def key_reference() -> str:
    groups: dict[str, list[str]] = {}
    for model in (Scenario, Service, Curve):
        for group, line in _lines(model):
            groups.setdefault(group, []).append(line)
    head = "| Key | Default | Unit | Values | Meaning | Needs |\n|---|---|---|---|---|---|\n"
    tables = "".join(f"\n## {name}\n\n{head}{''.join(rows)}" for name, rows in groups.items())
    return _HEAD + tables + _GROWING + "".join(_role_row(*each) for each in _IN_A_FOLDER.items())


def _role_row(role: Role, rule: str) -> str:
    names = "All others" if role is Role.DROP else ", ".join(f"`{k}`" for k in keys_with(role))
    return f"| {names} | It {role.value} | {rule} |\n"


def _lines(model: type[BaseModel]) -> Iterator[tuple[str, str]]:
    schemas = model.model_json_schema()["properties"]
    for name, field in model.model_fields.items():
        schema = schemas[name]
        default = "required" if field.is_required() else _shown(field.default)
        cells = [
            f"`{name}`",
            default,
            schema["unit"],
            ", ".join(_rules(schema)),
            str(field.description),
            "; ".join(_needs(conditions_of(name, model))),
        ]
        yield schema["group"], "| " + " | ".join(cells) + " |\n"


def _needs(conditions: tuple[Condition, ...]) -> list[str]:
    """`generate` takes so few keys that it is named only in the text above the tables."""
    marks = {None: "", "swept": " †", "set": " ‡"}
    listed = [each for each in conditions if each.text and each is not SIMULATED]
    return [each.text + marks[each.refuses] for each in listed]


def _shown(default: Any) -> str:
    if default is None:
        return "unset"
    if isinstance(default, tuple | dict):
        return (
            "`[" + ", ".join(_shown(each).strip("`") for each in default) + "]`"
            if default
            else "none"
        )
    return "`" + tomli_w.dumps({"v": default}).removeprefix("v = ").strip() + "`"


def _rules(schema: dict[str, Any]) -> list[str]:
    rules = [f"`{value}`" for value in schema.get("enum", ())]
    for sign in ("≥", ">", "≤", "<"):
        rules += [f"{sign} {schema[k]:g}" for k in _BOUNDS if k in schema and _BOUNDS[k] == sign]
    for part in (*schema.get("anyOf", ()), *([schema["items"]] if "items" in schema else ())):
        rules += _rules(part)
    return rules


if __name__ == "__main__":
    print(key_reference(), end="")
