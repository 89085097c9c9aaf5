"""Compiled kernels are cached, and no damage to the cache gives a wrong one."""

import pytest

from tests.support import CASES_FOLDER, python


@pytest.mark.exhaustive
def test_a_damaged_cache_is_rebuilt(tmp_path):
    def cost():
        code = "import lopcc; print(lopcc.Problem([1, 2], [[0, 3], [1, 0]]).cost([0, 1]))"
        return python("-c", code, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).stdout

    assert cost() == "9.0\n"
    for pattern, damage in (
        ("*.nbi", lambda data: b""),
        ("*.nbc", lambda data: data[:900] + bytes(200) + data[1100:]),
    ):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damaged := damage(path.read_bytes()))
        assert cost() == "9.0\n" and path.read_bytes() != damaged


@pytest.mark.exhaustive
def test_a_failed_save_never_leaves_another_signatures_code(tmp_path):
    """The index is lost, and then the disk is full after the new index but before its data."""
    (tmp_path / "program.py").write_text("""
import errno, sys, numpy as np
from numba.core.caching import IndexDataCacheFile
from sicbase.jit import kernel
def full(*_):
    raise OSError(errno.EDQUOT, "Disk quota exceeded")
if "full" in sys.argv:
    IndexDataCacheFile._save_data = full
@kernel
def first(values):
    return values[0]
print(first(np.array([3], sys.argv[1])))
""")

    def run(*words):
        return python("program.py", *words, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    assert run("int64").stdout == "3\n"
    next(tmp_path.rglob("*.nbi")).unlink()
    failed = run("float64", "full")
    assert (failed.stdout, "cannot be saved (Disk quota" in failed.stderr) == ("3.0\n", True)
    assert run("float64").stdout == "3.0\n"


@pytest.mark.exhaustive
def test_kernels_run_uncached_if_numbas_internals_move(tmp_path):
    program = """
from numba.core.caching import IndexDataCacheFile
del IndexDataCacheFile.load
import lopcc
print(lopcc.Problem([1, 2], [[0, 3], [1, 0]]).cost([0, 1]))
"""
    done = python("-c", program, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert (done.stdout, done.stderr.count("Warning: the kernel cache does not")) == ("9.0\n", 1)
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize("words", [["solve", CASES_FOLDER / "whole.mat"], ["run", "quick"]])
def test_a_numba_that_may_not_compile_gets_one_line(tmp_path, words):
    done = python("-m", "sicsim", *words, cwd=tmp_path, NUMBA_DISABLE_JIT="1")
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "NUMBA_DISABLE_JIT" in line) == (2, True)


@pytest.mark.exhaustive
def test_a_constant_from_another_folder_is_in_the_digest(tmp_path):
    for folder in ("package", "package/kernels"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "__init__.py").touch()
    (tmp_path / "package/near.py").write_text("from package import far\nLANES = 2 * far.HALF\n")
    (tmp_path / "package/kernels/one.py").write_text(
        "from sicbase.jit import kernel\nfrom package.near import (\n    LANES,\n)\n"
        "@kernel\ndef lanes():\n    return LANES\n"
    )
    code = "from package.kernels.one import lanes; print(lanes())"
    for half in (8, 16):
        (tmp_path / "package/far.py").write_text(f"HALF = {half}\n")
        done = python("-c", code, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        assert done.stdout == f"{2 * half}\n", done.stderr
