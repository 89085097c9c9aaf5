"""Keys and their values as they are typed on the command line."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any, get_origin

from sicbase.errors import InputError
from sicsim.scenario.keys import COLUMN_KEYS, Scenario

_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*"
_RANGE = re.compile(rf"\[?{_NUMBER}:{_NUMBER}(?::{_NUMBER})?\]?")
_MOST_SHOWN = 40


def parse_overrides(assignments: Iterable[str], flag: str = "--set") -> dict[str, Any]:
    """`KEY=VALUE` with a TOML value. A bare word is text, since shells strip the quotes.

    A key that takes a list may have its values between commas.

    >>> parse_overrides(["users=2,4", "allocators=ap,sorted", "title=1,5"])
    {'users': [2, 4], 'allocators': ['ap', 'sorted'], 'title': '1,5'}
    """
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        try:
            if not (key and equals):
                raise ValueError("write it as KEY=VALUE")
            overrides[key] = _list(key, text) if _takes_list(key) else _value(key, text)
        except ValueError as error:
            raise InputError(f"{flag} {assignment}: {error}") from None
    return overrides


def with_unset(overrides: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Add the keys of `--unset`, with None for their values. They come first, as for `sweep`.

    >>> with_unset({"drops": 5}, ["users,cases"])
    {'users': None, 'cases': None, 'drops': 5}
    """
    unset = dict.fromkeys(key.strip() for each in keys for key in each.split(","))
    for key in unset:
        if not key or "=" in key:
            raise InputError(f"--unset {key}: give just the name of a key")
        if key in overrides:
            raise InputError(f"--unset {key}: it is also given a value; leave one of the two out")
    return unset | overrides


def _takes_list(key: str) -> bool:
    field = Scenario.model_fields.get(key)
    return key.startswith("sweep.") or bool(field and get_origin(field.annotation) is tuple)


def _list(key: str, text: str) -> Any:
    if found := _RANGE.fullmatch(text):
        raise ValueError(_advice_on_range(key, [float(each) for each in found.groups() if each]))
    if "," not in text or text[0] in "[{\"'":
        return _value(key, text)
    parts = [part.strip() for part in text.removesuffix(",").split(",")]
    if not all(parts):
        raise ValueError("there is no value between two of its commas")
    return [_value(key, part) for part in parts]


def _value(key: str, text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text and text[0] not in "[{\"'":
            return text
    example = """--set 'allocators=["ap","sorted"]'"""
    if key in COLUMN_KEYS:
        example = f"""--set '{key}={{name="value"}}' or --set {key}.name=value"""
    raise ValueError(f"the value is not TOML, as in {example}")


def _advice_on_range(key: str, numbers: list[float]) -> str:
    """MATLAB reads start:step:end with the end, and Python start:end:step without it."""
    start, last = numbers[0], numbers[-1]
    middle = numbers[1] if len(numbers) == 3 else None
    readings = {
        "MATLAB": _steps(start, last, middle or 1, with_end=True),
        "Python": _steps(start, last, 1, with_end=False)
        if middle is None
        else _steps(start, middle, last, with_end=False),
    }
    lists = [f"{key}={values} for {name}'s reading" for name, values in readings.items() if values]
    advice = f"; type {', or '.join(lists)}" if lists else f"; list the values, as in {key}=2,4,6"
    return f"MATLAB and Python read a range differently, so none is taken{advice}"


def _steps(start: float, end: float, step: float, *, with_end: bool) -> str:
    steps = round((end - start) / step, 9) if step else -1
    values = [
        start + k * step for k in range(_MOST_SHOWN + 1) if k < steps or (with_end and k == steps)
    ]
    shown = [f"{round(value, 12):z.10g}" for value in values]
    return ",".join(shown if len(shown) <= _MOST_SHOWN else [*shown[:3], "..."])
