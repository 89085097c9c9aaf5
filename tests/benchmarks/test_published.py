"""The published data is found in either layout."""

import pytest

from benchmarks import published

CLONE = "src/main/resources"
LAYOUTS = [
    ("data/umts", "data/lopcc/random", "data/lopcc/lolib", "data/lopcc/umts/tipo01"),
    (f"{CLONE}/Bertacco", *(f"{CLONE}/RMarti/{name}" for name in ("RND", "LOLIB", "tipo01"))),
]


@pytest.mark.parametrize("folders", LAYOUTS)
def test_the_setting_leads_to_every_set(tmp_path, monkeypatch, folders):
    names = "500_mat_scra_0_asy_0/rho1.txt", "t1d35.1", "be75eec", "mrho1.txt"
    files = [tmp_path / folder / name for folder, name in zip(folders, names, strict=True)]
    for file in files:
        file.parent.mkdir(parents=True)
        file.touch()
    monkeypatch.setenv("SICSIM_DATA", str(tmp_path))
    assert published.matrices_folder() / published.optima()[0]["file"] == files[0]
    for name, file in zip(("random", "lolib", "umts/tipo01"), files[1:], strict=True):
        assert published.instances(name) == {file.name: file}
    assert (published.instances("umts/tipo00"), published.best_known()) == ({}, {})


def test_a_setting_that_leads_nowhere_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setenv("SICSIM_DATA", str(tmp_path))
    with pytest.raises(SystemExit, match="SICSIM_DATA is"):
        published.matrices_folder()
