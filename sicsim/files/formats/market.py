"""MatrixMarket, by SciPy."""

import io
import re

import numpy as np

from sicbase.archives import damage_reported
from sicbase.errors import InputError
from sicbase.tables.grid import NumberGrid
from sicbase.tables.remarks import remarks_in
from sicbase.tables.text import MAX_ITEMS, numbered_lines, too_many_items
from sicsim.files.formats.variables import sparse

_NUMBER = r"-?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"


def parse_market(name: str, text: str) -> NumberGrid:
    from scipy.io import mminfo, mmread

    lines = [(number, line.strip()) for number, line in numbered_lines(text)]
    body = [(number, line) for number, line in lines if not line.startswith("%")]
    remarks = tuple(remarks_in(name, text, dict(body))[1:])  # the first is the format's own
    data = "\n".join([lines[0][1], *(line for _, line in body), ""]).encode()
    with damage_reported(name, "MatrixMarket"):
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(data))
        if field == "pattern":
            raise InputError(f"{name}: it is a pattern, which has no values")
        if max(rows, columns) > MAX_ITEMS + 2:
            raise too_many_items(name)
        if layout == "array" and symmetry != "general":
            entries = rows * (rows + (-1 if symmetry.startswith("skew") else 1)) // 2
        if entries != len(body) - 1 or not entries or (symmetry != "general" and rows != columns):
            raise ValueError(f"its header promises {entries} entries, and {len(body) - 1} follow")
        # SciPy reads what it can of an entry such as 0,2 or 1D3, and passes over the rest.
        numbers = {"integer": [r"-?\d++"], "complex": [_NUMBER] * 2}.get(field, [_NUMBER])
        indices = [r"\d++", r"\d++"] if layout == "coordinate" else []
        entry = re.compile(r"\s++".join(indices + numbers))
        for number, line in body[1:]:
            if not entry.fullmatch(line):
                raise InputError(f"{name}: line {number}: {line[:40]!r} is no {field} entry")
        matrix = mmread(io.BytesIO(data))
        if not isinstance(matrix, np.ndarray):
            matrix = sparse(matrix.shape, matrix.row, matrix.col, matrix.data).load()
        return NumberGrid(name, matrix, left_out=remarks)
