"""What a file format or a disk cannot do is said, and nothing is lost."""

import errno
import os

import pytest

import sicsim


def test_an_export_too_large_for_matlab_is_refused_before_writing(
    tmp_path, small, no_figures, monkeypatch
):
    results = sicsim.run(small(), tmp_path / "run", workers=1)
    monkeypatch.setattr("sicsim.store.export.MAX_MATLAB_BYTES", 5_000)
    monkeypatch.setattr("sicsim.store.export.as_table", None)
    with pytest.raises(sicsim.InputError, match="export to CSV"):
        sicsim.export(results.folder, tmp_path / "x.mat")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.skipif(os.name != "posix", reason="needs fcntl")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_disk_without_locks(tmp_path, small, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.raises(sicsim.InputError, match=r"no file locks .* local disk"):
        sicsim.run(small(), tmp_path)
