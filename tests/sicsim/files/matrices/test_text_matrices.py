import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io import savemat

import lopcc
import sicsim
from benchmarks.published import instances
from sicsim.files.accounts import Report
from sicsim.files.formats.reading import Hints
from sicsim.files.matrices.contents import Matrix, matrices_in
from sicsim.files.matrices.finding import scan, scan_cases
from tests.support import UMTS, needs_data, published

RHO = np.array([[4.5, 0.25, 1e-3], [0.5, 2e5, 0.75], [2e-120, 1.5, 3.25]])  # not symmetric
SYMMETRIC = RHO + RHO.T
COSTS = np.vstack([RHO, [0.5, 0.25, 2]])


def table(matrix=RHO, separator=" ", spell=repr, label=lambda row: []):
    rows = [[*label(k), *map(spell, row)] for k, row in enumerate(matrix.tolist())]
    return "".join(separator.join(row) + "\n" for row in rows)


def gams(matrix=RHO, width=2):
    text = "****rho.txt****\n"
    for start in range(0, len(matrix), width):
        block = matrix[:, start : start + width]
        text += f"\ntable D{start}(ii,jj) cost coefficients\n    "
        text += "  ".join(f"i{start + k + 1}" for k in range(block.shape[1])) + "\n"
        text += table(block, "   ", "{:.16E}".format, lambda row: [f"i{row + 1}"])
    return text[:-1] + "  ;\n"


def comma(value):
    return repr(value).replace(".", ",")


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def read(content, **hints):
    data = content.encode() if isinstance(content, str) else content
    found = list(matrices_in("f", data, Hints(**hints)))
    for each in found:
        if isinstance(each, Exception):
            raise each
    return found


FORMS = {
    "spaces": table(),
    "tabs": table(separator="\t"),
    "runs of tabs": table(separator="\t\t"),
    "csv": table(separator=","),
    "csv with spaces": table(separator=", "),
    "quoted": table(separator=",", spell='"{}"'.format),
    "semicolons": table(separator=";", spell=comma),
    "commas and spaces": table(spell=comma),
    "quoted commas": table(separator=",", spell=lambda value: f'"{comma(value)}"'),
    "thousands": table(separator=";", spell=comma).replace("200000,0", "200.000,0"),
    "fortran": table(spell="{:.6E}".format).replace("E-120", "-120").replace("E", "D"),
    "long exponents": table(spell="{:.6E}".format).replace("E+0", "E+00"),
    "comments": "# rho\n\n% more\n" + table().replace("\n", "  # a row\n\n"),
    "title": "Matrix 3 of run 7\n" + table() + "Source: the second test bed\n",
    "size line": "3\n" + table(),
    "padded": "rho,,,\n,,,\n" + table(separator=",").replace("\n", ",\n") + ",,,\n",
    "header": "a,b,c\n" + table(separator=","),
    "labels": table(label=lambda row: [f"u{row}"]),
    "two-word labels": table(label=lambda row: [f"User {row + 1}"]),
    "numbered rows": table(label=lambda row: [str(row + 1)]),
    "header and labels": "user;a;b;c\n" + table(RHO, ";", comma, lambda row: [f"user {row}"]),
    "pandas": ",0,1,2\n" + table(separator=",", label=lambda row: [str(row)]),
    "pandas with tabs": "\t0\t1\t2\n" + table(separator="\t", label=lambda row: [str(row)]),
    "named corner": "user,1,2,3\n" + table(separator=",", label=lambda row: [str(row + 1)]),
    "r": '"V1" "V2" "V3"\n' + table(label=lambda row: [f'"{row + 1}"']),
    "matlab code": "rho = [" + table().replace("\n", ";\n")[:-2] + "];\n",
    "gams": gams(),
    "gams in one block": gams(width=9),
    "gams by column": gams(width=1),
    "gams with commas": gams().replace(".", ","),
    "npy": saved(np.save, RHO),
    "npy in fortran order": saved(np.save, np.asfortranarray(RHO).astype(">f8")),
    "npz": saved(np.savez_compressed, x=RHO, n=3, name="run"),
    "mat": saved(savemat, {"R": RHO, "n": 3, "name": "run"}),
    "mat v7": saved(savemat, {"rho": RHO, "other": SYMMETRIC}, do_compression=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rho(form):
    (matrix,) = read(FORMS[form])
    assert (matrix.kind, matrix.grid.values.tolist()) == ("rho", RHO.tolist())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("form", ["header and labels", "gams"])
def test_encodings_and_line_ends(encoding, line_end, form):
    text = ("Matrice d'interférence\n" + FORMS[form]).replace("\n", line_end)
    assert read(text.encode(encoding))[0].grid.values.tolist() == RHO.tolist()


@pytest.mark.parametrize("header", ["0,1,2\n", "1,2,3\n", "0.0,1.0,2.0\n"])
def test_a_counting_header_is_never_silently_a_row_of_costs(header):
    assert read(header + table(SYMMETRIC, ","))[0].grid.values.tolist() == SYMMETRIC.tolist()
    text = header + table(RHO, ",")
    with pytest.raises(lopcc.InputError, match="--kind rho or --kind costs"):
        read(text)
    assert read(text, kind="rho")[0].grid.values.tolist() == RHO.tolist()
    assert (
        read(text, kind="costs")[0].problem(sicsim.Radio(), None).weights.tolist()
        == RHO[2].tolist()
    )


def test_costs_and_weights(tmp_path):
    (tmp_path / "f").write_text("a b c\n" + table(COSTS))
    problem = lopcc.read_problem(tmp_path / "f")
    assert (problem.costs[0, 1], problem.weights.tolist()) == (0.25, [0.5, 0.25, 2])
    assert np.isinf(read(table(COSTS))[0].problem(sicsim.Radio(), None).limits).all()


def test_an_unsure_decimal_mark_is_settled_by_the_flag():
    text = "1,234;2,500\n2,500;7,125\n"
    with pytest.raises(lopcc.InputError, match=r"line 1: '1,234' .* --decimal comma"):
        read(text)
    assert read(text, decimal="comma")[0].grid.values[0, 0] == 1.234
    assert read(text, decimal="point")[0].grid.values[0, 0] == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3\n4 5\n6 7 8\n", "row 2, column 3 (line 2): a cell is empty or missing"),
        ("5 2\n4 5 6\n6 7 8\n", "row 1, column 3"),
        ("5 2 3\n4 5 6 7\n6 7 8\n", "row 2, column 4 (line 2): a cell too many"),
        ("5,2,3\n4,,6\n6,7,8\n", "row 2, column 2 (line 2): the cell is empty"),
        (",5,3\n4,5,6\n6,7,8\n", "row 1, column 1 (line 1): the cell is empty"),
        ("5\t2\t3\n4\t\t6\n6\t7\t8\n", "row 2, column 2 (line 2): the cell is empty"),
        ("# a\n5 2\n4 NaN\n", "row 2, column 2 (line 3): 'NaN' is not a finite number"),
        ("#N/A,2\n4,5\n1,1\n", "row 1, column 1"),
        ("5 x 3\n4 5 6\n6 7 8\n1 1 1\n", "row 1, column 2 (line 1): 'x' is not a number"),
        ("x 5 3\n4 5 6\n6 7 8\n1 1 1\n", "row 1, column 1 (line 1): 'x' is not a number"),
        ("5 1e999\n4 5\n", "row 1, column 2 (line 1): inf is not a finite number"),
        ("5 -2\n4 5\n", "row 1, column 2 (line 1): -2 is negative"),
        ("5 2\n4+1i 5\n", "row 2, column 1 (line 2): '4+1i' is complex"),
        ("5 2\n4 0\n", "row 2, column 2 (line 2): 0 is on the diagonal"),
        ("5 2 4 4\n4 5 1 1\n", "2 rows of 4 numbers"),
        (table(SYMMETRIC) + "7.5 8 9\n", "a row too many"),
        ("1.0e+03 *\n" + table(), "MATLAB's display is rounded"),
        (",b,a\na,1.5,2\nb,3,4\n", "another order than the rows"),
        ("", "no rows of numbers"),
        (gams().replace("i2   7.5", "i1   7.5"), "row 1, column 3: the entry is given twice"),
        (gams().partition("\ntable D2")[0], "row 1, column 3: the entry is missing"),
        (gams()[:-9], "cut short"),
        (saved(np.save, RHO + np.eye(3, k=1) * 1j), "row 1, column 2: 0.25+1j is complex"),
        (saved(savemat, {"rho": RHO * 1j}), "row 1, column 1: 0+4.5j is complex"),
        (saved(np.save, np.ones(4)), "neither a matrix nor a stack"),
        (saved(np.savez, a=RHO, b=RHO), "--variable"),
        (saved(np.save, np.stack([RHO] * 3)), "--stack-axis"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM", "cannot be read as a MATLAB v7.3 file"),
        (zipped({"[Content_Types].xml": ""}), "cannot be read as a spreadsheet"),
        ("1 " * 5_000, "over the limit of 2,000"),
        ("1\n" * 5_000, "over the limit of 2,000"),
        (
            saved(np.save, RHO).replace(b"(3, 3), }" + b" " * 10, b"(999999, 999999), }"),
            "too short",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "binary",
)
def test_bad_files_are_refused_with_the_place(content, message):
    with pytest.raises(lopcc.InputError) as raised:
        read(content)
    assert str(raised.value).startswith("f: ") and message in str(raised.value)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    held = np.array([Marker()])
    for content in (saved(np.save, held), saved(np.savez, rho=held), pickle.dumps(Marker())):
        with pytest.raises(lopcc.InputError):
            read(content)
    assert not (tmp_path / "unpickled").exists()


def test_stacks():
    stack = np.stack([SYMMETRIC, 2 * SYMMETRIC, 3 * SYMMETRIC + 1])
    for count in (2, 3):
        layers = stack[:count]
        for content in (saved(np.save, layers), saved(savemat, {"rho": np.dstack(layers)})):
            found = read(content)
            assert [each.name for each in found] == [f"f[{k}]" for k in range(count)]
            assert np.array_equal([each.grid.values for each in found], layers)
    assert (
        read(saved(np.save, np.dstack([RHO] * 3)), stack_axis="last")[2].grid.values.tolist()
        == RHO.tolist()
    )


def test_size_limits_come_before_reading(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(300 * 2**20)
    small = zipped({"rho1.txt": "1"})
    at = small.rindex(b"PK\x01\x02") + 24  # where the directory states the unpacked size
    (tmp_path / "a.zip").write_bytes(small[:at] + (2**30).to_bytes(4, "little") + small[at + 4 :])
    for name in ("large", "a.zip"):
        with pytest.raises(lopcc.InputError, match="over the limit of 256 MiB"):
            sicsim.read_rho(tmp_path / name)


def test_folders_and_zips_sort_naturally_and_go_on_past_a_bad_file(tmp_path):
    files = {f"x/500_mat_scra_1_asy_0/rho{k}.txt": gams(RHO * k) for k in (10, 2, 1)}
    files |= {
        "x/500_mat_scra_1_asy_0/rho3.txt": "?",
        "__MACOSX/._rho1.txt": "?",
        "x/README.md": "?",
    }
    (tmp_path / "all.zip").write_bytes(zipped(files))
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        archive.extractall(tmp_path / "folder")
    for path in (tmp_path / "all.zip", tmp_path / "folder"):
        found = [
            m.grid.values[0, 0] / 4.5 if isinstance(m, Matrix) else None
            for m in scan(path, Hints())
        ]
        assert found == [1, 2, None, 10]
        assert list(scan_cases(path, Hints(), Report("all"))) == ["sync-scrambled"]


@needs_data
def test_the_published_files():
    for row in published()[::50]:
        assert np.array_equal(sicsim.read_rho(UMTS / row["file"])[0], row["rho"])
    small = [path for name, path in instances("random").items() if name.startswith("t1d35")]
    paths = [*instances("lolib").values(), *small, *list(instances("umts/tipo11").values())[:25]]
    assert len(paths) > 80
    for path in paths:
        (matrix,) = scan(path, Hints())
        assert matrix.kind == "costs" and np.array_equal(matrix.grid.values, np.loadtxt(path))


def with_commas(rho):
    return table(rho, ";", lambda value: f"{value:.16e}".replace(".", ",")).encode("utf-16")


POSITIVE = st.floats(1e-300, 1e300)
WRITERS = [
    table,
    gams,
    lambda rho: table(rho, ","),
    with_commas,
    lambda rho: saved(np.savetxt, rho, header="rho"),
    lambda rho: saved(np.savez, rho),
    lambda rho: saved(savemat, {"x": rho}, do_compression=True),
]


@settings(max_examples=300)
@given(
    st.integers(1, 6).flatmap(lambda n: arrays(float, (n, n), elements=POSITIVE)),
    st.sampled_from(WRITERS),
)
def test_what_is_written_reads_back(rho, write):
    decimal = "comma" if write is with_commas and len(rho) == 1 else None  # 1,5 may be two cells
    assert np.array_equal(read(write(rho), kind="rho", decimal=decimal)[0].grid.values, rho)


def assert_result_or_our_error(data):
    for found in matrices_in("f", data, Hints()):
        if isinstance(found, Matrix):
            assert np.isfinite(found.grid.values).all()
        else:
            assert isinstance(found, lopcc.InputError) and str(found).startswith("f")


@settings(max_examples=500)
@given(st.binary(max_size=200) | st.text(' \t\n\r,;.-+eiD0123"#[]|a', max_size=60).map(str.encode))
def test_any_bytes_give_a_result_or_our_error(data):
    assert_result_or_our_error(data)


@pytest.mark.parametrize("form", FORMS)
def test_any_damage_gives_a_result_or_our_error(form):
    generator, content = np.random.default_rng(0), FORMS[form]
    for _ in range(150):
        data = bytearray(content.encode() if isinstance(content, str) else content)
        for _ in range(generator.integers(1, 4)):
            start = generator.integers(len(data))
            data[start : start + generator.integers(3)] = generator.bytes(generator.integers(3))
        assert_result_or_our_error(bytes(data))
