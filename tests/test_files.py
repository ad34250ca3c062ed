"""Saving keeps a file's owner, reaches open files that have no name, and outlasts a crash."""

import os
import stat
import subprocess
import sys
import tempfile

import pytest

from levysketch.files import write_atomically

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs owners and /dev/fd")


def test_the_owner_and_group_are_kept(tmp_path):
    path = tmp_path / "day.lsk"
    path.touch()
    try:
        os.chown(path, 1234, 5678)
    except OSError:
        pytest.skip("this user may not give files away")
    path.chmod(0o640)
    write_atomically(path, b"new")
    assert (path.stat().st_uid, path.stat().st_gid, path.read_bytes()) == (1234, 5678, b"new")
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


def test_an_owner_that_cannot_be_kept_is_no_error(tmp_path, monkeypatch):
    refused = []

    def refuse(*arguments):
        refused.append(arguments)
        raise PermissionError

    path = tmp_path / "day.lsk"
    path.touch()
    monkeypatch.setattr(os, "chown", refuse)
    write_atomically(path, b"new")
    assert refused
    assert path.read_bytes() == b"new"


def test_standard_output_that_is_an_unlinked_file(tmp_path):
    program = "from levysketch.files import write_atomically as w; w('/dev/stdout', b'new')"
    with tempfile.TemporaryFile(dir=tmp_path) as file:
        subprocess.run([sys.executable, "-c", program], stdout=file, check=True)
        file.seek(0)
        assert (file.read(), os.listdir(tmp_path)) == (b"new", [])


def test_an_open_file_is_written_where_it_stands(tmp_path):
    path = tmp_path / "log"
    with open(path, "ab", buffering=0) as file:
        file.write(b"before ")
        write_atomically(f"/dev/fd/{file.fileno()}", b"new")
        file.write(b" after")
    assert path.read_bytes() == b"before new after"


def test_the_folder_is_synced_after_the_rename(tmp_path, monkeypatch):
    path, synced = tmp_path / "day.lsk", []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, path.exists())))
    write_atomically(path, b"new")
    assert synced == [(path.stat().st_ino, False), (tmp_path.stat().st_ino, True)]
