"""The arrays of NumPy's .npz, as variables."""

import numpy as np

from sicbase.archives import Archive
from sicbase.errors import InputError
from sicbase.npy import NotNumbersError, parse_npy
from sicsim.files.formats.variables import Node, Variable, not_numbers


def parse_npz(name: str, archive: Archive) -> dict[str, Node]:
    def variable(member: str) -> Variable:
        data = archive.read(member)
        try:
            array = parse_npy(name, data)
        except NotNumbersError:
            return not_numbers("text or pickles, which are never read")
        is_complex = np.iscomplexobj(array)
        return Variable(array.shape, lambda: parse_npy(name, archive.read(member)), is_complex)

    variables: dict[str, Node] = {m.removesuffix(".npy"): variable(m) for m in archive.members}
    if {"format", "shape", "data"} <= variables.keys():
        raise InputError(f"{name}: this is a sparse matrix of SciPy; save its .toarray() instead")
    return variables
