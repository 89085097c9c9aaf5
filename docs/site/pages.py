"""What the manual adds to the Markdown: its menu, the reference, the commands and the gallery."""

import inspect
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from matplotlib.image import imread
from sphinx.application import Sphinx
from typer.testing import CliRunner

import lopcc
import sicsim
from sicsim.cli.app import app as commands

CHECKOUT = Path(__file__).parents[2]

_ONE_COLUMN_PIXELS = 1000
_NEVER_MADE_BY_USERS = ("Drop", "Network", "Receiver", "Replay", "Results", "InputError")
_MEMBERS = {
    "Drop": "",
    "Receiver": "snir, least_powers, held_powers, best_order, shannon_bound",
    "Scenario": "",
}
"""Of the classes that have more members than are public."""


def menu(readme: str) -> Iterator[str]:
    """A group for each table under the README's heading "The manual", named by its header."""
    tables = re.findall(r"(?m)(?:^\|.*\n)+", readme.partition("## The manual")[2])
    for table in tables:
        group = table.split("|")[1].strip()
        yield f"```{{toctree}}\n:hidden:\n:caption: {group}\n"
        yield from re.findall(r"\]\((docs/[\w-]+)\.md\)", table)
        yield from _GENERATED_IN.get(group, ())
        yield "```"


def reference() -> Iterator[str]:
    for package in (sicsim, lopcc):
        yield f"## {package.__name__}\n```{{eval-rst}}\n.. currentmodule:: {package.__name__}\n"
        for name in sorted(package.__all__, key=str.lower):
            member = getattr(package, name)
            if package is lopcc and member is sicsim.InputError:
                yield f".. exception:: {name}\n\n   The same class as `sicsim.{name}`."
            elif inspect.isclass(member):
                yield f".. autoclass:: {name}{'()' if name in _NEVER_MADE_BY_USERS else ''}"
                if _MEMBERS.get(name) != "":
                    yield f"   :members: {_MEMBERS.get(name, '')}"
            elif callable(member):
                yield f".. autofunction:: {name}"
            else:
                yield f".. data:: {name}\n   :value: {member!r}"
            yield ""
        yield "```"


def command_help() -> Iterator[str]:
    for words in ([], *([str(each.name)] for each in commands.registered_commands)):
        text = CliRunner().invoke(commands, [*words, "--help"], terminal_width=90).output
        yield f"## {' '.join(['sicsim', *words])}\n```text\n{text}```"


def _width_of(image: Path) -> str:
    """One column of panels can be read at half the page's width, but two or more cannot."""
    return "100%" if imread(image).shape[1] > _ONE_COLUMN_PIXELS else "49%"


def gallery() -> Iterator[str]:
    files = (CHECKOUT / "scenarios").glob("*.toml")
    for file in sorted(files, key=lambda file: (file.stem != "paper", file.stem)):
        about, _, keys = file.read_text(encoding="utf-8").partition("\n\n")
        yield f"## {file.stem}\n" + re.sub(r"(?m)^# ?", "", about)
        yield f"```sh\nsicsim {'traffic' if file.stem == 'traffic' else 'run'} {file.stem}\n```"
        for image in sorted((CHECKOUT / "plots" / file.stem).glob("*.png")):
            source = f"../../plots/{file.stem}/{image.name}"
            width = _width_of(image)
            yield f'<img src="{source}" width="{width}" alt="{image.stem} of {file.stem}">'
        yield f"\n<details><summary>{file.name}</summary>\n\n```toml\n{keys}```\n\n</details>\n"


_GENERATED = {
    "docs/site/gallery": gallery,
    "docs/site/commands": command_help,
    "docs/site/reference": reference,
}
_GENERATED_IN = {
    "Guides": ["docs/site/gallery"],
    "Reference": ["docs/site/commands", "docs/site/reference"],
}


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    text = re.sub(r"(?m)^</?p>$", "", source[0])  # MyST finds no image inside a paragraph tag
    if name == "README":
        text += "\n" + "\n".join(menu(text))
    elif name in _GENERATED:
        text += "\n" + "\n".join(_GENERATED[name]())
    source[0] = text


def _copy_front_page(app: Sphinx, failure: Exception | None) -> None:
    if failure is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("build-finished", _copy_front_page)
