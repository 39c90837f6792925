"""Locks, renaming and paths."""

import threading

import pytest

from cuckoopt._base import platform
from cuckoopt._base.files import write_atomically


def test_a_lock_is_shared_or_exclusive_and_ends_with_its_file(tmp_path):
    path = tmp_path / "lock"
    with path.open("ab") as writer, path.open("rb") as reader:
        with path.open("rb") as first, path.open("rb") as second:
            assert platform.try_lock(first, shared=True)
            assert platform.try_lock(second, shared=True)
            assert not platform.try_lock(writer)
        assert platform.try_lock(writer)
        assert not platform.try_lock(reader, shared=True)


def test_a_file_is_replaced_although_it_is_being_read(tmp_path):
    path = tmp_path / "naïve 日本.ckpt"
    path.write_bytes(b"old")
    closing = threading.Timer(0.1, path.open("rb").close)
    closing.start()
    write_atomically(path, b"new")
    closing.join()
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"new")


@pytest.mark.skipif(not platform.WINDOWS, reason="it needs Windows")
def test_a_file_that_stays_open_is_named_and_kept(tmp_path):
    path = tmp_path / "trials.csv"
    path.write_bytes(b"old")
    with path.open("rb"), pytest.raises(PermissionError, match=r"open in a program.*trials\.csv"):
        write_atomically(path, b"new")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


def test_stored_paths_have_forward_slashes(tmp_path):
    assert platform.normal_path(str(tmp_path.relative_to(tmp_path.parent) / "a" / ".." / "b")) == (
        f"{tmp_path.name}/b"
    )
    assert platform.is_anchored(str(tmp_path))
    assert not platform.is_anchored("out/a.dat")
