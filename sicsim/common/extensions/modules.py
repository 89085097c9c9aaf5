"""Telling the user's own modules from installed ones."""

import importlib.util
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path

PROJECT = "sicsim", "sicbase", "lopcc"


def package_of(module: object) -> str:
    """The first part of a module's name."""
    return str(module).partition(".")[0]


def is_users_module(name: object) -> bool:
    """The script, a notebook, or a module that is neither installed nor part of this project.

    The module need not be imported yet, and this does not import it.
    """
    if not isinstance(name, str) or name == "__main__":
        return True
    package = package_of(name)
    if package in PROJECT:
        return False
    places = places_of(package)
    return places is None or any(not each.startswith(_library_folders()) for each in places)


def places_of(package: str) -> list[str] | None:
    """The file or the folders from which a module is imported. It is None if there is none such."""
    if package in sys.modules:
        found = getattr(sys.modules[package], "__dict__", {})
        file, folders = found.get("__file__"), found.get("__path__")
    elif package and (spec := importlib.util.find_spec(package)):
        file = spec.origin if spec.has_location else None
        folders = spec.submodule_search_locations
    else:
        return None
    return [file] if isinstance(file, str) else list(folders or ())


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    shared = (each for each in sys.path if Path(each).name in ("site-packages", "dist-packages"))
    return *folders, *shared
