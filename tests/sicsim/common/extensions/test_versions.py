"""What makes a new version of a user's function, and what does not."""

import subprocess
import sys

import pytest

import sicsim
from sicsim.common.extensions.from_file import functions_from_files
from sicsim.common.extensions.older_digests import state_digests
from sicsim.common.extensions.own import Own
from sicsim.common.extensions.versions import Version

HELPERS = {
    "helper.py": "A = 1\nB = 1\ndef a(): return A",
    "lab/__init__.py": "from . import limits",
    "lab/limits.py": "A = 1\nB = 1",
    "lab/lazy.py": "def a():\n from .limits import A\n return A",
    "bare/inner/limits.py": "A = 1\nB = 1",
    "plug.py": "A = 1\nimport lab\nlab.limits.B = A",
}


@pytest.fixture
def digest_of(own_files):
    def digest(text, files=HELPERS):
        folder = own_files(files | {"rule.py": text})
        return Version(functions_from_files("", [f"{folder}/rule.py:f"])["f"]).digest

    return digest


@pytest.mark.parametrize(
    ("text", "file", "sees_neighbours"),
    [
        ("import helper\ndef f(): return helper.A", "helper.py", False),
        ("import helper\ndef f(): return [helper.a() for _ in 'x']", "helper.py", False),
        ("from helper import a\ndef f(): return a()", "helper.py", False),
        ("import lab.limits\ndef f(): return lab.limits.A", "lab/limits.py", False),
        (
            "import bare.inner.limits\nf = lambda: bare.inner.limits.A",
            "bare/inner/limits.py",
            False,
        ),
        ("def f():\n import helper\n return [helper.A for _ in 'x']", "helper.py", False),
        ("def f():\n from helper import A\n return A", "helper.py", False),
        ("def f():\n import lab\n return lab.limits.A", "lab/limits.py", False),
        ("def f():\n import lab.lazy\n return lab.lazy.a()", "lab/limits.py", False),
        ("def f():\n from lab import lazy\n return lazy.a()", "lab/limits.py", False),
        ("def f():\n import bare.inner.limits as k\n return k.A", "bare/inner/limits.py", False),
        ("import helper\ndef f(): return getattr(helper, 'A')", "helper.py", True),
        (
            "import helper, functools\nf = functools.partial(lambda m: m.A, helper)",
            "helper.py",
            True,
        ),
        ("import importlib\nf = lambda: importlib.import_module('helper').A", "helper.py", True),
        ("from importlib import import_module as m\nf = lambda: m('helper').A", "helper.py", True),
        ("NAME = 'helper'\nf = lambda: __import__(NAME).A", "helper.py", True),
        ("f = lambda name='helper': __import__(name).A", "helper.py", True),
        (
            "def g():\n global helper\n import helper\nf = lambda: (g(), helper.A)",
            "helper.py",
            True,
        ),
        ("def f():\n class C:\n  from helper import A\n return C.A", "helper.py", False),
        ("import lab\ndef g():\n import plug\nf = lambda: (lab.limits.B, g())", "plug.py", False),
    ],
)
def test_a_helper_counts_wherever_it_is_imported(digest_of, text, file, sees_neighbours):
    def after(old, new):
        return digest_of(text, HELPERS | {file: HELPERS[file].replace(old, new)})

    before = digest_of(text)
    assert after("A = 1", '"""Told."""\nA = 1  # why') == before != after("A = 1", "A = 2")
    assert (after("B = 1", "B = 2") != before) == sees_neighbours


@pytest.mark.parametrize(
    "text",
    [
        "def f(): return ?",
        "def f(x=?): return x",
        "def f(*, x=?): return x",
        "def f(x?): return 0",
        "def f(): return dict(x?=0)",
        "def f(x): return x.a?",
        "def f(x, y): return (0, x, y)[?]",
        "def f(): return lambda: ?",
        "def g(): return ?\ndef f(): return f, g()",
        "def make(x): return lambda: x\nf = make(?)",
        "def f(): return f.x\nf.x = ?",
        "from functools import partial\nf = partial(lambda x: x, x=?e-25)",
        "from functools import cache\n@cache\ndef g(): return ?\nf = lambda: g()",
        "from contextlib import contextmanager\n@contextmanager\ndef f(): yield ?",
        "import numba\n@numba.njit\ndef g(): return ?\nf = lambda: g()",
        "class C:\n def __call__(self): return self.x\nf = C()\nf.x = ?",
        "class B:\n def m(self): return ?\nclass C(B): pass\nf = C().m",
        "class B:\n @staticmethod\n def m(): return ?\nf = lambda: B",
        "class B:\n @property\n def m(self): return ?\nf = lambda: B",
        "from functools import *\nclass B:\n @cached_property\n def m(s): return ?\nf = B",
        "import dataclasses\n@dataclasses.dataclass\nclass B:\n x: int = ?\nf = lambda: B()",
        "import pydantic\nclass B(pydantic.BaseModel):\n x: int = ?\nf = lambda: B()",
        "import pydantic\nclass B(pydantic.BaseModel):\n x: int\nX = B(x=?)\nf = lambda: X",
        "from functools import *\nf = update_wrapper(partial(lambda x: x, ?), print)",
        "import enum\nclass E(enum.Enum):\n X = ?\nf = lambda: E.X",
        "import numpy as np\nX = np.ones(9999)\nX[5000] = ?\nf = lambda: X",
        "import numpy as np\nX = np.array([[], ?], object)\nf = lambda: X",
        "import numpy as np\nX = np.random.default_rng(?)\nf = lambda: X",
        "import numpy as np\nX = (0, np.sin, np.cos)[?]\nf = lambda: X",
        "import numpy as np\nX = (0, np.mean, np.median)[?]\nf = lambda: X",
        "import functools, statistics\n@functools.wraps(statistics.mean)\ndef f(): return ?",
        "import numpy as np\nX = (0, np, np.ma)[?]\nf = lambda: X.sum",
        "import math, cmath\nX = (0, math.sqrt, cmath.sqrt)[?]\nf = lambda: X",
        "import re\nX = re.compile('?')\nf = lambda: X",
        "X = {0: ?}.values()\nf = lambda: X",
        "import numba.experimental as n\n@n.jitclass\nclass f:\n def __init__(s): s.x = ?",
        "class M(type):\n def m(cls): return ?\nclass f(metaclass=M): pass",
        "X = {'a': {'b', ?}}\nf = lambda: X",
        "A, B = [1], [2]\nX = [A, B, (0, A, B)[?]]\nf = lambda: X",
        "import sicsim\nX = sicsim.Scenario(antennas=?)\nf = lambda: X",
        "import sicsim\nX = sicsim.Radio(noise_density=?)\nf = lambda: X",
        "import sicsim\nX = (0, sicsim.run, sicsim.plot)[?]\nf = lambda: X",
    ],
)
def test_any_code_or_value_that_it_uses_counts(digest_of, text):
    first, again, second = (digest_of(text.replace("?", number), {}) for number in "112")
    assert first == again != second


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("if x:\n  x()\n  x()\n x.a()", "if x:\n  x()\n x()\n x.a()"),
        ("try:\n  x()\n  x()\n except: pass", "x()\n try:\n  x()\n except: pass"),
    ],
)
def test_the_reach_of_a_branch_or_of_a_handler_counts(digest_of, one, other):
    assert digest_of(f"def f(x):\n {one}", {}) != digest_of(f"def f(x):\n {other}", {})


TOLD = '''
"""The file."""
import functools, logging, threading, numpy as np
from os import environ
from random import shuffle
HELD = threading.Lock(), np.random.default_rng(), {"a", "b", "c", "d"}, shuffle, environ
HELD += logging.getLogger(__name__), functools.wraps(lambda: 0)(functools.partial(max)), np.sin
class Base:
    """A class."""
    def method(self):
        """A method."""
def f(x):
    """A function."""
    # A comment.
    class Inner:
        """An inner class."""
        y = 1
    def inner():
        """An inner function."""
        return None
    for _ in x:
        # Another one.
        if x[0] is None: return HELD, Base, Inner, __file__, inner(k=1)
'''


def test_comments_docstrings_neighbours_and_the_process_do_not_count(digest_of, tmp_path):
    lines = [line for line in TOLD.splitlines() if '"""' not in line and "#" not in line]
    bare = "\n".join(lines).replace("method(self):", "method(self): pass") + "\ndef other(): pass"
    (tmp_path / "script.py").write_text(
        f"{TOLD}\nfrom {Version.__module__} import Version\nprint(Version(f).digest)"
    )
    as_script = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)
    assert digest_of(TOLD) == digest_of(bare) == as_script.strip()


def test_where_sicsim_keeps_a_thing_does_not_count(monkeypatch):
    things = [getattr(sicsim, name) for name in ("Radio", "Results", "Scenario", "plot", "replay")]

    def function():
        return things

    before = Version(function).digest, state_digests(function)
    for thing in things:
        monkeypatch.setattr(thing, "__module__", "sicsim.moved")
    assert (Version(function).digest, state_digests(function)) == before


def test_an_installed_package_counts_only_for_a_function_of_its_own(own_files, monkeypatch):
    def digests(value):
        text = "from . import limits\ndef f(): return limits.A"
        folder = own_files({"plug/__init__.py": text, "plug/limits.py": f"A = {value}"})
        monkeypatch.setattr(
            "sicsim.common.extensions.modules._library_folders", lambda: (str(folder),)
        )
        sys.path.append(str(folder))
        import plug

        assert not Version(plug.f).is_shallow
        return Version(plug.f).digest, Version(lambda: plug.f()).digest

    (own, user), (own_after, user_after) = digests(1), digests(2)
    assert own != own_after and user == user_after


@pytest.mark.parametrize(
    ("text", "is_shallow"),
    [
        ("import helper\nf = lambda: helper.a()", True),
        ("import helper\nf = lambda: vars(helper)", False),
        ("def f():\n from helper import A", False),
    ],
)
def test_what_older_digests_saw_whole(own_files, text, is_shallow):
    folder = own_files(HELPERS | {"rule.py": text})
    assert Version(functions_from_files("", [f"{folder}/rule.py:f"])["f"]).is_shallow == is_shallow


def test_what_a_function_does_to_itself_in_a_run_makes_no_new_version():
    cache = {}
    functions = {"f": lambda: cache.setdefault("filled", 1)}
    own = Own(functions)
    with own.in_use():
        functions["f"]()
    assert Own(functions).digests("allocator") == own.digests("allocator")
    cache["filled"] = 2
    assert Own(functions).digests("allocator") != own.digests("allocator")


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("import settings", "settings.py"),
        ("from settings import A", "settings.py"),
        ("import between", "settings/__init__.py"),
        ("def h():\n import settings.inner", "settings/inner.py"),
    ],
)
def test_a_file_never_gets_the_neighbour_of_another(own_files, text, second):
    files = {"low/settings.py": "A = 0", f"high/{second}": "A = 3"}
    files |= {
        "low/rule.py": "import settings\ndef low(): pass",
        "high/between.py": "import settings",
    }
    folder = own_files(files | {"high/rule.py": f"{text}\ndef high(): pass"})
    places = [f"{folder}/{name}/rule.py:{name}" for name in ("low", "high")]
    with pytest.raises(sicsim.InputError, match=r"low.settings.py in place of .*high.settings"):
        functions_from_files("", places)
