from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sicsim
from sicsim.scenario.files import shipped_scenarios, to_toml
from sicsim.scenario.overrides import parse_overrides
from sicsim.scenario.points import Study
from sicsim.study.checks import check_study
from sicsim.study.sources.base import Source


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenarios_copy_and_write_back(tmp_path, name):
    scenario = sicsim.load_scenario(name)
    check_study(Study(scenario), {}, Source())
    copied = sicsim.load_scenario(sicsim.copy_scenario(name, tmp_path))
    if scenario.site_file:
        assert Path(copied.site_file).parent == tmp_path
        assert Path(copied.site_file).read_text() == Path(scenario.site_file).read_text()
        copied = sicsim.load_scenario(copied, site_file=scenario.site_file)
    assert copied == scenario
    (tmp_path / "resolved.toml").write_text(to_toml(scenario))
    assert sicsim.load_scenario(tmp_path / "resolved.toml") == scenario
    with pytest.raises(sicsim.InputError, match="already exists"):
        sicsim.copy_scenario(name, tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(tmp_path, recwarn, encoding, line_end):
    lines = [
        'title = "Café"',
        "drops\xa0=\xa04.0",
        'cases = "Sync_Scrambled"',
        'allocators = ["AP"]',
    ]
    lines += ['multipath = "Vehicular A"', "users = [2.0]", r"matrices = 'data\rho'"]
    (tmp_path / "s.toml").write_bytes(line_end.join(lines).encode(encoding))
    assert sicsim.load_scenario(tmp_path / "s.toml") == sicsim.Scenario(
        title="Café",
        drops=4,
        cases=["sync-scrambled"],
        allocators=["ap"],
        multipath="vehicular-a",
        users=[2],
        matrices=str(tmp_path / "data" / "rho"),
    )
    assert any("Windows-1252" in str(each.message) for each in recwarn) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\ndorps = 5", "line 2: dorps: unknown key; did you mean drops?"),
        ("snir_target = 5", "did you mean snir_target_db?"),
        ("drops = 0", "line 1: drops: should be greater than or equal to 1, but is 0"),
        ("drops = 4.5", "drops: should be a valid integer"),
        ("drops = true", "drops: should be a number, but is true"),
        ("max_power = nan", "max_power: should be greater than 0"),
        ("max_power = [1, 2]", "list them under [sweep]"),
        ("spreading_factor = 12", "power of two"),
        ("users = [2, 2]", "twice"),
        (
            "noise_dbm = -100\nmax_power = 3",
            "(noise_dbm) cannot be mixed with the paper's unit (max_power)",
        ),
        ("noise_dbm = -100", "needs max_power_dbm"),
        ("max_power = 2\n[[services]]\nname = 'a'\nmax_power_dbm = 3", "cannot be mixed"),
        ("snir_target_db = 3\n[sweep]\nebn0_db = [1, 2]", "in place of snir_target_db"),
        ("coding = 'turbo'\nblock_bits = 20", "line 2: block_bits: should be from 24 to 5098"),
        ("stop_block_errors = 5", "no blocks without coding"),
        ("filter = 'mmse'\nallocators = 'jopco-robust'", "use jopco-margin"),
        ("filter = 'mmse'\nmatrices = 'x'", "line 1: filter: it needs the users' signatures"),
        ("allocators = 'equal'\nmax_power = inf", "needs equal_power"),
        ("speed_kmh = 3\nfading = 'none'", "Rayleigh"),
        ("plot_lines = 'filter'", "keys of [sweep]"),
        ("placement = 'grid'", "should be 'area' or 'distance'"),
        ("allocators = ['jopco']", "did you mean jopco-exact?"),
        ("min_distance_m = 600", "should not exceed radius_m"),
        ("tap_delays_ns = [0]\ntap_powers_db = [0]", 'only with multipath = "custom"'),
        ("symbols = 0\nstop_bit_errors = 5", "no bits are sent"),
        ("symbols = 9_000_000", "over the limit"),
        ("drops = ", "not valid TOML"),
        ("[channel]\nradius_m = 5", "keys stand at the top level"),
        ("[sweep]\nmax_power = [1, -1]", "line 2: sweep.max_power: should be greater than 0"),
        ("[sweep]\nmax_powr = [1]", "did you mean max_power?"),
        ("[sweep]\nusers = [1]", "give its list at the top level"),
        ("[sweep]\ncalls = [1, 2]", "no effect"),
        (f"[sweep]\nseed = {list(range(101))}\nsymbols = {list(range(100))}", "10,100 points"),
        ("[[services]]\nname = 'a'\ndrops = 3", "move it above"),
    ],
)
def test_a_bad_scenario_gets_one_message(cli, tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    result = cli("run", "bad.toml")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert result.stderr.startswith("error: bad.toml") and message in result.stderr
    assert not (tmp_path / "results").exists()


def test_overrides():
    assignments = ["placement=AREA", "users=[3]", "sweep.seed=[1,2]", "estimation_error=0.1"]
    scenario = sicsim.load_scenario("imperfect-cancellation", **parse_overrides(assignments))
    assert (scenario.placement, scenario.users, scenario.sweep) == ("area", (3,), {"seed": (1, 2)})
    with pytest.raises(sicsim.InputError, match="not TOML"):
        parse_overrides(["allocators=[ap]"])
    with pytest.raises(sicsim.InputError, match="did you mean paper"):
        sicsim.load_scenario("papre")


VALUES = st.recursive(
    st.integers() | st.floats() | st.text(max_size=5) | st.booleans(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from([*sicsim.Scenario.model_fields, "name"]), inner, max_size=2
        )
    ),
    max_leaves=4,
)


@given(st.dictionaries(st.sampled_from(list(sicsim.Scenario.model_fields)), VALUES, max_size=2))
def test_any_values_give_a_scenario_or_our_error(overrides):
    try:
        scenario = sicsim.load_scenario("quick", **overrides)
    except sicsim.InputError as error:
        assert str(error).startswith("quick")
    else:
        assert sicsim.load_scenario(scenario) == scenario
