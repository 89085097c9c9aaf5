"""Files that say what they are. Those under data/files were written by the real tools."""

import json
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from scipy import sparse

import lopcc
import sicsim
from sicsim.files.formats.reading import Hints
from sicsim.files.matrices.contents import matrices_in
from tests.support import CASES_FOLDER

RHO = np.array([[4, 0.2], [0.2, 1]])
SKEW = np.array([[4.5, 0, 0.125], [0.5, 2, 0.75], [0, 1.5, 3.25]])
COST = 0.63095734448


@pytest.mark.parametrize(
    ("name", "cost", "variable"),
    [
        ("octave_two_variables.mat", COST, "rho"),
        ("octave_sparse.mat", COST, None),
        ("octave_diagonal.mat", 0.473218, None),
        ("octave_rho_and_scalar.mat", 1.059376, "rho"),
        ("two_users.mtx", COST, None),
        ("sparse_rho_and_positions.mat", COST, "rho"),
        ("cell_rho_and_positions.mat", COST, "rho"),
        ("whole.mat", 3.37159665667, None),
        *((f"libreoffice.{ending}", COST, None) for ending in ("xlsx", "ods", "xls")),
    ],
)
def test_the_right_value(cli, name, cost, variable):
    answer = json.loads(cli("solve", CASES_FOLDER / name, "--json").stdout.splitlines()[0])
    assert (answer["cost"], answer.get("variable")) == (pytest.approx(cost, rel=1e-6), variable)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("scale_factor.txt", "1e3"),
        ("empty_last_column.csv", "column 3 is empty"),
        ("one_bit_damaged.mat", "checksum"),
    ],
)
def test_refusals(cli, name, message):
    result = cli("solve", CASES_FOLDER / name)
    assert (result.exit_code, result.stdout, message in result.stderr) == (2, "", True)


@pytest.mark.parametrize("name", ["octave_everything.txt", "octave_everything_v7.mat"])
def test_every_kind_of_octave_variable(name):
    path = CASES_FOLDER / name
    for variable, factors in {
        None: [1],
        "s": [1],
        "sp": [1],
        "c": [1, 2],
        "sa": [1, 2],
        "nd": [1, 2, 3],
    }.items():
        assert np.allclose(
            sicsim.read_rho(path, variable=variable), np.multiply.outer(factors, RHO)
        )
    for variable in ("z", "zs"):
        assert sicsim.read_channels(path, variable=variable)[0].T.tolist() == [[1 + 2j, 3], [4, 5j]]
    with pytest.raises(sicsim.InputError, match="not numbers"):
        sicsim.read_rho(path, variable="t")
    with pytest.raises(lopcc.InputError):
        lopcc.read_problem(path)


@pytest.mark.parametrize(
    "name",
    [
        "octave_everything.txt",
        "octave_everything_v7.mat",
        "two_users.mtx",
        "libreoffice.xlsx",
        "libreoffice.ods",
    ],
)
def test_any_damage_gives_a_result_or_our_error(name):
    generator, content = np.random.default_rng(0), (CASES_FOLDER / name).read_bytes()
    for _ in range(150):
        data, start = bytearray(content), generator.integers(len(content))
        data[start : start + generator.integers(3)] = generator.bytes(generator.integers(3))
        for found in matrices_in("f", bytes(data), Hints()):
            if isinstance(found, sicsim.InputError):
                assert str(found).startswith("f")
            elif not name.endswith((".txt", ".mtx")):  # these have checksums
                assert np.allclose(found.grid.values / found.grid.values[1, 1], RHO)


def save_v73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def as_sparse(file):
    group, matrix = file.create_group("rho"), sparse.csc_array(SKEW)
    group.attrs["MATLAB_sparse"] = 3
    group["data"], group["ir"], group["jc"] = matrix.data, matrix.indices, matrix.indptr


def as_cell(file):
    file["#refs#/a"] = SKEW.T
    file.create_dataset("rho", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)


@pytest.mark.parametrize(
    "fill",
    [
        lambda file: file.update(rho=SKEW.T),
        lambda file: file.update({"s/rho": SKEW.T, "x": np.eye(2)}),
        as_sparse,
        as_cell,
    ],
)
def test_matlab_7_3(tmp_path, fill):
    save_v73(tmp_path / "f.mat", fill)
    assert np.array_equal(sicsim.read_rho(tmp_path / "f.mat"), [SKEW])


def test_a_7_3_file_that_matlab_wrote():
    path = Path(scipy.io.matlab.__file__).parent / "tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.is_file():
        pytest.skip("this SciPy is installed without its test data")
    assert np.allclose(sicsim.read_channels(path), np.arange(9).reshape(1, 9, 1) * np.pi / 4)


def test_a_7_3_file_is_not_unpacked_past_the_limit(tmp_path):
    save_v73(tmp_path / "f.mat", lambda file: file.create_dataset("rho", (10**5, 10**5), float))
    with pytest.raises(sicsim.InputError, match="over the limit"):
        sicsim.read_rho(tmp_path / "f.mat")


@pytest.mark.parametrize("matrix", [SKEW, SKEW + SKEW.T])
@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_matrix_market(tmp_path, matrix, form):
    scipy.io.mmwrite(tmp_path / "f.mtx", form(matrix))
    assert np.array_equal(sicsim.read_rho(tmp_path / "f.mtx"), [matrix])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"C1": "=1/3"}, "no saved value"),
        ({"C1": "#DIV/0!"}, "formula failed"),
        ({"XFD1048576": 1}, "over the limit"),
        ({"A4": "all x 1e-3"}, "scale factor"),
    ],
)
def test_sheets(tmp_path, cells, message):
    book, path = openpyxl.Workbook(), tmp_path / "f.xlsx"
    book.create_sheet("notes", 0).append(["measured in", 2004])
    for row in RHO.tolist():
        book["Sheet"].append(row)
    book.save(path)
    assert np.array_equal(sicsim.read_rho(path), [RHO])
    for place, value in cells.items():
        book["Sheet"][place] = value
    book.save(path)
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.read_rho(path)


BODY = "4 0.2\n0.2 1\n"
MARKET = "%%MatrixMarket matrix coordinate real general\n2 2 2\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"{above}\n{BODY}", "scale factor")
            for above in ("1000 *", "# scale: 1e-3", "Values (x 10^3)", "% divided by 16")
        ),
        (f"rho = [\n{BODY}] / 1000;\n", "scale factor"),
        (f"rho = [\n{BODY}].^2;\n", "computes"),
        (f"rho = [\n{BODY}];\nrho = rho';\n", "computes"),
        (f"rho in dB\n{BODY}", "in dB"),
        (f"near mid far\n{BODY}3 5\n", "column 3 is empty"),
        (f"u1 u2 u3 u4\n{BODY}", "column 3 is empty"),
        (f"first 7 5\n{BODY}", "before a whole row"),
        ("1 1 4\n2 1 0.2\n1 2 0.2\n2 2 1\n", "triplets"),
        ("be75\n3\n0 5 2\n1 0 7\n4 3 0\n", "LOLIB"),
        ("3\n0 5 2 1 0\n7 4 3 0\n", "LOLIB"),
        (MARKET + "1 1 4,5\n2 2 1\n", "no real entry"),
        (MARKET + "1 1 4\n1 1 1\n", "twice"),
        (MARKET + "1 1 4\n", "promises 2"),
        ("# name: rho\n# type: matrix\n# rows: 3\n# columns: 2\n" + BODY, "promises 6"),
        (
            "# name: rho\n# type: matrix\n# rows: 3\n# columns: 2\n" + BODY + "3 5\n",
            "must be square",
        ),
    ],
)
def test_dropped_text_never_carries_meaning(cli, text, message):
    Path("f.txt").write_text(text)
    result = cli("solve", "f.txt")
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    "title",
    [
        "rho, 2 x 2",
        "# spreading factor 16, target 10 dB, N0 = 1e-3",
        "Run of 3/10/2004",
        "**** 1000 drops ****",
        "rho [linear]",
    ],
)
def test_harmless_titles_pass(tmp_path, title):
    (tmp_path / "f.txt").write_text(f"{title}\n{BODY}")
    assert np.array_equal(sicsim.read_rho(tmp_path / "f.txt"), [RHO])


def test_nothing_else_is_taken_when_a_rho_exists(tmp_path):
    scipy.io.savemat(tmp_path / "f.mat", {"rho": "see the other file", "x": RHO})
    np.savez(tmp_path / "f.npz", rho="text", x=RHO)
    for name in ("f.mat", "f.npz"):
        with pytest.raises(sicsim.InputError, match=r"rho: .* not numbers"):
            sicsim.read_rho(tmp_path / name)


def test_a_folder_of_two_kinds_gets_a_note(cli):
    Path("a.txt").write_text(BODY)
    Path("b.txt").write_text(BODY + "3 5\n")
    for command in (["solve"], ["table1", "--method", "exact"]):
        assert "b.txt is read as costs and weights" in cli(*command, ".").stderr
