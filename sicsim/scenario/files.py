"""Scenario files: the shipped ones, reading with overrides, and writing."""

import contextlib
import os
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from sicbase.errors import InputError
from sicbase.tables.text import decode, is_legacy, read_bytes
from sicsim.common.names import canonical, suggestion
from sicsim.common.output import make_folder, write_text
from sicsim.scenario.checking.problems import KeyProblem, located, source_of, with_source
from sicsim.scenario.checking.values import checked, validated
from sicsim.scenario.curves import CURVES_REST_ON, implied_by_curves, used_by_curves
from sicsim.scenario.keys import COLUMN_KEYS, LAYOUT_FILES, Origin, Scenario
from sicsim.scenario.keys.fields import listed
from sicsim.scenario.points import RECEIVER_KEYS, as_spelled_in, label, points_of
from sicsim.scenario.units import displaced_by, given_keys

ScenarioLike = Scenario | str | os.PathLike[str]

SCENARIO_NAME = "resolved-scenario.toml"  # in a run's folder
MAX_SCENARIO_BYTES = 2**20
_ARRAY_ARGUMENTS = {"channels": "channels", "gains_file": "gains_db"}
_PATHS = ("matrices", "channels", *LAYOUT_FILES)
_WITHOUT_CURVES = (
    "overriding the allocators or the receiver removes the curves, so every allocator runs with "
    "every receiver; to keep them, edit the scenario"
)


def shipped_scenarios() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    installed = package / "scenarios"  # a wheel has them inside the package, a checkout beside it
    folder = installed if installed.is_dir() else package.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_scenario(source: ScenarioLike, /, **overrides: Any) -> Scenario:
    """Read a scenario, and change some of its keys if you wish.

    Args:
        source: the name of a shipped scenario such as `paper`, the path of a TOML file, a
            `Scenario`, or a run's folder or `Results`.
        **overrides: keys to change, with their new values. None takes a key back to its default.
            Setting a key that the scenario sweeps ends the sweep over that key. Setting `ebn0_db`
            replaces `snir_target_db`, and setting a noise and a limit in dBm replaces those in the
            paper's unit. Setting the allocators or the receiver removes the scenario's `curves`.

    >>> import sicsim
    >>> sicsim.load_scenario("paper", drops=20).drops
    20
    """
    if isinstance(source, Scenario):
        return _build(source_of(source), source.model_dump(exclude_unset=True), overrides)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "a scenario is a name, a path or what load_scenario returns, not a "
            + type(source).__name__
        )
    path = find_scenario(source)
    is_shipped = path in shipped_scenarios().values()
    name = path.stem if is_shipped else str(path)
    if is_shipped and isinstance(source, Path) and (source / SCENARIO_NAME).is_file():
        advice = f'means the shipped scenario; for the folder, give the text "./{source}"'
        warnings.warn(f"{source} {advice}", stacklevel=2)
    data = read_bytes(path, MAX_SCENARIO_BYTES)
    text = decode(name, data)
    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    if is_legacy(data) and not re.sub("#.*", "", text).isascii():
        advice = "it is not UTF-8, and is read as Windows-1252; if text looks wrong, save as UTF-8"
        warnings.warn(f"{name}: {advice}", stacklevel=2)
    # Text pasted from a web page has no-break spaces around its equals signs.
    text = re.sub(r"(?m)^[\w .\xa0]*+=[ \xa0]*", lambda key: key[0].replace("\xa0", " "), text)
    scenario = parse_scenario(name, text, overrides, path.parent)
    return with_source(scenario, replace(source_of(scenario), run_folder=run_folder(source)))


def run_folder(source: ScenarioLike) -> Path | None:
    """The folder, if the source is that of a run.

    A bare name or path such as `quick` means the shipped scenario, even beside such a folder.
    """
    if not isinstance(source, str | os.PathLike):
        return None
    if isinstance(source, str | Path) and canonical(os.fspath(source)) in shipped_scenarios():
        return None
    has_scenario = os.path.isfile(Path(source) / SCENARIO_NAME)  # noqa: PTH113 (it never raises)
    return Path(source) if has_scenario else None


def swept_values(scenario: Scenario, at: Mapping[str, Any]) -> dict[str, Any]:
    """The values in `at` as the scenario's sweep spells them. Refuse any that it does not have."""
    for name in at:
        if name not in scenario.sweep:
            raise InputError(f"{name} is not swept here; the swept keys are {list(scenario.sweep)}")
    sweeps = {f"sweep.{name}": [value] for name, value in at.items()}
    wanted = load_scenario(scenario, curves=None, **sweeps)
    values = {name: as_spelled_in(scenario.sweep[name], wanted.sweep[name][0]) for name in at}
    if not any(point.has_values(values) for point in points_of(scenario)):
        choices = "; ".join(f"{name}: {[label(v) for v in scenario.sweep[name]]}" for name in at)
        raise InputError(f"the sweep has no such point; its values are {choices}")
    return values


def find_scenario(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    shipped = shipped_scenarios()
    name = canonical(os.fspath(source))
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return path
    if folder := run_folder(source):
        return folder / SCENARIO_NAME
    if name in shipped:
        return shipped[name]
    if os.path.isdir(path):  # noqa: PTH112 (as above)
        raise InputError(f"{path}: it is no run's folder, since it has no {SCENARIO_NAME}")
    hint = suggestion(name, shipped) or f"; the shipped ones are {', '.join(shipped)}"
    raise InputError(
        f"{source}: no such scenario file or shipped scenario, nor a run's folder{hint}"
    )


def parse_scenario(name: str, text: str, overrides: Mapping[str, Any], folder: Path) -> Scenario:
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid TOML: {error}") from None
    for key in _PATHS:
        if isinstance(values.get(key), str) and values[key]:
            values[key] = folder / _with_slashes(values[key])
    return _build(Origin(name, text), values, overrides)


def _with_slashes(path: str) -> Path:
    """A path as typed on any system."""
    return Path(os.path.expanduser(path.replace("\\", "/")))  # noqa: PTH111 (it must not raise)


def _build(source: Origin, values: dict[str, Any], overrides: Mapping[str, Any]) -> Scenario:
    swept = overrides["sweep"] if isinstance(overrides.get("sweep"), dict) else {}
    given = [key.removeprefix("sweep.") for key, value in overrides.items() if value is not None]
    for key in displaced_by([*given, *swept]) | _other_layout(given):
        _end_sweep(values, key)
        values.pop(key, None)
    with contextlib.suppress(KeyProblem):  # what is still wrong after the overrides is found below
        _fit_to_curves(values, overrides.get("curves"))
    if {*given, *swept} & set(CURVES_REST_ON) or ("sweep" in given and _sweeps_receivers(values)):
        had_curves = values.pop("curves", None)
        if had_curves and "curves" not in overrides:
            warnings.warn(f"{source.name}: {_WITHOUT_CURVES}", stacklevel=3)
    for key, value in overrides.items():
        if value is None and key.partition(".")[0] in Scenario.model_fields:
            _unset(values, key, source)
        elif key.startswith("sweep."):
            sweep = values["sweep"] if isinstance(values.get("sweep"), dict) else {}
            values["sweep"] = sweep | {key.removeprefix("sweep."): value}
        elif "." in key and key.partition(".")[0] in COLUMN_KEYS:
            name, _, entry = key.partition(".")
            table = values[name] if isinstance(values.get(name), dict) else {}
            values[name] = table | {entry: value}
        else:
            _end_sweep(values, key)
            values[key] = value
    source = replace(source, overridden=source.overridden | set(overrides))
    with located(source):
        for key in _PATHS:
            if isinstance(values.get(key), str | os.PathLike) and values[key]:
                values[key] = str(Path(values[key]).absolute())
            elif key in _ARRAY_ARGUMENTS and hasattr(values.get(key), "shape"):
                advice = f"give an array to run(..., {_ARRAY_ARGUMENTS[key]}=array)"
                raise KeyProblem(key, f"is a file's name; {advice}")
        return with_source(checked(values), source)


def _unset(values: dict[str, Any], key: str, source: Origin) -> None:
    """Take a key back to its default, or an entry out of a table."""
    name, _, entry = key.partition(".")
    table = values.get(name)
    if key in Scenario.model_fields:
        for swept in list(table) if key == "sweep" and isinstance(table, dict) else [key]:
            _end_sweep(values, swept)
        values.pop(key, None)
    elif not (isinstance(table, dict) and entry in table):
        raise InputError(f"{source.name}: {key} cannot be unset, since {name} has no {entry}")
    elif name == "sweep":
        _end_sweep(values, entry)
    else:
        values[name] = {other: value for other, value in table.items() if other != entry}


def _fit_to_curves(values: dict[str, Any], new_curves: Any) -> None:
    """Write out what the curves imply, which must stay if they go. New curves bring their own."""
    keys = {name: values[name] for name in ("curves", "sweep", *CURVES_REST_ON) if name in values}
    if not new_curves:
        values |= implied_by_curves(validated(keys)) if "curves" in keys else {}
        return
    scenario = validated(keys | {"curves": new_curves})
    used = used_by_curves(scenario)
    if set(used["allocators"]) != set(scenario.allocators):
        values.pop("allocators", None)
    for name in scenario.sweep.keys() & RECEIVER_KEYS:
        if set(map(str, used[name])) != {canonical(str(k)) for k in scenario.sweep[name]}:
            _end_sweep(values, name)


def _other_layout(given: list[str]) -> set[str]:
    """Sites or gains that are given as overrides take the place of the scenario's own layout."""
    if "gains_file" in given:
        of_sites = {"site_file", "site_columns", "site_rows", "user_file", "user_columns"}
        return (of_sites | {"site_merge_m", "sites", "sectors"}) - set(given)
    if "site_file" in given:
        return {"gains_file", "gains_unit", "gains_columns", "sites"} - set(given)
    return set()


def _sweeps_receivers(values: dict[str, Any]) -> bool:
    sweep = values.get("sweep")
    return isinstance(sweep, dict) and bool(sweep.keys() & CURVES_REST_ON)


def _end_sweep(values: dict[str, Any], key: str) -> None:
    if isinstance(sweep := values.get("sweep"), dict) and key in sweep:
        values["sweep"] = {name: swept for name, swept in sweep.items() if name != key}
        values["plot_lines"] = [
            name for name in listed(values.get("plot_lines", ())) if name != key
        ]
        if values.get("plot_axis") == key:
            del values["plot_axis"]


def to_toml(scenario: Scenario, notes: Iterable[str] = ()) -> str:
    """The scenario as TOML, with its defaults written out and the notes above it as comments."""
    displaced = displaced_by([*given_keys(scenario), *scenario.sweep])
    comments = "".join(f"# {note}\n" for note in notes)
    return comments + tomli_w.dumps(scenario.model_dump(exclude_none=True, exclude=displaced))


def copy_scenario(name: str, destination: str | os.PathLike[str] | None = None) -> Path:
    """Copy a shipped scenario, with its comments, so that you can edit it.

    No file is ever overwritten. If the scenario reads a list of sites, that list is copied too.

    Args:
        name: the name of a shipped scenario, such as `paper`.
        destination: the file to write. By default it is in the current folder, and has the
            scenario's name with `.toml` added.

    >>> import sicsim
    >>> sicsim.copy_scenario("paper", "mine.toml").name
    'mine.toml'
    """
    shipped = shipped_scenarios()
    source = shipped.get(canonical(name)) or find_scenario(name)
    target = Path(destination or ".")
    target = target / source.name if target.is_dir() else target
    if target.exists():
        raise InputError(f"{target}: already exists; give another name")
    copies = {target: decode(str(source), read_bytes(source, MAX_SCENARIO_BYTES))}
    if source in shipped.values() and (sites := source.with_suffix(".csv")).is_file():
        beside = target.with_name(sites.name)
        text = sites.read_text(encoding="utf-8")
        if beside.exists() and decode(str(beside), read_bytes(beside)) != text:
            raise InputError(f"{beside}: already exists; copy the scenario to another folder")
        copies[beside] = text
    make_folder(target.parent)
    for path, text in copies.items():
        write_text(path, text)
    return target
