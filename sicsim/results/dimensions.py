"""A dimension is what tells the rows of a table apart, such as the case or a swept key.

A row's *place* is its value in each dimension.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

from sicsim.common.numbers import exact
from sicsim.common.output import Row
from sicsim.measures.quantity import LEVEL_UNIT
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import RECEIVER_KEYS, Point

RUN, CURVE, ALLOCATOR, CASE, SERVICE = "run", "curve", "allocator", "case", "service"
USERS, OFFERED_LOAD = "users", "offered_load"
QUANTITY = "quantity"
TOTAL_POWER = "total_power_db"
USER_POWER, USER_SNIR = "user_power", "user_snir"
DISTANCE, GAIN, MEAN_GAIN = "distance_m", "gain_db", "mean_gain_db"

PARTS_OF_CURVE = ALLOCATOR, *RECEIVER_KEYS
"""The dimensions for which a curve's name stands."""

_UNIT_ENDINGS = "db", "dbm", "m", "s", "ms", "ns", "mb", "mcps", "chips", "kmh", "ghz"


class Dimension(NamedTuple):
    """How one dimension is shown.

    Attributes:
        label: for an axis or a column's head.
        phrase: words a value that stands by itself, given the value and its text. Without it,
            that is written as in `max_power = 5`.
        is_name: true if its values are names, which need no further word.
        also_named: another name under which the user may give it a label.
    """

    name: str
    label: str
    phrase: Callable[[Any, str], str] | None = None
    is_name: bool = False
    also_named: str = ""


def _counted(thing: str) -> Callable[[Any, str], str]:
    return lambda count, text: f"{text} {thing}{'' if count == 1 else 's'}"


def _stages(count: int, text: str) -> str:
    return _counted("parallel stage")(count, text) if count else "no parallel stage"


def _handover(window_db: float, text: str) -> str:
    return f"soft handover within {text} dB" if window_db else "no soft handover"


def _estimation(value: str, text: str) -> str:
    return "known channels" if value == "known" else "pilots"


def _power_control(value: str, text: str) -> str:
    return "planned powers" if value == "planned" else "closed loop"


def _label_of_key(name: str) -> str:
    """The key's own words, with its unit in brackets."""
    field = Scenario.model_fields.get(name)
    extra = field.json_schema_extra if field else None
    unit = str(extra["unit"]) if isinstance(extra, dict) else ""
    words = name.split("_")
    words = words[:-1] if words[-1] in _UNIT_ENDINGS else words
    return " ".join(words).capitalize() + (f" ({unit})" if unit else "")


_KEY_PHRASES = {
    "sites": _counted("site"),
    "sectors": _counted("sector"),
    "parallel_stages": _stages,
    "handover_window_db": _handover,
    "channel_estimation": _estimation,
    "power_control": _power_control,
}
_DECLARED = (
    *(
        Dimension(name, name.capitalize(), is_name=True)
        for name in (RUN, CURVE, ALLOCATOR, CASE, SERVICE, QUANTITY)
    ),
    Dimension(USERS, "Active users", _counted("user")),
    Dimension(OFFERED_LOAD, "Offered load (Erlang)", lambda load, text: f"{text} Erlang"),
    Dimension(TOTAL_POWER, f"Total power ({LEVEL_UNIT})", also_named="mean_power"),
    Dimension(USER_POWER, f"A user's power ({LEVEL_UNIT})"),
    Dimension(USER_SNIR, "A user's SNIR (dB)"),
    Dimension(DISTANCE, "Distance to the serving site (m)"),
    Dimension(GAIN, "Gain with fading (dB)"),
    Dimension(MEAN_GAIN, "Gain before fading (dB)"),
    Dimension("snir_target_db", "SNIR target (dB)"),
    Dimension("max_power", "Power limit U"),
    Dimension("noise_density", "Noise density N0"),
    Dimension("estimation_error", "Channel estimation error (relative MSE)"),
    Dimension("ebn0_db", "Eb/N0 (dB)"),
)


@cache
def dimension(name: str) -> Dimension:
    """A swept key needs no declaration, since its own has all that is needed."""
    declared = next((each for each in _DECLARED if each.name == name), None)
    return declared or Dimension(name, _label_of_key(name), _KEY_PHRASES.get(name))


def value_text(value: Any) -> str:
    return str(exact(value) if isinstance(value, int | float) else value)


def phrase_of(name: str, value: Any, text: str) -> str:
    """A value in words that stand by themselves.

    >>> phrase_of("users", 8, "8"), phrase_of("max_power", 5.0, "5")
    ('8 users', 'max_power = 5')
    """
    declared = dimension(name)
    if declared.phrase:
        return declared.phrase(value, text)
    return text if declared.is_name else f"{name} = {text}"


def place_of(point: Point, case: str, allocator: str, **load: float | None) -> Row:
    """It has the curve's name if the scenario has `curves`."""
    place: Row = {**point.labels, CASE: case, **load, ALLOCATOR: allocator}
    names = (curve.name for curve in point.keys.curves if curve.allocator == allocator)
    return place | {CURVE: next(names, allocator)} if point.keys.curves else place


def sole_curve(points: Iterable[Scenario], allocator: str) -> str | None:
    """An allocator that stands for just one curve at these points goes by that curve's name."""
    names = {curve.name for keys in points for curve in keys.curves if curve.allocator == allocator}
    return names.pop() if len(names) == 1 else None


def without_curve(place: Row) -> Row:
    return {name: value for name, value in place.items() if name != CURVE}


def curve_name(place: Mapping[str, Any]) -> str:
    """Without `curves`, each allocator is one."""
    return str(place.get(CURVE, place[ALLOCATOR]))


def name_of_place(place: Mapping[str, Any], cases: int) -> str:
    """For a message. The case is named only if the run has several `cases`."""
    implied = {CURVE, *(PARTS_OF_CURVE if CURVE in place else [ALLOCATOR]), QUANTITY}
    implied |= {CASE} if cases == 1 else set()
    others = {k: value for k, value in place.items() if k not in implied and value is not None}
    phrases = (phrase_of(name, value, value_text(value)) for name, value in others.items())
    return ", ".join([curve_name(place), *phrases])
