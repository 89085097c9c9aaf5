"""Files as ray tracers, Octave, h5py and other systems' spreadsheets write them."""

import tracemalloc
import unicodedata

import h5py
import numpy as np
import pytest
import scipy.io

import sicsim
from tests.support import STORED_DATA

CASES = STORED_DATA / "cases"
PATHS = "user,antenna,path"


def random_paths(counts):
    generator = np.random.default_rng(1)
    amplitudes = generator.normal(size=(len(counts), 2, max(counts), 2)).view(complex)[..., 0]
    delays = generator.uniform(0, 2e-6, (len(counts), max(counts)))
    absent = np.arange(max(counts)) >= np.array(counts)[:, None]
    return amplitudes, delays, absent


@pytest.mark.parametrize("shape", [(1, 2, 4, 3, 1, 5, 1), (2, 2, 4, 3, 1, 5, 1)])
def test_sionnas_paths_with_two_receivers_are_refused_or_named_in_full(shape):
    a = np.random.default_rng(0).normal(size=shape) * 1j
    tau = np.random.default_rng(0).uniform(0, 1e-6, (shape[0], 2, 3, 5))
    with pytest.raises(sicsim.InputError, match="drop for further receivers"):
        sicsim.read_channels(a, "drop,antenna,user,path,drop", delays=tau)
    both = sicsim.read_channels(a, "drop,drop,antenna,user,path,drop", delays=tau)
    first = sicsim.read_channels(a[:, :1], "drop,antenna,user,path,drop", delays=tau[:, :1])
    assert both.shape[:3] == (2 * shape[0], 3, 4)
    assert np.allclose(both[0, ..., : first.shape[3]], first[0])


def test_paths_padded_with_nan_are_absent_but_a_nan_with_a_delay_is_refused():
    a, tau, absent = random_paths([2, 4, 3])
    right, padded = sicsim.read_channels(a * ~absent[:, None], PATHS, delays=tau), a.copy()
    padded[np.broadcast_to(absent[:, None], a.shape)] = np.nan
    found = sicsim.read_channels(padded, PATHS, delays=np.where(absent, np.nan, tau))
    assert np.array_equal(found, right)
    with pytest.raises(sicsim.InputError, match=r"user 0, antenna 0, path 2 .* not a finite"):
        sicsim.read_channels(padded, PATHS, delays=tau)


@pytest.mark.parametrize("counts", [[2, 4, 4], [1, 0, 3]])
def test_users_with_different_numbers_of_paths(tmp_path, counts):
    a, tau, absent = random_paths(counts)
    structs = np.zeros((1, 3), [("coeff", "O"), ("delay", "O")])
    for user, count in enumerate(counts):
        structs[0, user] = a[user][:, None, :count], tau[user, :count, None]
    scipy.io.savemat(tmp_path / "c.mat", {"c": structs})
    found = sicsim.read_channels(tmp_path / "c.mat", PATHS, variable="coeff", delays="delay")
    assert np.allclose(found, sicsim.read_channels(a * ~absent[:, None], PATHS, delays=tau))
    with pytest.raises(sicsim.InputError, match="have different shapes"):
        sicsim.read_channels(tmp_path / "c.mat", "user,antenna,tap", variable="coeff")


def test_octaves_struct_arrays_and_cells_in_hdf5():
    v7, hdf5 = (
        sicsim.read_channels(
            CASES / f"ragged_structs.{end}", PATHS, variable="coeff", delays="delay"
        )
        for end in ("mat", "h5")
    )
    assert np.array_equal(v7, hdf5) and v7[0, 0, :, 6] == pytest.approx(np.exp([1j, 2j]))
    assert [each.tolist() for each in sicsim.read_rho(CASES / "cell_rho.h5")] == [
        [[4, 0.2], [0.1, 1]],
        [[3, 0.2], [0.1, 1]],
    ]
    with pytest.raises(sicsim.InputError, match="save it with '-v7'"):
        sicsim.read_channels(CASES / "sparse_H.h5")


@pytest.mark.parametrize(
    "parts", [("Real", "Imag"), ("imaginary", "real"), ("RE", "IM"), ("I", "Q")]
)
def test_hdf5_by_its_own_path_and_with_named_parts(tmp_path, parts):
    h = np.random.default_rng(1).normal(size=(4, 3, 2)).view(complex)[..., 0]
    pairs = np.zeros(h.shape, [(name, "f8") for name in parts])
    real, imaginary = parts[::-1] if parts[1] == "real" else parts
    pairs[real], pairs[imaginary] = h.real, h.imag
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["cir/H"], file["pairs"] = h, pairs
    for variable in ("cir/H", "/cir/H", "pairs"):
        assert np.array_equal(sicsim.read_channels(tmp_path / "h.h5", variable=variable)[0], h.T)


def test_a_null_reference_and_a_range():
    assert sicsim.read_channels(CASES / "nullref.h5").shape == (1, 3, 2)
    found = sicsim.read_channels(CASES / "range.txt", "user,path", delays="tau")
    assert np.allclose(found, sicsim.read_channels([[1 + 1j, 2]], "user,path", delays=[0, 1e-7]))


def test_an_hdf5_file_is_closed_after_a_refusal():
    before = h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE)
    with pytest.raises(sicsim.InputError, match="choose one") as refusal:
        sicsim.read_rho(CASES / "two.h5")
    assert refusal.traceback and h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE) == before


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        (unicodedata.normalize("NFD", "Müller"), "utf-8"),
        (unicodedata.normalize("NFD", "ユーザー・\uff11"), "utf-8"),
        ("उपयोगकर्ता", "utf-8"),
        ("近端用户", "gbk"),
        ("ユーザー表", "shift_jis"),
        ("使用者功", "big5"),
        ("사용자", "cp949"),
        ("Bogotá", "mac_roman"),
    ],
)
def test_labels_as_other_systems_save_them(tmp_path, label, encoding):
    (tmp_path / "rho.csv").write_text(f"user,{label},b\n{label},4,0.2\nb,0.2,1\n", encoding)
    assert sicsim.read_rho(tmp_path / "rho.csv")[0].tolist() == [[4, 0.2], [0.2, 1]]


def test_sheets_without_cell_places_or_saved_values():
    assert sicsim.read_rho(CASES / "no_r_date.xlsx")[0].tolist() == [[4.123456789, 0.2], [0.1, 1.5]]
    with pytest.raises(sicsim.InputError, match="cell A3: its formula failed, or has no saved"):
        sicsim.read_rho(CASES / "formula.xls")


def test_many_small_chunks_are_read_in_slabs(tmp_path):
    h = np.arange(20_000).reshape(-1, 2, 1) * 1j + 1
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", data=h, chunks=(1, 2, 1))
    assert np.array_equal(sicsim.read_channels(tmp_path / "h.h5", "drop,user,antenna"), h)


def test_limits_count_the_complex_numbers_that_would_be_built():
    parts = np.broadcast_to(np.int8(1), (2**16, 32, 64, 2))
    with pytest.raises(sicsim.InputError, match="134,217,728 complex numbers is over the limit"):
        sicsim.read_channels(parts, "drop,user,antenna,part")


def test_long_spreads_of_many_paths_take_little_memory_or_are_refused():
    delays = np.random.default_rng(0).uniform(0, 2e-3, (1, 8, 500))
    tracemalloc.start()
    taps = sicsim.read_channels(np.full((1, 8, 500), 1j), PATHS, delays=delays[:, 0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8 and taps[0, 0, 3].sum() == pytest.approx(500j, rel=0.01)
    with pytest.raises(sicsim.InputError, match="taps each is over the limit"):
        sicsim.read_channels(np.full((9, 8, 500), 1j), PATHS, delays=delays[0])
