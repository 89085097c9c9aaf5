"""In every kind of run, each key changes the output or is reported, and never both."""

import contextlib
import csv
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import lopcc
import sicsim
from sicsim.measures.tally import Tally
from sicsim.radio.receiver.base import Receiver
from sicsim.scenario.checking.effects import idle_keys
from sicsim.scenario.files import shipped_scenarios
from sicsim.scenario.keys.conditions import Use
from tests.support import figures_in

pytestmark = pytest.mark.usefixtures("no_figures")

SMALL = {"users": 3, "drops": 4, "cases": "async-scrambled", "symbols": 256, "snir_target_db": 4}
CALLS = {"offered_loads": 4, "calls": 8, "replications": 1, "warmup_holding_times": 1}
RICH = {
    "allocators": ["equal", "jopco-grasp", "jopco-margin", "jopco-residual"],
    "coding": "convolutional-1/2",
    "block_bits": 40,
    "snir_target_db": None,
    "ebn0_db": 3,
    "multipath": "pedestrian-b",
    "min_distance_m": 50,
}
SHORT_LOOP = {"duration_s": 0.02, "replanning_ms": 10}
KINDS = {
    "generated": (sicsim.run, SMALL),
    "moving": (sicsim.run, SMALL | {"speed_kmh": 30}),
    "rake without a link": (sicsim.run, SMALL | {"symbols": 0, "cancellation": "none"}),
    "rho": (sicsim.run, SMALL | {"matrices": "rho.npy"}),
    "vectors": (sicsim.run, SMALL | {"channels": "h.npy", "channels_axes": "drop,user,antenna"}),
    "taps": (sicsim.run, SMALL | {"channels": "h.npy", "channels_axes": "drop,user,tap"}),
    "paths": (
        sicsim.run,
        SMALL | {"channels": "h.npz", "channels_axes": "drop,user,path", "channels_delays": "tau"},
    ),
    "per-user": (sicsim.run, SMALL | {"outages": "per-user", "symbols": 0}),
    "network": (
        sicsim.run,
        SMALL | {"sites": 7, "users": 2, "drops": 3, "symbols": 64, "shadowing_db": 6},
    ),
    "closed loop": (
        sicsim.run,
        SMALL | {"power_control": "closed-loop", "speed_kmh": 30, "drops": 3} | SHORT_LOOP,
    ),
    "traffic": (sicsim.run_traffic, {"cases": "async-scrambled", "max_power": 4} | CALLS),
    "generate": (sicsim.generate, {"users": 3, "drops": 2, "cases": "async-scrambled"}),
}

# Any other key gets its values from its declaration, so a new one is tried without being listed.
CHANGES = {
    "title": [{"title": "other"}],
    "cases": [{"cases": "sync-unscrambled"}],
    "allocators": [{"allocators": ["sorted"]}],
    "users": [{"users": 1}],
    "drops": [{"drops": 1}],
    "symbols": [{"symbols": 128}],
    "calls": [{"calls": 7}],
    "replications": [{"replications": 2}],
    "offered_loads": [{"offered_loads": [1]}],
    "curves": [{"curves": [{"name": "mine", "allocator": "ap"}], "allocators": "ap"}],
    "sweep": [{"sweep": {"seed": [3]}}],
    "plot_axis": [{"plot_axis": "noise_density", "sweep": {"noise_density": [0.4]}}],
    "plot_lines": [{"plot_lines": "noise_density", "sweep": {"noise_density": [0.4, 0.5]}}],
    "services": [{"services": [{"name": "low", "snir_target_db": -3}]}],
    "site_file": [{"site_file": "sites.csv"}],
    "user_file": [{"user_file": "users.csv", "site_file": "sites.csv"}],
    "gains_file": [{"gains_file": "gains.npy", "gains_unit": "linear"}],
    "site_columns": [{"site_columns": {"x": 2, "y": 1}, "site_file": "sites.csv"}],
    "site_rows": [{"site_rows": {"x": 700}, "site_file": "sites.csv"}],
    "user_columns": [
        {"user_columns": {"x": 2, "y": 1}, "user_file": "users.csv", "site_file": "sites.csv"}
    ],
    "gains_columns": [
        {"gains_columns": {"cells": [2]}, "gains_file": "gains.npy", "gains_unit": "linear"}
    ],
    "decoding_passes": [{"decoding_passes": 1, "users": 8, "spreading_factor": 4}],
    "stop_capacity_width": [{"stop_capacity_width": 20, "outage_target": 0.01, "max_power": 0.05}],
    # Naming a run's only capacity changes nothing, but naming another is then refused.
    "capacities": [
        {"capacities": name, "stop_capacity_width": 20, "max_power": 0.05}
        for name in ("users_admitted", "users_at_noise_rise")
    ],
    "site_merge_m": [{"site_merge_m": 20, "site_file": "masts.csv"}],
    "block_ms": [{"block_ms": 10}],
    "duration_s": [{"duration_s": 0.05}],
    "replanning_ms": [{"replanning_ms": 4}],
    "power_control": [{"power_control": k} | SHORT_LOOP for k in ("closed-loop", "planned")],
    "noise_rise_target_db": [{"noise_rise_target_db": k} for k in (0.001, 99)],
    "min_distance_m": [{"min_distance_m": 300}],
    "spreading_factor": [{"spreading_factor": 4}],
    "outages": [{"outages": "include", "max_power": 0.02}],
    "outage_target": [{"outage_target": 0.99, "max_power": power} for power in (0.05, 0.1, 0.3, 1)]
    + [{"outage_target": 0.99, "ber_target": 0.02, "users": [1, 3]}],
    "max_power": [{"max_power": 0.01}],
    "noise_dbm": [{"noise_dbm": -3, "max_power_dbm": 10, "max_power": None}],
    "max_power_dbm": [{"max_power_dbm": -20, "noise_dbm": -3, "max_power": None}],
    "equal_power_dbm": [
        {"equal_power_dbm": -5, "noise_dbm": -3, "max_power_dbm": 10, "max_power": None}
    ],
    "reference_loss_db": [
        {"reference_loss_db": 3, "noise_dbm": -3, "max_power_dbm": 10, "max_power": None}
    ],
    "snir_target_db": [{"snir_target_db": 0, "ebn0_db": None}],
    "ebn0_db": [{"ebn0_db": 1, "snir_target_db": None}],
    "min_drops": [{"min_drops": 2, "stop_power_width_db": 100}],
    "stop_bit_errors": [{"stop_bit_errors": 10**6, "min_drops": 2, "stop_power_width_db": 100}],
    "stop_block_errors": [{"stop_block_errors": 10**6, "min_drops": 2, "stop_power_width_db": 100}],
    "stop_ber_width": [{"stop_ber_width": 1e-3, "min_drops": 2, "stop_power_width_db": 100}],
    "stop_bler_width": [{"stop_bler_width": 1e-3, "min_drops": 2, "stop_power_width_db": 100}],
    "stop_power_width_db": [{"stop_power_width_db": w, "min_drops": 2} for w in (100, 1e-9)],
    "tap_delays_ns": [{"tap_delays_ns": [0, 600], "tap_powers_db": [0, 0], "multipath": "custom"}],
    "tap_powers_db": [{"tap_powers_db": [0, -9], "tap_delays_ns": [0, 600], "multipath": "custom"}],
    "matrices": [{"matrices": "other.npy"}],
    "channels": [{"channels": "other_h.npy", "channels_axes": "drop,user,antenna"}],
    "channels_axes": [{"channels_axes": "drop,antenna,user"}],
    "channels_delays": [{"channels_delays": "late"}],
    "matrices_variable": [{"matrices_variable": "b"}],
}
SCHEMAS = sicsim.Scenario.model_json_schema()["properties"]


def changes_for(name):
    """The key with another value, and what must go with it. The first key is the one on trial."""
    if name in CHANGES:
        return CHANGES[name]
    schema = SCHEMAS[name]
    schema, default = schema | schema.get("anyOf", [{}])[0], schema["default"]
    if "enum" in schema:
        values = [value for value in schema["enum"] if value not in (default, "custom")]
    elif schema["type"] == "boolean":
        values = [not default]
    elif schema["type"] == "integer":
        values = [2, 50]
    else:
        values = [0.5 * default, 0.3] if default and default < np.inf else [0.3, 20]
    return [{name: value} for value in values]


@pytest.fixture
def outcome(tmp_path, monkeypatch):
    """A run's tables, figures, orders to the solver and verdicts on stopping; and its notes."""
    monkeypatch.chdir(tmp_path)
    h, other = np.random.default_rng(0).normal(size=(2, 4, 3, 3, 2)).view(complex)[..., 0]
    for prefix, each in (("", h), ("other_", other)):
        np.save(f"{prefix}h.npy", each)
    for name, each in (("rho", h), ("other", other)):
        np.save(f"{name}.npy", abs(each.conj() @ each.swapaxes(1, 2)) ** 2)
    np.save("gains.npy", abs(h).reshape(-1, 2))
    Path("sites.csv").write_text("x,y\n0,0\n700,0\n")
    Path("masts.csv").write_text("x,y\n0,0\n700,0\n703,0\n")
    Path("users.csv").write_text("x,y\n100,0\n500,90\n300,300\n")
    np.savez("h.npz", H=h, b=other, tau=[0, 1e-7, 4e-7], late=[0, 5e-7, 9e-7])
    efforts, best_order, is_precise = set(), Receiver.best_order, Tally.is_precise
    solve = lopcc.solve

    def spy(receiver, method="exact", **options):
        if receiver.cancels:
            efforts.update(options.items())
        return best_order(receiver, method, **options)

    def spy_on_solver(problem, method="exact", **options):
        efforts.update(options.items())
        return solve(problem, method, **options)

    def spy_on_stopping(tally):
        efforts.add((tally.value("drops"), verdict := is_precise(tally)))
        return verdict

    for module in ("api.jobs", "study.traffic.replications"):
        monkeypatch.setattr(f"sicsim.{module}.warm_up_tasks", lambda *_, link: [])
    # The comparison is made from the same drops as the summary, so it would tell nothing more.
    monkeypatch.setattr("sicsim.api.jobs.usual_comparison", lambda *_: None)
    monkeypatch.setattr(Receiver, "best_order", spy)
    monkeypatch.setattr(lopcc, "solve", spy_on_solver)
    monkeypatch.setattr(Tally, "is_precise", spy_on_stopping)

    def run(command, keys):
        shutil.rmtree("out", ignore_errors=True)
        efforts.clear()
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                given = {key: value for key, value in keys.items() if value is not None}
                command(sicsim.load_scenario(sicsim.Scenario(), **given), "out", **options(command))
            except sicsim.InputError as error:
                return None, str(error)
        tables = [
            path for path in sorted(Path("out").rglob("*")) if path.suffix in (".csv", ".txt")
        ]
        output = [measured(path) for path in tables if path.name != "timings.csv"]
        notes = "\n".join(str(each.message) for each in said)
        return (output, set(efforts), drawn() if DRAWN & keys.keys() else None), notes

    return run


DRAWN = {"title", "curves", "plot_axis", "plot_lines", "ber_target", "bler_target"}


def measured(path):
    """A table's cells, without those that are empty."""
    with path.open() as file:
        return [{k: v for k, v in row.items() if v} for row in csv.DictReader(file)]


def options(command):
    return {} if command is sicsim.generate else {"workers": 1}


def drawn():
    if not Path("out/summary.csv").exists():
        return None
    return [
        (
            each.get_suptitle(),
            len(each.legends[0].get_texts()[0].get_text()),
            axes.get_xlabel(),
            repr([k.get_ydata() for k in axes.lines]),
        )
        for each in figures_in(Path("out"), most=4).values()
        for axes in each.axes
    ]


def is_reported(name, notes):
    return re.search(rf"\b{name}\)? has no effect", notes)


def said_to_be_idle(base, use):
    """Changes of single keys that claim to have no effect, also when all are made together."""
    together = {}
    for name in sorted(sicsim.Scenario.model_fields.keys() - base.keys() - DRAWN - CHANGES.keys()):
        keys = base | together | changes_for(name)[0]
        with contextlib.suppress(sicsim.InputError):
            scenario = sicsim.load_scenario(
                sicsim.Scenario(), **{k: v for k, v in keys.items() if v is not None}
            )
            if idle_keys(scenario, use).keys() >= {name, *together}:
                together |= changes_for(name)[0]
    return together


@pytest.mark.exhaustive
@pytest.mark.parametrize("rich", [False, True], ids=["plain", "rich"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_key_changes_the_output_or_is_reported(outcome, kind, rich):
    command, base = KINDS[kind]
    base = base | (RICH if rich else {})
    if base.get("cancellation") == "none":
        base = base | {"allocators": base.get("allocators", ["ap"])[:3]}
    known, faults = {}, []

    def cached(keys):
        if repr(keys) not in known:
            known[repr(keys)] = outcome(command, keys)
        return known[repr(keys)]

    assert cached(base)[0] is not None, cached(base)[1]
    # One run checks all of those claims. Any key that it does not confirm is tried on its own.
    origin = kind if kind in ("rho", "vectors", "taps", "paths") else "generated"
    idle = said_to_be_idle(base, Use(kind if kind in ("traffic", "generate") else "run", origin))
    after, said = cached(base | idle)
    is_unchanged = after is not None and after[0] == cached(base)[0][0]
    confirmed = {name for name in idle if is_unchanged and is_reported(name, said)}
    for name, field in sicsim.Scenario.model_fields.items():
        if name in confirmed:
            continue
        verdicts = set()
        for change in changes_for(name):
            kept = {name: base.get(name, field.default if name in DRAWN else None)}
            (before, _), (after, said) = cached(base | change | kept), cached(base | change)
            reported = is_reported(name, said)
            if after is None:
                verdicts.add("refused")
            elif reported and before is not None and before[0] != after[0] and name not in base:
                verdicts.add("reported, yet it has an effect")
            elif reported or before != after:
                verdicts.add("counts or is reported")
                break
        if not verdicts or "reported, yet it has an effect" in verdicts:
            faults.append((name, verdicts))
    assert not faults, str(faults)


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenarios_get_no_note(name):
    assert (
        idle_keys(sicsim.load_scenario(name), Use("traffic" if name == "traffic" else "run")) == {}
    )


@pytest.mark.parametrize(
    ("words", "note"),
    [
        ("run quick --channels h.npy --set shadowing_db=8", "shadowing_db has no effect: the chan"),
        ("run quick --set sweep.block_bits=[100,200]", "block_bits has no effect: there are no"),
        ("run quick --set max_power=3 --set sweep.max_power=[4,5]", "max_power above [sweep] has"),
        ("traffic traffic --set coding=turbo", "coding has no effect: no bits are sent"),
        ("traffic traffic --set estimation_error=0.1", "estimation_error has no effect"),
        ("generate quick --set filter=mmse", "filter has no effect: generate only"),
    ],
)
def test_a_key_without_effect_gets_one_note_also_in_the_resolved_scenario(cli, words, note):
    np.save("h.npy", np.eye(2) * 1j)
    few = ["calls=5", "replications=1"] if "traffic" in words else ["users=2", "drops=1"]
    workers = [] if "generate" in words else ["--workers=1"]
    result = cli(*words.split(), *(f"--set={key}" for key in few), *workers, "--out=out")
    assert (result.exit_code, result.stderr.count(f"note: {note}")) == (0, 1)
    assert f"# {note}" in Path("out/resolved-scenario.toml").read_text()


def test_solve_names_the_flags_that_have_no_effect(cli):
    Path("costs").write_text("0 3\n2 0\n20 30\n")
    flags = "--snir-target-db=3 --iterations=5 --case=sync-scrambled --variable=x --max-power=99"
    said = cli("solve", "costs", *flags.split()).stderr
    noted = set(re.findall(r"(--[\w-]+)(?: \(\w+\))? has no effect", said))
    assert noted == {"--snir-target-db", "--iterations", "--case", "--variable"}
