"""Programs written against a release keep working. Each interface was recorded from its own."""

import inspect
import json
import pkgutil

import pytest
import typer.main

import sicsim
from sicsim.cli.app import app
from tests.support import STORED_DATA

FILES = sorted((STORED_DATA).glob("release-*-interface.json"))
RELEASES = [json.loads(path.read_text()) for path in FILES]


def described(parameter):
    default = parameter.default
    shown = repr(default) if isinstance(default, str | int | float | tuple | None) else "..."
    keyword = " (keyword)" * (parameter.kind == parameter.KEYWORD_ONLY)
    return parameter.name + ("" if default is parameter.empty else f"={shown}") + keyword


@pytest.mark.parametrize(
    ("name", "before"), [call for each in RELEASES for call in each["calls"].items()]
)
def test_names_and_arguments(name, before):
    found = pkgutil.resolve_name(name.replace(".", ":", 1))
    if before:
        now = [described(each) for each in inspect.signature(found).parameters.values()]
        assert now[: len(before)] == before
        assert all("=" in added for added in now[len(before) :])


@pytest.mark.parametrize("release", RELEASES)
def test_flags(release):
    commands = typer.main.get_command(app).commands
    for name, before in release["flags"].items():
        assert set(before) <= {flag for each in commands[name].params for flag in each.opts}


@pytest.mark.parametrize("release", RELEASES)
def test_keys_and_their_defaults(release):
    assert release["keys"].items() <= json.loads(sicsim.Scenario().model_dump_json()).items()
