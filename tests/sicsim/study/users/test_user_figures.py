"""The figures of single users against plain sums over `by_user`."""

import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy.stats import t

import sicsim
from sicsim.study.users.curves import UserCurve, at_highest_load
from tests.support import STORED_DATA, curves_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def users_of(results, **place):
    users = pd.DataFrame(results.by_user())
    return users[(users[list(place)] == pd.Series(place)).all(axis=1)].reset_index()


def drawn(figure):
    """The only curve's x and y, and its band's two ends at each x that has them."""
    (axes,) = figure.axes
    (curve,) = curves_of(axes)
    corners = np.vstack([k.vertices for band in axes.collections for k in band.get_paths()])
    ends = pd.DataFrame(corners).groupby(0)[1].agg(["min", "max"])
    return *curve.get_data(), ends.reindex(curve.get_xdata()).to_numpy()


def ratio(above, below):
    """A ratio of sums over the drops, and its interval by the delta method on the logarithm."""
    value = np.prod([k.sum() for k in above]) / np.prod([k.sum() for k in below])
    influence = sum(k / k.mean() for k in above) - sum(k / k.mean() for k in below)
    drops = len(influence)
    factor = np.exp(t.ppf(0.975, drops - 1) * influence.std(ddof=1) / np.sqrt(drops))
    return np.array([value, value / factor, value * factor])


def by_band(results, users):
    """For each band that has users: their mean distance, and each drop's power and users."""
    bands = (12 * users["distance_m"] / results.scenario.radius_m).astype(int)
    for _, band in users.groupby(bands):
        drops = band.groupby("drop")["power"]
        yield band["distance_m"].mean(), drops.sum(), drops.size()


@pytest.mark.parametrize("name", ["user_power", "user_snir"])
def test_a_distribution_counts_the_senders_with_the_drop_as_the_sample(users_run, name):
    results = users_run("services")
    place = {"snir_target_db": 10.5, "users": 6, "allocator": "ap"}
    figure = sicsim.figure(results, name, only=place)
    users = users_of(results, **place)
    away = 1 - users["admitted"].mean()
    assert f"turned away (up to {100 * away:.2g}%) are left out" in figure.get_suptitle()
    users = users[users["admitted"] == 1]
    values = 10 * np.log10(users["power"]) if name == "user_power" else users["snir_db"]
    levels, shares, ends = drawn(figure)
    assert ends[-1][0] >= ends[-2][0] and ends[0][1] <= ends[1][1]
    assert shares[0] < 0.03 and shares[-1] == 1 and len(levels) > 20
    for level, share, band in zip(levels[:-1], shares, ends, strict=False):
        is_upper = share > 0.5
        drops = ((values <= level + 1e-6) != is_upper).groupby(users["drop"])
        if share:
            expected = np.minimum(ratio([drops.sum()], [drops.size()]), 1)
            assert_allclose([share, *band], 1 - expected[[0, 2, 1]] if is_upper else expected)


def test_users_at_their_target_make_one_jump(users_run):
    only = {"users": 2, "allocator": "sorted"}
    levels, shares, _ = drawn(sicsim.figure(users_run("cell"), "user_snir", only=only))
    assert_allclose(levels[-2:], [9.99, 10])
    assert shares[-2] < 0.1 and shares[-1] == 1


def test_a_band_has_the_mean_of_the_linear_powers_without_the_outages(users_run):
    results = users_run("cell")
    place = {"users": 9, "allocator": "ap"}
    figure = sicsim.figure(results, "power_by_distance", only=place)
    assert "Drops in outage are left out" in figure.get_suptitle()
    bands = list(by_band(results, users_of(results, **place, outage=0)))
    expected = 10 * np.log10([ratio([power], [count]) for _, power, count in bands])
    distances, means, ends = drawn(figure)
    assert_allclose(distances, [band[0] for band in bands])
    assert_allclose(np.column_stack([means, ends]), expected)


@pytest.mark.parametrize("by", ["allocator", "key"])
def test_a_saving_is_paired_and_counts_those_who_send_on_both_sides(users_run, by):
    results = users_run("services")
    place = {"snir_target_db": 10.5, "users": 6, "allocator": "sorted", "service": "high"}
    other = {"allocator": "ap"} if by == "allocator" else {"snir_target_db": 6}
    against = {"baseline": "ap"} if by == "allocator" else {"at": other}
    figure = sicsim.figure(results, "power_by_distance", only=place, **against)
    own, baseline = users_of(results, **place), users_of(results, **place | other)
    sends = (own["admitted"] == 1) & (baseline["admitted"] == 1)
    assert by == "allocator" or not own["admitted"].equals(baseline["admitted"])
    sides = zip(by_band(results, own[sends]), by_band(results, baseline[sends]), strict=True)
    expected = 10 * np.log10([ratio([theirs[1]], [mine[1]]) for mine, theirs in sides])
    _, savings, ends = drawn(figure)
    assert_allclose(np.column_stack([savings, ends]), expected, atol=1e-5)
    assert "left out of both sides" in figure.get_suptitle()


def test_another_run_is_a_baseline_in_the_drops_that_both_keep(users_run, tmp_path, no_figures):
    results = users_run("cell")
    keys = {"users": [4, 9], "drops": 20, "max_power": 9, "allocators": "sorted", "symbols": 0}
    other = sicsim.run(sicsim.load_scenario(results.scenario, **keys), tmp_path, workers=1)
    place = {"users": 9, "allocator": "sorted"}
    runs = {"Low": results, "High": other}
    own, baseline = users_of(results, **place)[:180], users_of(other, **place)
    assert own["outage"].sum() > baseline["outage"].sum()
    kept = own["outage"] == 0
    sides = zip(by_band(results, own[kept]), by_band(results, baseline[kept]), strict=True)
    expected = np.array([10 * np.log10(theirs[1].sum() / mine[1].sum()) for mine, theirs in sides])
    for name, sign in (("High", 1), ("Low", -1)):
        figure = sicsim.figure(runs, "power_by_distance", only=place, baseline=name)
        assert_allclose(drawn(figure)[1], sign * expected, atol=1e-9)
    assert baseline["outage"].mean() <= 0.2  # so only the run "Low" is in overload with 9 users
    (axes,) = sicsim.figure(runs, "power_by_distance", baseline="Low").axes
    assert axes.get_title("left").endswith(" 4 users")


def test_users_in_other_places_are_not_paired_one_by_one(users_run, tmp_path, no_figures):
    results = users_run("services")
    keys = {"users": 6, "allocators": "sorted", "seed": results.scenario.seed + 1}
    other = sicsim.run(sicsim.load_scenario(results.scenario, **keys), tmp_path, workers=1)
    place = {"snir_target_db": 10.5, "users": 6, "allocator": "sorted"}
    own, baseline = (users_of(run, **place, admitted=1) for run in (results, other))
    mine, theirs = (
        users.groupby(12 * users["distance_m"] // results.scenario.radius_m)["power"].mean()
        for users in (own, baseline)
    )
    figure = sicsim.figure(results, "power_by_distance", only=place, baseline=other)
    assert_allclose(drawn(figure)[1], 10 * np.log10(theirs / mine).dropna())


def test_a_band_with_few_drops_is_marked(users_run):
    results = users_run("cell")
    place = {"users": 2, "allocator": "sorted"}
    drops = [len(power) for _, power, _ in by_band(results, users_of(results, **place, outage=0))]
    assert min(drops) < 8 <= max(drops)
    figure = sicsim.figure(results, "power_by_distance", only=place)
    assert "under 8 drops" in [text.get_text() for text in figure.findobj(Text)]


def test_one_service_in_overload_at_one_point_lowers_the_load_of_all(users_run):
    results = users_run("services")
    users = users_of(results, users=6, allocator="ap")
    away = 1 - users.groupby(["snir_target_db", "service"])["admitted"].mean()
    assert results.summary["turned_away"].max() < 0.3
    assert away.index[away > 0.3].tolist() == [(10.5, "high")]
    figure = sicsim.figure(results, "user_snir", only={"allocator": "ap"}, panels="snir_target_db")
    assert ["3 users" in axes.get_title("left") for axes in figure.axes] == [True, True]


def test_a_load_that_a_search_only_passed_by_is_not_shown():
    def curve(users, drops):
        series = SimpleNamespace(users=users, drops=drops, case="", point=SimpleNamespace(index=0))
        return UserCurve(SimpleNamespace(place={}), SimpleNamespace(series=series), None, False)

    assert [each.load for each in at_highest_load([curve(4, 8), curve(9, 2)])] == [4]
    assert [each.load for each in at_highest_load([curve(4, 2), curve(9, 2)])] == [9]


def test_the_usual_load_is_the_highest_that_is_not_in_overload(users_run):
    results = users_run("cell")
    assert results.summary["outages"][3] <= 0.2 * 30 < results.summary["outages"][5]
    (axes,) = sicsim.figure(results, "user_power", width_in=3.5).axes
    assert axes.get_title("left").endswith(" 4 users")
    assert [curve.get_label() for curve in curves_of(axes)] == ["AP", "Strongest first"]
    (axes,) = sicsim.figure(results, "user_power", lines="users", only={"allocator": "ap"}).axes
    assert len(curves_of(axes)) == 3


def test_the_loop_says_how_it_counts_and_falls_back_on_the_gain(users_run):
    figure = sicsim.figure(users_run("loop"), "power_by_distance", only={"allocator": "sorted"})
    for words in ("not heard (up to 25%)", "means over the drop", "No load is free of overload"):
        assert words in figure.get_suptitle()
    assert figure.axes[0].get_xlabel() == "Gain before fading (dB)"
    assert_allclose(drawn(figure)[0], [3, 6, 9])


def test_a_search_of_an_earlier_release_shows_a_load_that_it_carries(tmp_path):
    folder = shutil.copytree(STORED_DATA / "format-5-search", tmp_path / "old")
    results = sicsim.load_results(folder)
    worst = pd.DataFrame(results.summary).groupby("users")["turned_away"].max()
    load = worst[worst <= results.scenario.outage_target].index.max()
    (axes,) = sicsim.figure(folder, "power_by_distance", baseline="ap").axes
    assert load < worst.index.max() and axes.get_title("left").endswith(f" {load} users")


def test_what_cannot_be_drawn_is_refused(users_run, tmp_path):
    with pytest.raises(sicsim.InputError, match="takes no baseline, but power_by_distance does"):
        sicsim.figure(users_run("cell"), "user_snir", baseline="ap")
    folder = shutil.copytree(users_run("cell"), tmp_path / "bare")
    (folder / "results.sqlite").unlink()
    with pytest.raises(sicsim.InputError, match=r"results\.sqlite, which is missing"):
        sicsim.figure(folder, "user_power")


def test_a_saving_compares_users_at_like_distances_in_cells_of_two_sizes(tmp_path, no_figures):
    """A lone user without fading sends what its distance asks for, whatever the cell's radius."""
    keys = {"users": 1, "drops": 40, "cases": "sync-scrambled", "allocators": "ap", "symbols": 0}
    keys |= {"fading": "none", "multipath": "flat", "placement": "distance"}
    scenario = sicsim.Scenario(**keys, reference_distance_m=900, sweep={"radius_m": [300, 900]})
    results = sicsim.run(scenario, tmp_path, workers=1)
    (axes,) = sicsim.figure(results, "power_by_distance", at={"radius_m": 900}).axes
    distances, savings = curves_of(axes)[0].get_data()
    assert distances[-1] > 225 and abs(savings[-1]) < 30 * np.log10(300 / 225)
