"""Reading compiled code, which has no comments and is what runs, whatever its file now says."""

import dis
from bisect import bisect_left
from collections.abc import Iterator
from inspect import CO_VARARGS, CO_VARKEYWORDS
from itertools import takewhile
from types import CodeType
from typing import Any, NamedTuple

# A class's body stores its docstring and its line under these names.
_NOT_CODE = "__doc__", "__firstlineno__"
_LOADS_GLOBAL = "LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"


class Use(NamedTuple):
    """One use of a variable, such as `lab.limits.CAP`, with the attributes that are taken of it."""

    name: str
    attributes: list[str]
    is_global: bool


class Import(NamedTuple):
    """One name that an import statement binds.

    Attributes:
        module: as it is written, with any leading dots.
        taken: the name after `from module import`, if it has that form.
        is_renamed: true for `import a.b as c`, which binds `b` where `import a.b` binds `a`.
    """

    variable: str
    module: str
    taken: str | None
    is_renamed: bool


def meaning_of(code: CodeType) -> list[Any]:
    """What the code does, without docstrings, line numbers and the names of its file and itself."""
    steps = _steps(code)
    offsets = [step.offset for step in steps]

    def operand(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasconst:
            return code.co_consts[step.arg or 0]
        if step.opcode in dis.hasjrel:
            return bisect_left(offsets, step.argval)
        return step.argval if step.opcode in dis.hasname else step.arg

    handlers = [
        [bisect_left(offsets, offset) for offset in entry[:3]]
        for entry in vars(dis.Bytecode(code))["exception_entries"]
    ]
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    stars = code.co_flags & (CO_VARARGS | CO_VARKEYWORDS)
    return [parameters, stars, handlers, *((step.opname, operand(step)) for step in steps)]


def with_inner_code(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of all functions, classes and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from with_inner_code(constant)


def uses_in(code: CodeType) -> Iterator[Use]:
    steps = _steps(code)
    for place, step in enumerate(steps):
        is_global = step.opname in _LOADS_GLOBAL
        is_local = step.opcode in (*dis.haslocal, *dis.hasfree) and step.opname != "LOAD_CLOSURE"
        if is_global or (is_local and "LOAD" in step.opname):
            *others, last = _variables(step)
            yield from (Use(name, [], is_global) for name in others)
            following = (steps[later] for later in range(place + 1, len(steps)))
            taken = takewhile(lambda each: each.opname in ("LOAD_ATTR", "LOAD_METHOD"), following)
            yield Use(last, [each.argval for each in taken], is_global)


def imports_in(code: CodeType) -> Iterator[Import]:
    steps = _steps(code)
    module = ""
    has_from = False
    for place, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, names = (each.argval for each in steps[place - 2 : place])
            module = "." * level + step.argval
            has_from = names is not None
        elif step.opname.startswith("STORE_") and steps[place - 1].opname.startswith("IMPORT_"):
            before = steps[place - 1]
            is_renamed = not has_from and before.opname == "IMPORT_FROM"
            taken = before.argval if has_from else None
            yield Import(_variables(step)[0], module, taken, is_renamed)


def _variables(step: dis.Instruction) -> tuple[str, ...]:
    """From Python 3.13, one instruction may handle two."""
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)


def _steps(code: CodeType) -> list[dis.Instruction]:
    steps: list[dis.Instruction] = []
    for step in dis.get_instructions(code):
        if step.opname == "STORE_NAME" and step.argval in _NOT_CODE:
            steps.pop()
        elif step.opname not in ("NOP", "EXTENDED_ARG"):
            steps.append(step)
    return steps
