"""The public functions take what Python users have, and say what is wrong with the rest."""

import numpy as np
import pandas as pd
import pytest

import lopcc
import sicsim

RHO = [[4, 0.2], [0.2, 1]]


@pytest.mark.parametrize("form", [list, tuple, np.array, pd.Series])
def test_lists_series_and_arrays_alike(form):
    radio = sicsim.Radio(snir_target=form([10, 5]), max_power=form([3, 4]))
    for rho in (RHO, pd.DataFrame(RHO), np.array(RHO, complex)):
        powers = radio.problem(rho).values(form([1, 0]))
        assert radio.snir(rho, form([1, 0]), form(powers)) == pytest.approx([10, 5])
    assert sicsim.load_scenario("quick", users=form([2, 4])).users == (2, 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sicsim.Radio().snir(RHO, [0, 1], [[1], [1]]), r"shape \(2, 1\)"),
        (lambda: sicsim.Radio().snir(RHO, [0, 0], [1, 1]), "0 to 1 once"),
        (lambda: sicsim.Radio().snir(RHO, [0, 1], [1, -1]), "not negative"),
        (lambda: sicsim.Radio().problem([[1, 1j], [0, 1]]), "real numbers"),
        (lambda: sicsim.Radio().problem([[1, 2], [1]]), "real numbers"),
        (lambda: sicsim.Radio(snir_target=[1, 2, 3]).problem(RHO), "one number or 2"),
        (lambda: sicsim.Radio(noise_density="low"), "noise_density"),
        (lambda: sicsim.allocate("ap", RHO, sicsim.Radio()), "not a Radio"),
        (lambda: sicsim.allocate("sorted", RHO, sicsim.Scenario(filter="mmse")), "pass the Drop"),
        (lambda: sicsim.count_errors(RHO, sicsim.allocate("ap", RHO)), "needs a Drop"),
        (lambda: sicsim.make_drop("quick", "sync-scrambled", 1.5), "no drop 1.5"),
        (lambda: sicsim.load_scenario("quick", channels=np.eye(2)), "channels=array"),
        (lambda: lopcc.Problem([1] * 4, np.eye(4)).values([[0, 1], [2, 3]]), "0 to 3 once"),
        (lambda: lopcc.Problem([1], [[0]]).subset([3]), "subset"),
        (lambda: lopcc.solve(RHO), "Problem"),
    ],
)
def test_bad_arguments_name_the_cause(call, message):
    with pytest.raises(sicsim.InputError, match=message):
        call()
