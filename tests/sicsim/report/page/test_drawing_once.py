"""A run draws only what is stale or missing, and leaves nothing stale behind."""

import shutil

import pytest

import sicsim
from sicsim.report.page.html import Image
from sicsim.store.database import open_store
from tests.support import STORED_DATA


@pytest.fixture
def drawn(monkeypatch):
    """It grows by one with each drawing, which makes a single figure at no cost."""
    calls = []

    def draw(folder, tables, workers):
        calls.append(folder)
        return [Image("ber", "", 3, b"png %d" % len(calls), b"pdf")]

    monkeypatch.setattr("sicsim.report.page.publish._draw", draw)
    return calls


@pytest.fixture
def run(small, tmp_path):
    def run(figures=True, **keys):
        keys = {"drops": 3, "symbols": 0, "allocators": ["ap", "sorted"]} | keys
        sicsim.run(small(**keys), tmp_path, workers=1, figures=figures)
        return {
            path.name for path in tmp_path.iterdir() if path.suffix in (".png", ".pdf", ".html")
        }

    return run


def interrupt(*_):
    raise KeyboardInterrupt


def test_only_a_change_or_a_missing_file_is_drawn_again(run, drawn, tmp_path, monkeypatch):
    assert run() == run() == {"ber.png", "ber.pdf", "report.html"} and len(drawn) == 1
    (tmp_path / "ber.pdf").unlink()
    assert "ber.pdf" in run() and len(drawn) == 2
    run(title="Another")
    run(title="Another", drops=4)
    assert len(drawn) == 4
    sicsim.plot(tmp_path)
    run(title="Another", drops=4)
    assert len(drawn) == 5
    monkeypatch.setattr("sicsim.report.page.record.versions", lambda: {"matplotlib": "99"})
    run(title="Another", drops=4)
    assert len(drawn) == 6


def test_no_figures_leaves_nothing_stale_and_keeps_the_users_own(run, drawn, tmp_path):
    assert run(figures=False) == set()
    sicsim.plot(tmp_path)
    assert run(figures=False) == {"ber.png", "ber.pdf", "report.html"}
    (tmp_path / "ber.pdf").write_text("saved by the user")
    (tmp_path / "mine.png").write_text("saved by the user")
    assert run(figures=False, drops=4) == {"ber.pdf", "mine.png"} and len(drawn) == 1


def test_a_run_that_is_interrupted_while_drawing_leaves_nothing_stale(
    run, drawn, tmp_path, monkeypatch
):
    run()
    monkeypatch.setattr("sicsim.report.page.publish._draw", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(drops=4)
    assert not any((tmp_path / name).exists() for name in ("ber.png", "ber.pdf", "report.html"))


def test_what_was_written_before_an_interruption_is_stale_later(run, drawn, monkeypatch):
    def write_one(path, content):
        path.write_bytes(content)
        interrupt()

    monkeypatch.setattr("sicsim.report.page.record.write_bytes", write_one)
    with pytest.raises(KeyboardInterrupt):
        run()
    assert run(figures=False, drops=4) == set()


def test_an_early_look_does_not_outlast_the_run(drawn, tmp_path, monkeypatch):
    folder = shutil.copytree(STORED_DATA / "format-6-traffic", tmp_path / "old")
    sicsim.run_traffic(folder, folder, workers=1, figures=False)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("sicsim.api.jobs.finish_traffic", interrupt)
        sicsim.run_traffic(folder, folder, workers=1)
    sicsim.plot(folder, unfinished=True)
    assert "unfinished, with" in (folder / "report.html").read_text(encoding="utf-8").lower()
    sicsim.run_traffic(folder, folder, workers=1)
    assert "unfinished, with" not in (folder / "report.html").read_text(encoding="utf-8").lower()


def test_a_folder_that_was_copied_without_its_store_keeps_its_report(run, drawn, tmp_path):
    run()
    (tmp_path / "results.sqlite").unlink()
    sicsim.plot(tmp_path)
    assert (tmp_path / "report.html").is_file() and (tmp_path / "ber.png").read_text() == "png 2"


@pytest.mark.parametrize("has_report", [True, False])
def test_an_older_releases_drawings_are_stale_too(tmp_path, has_report):
    folder = shutil.copytree(STORED_DATA / "format-6-traffic", tmp_path / "old")
    if has_report:
        (folder / "report.html").write_text('<img src="data:image/png;base64,b2xk">')
    with open_store(folder, create=True) as store:
        store.put(figures=[] if has_report else ["blocking"])
    for name, text in (("blocking.png", "old"), ("blocking.pdf", "old"), ("mine.png", "mine")):
        (folder / name).write_text(text)
    sicsim.run_traffic(folder, folder, workers=1, figures=False)
    assert [k.name for k in folder.iterdir() if k.suffix in (".png", ".pdf", ".html")] == [
        "mine.png"
    ]
