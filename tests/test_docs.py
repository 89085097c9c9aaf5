"""The code in the README, the docs, the docstrings and the examples runs."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import shlex

import pytest
from threadpoolctl import threadpool_limits

import lopcc
import sicbase
import sicsim
from sicsim.api import runs
from sicsim.results.reference import measure_reference
from sicsim.scenario.files import shipped_scenarios
from sicsim.scenario.keys.conditions import has_loop, has_network
from sicsim.scenario.reference import key_reference
from tests.support import ROOT, UMTS

README = ROOT / "README.md"
MENU = re.findall(
    r"(?m)^\| \[.*?\]\((docs/.*?)\)", README.read_text("utf-8").split("## The manual")[1]
)
PAGES = [README, *(ROOT / name for name in MENU)]
PUBLIC = [getattr(package, name) for package in (sicsim, lopcc) for name in package.__all__]
MATRICES_IN_A_CLONE = "../lopcc-heuristics/src/main/resources/Bertacco"


@pytest.fixture
def shortened(monkeypatch, no_figures):
    """Runs are cut to a few drops, in this process."""
    job = runs.Job

    def short_job(scenario, folder, workers, *rest, **options):
        few = {
            "drops": 2,
            "users": [n for n in scenario.users if n <= 16] or [16],
            "symbols": min(scenario.symbols, 512),
        }
        if has_network(scenario):  # its link is slow
            few["users"] = few["users"][-2:]
        if scenario.stop_capacity_width:  # a search then ends at a few users
            few |= {"users": 2, "snir_target_db": 18, "ebn0_db": None}
        if has_loop(scenario):
            few |= {"duration_s": 0.1, "users": [2], "outer_step_db": 0}  # so the target holds
        return job(
            sicsim.load_scenario(scenario, **few, calls=10, replications=2, warmup_holding_times=1),
            folder,
            1,
            *rest,
            **options,
        )

    monkeypatch.setattr(runs, "Job", short_job)
    monkeypatch.setattr("sicsim.api.jobs.Job", short_job)
    with threadpool_limits(1):  # on a busy machine, threads make a replay five times as slow
        yield


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if heading:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ]


def test_the_menu_lists_each_page_once():
    assert sorted(PAGES[1:]) == sorted((ROOT / "docs").glob("*.md"))


def blocks_of(page):
    """Each block's language and code. Recipes need files, so they are left to test_recipes.py."""
    text = page.read_text(encoding="utf-8").partition("\n## Recipes")[0]
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_need_no_unix_shell(page):
    """Windows has no here-documents, continued lines, single quotes or $VARIABLES."""
    commands = "".join(code for language, code in blocks_of(page) if language == "sh")
    assert re.findall(r"<<|[\\$']", commands) == []


@pytest.mark.exhaustive
def test_the_manual_can_be_followed_in_order_in_one_folder(cli, tmp_path, monkeypatch, shortened):
    """A reader may start a new Python for each page, so the pages share only their files."""
    for slow_step in ("figure.Figure.savefig", "layout_engine.ConstrainedLayoutEngine.execute"):
        monkeypatch.setattr(f"matplotlib.{slow_step}", lambda *_, **__: None)
    for page in PAGES:
        names = {}
        for language, code in blocks_of(page):
            if file := re.match(r"# (\S+\.\w+)\n", code):
                (tmp_path / file[1]).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(compile(code, page.name, "exec"), names)
            elif language == "sh":
                for line in code.splitlines():
                    run_line(cli, line, page)


def run_line(cli, line, page):
    """Installing is left to .ci/check_install.py, and `make` to whoever runs these tests."""
    program, *words = shlex.split(line, comments=True)
    lacks_data = MATRICES_IN_A_CLONE in words and UMTS is None
    if program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
    elif program not in ("git", "pip") and not lacks_data:
        assert program == "sicsim", f"{page.name}: {line}"
        result = cli(*(UMTS if word == MATRICES_IN_A_CLONE else word for word in words))
        assert result.exit_code == 0, f"{page.name}: {line}\n{result.stderr}"


@pytest.mark.parametrize(
    ("file", "name", "rows"),
    [("own_allocator.py", "cheapest-first", 4), ("zero_forcing.py", "zf", 6)],
)
def test_an_example_runs(tmp_path, monkeypatch, capsys, shortened, file, name, rows):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / file), run_name="__main__")
    assert capsys.readouterr().out.count(name) == rows


MODULES = [
    "lopcc",
    *(
        m.name
        for p in (sicbase, lopcc, sicsim)
        for m in pkgutil.walk_packages(p.__path__, p.__name__ + ".")
    ),
]


def examples_in(name):
    return [
        each
        for each in doctest.DocTestFinder().find(importlib.import_module(name))
        if each.examples and each.docstring not in [public.__doc__ for public in PUBLIC]
    ]


@pytest.mark.parametrize("name", [name for name in MODULES if examples_in(name)])
def test_docstring_examples(name, tmp_path_factory, monkeypatch, no_figures):
    for example in examples_in(name):
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.exhaustive
def test_public_examples_run_when_they_are_pasted(tmp_path, monkeypatch, no_figures):
    """Each has an empty namespace, and all share one folder, as a reader's would."""
    monkeypatch.chdir(tmp_path)
    for each in filter(callable, PUBLIC):
        example = doctest.DocTestParser().get_doctest(each.__doc__, {}, each.__name__, None, 0)
        assert example.examples, each.__name__
        assert doctest.DocTestRunner().run(example).failed == 0


def test_every_public_function_describes_its_arguments():
    public = [*PUBLIC]
    for kind in (sicsim.ChannelCode, sicsim.Radio, sicsim.Results, lopcc.Problem):
        public += [member for name, member in vars(kind).items() if not name.startswith("_")]
    missing = [
        (function.__name__, name)
        for function in filter(inspect.isfunction, public)
        for name in inspect.signature(function).parameters
        if name != "self" and not re.search(rf"(?m)^ +\**(\w+, )*{name}(, \w+)*:", function.__doc__)
    ]
    assert missing == []


@pytest.mark.parametrize("name", shipped_scenarios())
def test_the_gallery_has_a_figure_of_each_scenario(name):
    assert any((ROOT / "plots" / name).glob("*.png"))


def test_the_page_of_keys_is_current():
    assert (ROOT / "docs/scenario-keys.md").read_text(encoding="utf-8") == key_reference(), (
        "make docs"
    )


def test_the_page_of_measures_is_current():
    page = (ROOT / "docs/measures.md").read_text(encoding="utf-8")
    assert page == measure_reference(), "make docs"


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert all(
        re.search(rf"`(lopcc\.)?{name}`", page) for name in (*sicsim.__all__, *lopcc.__all__)
    )
