"""A later call on the user's axes never changes in silence what the earlier points say."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sicsim
from sicsim.report.figures.ticks import Steps
from tests.support import curves_of

ONE_CURVE = {"case": "async-scrambled", "snir_target_db": 4, "allocator": "sorted"}


@pytest.fixture
def axes():
    return Figure().subplots()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mean_power", {"x": "allocator", "lines": "users"}, "now labelled for allocator"),
        ("bler", {}, "needs another scale"),
    ],
)
def test_another_axis_gets_a_warning_until_the_axes_are_cleared(
    run_of, axes, name, options, message
):
    sicsim.figure(run_of("cell"), "mean_power", only=ONE_CURVE, ax=axes)
    with pytest.warns(UserWarning, match=message):
        sicsim.figure(run_of("cell"), name, only=ONE_CURVE, ax=axes, **options)
    axes.clear()
    sicsim.figure(run_of("cell"), name, only=ONE_CURVE, ax=axes, **options)
    assert "(2)" not in curves_of(axes)[0].get_label()


def test_two_quantities_are_both_named(run_of, axes):
    for name in ("ber_decoded", "bler"):
        sicsim.figure(run_of("cell"), name, only=ONE_CURVE, labels={name: name.upper()}, ax=axes)
    assert axes.get_ylabel() == "BER_DECODED;\nBLER"
    assert curves_of(axes)[1].get_label() == "Strongest first (BLER)"


def test_two_baselines_are_both_named(run_of, axes):
    only = ONE_CURVE | {"snir_target_db": 6}
    for options in ({"baseline": "ap"}, {"at": {"snir_target_db": 4}}):
        sicsim.figure(run_of("cell"), "mean_power", only=only, ax=axes, **options)
    assert "(against snir_target_db = 4" in curves_of(axes)[1].get_label()


def test_an_infinite_value_moves_no_earlier_point_in_silence(run_of, axes, monkeypatch):
    sicsim.figure(run_of("cell"), "mean_power", only=ONE_CURVE, ax=axes)
    with_infinity = Steps({2: "2", 4: "4", 6: "6", 9: "9", np.inf: "inf"})
    monkeypatch.setattr("sicsim.report.figures.curves.Steps", lambda *_, **__: with_infinity)
    with pytest.warns(UserWarning, match="an axis with inf"):
        sicsim.figure(run_of("cell"), "mean_power", only=ONE_CURVE, ax=axes)


def test_a_list_grows_by_a_second_call(run_of, axes):
    results = run_of("search")
    for target in (6, 8):
        sicsim.figure(results, "capacity", only={"snir_target_db": target}, ax=axes)
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert names[:3] == ["AP", "Strongest first", "AP (snir_target_db = 8)"]
    dots = [line.get_xydata()[0] for line in axes.lines if line.get_markersize() == 5]
    expected = results.capacity["users_admitted"]
    assert np.array(dots) == pytest.approx(np.column_stack([expected, range(4)]))
    assert axes.get_xlim()[0] < min(expected) and max(expected) < axes.get_xlim()[1]


def test_a_level_line_does_not_stretch_the_axis_to_1(run_of, axes):
    axes.axhline(1e-9)
    sicsim.figure(run_of("cell"), "ber_predicted", only=ONE_CURVE, ax=axes)
    assert axes.get_ylim()[0] <= 1e-9 and axes.get_ylim()[1] < 0.9
