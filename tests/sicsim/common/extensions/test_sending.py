"""Workers run the version that the parent holds, whatever they would import."""

import importlib
import pickle
import sys
from functools import partial

import pytest

import sicsim
from sicsim.common.extensions.own import Own
from sicsim.common.extensions.sending import hold, parcel_of, pickled_task, run_pickled

RULES = {
    "at the top": "import lab.limits\ndef f(): return lab.limits.A",
    "within": "def f():\n import lab.limits\n return lab.limits.A",
    "cached": "import functools, lab.limits\n@functools.cache\ndef f(): return lab.limits.A",
}


def imported(own_files, rule, value):
    files = {"rule.py": rule, "lab/__init__.py": "", "lab/limits.py": f"import lab\nA = {value}"}
    sys.path.append(str(own_files(files)))
    return importlib.import_module("rule").f


def call(own):
    return own.allocators["f"]()


def sent(function):
    own = Own({"f": function})
    return pickle.dumps(parcel_of(own)), pickled_task(partial(call, own), own)


def in_worker(parcel, task):
    hold(pickle.loads(parcel))
    return run_pickled(task)


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
@pytest.mark.parametrize("worker", ["holds an old helper", "lacks the files"])
def test_a_worker_gets_the_parents_helper(own_files, rule, worker):
    message = sent(imported(own_files, rule, 2))
    assert imported(own_files, rule, 1)() == 1
    if worker == "lacks the files":
        own_files({"other.py": ""})
    assert in_worker(*message) == 2
    for name in ("lab", "lab.limits"):
        sys.modules.pop(name, None)


def test_a_module_that_cannot_be_copied_is_imported_but_only_if_it_is_the_same(own_files):
    rule = "import threading, lab.limits\nL = threading.Lock()\ndef f(): return L and lab.limits.A"
    first, second = (sent(imported(own_files, rule, value)) for value in (1, 2))
    assert in_worker(*second) == 2
    with pytest.raises(sicsim.InputError, match=r"cannot be sent copies .*lock.*restart Python"):
        in_worker(*first)
    lock = sys.modules["rule"].L
    with pytest.raises(sicsim.InputError, match=r"cannot be sent to workers .*lock"):
        sent(lambda: lock)


def test_a_cache_that_a_trial_has_filled_is_no_reason_to_refuse(own_files):
    rule = "import threading\nL, K = threading.Lock(), {}\ndef f(): return L and K.setdefault(1, 3)"
    own = Own({"f": imported(own_files, rule, 0)})
    with own.in_use():
        call(own)
        message = pickle.dumps(parcel_of(own)), pickled_task(partial(call, own), own)
    imported(own_files, rule, 0)
    assert in_worker(*message) == 3


@pytest.mark.exhaustive
def test_new_processes_do_not_take_a_helper_that_was_edited_after_its_import(
    tmp_path, own_files, small, no_figures
):
    rule = "def f(rho, radio):\n import lab.limits\n return [0, 1], [lab.limits.A] * 2"
    function = imported(own_files, rule, 1)
    with open(importlib.import_module("lab.limits").__file__, "w") as file:  # noqa: PTH123
        file.write("A = 4")
    scenario = small(users=2, drops=2, symbols=0, allocators="f")
    results = sicsim.run(scenario, tmp_path, workers=2, allocators={"f": function})
    assert results.summary["mean_power"].tolist() == [2]
