import errno
import os

import pytest

from phasebias import InputError
from phasebias.storage.folders import files_in
from phasebias.storage.whole import whole_file, whole_folder


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "kept").write_text("old")
    with pytest.raises(RuntimeError), whole_file(path) as scratch:
        scratch.write_text("new")
        raise RuntimeError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept", "old")]


def test_a_new_result_replaces_our_files_and_keeps_the_users(tmp_path):
    for name in ("first", "second"):
        with whole_folder(tmp_path / "out") as scratch:
            (scratch / name).write_text(name)
        (tmp_path / "out" / "notes").write_text("mine")
    assert [path.name for path in files_in(tmp_path / "out")] == ["notes", "second"]


def test_our_results_and_hidden_files_are_not_among_a_folders_files(tmp_path):
    for name in ("input", ".hidden"):
        (tmp_path / name).write_text(name)
    with whole_folder(tmp_path / "report") as scratch:
        (scratch / "runs.parquet").write_text("")
    assert files_in(tmp_path) == [tmp_path / "input"]


def write_file(path, text):
    with whole_file(path) as scratch:
        scratch.write_text(text)


def write_folder(path, text):
    with whole_folder(path) as scratch:
        (scratch / "raw").mkdir()
        (scratch / "raw" / "table").write_text(text)


@pytest.mark.parametrize("write", [write_file, write_folder])
def test_all_is_on_the_disk_before_its_renaming_and_the_new_name_after(write, tmp_path, disk_events):
    write(path := tmp_path / "new" / "out", "text")
    renamed = disk_events.index(("rename", path))
    before = {("sync", own.stat().st_ino) for own in [tmp_path, path, *path.rglob("*")]}
    assert before <= set(disk_events[:renamed])
    assert ("sync", path.parent.stat().st_ino) in disk_events[renamed:]


def test_a_write_that_fails_only_as_it_is_synced_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_file(path := tmp_path / "out", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_file(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("write", "inner"), [(write_file, ""), (write_folder, "raw/table")])
def test_a_link_stays_and_its_target_is_written_whether_it_is_there_or_not(write, inner, tmp_path):
    (link := tmp_path / "link").symlink_to("second")
    (tmp_path / "second").symlink_to("disk/target")
    for text in ("dangling", "there"):
        write(link, text)
        assert link.is_symlink() and (tmp_path / "disk/target" / inner).read_text() == text
    assert sorted(os.listdir(tmp_path)) == ["disk", "link", "second"]
    assert os.listdir(tmp_path / "disk") == ["target"]


@pytest.mark.parametrize("moved", ["raw", "raw/table"])
def test_a_link_within_a_result_is_written_through(moved, tmp_path):
    write_folder(out := tmp_path / "out", "old")
    (out / moved).rename(tmp_path / "elsewhere")
    (out / moved).symlink_to(tmp_path / "elsewhere")
    write_folder(out, "new")
    assert (out / moved).is_symlink() and (out / "raw/table").read_text() == "new"


@pytest.mark.parametrize("write", [write_file, write_folder])
def test_a_loop_of_links_and_a_pipe_are_refused_and_left_alone(write, tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    os.mkfifo(tmp_path / "pipe")
    for name, words in [("loop", "symbolic links"), ("pipe", "a pipe or a device")]:
        with pytest.raises(InputError, match=words):
            write(tmp_path / name, "text")
    assert (tmp_path / "loop").is_symlink() and (tmp_path / "pipe").is_fifo()
