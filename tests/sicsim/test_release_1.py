"""Programs written against release 1 keep working. Its interface was recorded from that release."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest
import typer.main

import sicsim
from sicsim.cli.app import app

RELEASED = json.loads((Path(__file__).parent / "data" / "release-1-interface.json").read_text())


def described(parameter):
    default = parameter.default
    shown = repr(default) if isinstance(default, str | int | float | tuple | None) else "..."
    keyword = " (keyword)" * (parameter.kind == parameter.KEYWORD_ONLY)
    return parameter.name + ("" if default is parameter.empty else f"={shown}") + keyword


@pytest.mark.parametrize(("name", "before"), RELEASED["calls"].items())
def test_names_and_arguments(name, before):
    found = pkgutil.resolve_name(name.replace(".", ":", 1))
    if before:
        now = [described(each) for each in inspect.signature(found).parameters.values()]
        assert now[: len(before)] == before
        assert all("=" in added for added in now[len(before) :])


def test_flags():
    commands = typer.main.get_command(app).commands
    for name, before in RELEASED["flags"].items():
        assert set(before) <= {flag for each in commands[name].params for flag in each.opts}


def test_keys_and_their_defaults():
    assert RELEASED["keys"].items() <= json.loads(sicsim.Scenario().model_dump_json()).items()
