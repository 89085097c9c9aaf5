"""Channels as people have them, and the line that says what was taken and what was left."""

import json
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import xlwt
from scipy.io import savemat

import sicsim
from tests.support import CASES_FOLDER

CASES = CASES_FOLDER.parent / "cases"
SOLVE = "--kind channels --filter mmse --noise-density 0.1 --json"
A, B = (3, 1.8276), (2, 1.3802)
H = np.array([[0.6 - 0.7j, 0.1 + 0.4j], [-0.3 + 0.2j, 0.9 + 0.5j], [0.45 + 0.85j, -0.2 - 0.35j]])


def solved(cli, words):
    name, *flags = words.split()
    result = cli("solve", CASES / name, *flags)
    return [json.loads(line) for line in result.stdout.splitlines()], result


def from_text(tmp_path, text, axes=None):
    (tmp_path / "h.csv").write_text(text)
    return sicsim.read_channels(tmp_path / "h.csv", axes)[0].T


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("cell_by_user.mat --axes user,antenna", A),
        ("parts_in_columns.csv", A),
        ("parts_in_columns.csv --axes antenna,user,part", A),
        ("parts_apart.npz --variable H,H_imag", A),
        ("parts_last.npy --axes antenna,user,part", B),
        ("users_in_rows.csv", A),
        ("bare_j.csv", (3, 5.0577)),
        ("vector_and_positions.mat", (3, 196.23)),
        ("seven_axes.npy --axes drop,antenna,user", A),
        ("cell_of_structs.mat --variable channel --axes user,antenna", A),
        ("julia.txt", B),
    ],
)
def test_the_right_channels_are_solved(cli, words, expected):
    (answer,), result = solved(cli, f"{words} {SOLVE}")
    assert (answer["n"], answer["cost"]) == pytest.approx(expected, rel=5e-5)
    (line,) = [line for line in result.stderr.splitlines() if line.startswith("note")]
    assert f"1 drop x {expected[0]} users" in line and "complex, gains from" in line


@pytest.mark.parametrize(
    ("words", "costs"),
    [
        ("octave_sorted.mat", [1.9582098, 1.3846634]),
        ("true_numbers.xlsx --decimal comma", [0.9183394]),
        ("error_on_other_sheet.xlsx --variable rho", [1.7610356]),
    ],
)
def test_the_right_rho_is_solved(cli, words, costs):
    assert [each["cost"] for each in solved(cli, f"{words} --json")[0]] == pytest.approx(costs)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"parts_apart.npz {SOLVE}", "H,H_imag"),
        (f"header_db.csv {SOLVE}", "in dB"),
        (f"ray_list.txt {SOLVE}", "count of paths"),
        (f"users_in_rows.csv --axes antenna,user {SOLVE}", "contradicts the labels"),
        (f"parts_in_columns.csv --axes antenna,part,user {SOLVE}", "pairs the parts otherwise"),
        (f"paths_and_delays.npz --axes path {SOLVE}", "go together"),
        ("failed_cells.xls", "sheet Sheet1: cell C1: its formula failed"),
    ],
)
def test_refusals(cli, words, message):
    answers, result = solved(cli, words)
    assert (answers, result.exit_code, message in result.stderr) == ([], 2, True)


@pytest.mark.parametrize(
    "name", ["octave_hdf5.h5", "cpp.txt", "octave_cells.mat", "octave_cells.txt"]
)
def test_files_that_octave_and_cpp_wrote(name):
    if "cells" not in name:
        assert np.allclose(sicsim.read_channels(CASES_FOLDER / name), [H.T])
    for variable in ("G", "nest", "s.h") if "cells" in name else ():
        found = sicsim.read_channels(CASES_FOLDER / name, "drop,user,antenna", variable=variable)
        assert np.allclose(found, [H.T, 2 * H.T])


def test_plain_hdf5_and_parts_in_two_sheets(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["run/H"], file["run/positions"] = H, np.ones((2, 3))
    book = openpyxl.Workbook()
    for title, part in (("re", H.real), ("im", H.imag)):
        sheet = book.create_sheet(title)
        for row in part.tolist():
            sheet.append(row)
    book.save(tmp_path / "h.xlsx")
    assert np.array_equal(sicsim.read_channels(tmp_path / "h.h5"), [H.T])
    assert np.array_equal(sicsim.read_channels(tmp_path / "h.xlsx", variable="re,im"), [H.T])


@pytest.mark.parametrize(
    "text",
    [
        "(1,2),(3,-4)\n(0,1),(5,0)\n",
        "ComplexF64[1.0 + 2.0im 3.0 - 4.0im; 0.0 + 1.0im 5.0 + 0.0im]\n",
        "2\u00d72 Matrix{ComplexF64}:\n 1.0+2.0im  3.0-4.0im\n 0.0+1.0im  5.0+0.0im\n",
        "1.0f0 + 2.0f0im\t3.0f0 - 4.0f0im\n0.0f0 + 1.0f0im\t5.0f0 + 0.0f0im\n",
        "h1_real,h2_real,h1_imag,h2_imag\n1,3,2,-4\n0,5,1,0\n",
        "# re im re im\n1 2 3 -4\n0 1 5 0\n",
        "UE 1,1+2j,j\nUE 2,3-4j,5\n",
        ",rx1,rx2\ntx1,1+2j,j\ntx2,3-4j,5\n",
        "h[0],h[1]\n1+2I,3-4I\n1I,5\n",
        "# 2 users, 2 antennas, SNR 10 dB\n1+2j,3-4j\nj,5\n",
    ],
)
def test_text_in_other_spellings_and_layouts(tmp_path, text):
    assert from_text(tmp_path, text).tolist() == [[1 + 2j, 3 - 4j], [1j, 5]]


@pytest.mark.parametrize(
    ("above", "message"),
    [
        ("Gewinn 1 [Np],Gewinn 2 [Np]", "more than a name"),
        ("gain_dB_1,gain_dB_2", "in dB"),
        ("# Pegel, alle Werte dB", "in dB"),
        ("|h1|^2,|h2|^2", "more than a name"),
        ("Betrag1,Winkel1", "several parts"),
        ("magnitude,phase", "parts or quantities"),
        ("I,Q", "parts or quantities"),
        ("# users x antennas", "--axes"),
        ("# one row for each user", "--axes"),
        ("tap1,tap2", "--axes"),
        ("0.5dB,0.7dB", "is no label|in dB"),
    ],
)
def test_text_that_gives_parts_units_or_axes_is_not_dropped(tmp_path, above, message):
    with pytest.raises(sicsim.InputError, match=message):
        from_text(tmp_path, f"{above}\n0.5,0.25\n0.75,1.5\n2.5,3.5\n")


def test_a_cell_that_could_be_a_number_is_no_label(tmp_path):
    with pytest.raises(sicsim.InputError, match="may be a number"):
        from_text(tmp_path, "j0.5,1,2.5\nj0.7,3,1+1j\n")


def test_axes_of_length_one_and_several_axes_of_drops():
    assert sicsim.read_channels(CASES / "one_tap.mat", "user,antenna,tap").shape == (1, 4, 3, 1)
    steps = np.arange(48).reshape(2, 3, 2, 4) * 1j
    found = sicsim.read_channels(steps, "drop,user,antenna,drop")
    assert found.shape == (8, 3, 2) and np.array_equal(found[5], steps[1, :, :, 1])
    with pytest.raises(sicsim.InputError, match=r"may be \(4, 1, 3\) or \(4, 3, 1\)"):
        sicsim.read_channels(np.ones((4, 1, 3, 1)), "drop,user,antenna")


def test_paths_are_sampled_through_a_raised_cosine(tmp_path):
    with pytest.warns(UserWarning, match="left out: 'tau'"):
        sicsim.read_channels(CASES / "paths_and_delays.npz", "tap", variable="a")
    taps = sicsim.read_channels(CASES / "paths_and_delays.npz", "path", delays="tau")
    assert np.sum(abs(taps) ** 2) == pytest.approx(0.295, abs=5e-4)

    # As Sionna has them, with as many antennas as users, and a padded path at the delay -1.
    generator = np.random.default_rng(0)
    a = generator.normal(size=(2, 1, 3, 3, 1, 4, 2, 2)).view(complex)[..., 0]
    tau = generator.uniform(1e-6, 2e-6, (2, 1, 3, 4))
    a[..., 3, :], tau[..., 3] = 0, -1
    np.savez(tmp_path / "cir.npz", a=a, tau=tau)
    found = sicsim.read_channels(tmp_path / "cir.npz", "drop,antenna,user,path,drop", delays="tau")
    chips = (tau[1, 0, 2, :3] - tau[1, 0, 2, :3].min()) * 3.84e6
    t = np.arange(found.shape[3])[:, None] - 6 - chips
    pulses = np.sinc(t) * np.cos(np.pi * 0.22 * t) / (1 - (0.44 * t) ** 2)
    assert found.shape[:3] == (4, 3, 3)
    assert found[3, 2, 0] == pytest.approx(pulses @ a[1, 0, 0, 2, 0, :3, 1])
    with pytest.raises(sicsim.InputError, match="in seconds"):
        sicsim.read_channels([1, 1j], "path", delays=[0, 130])


def test_a_run_takes_paths_and_a_reference_loss(cli, no_figures, rows_of):
    paths = np.random.default_rng(0).normal(size=(3, 2, 4, 2)).view(complex)[..., 0]
    np.savez("h.npz", a=paths, tau=np.arange(4) * 1e-7)
    words = "run quick --channels h.npz --axes drop,user,path --delays tau --workers 1"
    keys = ["--set=users=2", "--set=noise_dbm=-103", "--set=max_power_dbm=21"]
    for loss in (0, 100):
        done = cli(*words.split(), *keys, f"--set=reference_loss_db={loss}", "--out", loss)
        assert done.exit_code == 0
    near, far = (float(rows_of(Path(k, "summary.csv"))[0]["mean_power_dbm"]) for k in ("0", "100"))
    assert far - near == pytest.approx(100)


def test_the_line_quotes_what_was_left_out_once_for_a_folder(cli):
    Path("rho").mkdir()
    for k in range(3):
        Path(f"rho/{k}.csv").write_text("# Werte in Neper\n,a,b\nnear,100,0.2\nfar,0.2,1\n")
    savemat("rho/3.mat", {"rho": np.eye(2), "rho_old": np.eye(2)})
    result = cli("solve", "rho", "--json")
    assert len([json.loads(line) for line in result.stdout.splitlines()]) == 4
    assert [line for line in result.stderr.splitlines() if line.startswith("note")] == [
        "note: rho: rho: 4 matrices of rho, 2 users, real, gains from 0.0 to 10.0 dB; left out: "
        "'# Werte in Neper', ',a,b', 'near, far', 'rho_old'"
    ]
    with pytest.warns(UserWarning, match="all are real"):
        sicsim.read_channels(np.eye(2))


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_a_number_stays_a_number_and_only_the_chosen_sheet_matters(ending):
    """LibreOffice wrote these. The cells are shown as a date, a time, a percentage and hours."""
    path = CASES_FOLDER / f"number_formats.{ending}"
    assert sicsim.read_rho(path, decimal="comma")[0].tolist() == [[4.125, 0.2], [0.2, 1.5]]
    with pytest.raises(sicsim.InputError, match="sheet notes: cell A1: its formula failed"):
        sicsim.read_rho(path, variable="notes")


def test_text_cells_take_the_mark_and_a_date_alone_is_a_title(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("rho")
    sheet.write(0, 0, 45_000, xlwt.easyxf(num_format_str="yyyy-mm-dd"))
    for place, value in np.ndenumerate(np.array([[4.125, "0,25"], [0.25, 1]], dtype=object)):
        sheet.write(place[0] + 1, place[1], value)
    book.save(tmp_path / "f.xls")
    assert sicsim.read_rho(tmp_path / "f.xls")[0].tolist() == [[4.125, 0.25], [0.25, 1]]


def test_octave_text_with_odd_types_a_broken_variable_or_no_last_line_end(tmp_path):
    text = (CASES_FOLDER / "octave_odd_types.txt").read_text()
    broken = "# name: x\n# type: matrix\n# rows: 2\n# columns: 2\n 1 oops\n"
    (tmp_path / "f.txt").write_text(broken + text.rstrip())
    with pytest.warns(UserWarning, match="no line end"):
        assert sicsim.read_rho(tmp_path / "f.txt")[0].tolist() == [[4, 0.2], [0.2, 1]]
    assert len(sicsim.read_rho(tmp_path / "f.txt", variable="z")) == 2
    with pytest.raises(sicsim.InputError, match="line 1: x: its header promises 4"):
        sicsim.read_rho(tmp_path / "f.txt", variable="x")
