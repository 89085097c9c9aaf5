"""Functions of the user's own that the command line names as FILE.py:FUNCTION."""

import ast
import contextlib
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from sicbase.errors import InputError, blaming
from sicbase.tables.text import read_bytes
from sicsim.common.extensions.modules import is_users_module, package_of, places_of
from sicsim.common.names import suggestion


def functions_from_files(flag: str, places: Iterable[str]) -> dict[str, Callable[..., Any]]:
    """Each function under its own name. A file is run once, however many of them it gives."""
    modules: dict[Path, ModuleType] = {}
    functions = {}
    for place in places:
        file, _, name = place.rpartition(":")
        if not (file and name.isidentifier()):
            raise InputError(f"{flag} {place}: write it as FILE.py:FUNCTION")
        path = Path(file)
        if path not in modules:
            modules[path] = _module_in(path, len(modules))
        found = vars(modules[path])
        if not callable(found.get(name)):
            known = [key for key, value in found.items() if inspect.isfunction(value)]
            hint = suggestion(name, known) or f"; its functions are {', '.join(known) or 'none'}"
            raise InputError(f"{path}: it has no function {name!r}{hint}")
        if name in functions:
            raise InputError(f"{flag} {place}: two functions are named {name}; rename one")
        functions[name] = found[name]
    return functions


def _module_in(path: Path, number: int) -> ModuleType:
    """Run the file as an import would, under a name that can hide no installed module."""
    source = read_bytes(path)
    module = ModuleType(f"sicsim_own_file_{number}")
    module.__file__ = str(path.absolute())
    sys.modules[module.__name__] = module
    if (folder := str(path.absolute().parent)) not in sys.path:
        sys.path.append(folder)  # so that it can import the files beside it
    _check_neighbours(path)
    with blaming(str(path)):
        exec(compile(source, module.__file__, "exec"), vars(module))
    # Workers cannot import it by that name, so its code is sent along with their tasks.
    cloudpickle.register_pickle_by_value(module)
    return module


def _check_neighbours(path: Path) -> None:
    """Python holds one module of each name, so refuse a file that would get another's neighbour."""
    files = [path]
    for file in files:  # it grows by the neighbours that are imported
        for name in _imported_by(file):
            beside = [path.parent / f"{name}.py", *sorted((path.parent / name).rglob("*.py"))]
            beside = [each for each in beside if each.is_file()]
            if not (beside and is_users_module(name)):
                continue
            for place in map(Path, places_of(name) or ()):
                if path.parent.resolve() / name not in _names_of(place):
                    raise InputError(
                        f"{file}: it would import {place} in place of {beside[0]}, since Python "
                        "holds only one module of each name; rename one of the two"
                    )
            files += [each for each in beside if each not in files]


def _names_of(place: Path) -> tuple[Path, Path]:
    """A module's file without its ending, and the folder of a package's `__init__.py`."""
    folder = place.parent
    return folder.resolve() / place.stem, folder.parent.resolve() / folder.name


def _imported_by(file: Path) -> Iterator[str]:
    with contextlib.suppress(OSError, SyntaxError, ValueError):  # running it will say what is wrong
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (package_of(each.name) for each in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield package_of(node.module)
