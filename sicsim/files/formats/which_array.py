"""Which of a file's arrays is meant."""

import re
from collections.abc import Mapping

from sicbase.errors import InputError
from sicbase.tables.names import words_of
from sicsim.files.formats.variables import Variable

REAL_WORDS = frozenset({"re", "real", "r"})
IMAGINARY_WORDS = frozenset({"im", "imag", "imaginary", "i"})


def chosen(name: str, variables: Mapping[str, Variable], asked: str | None, usual: str) -> str:
    """The variable asked for, or the one with the usual name, or the only matrix.

    If anything has the usual name, even a struct or a text, nothing outside it is taken.
    """
    if asked in variables:
        return str(asked)
    wanted = (asked or usual).lower().strip("/").replace("/", ".")  # HDF5 writes paths with slashes
    named = [each for each in variables if _is_within(each, wanted)]
    if asked is not None and not named:
        raise InputError(f"{name}: it has no array {asked}; its arrays are {_listing(variables)}")
    if asked and sum(f".{wanted}{{" in each.lower() for each in arrays_among(variables)) > 1:
        raise InputError(
            f"{name}: the entries of {asked} have different shapes, which they may only along the "
            f"axis path, with --delays; or choose one of {_listing(variables)}"
        )
    among = named or arrays_among(variables)
    matrices = [each for each in among if _is_matrix(variables[each])]
    outermost = [each for each in matrices if not re.search(r"[.{]", each)]
    outermost = [each for each in outermost if not variables[each].cell_axes]
    square = len(outermost) == 1 and len(set(variables[outermost[0]].shape)) == 1
    exact = [each for each in named if each.lower() == wanted]
    exact = [each for each in exact if each == (asked or "").strip("/").replace("/", ".")] or exact
    for candidates in (exact, matrices, outermost if square else [], among):
        if len(candidates) == 1:
            return candidates[0]
    raise _undecided(name, variables)


def chosen_channels(name: str, variables: Mapping[str, Variable]) -> str:
    """The array `H`, or else the only complex one.

    A real array is taken only if nothing suggests that it is half of a complex one.
    """
    usual = [each for each in variables if _is_within(each, "h")]
    complex_ones = [each for each in usual or variables if variables[each].is_complex]
    if len(complex_ones) == 1:
        return complex_ones[0]
    choice = chosen(name, variables, None, "h")
    taken = variables[choice]
    if taken.is_complex:
        return choice
    if complex_ones or (max(taken.shape, default=1) == 1 and len(arrays_among(variables)) > 1):
        raise _undecided(name, variables)
    for other in variables.keys() - {choice}:
        if variables[other].shape == taken.shape and _may_be_a_part(other, choice):
            raise InputError(
                f"{name}: {choice} is real, and {other} may be its other part; give --variable "
                f"REAL,IMAGINARY as in {choice},{other}, or --variable {choice} for it alone"
            )
    return choice


def chosen_problem(name: str, variables: Mapping[str, Variable]) -> list[str]:
    """The arrays named `costs`, `weights` and, if there are any, `limits`.

    The list is empty unless there is one each of the first two, and nothing is named rho.
    """
    costs, weights, rho = (
        [each for each in arrays_among(variables) if _is_within(each, wanted)]
        for wanted in ("costs", "weights", "rho")
    )
    if rho or not len(costs) == len(weights) == 1:
        return []
    # Limits that are not numbers are chosen too, so that they are refused and not passed over.
    limits = [each for each in variables if _is_within(each, "limits")]
    if len(limits) > 1:
        raise InputError(f"{name}: {' and '.join(limits[:2])} could each be the limits; keep one")
    return [*costs, *weights, *limits]


def arrays_among(variables: Mapping[str, Variable]) -> list[str]:
    """The names of those that hold numbers."""
    return [name for name, variable in variables.items() if 0 not in variable.shape]


def _is_within(path: str, wanted: str) -> bool:
    """True if the wanted name, which may have dots, is among the steps of `data.user{2}.h`."""
    return f".{wanted}." in "." + path.lower().replace("{", ".") + "."


def _may_be_a_part(other: str, choice: str) -> bool:
    return other.lower().startswith(choice.lower()) or bool(IMAGINARY_WORDS & {*words_of(other)})


def _is_matrix(variable: Variable) -> bool:
    return sum(size > 1 for size in variable.shape[variable.cell_axes :]) > 1


def _listing(variables: Mapping[str, Variable]) -> str:
    return ", ".join(list(variables)[:20]) or "none"


def _undecided(name: str, variables: Mapping[str, Variable]) -> InputError:
    return InputError(
        f"{name}: its arrays are {_listing(variables)}; choose one with --variable NAME"
    )
