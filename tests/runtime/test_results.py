"""No cache gives a damaged entry, and none needs a home that can be written."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import goldcell
from goldcell.api.job import make_job
from goldcell.api.kept_loss import core_loss
from goldcell.link.protocol import Batch
from goldcell.link.store import Store
from goldcell.link.t2 import T2LinkConfig
from goldcell.runtime.caches import Cache, cache_folder, cache_key
from goldcell.runtime.tools import Tool


def test_a_cache_is_bounded_and_keeps_what_was_used_last(tmp_path):
    cache = Cache(tmp_path, 2500)
    used, unused, new = (cache_key([name]) for name in "abc")
    for age, key in enumerate((used, unused)):
        cache.store(key, bytes(1000))
        os.utime(tmp_path / key, (age, age))
    (tmp_path / "notes.txt").write_bytes(bytes(5000))
    assert cache.fetch(used) == bytes(1000)
    cache.store(new, bytes(1000))
    assert [key for key in (used, unused, new) if cache.fetch(key)] == [used, new]
    assert (tmp_path / "notes.txt").exists()
    (tmp_path / used).replace(tmp_path / new)
    assert cache.fetch(new) is None


def test_a_changed_digit_in_a_synthesis_result_is_not_believed():
    Path("top.v").write_text(
        "module top(input [6:0] a, b, output [6:0] y); assign y = ~(a & b); endmodule"
    )
    assert goldcell.area(dut="top.v", top="top").gates == 7
    (entry,) = cache_folder().rglob("*.json")
    whole = entry.read_bytes()
    assert b'"gates": 7' in whole
    entry.write_bytes(whole.replace(b'"gates": 7', b'"gates": 1'))
    assert goldcell.area(dut="top.v", top="top").gates == 7
    assert entry.read_bytes() == whole


def _edited(statement):
    def damage(path):
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(statement)

    return damage


def _changed_count(path):
    count, wrong = (np.int32(n).tobytes() for n in (123_456, 123_457))
    path.write_bytes(path.read_bytes().replace(count, wrong))


@pytest.mark.parametrize(
    "damage",
    [
        _changed_count,
        _edited("UPDATE batches SET counts = x'00'"),
        _edited("UPDATE batches SET cn_db = 7 - cn_db + 10 * (cn_db = 3)"),
        lambda path: os.truncate(path, 5000),
        lambda path: path.write_bytes(path.read_bytes()[:4096] + b"\xa5" * 8192),
    ],
)
def test_a_damaged_batch_is_simulated_again(damage):
    batch, other = (Batch(T2LinkConfig.from_keys({}), 1, cn_db, range(2)) for cn_db in (3.0, 4.0))
    counts, path = np.full(2, 123_456, batch.config.count_type), Path("frames.sqlite")
    with closing(Store(path)) as store:
        store.put(batch, counts)
        store.put(other, np.zeros_like(counts))
    damage(path)
    with closing(Store(path)) as store:
        assert store.get(batch) is None
        store.put(batch, counts)
    with closing(Store(path)) as store:
        assert np.array_equal(store.get(batch), counts)


@pytest.fixture
def private(tmp_path, monkeypatch):
    """Where caches go without a home."""
    for name in ("GOLDCELL_CACHE", "XDG_CACHE_HOME", "YOWASP_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", os.devnull)
    return tmp_path / "temporary" / f"goldcell-cache-{os.getuid()}"


def test_without_a_home_caches_go_among_the_temporary_files(private, monkeypatch):
    assert cache_folder() == private / "goldcell"
    Path("yowasp-tool").write_text('#!/bin/sh\necho "$YOWASP_CACHE_DIR"')
    Path("yowasp-tool").chmod(0o700)
    monkeypatch.setenv("PATH", os.getcwd())
    assert Tool("tool", yowasp=True).run([]).strip() == str(private / "YoWASP")


def test_a_temporary_cache_that_others_may_write_is_not_used(private):
    private.mkdir()
    private.chmod(0o777)
    cache = Cache(cache_folder(), 1000)
    cache.store(key := cache_key(["a"]), b"program")
    assert cache.fetch(key) is None
    assert not any(private.iterdir())


def test_a_loss_is_kept_for_its_own_keys_and_seed_unless_a_file_has_a_say():
    def measured(seed=1, **keys):
        keys, told = {"modulation": "qpsk", "margin_db": 1} | keys, []
        job = make_job("demapper", keys, None, measures_loss=True)
        return core_loss(job, seed, told.append), bool(told)

    loss, is_fresh = measured()
    assert is_fresh
    assert measured() == (loss, False)
    for other, is_fresh in (measured(2), measured(llr_bits=3), measured(margin_db=2)):
        assert is_fresh
        assert other != loss
    Path("rayleigh").touch()
    assert [measured(channel="rayleigh")[1] for _ in range(2)] == [True, True]
