"""The stored form: files, damage, limits and other processes."""

import os
import pickle
import struct
import subprocess
import sys

import numpy as np
import pytest
from support.kinds import sample, stream
from support.stored import resealed

import levysketch as ls


def test_the_frame_is_as_documented(kind):
    data = kind.filled(stream(0), hash_seed=77).to_bytes()
    assert struct.unpack_from("<8sHQBQ", data) == (b"\x89LEVYSK\n", 3, len(data), 0, 77)
    assert (data[:8], 3) == (ls.MAGIC, ls.FORMAT_VERSION)
    assert resealed(data) == data


def test_every_cut_and_every_flipped_bit_is_refused(kind):
    data = kind.filled(stream(0, 5), k=2, seed=0).to_bytes()
    for length in range(len(data)):
        with pytest.raises(ValueError, match="cut short"):
            ls.from_bytes(data[:length])
    for position in range(len(data)):
        flipped = bytearray(data)
        flipped[position] ^= 1 << position % 8
        cause = "checksum" if position >= 18 else "magic|version|cut short|length|checksum"
        with pytest.raises(ValueError, match=cause):
            ls.from_bytes(flipped)


def test_other_damage_is_named():
    empty = ls.UniversalSampler().to_bytes()
    huge = b"\xff" * 8 + b"\x7f"
    for data, cause in [
        (resealed(empty[:8] + b"\x04" + empty[9:]), "version is 4, newer .* upgrade"),
        (empty + b"\0", "length"),
        (resealed(empty + b"\0"), "left over"),
        (pickle.dumps([1]), "not a stored levysketch"),
        (resealed(empty[:29] + b"\x09" + empty[30:]), "unknown kind of sketch 9"),
        (resealed(empty[:27] + huge + empty[28:]), "k must be from 1 to"),
        (resealed(empty[:31] + huge + empty[32:]), "length is larger than the data"),
        (resealed(empty[:32] + huge + empty[33:]), "length is larger than the data"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ls.from_bytes(data)
    with pytest.raises(TypeError, match="use load"):
        ls.from_bytes("day1.lsk")


@pytest.mark.parametrize("a", [0.0, -1.0, np.nan, np.inf])
def test_an_impossible_point_is_refused(a):
    sketch = ls.UniversalSampler()
    sketch.update(1)
    data = sketch.to_bytes()
    with pytest.raises(ValueError, match="a point is impossible"):
        ls.from_bytes(resealed(data[:-12] + struct.pack("<d", a) + data[-4:]))


def test_a_smaller_k_cannot_be_passed_off(kind):
    data = kind.filled(stream(0), k=20, seed=0).to_bytes()
    with pytest.raises(ValueError, match=r"point is impossible|number of points|frontier"):
        ls.from_bytes(resealed(data[:27] + b"\x01" + data[28:]))


@pytest.mark.slow
def test_resuming_in_a_new_process(kind):
    sketch = kind.filled(stream(0), seed=3)
    program = (
        "import pickle, sys; sketch, data = pickle.load(sys.stdin.buffer);"
        "sketch.update_many(*data); pickle.dump(sketch, sys.stdout.buffer)"
    )
    sent = pickle.dumps((sketch, stream(1)))
    resumed = pickle.loads(subprocess.check_output([sys.executable, "-c", program], input=sent))
    sketch.update_many(*stream(1))
    assert resumed.to_bytes() == sketch.to_bytes()


def test_save_and_load(kind, tmp_path):
    sketch, path = kind.filled(stream(0)), tmp_path / "day.lsk"
    path.write_bytes(b"not a sketch")
    with pytest.raises(ValueError, match=r"day\.lsk: cannot load: this is not"):
        ls.load(path)
    sketch.save(path)
    assert sample(ls.load(str(path))) == sample(sketch)
    assert os.listdir(tmp_path) == ["day.lsk"]


@pytest.mark.parametrize("error", [OSError("the disk is full"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch, error):
    def fail(_):
        raise error

    path = tmp_path / "day.lsk"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(error)):
        ls.UniversalSampler().save(path)
    assert (path.read_bytes(), os.listdir(tmp_path)) == (b"old", ["day.lsk"])


def test_save_names_the_path_that_it_cannot_write(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"day\.lsk"):
        ls.UniversalSampler().save(tmp_path / "nowhere" / "day.lsk")


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_save_keeps_a_link_and_a_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    ls.UniversalSampler(3).save(link)
    assert link.is_symlink()
    assert (ls.load(target).k, target.stat().st_mode & 0o777) == (3, 0o600)


@pytest.mark.slow
def test_a_million_keys():
    sketch = ls.Sampler(ls.Sqrt(), 10**6, seed=0)
    sketch.update_many(np.arange(1_200_000))
    data = sketch.to_bytes()
    assert len(data) < 12.1 * 10**6
    drawn = ls.from_bytes(data).sample()
    assert drawn == sketch.sample()
    assert len(set(drawn.keys)) == 10**6


def test_a_long_key_and_row_are_stored_once():
    sketch = ls.GroupedSampler(ls.UniversalSampler(1000, replace=True, rows=True, seed=1))
    for group, letter in [(0, "a"), (0, "b"), (1, "a")]:
        sketch.update(letter * 20_000, by=group, row={"text": letter * 30_000})
    stored = sketch.to_bytes()
    assert len(stored) < 500_000
    loaded = ls.from_bytes(stored)
    assert loaded.to_bytes() == stored
    before, after = (one.sample("log", 20) for one in (sketch, loaded))
    assert after == before
    assert after.rows == before.rows == pickle.loads(pickle.dumps(before)).rows
