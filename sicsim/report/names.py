"""The names that figures and tables show for keys and allocators."""

from collections.abc import Sequence

from sicsim.radio.allocation.registry import BUILT_IN
from sicsim.scenario.keys import Scenario

_LABELS = {
    "users": "Active users",
    "offered_load": "Offered load (Erlang)",
    "snir_target_db": "SNIR target (dB)",
    "max_power": "Power limit U",
    "noise_density": "Noise density N0",
    "estimation_error": "Channel estimation error (relative MSE)",
    "ebn0_db": "Eb/N0 (dB)",
}


def key_label(column: str) -> str:
    if column in _LABELS:
        return _LABELS[column]
    extra = Scenario.model_fields[column].json_schema_extra
    unit = str(extra["unit"]) if isinstance(extra, dict) else ""
    words = column.split("_")
    words = (
        words[:-1]
        if words[-1] in ("db", "m", "s", "ns", "mb", "mcps", "chips", "dbm", "kmh", "ms", "ghz")
        else words
    )
    return " ".join(words).capitalize() + (f" ({unit})" if unit else "")


def allocator_names(allocators: Sequence[str]) -> dict[str, str]:
    names = {name: BUILT_IN[name].label if name in BUILT_IN else name for name in allocators}
    if len(set(names.values())) < len(names):  # the user's own is named like a built-in label
        return {name: name for name in allocators}
    return names
