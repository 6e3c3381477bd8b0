"""A kernel is compiled anew when anything in it has changed, and only then."""

import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from support.paths import CHECKOUT

from goldcell.runtime import jit

ROOT = CHECKOUT

PARTS = """
from typing import NamedTuple
import numpy as np
from numba import njit, types
from numba.extending import intrinsic, overload, register_jitable

CONSTANT = 1
TABLE = np.array([0, 10])
DEEP = 100
BY_MODULE = 2
UNUSED = 5

class Pair(NamedTuple):
    first: int
    second: int

@njit(inline="always")
def inlined():
    return DEEP

@register_jitable
def jitable(x=1000):
    return x

@intrinsic
def instruction(typing):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 10000)

def overloaded():
    pass

@overload(overloaded)
def _overloaded():
    return lambda: 100000
"""
KERNEL = """
import kernel_parts
from goldcell.runtime.jit import cached_njit
from kernel_parts import CONSTANT, TABLE, Pair, inlined, instruction, jitable, overloaded

@cached_njit()
def total(pair):
    own = CONSTANT + TABLE[1] + kernel_parts.BY_MODULE + pair.first
    return own + inlined() + jitable() + instruction() + overloaded()
"""
TOTAL = 111_113


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports the kernel afresh. Gives its result, and whether it came from the cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def call(old="", new=""):
        for name, text in (("kernel_parts", PARTS.replace(old, new)), ("kernel_itself", KERNEL)):
            (tmp_path / f"{name}.py").write_text(text)
            os.utime(tmp_path / f"{name}.py", (1, 1))
            monkeypatch.delitem(sys.modules, name, raising=False)
        module = import_module("kernel_itself")
        return module.total(module.Pair(0, 4)), bool(module.total.stats.cache_hits)

    return call


def test_a_change_in_another_file_reaches_the_kernel(run):
    assert run() == (TOTAL, False)
    for old, new, rise in [
        ("CONSTANT = 1", "CONSTANT = 2", 1),
        ("[0, 10]", "[0, 20]", 10),
        ("DEEP = 100", "DEEP = 200", 100),
        ("BY_MODULE = 2", "BY_MODULE = 5", 3),
        ("x=1000", "x=2000", 1000),
        ("int64, 10000", "int64, 20000", 10_000),
        ("lambda: 100000", "lambda: 200000", 100_000),
        ("first: int\n    second", "second: int\n    first", 4),
    ]:
        assert run(old, new) == (TOTAL + rise, False), old
    assert run("UNUSED = 5", "\n\nUNUSED = 6  # no part of it") == (TOTAL, True)


def test_a_damaged_entry_is_compiled_again(run, tmp_path):
    run()
    (entry,) = (tmp_path / "cache").rglob("*.nbc")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:-9], whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]):
        entry.write_bytes(damaged)
        assert run() == (TOTAL, False)
    assert run() == (TOTAL, True)


def test_kernels_go_with_the_other_caches_if_their_own_place_cannot_be_written(
    run, tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.devnull)
    monkeypatch.setenv("GOLDCELL_CACHE", os.devnull)
    assert [run(), run()] == [(TOTAL, False)] * 2
    monkeypatch.setenv("GOLDCELL_CACHE", str(tmp_path / "other"))
    assert [run(), run()] == [(TOTAL, False), (TOTAL, True)]


_OURS = """
from goldcell.refmodel.mapping.qam.kernel import _frame_kernel
from goldcell.refmodel.fec.ldpc import floating_kernel
from goldcell.runtime.fingerprint import fingerprint
kernels = [_frame_kernel("euclidean", 16, True), floating_kernel._update_checks]
"""


def test_our_kernels_have_the_same_key_in_another_process():
    exec(_OURS, ours := {})
    script = _OURS + "print(fingerprint(*kernels))"
    other = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert other.strip() == ours["fingerprint"](*ours["kernels"])


def test_the_sync_search_follows_a_constant_of_its_config(monkeypatch):
    from goldcell.refmodel.interleave.t_outer import kernel as outer_sync

    kernels = [x for x in vars(outer_sync).values() if hasattr(x, "py_func")]
    cached = [x for x in kernels if isinstance(x._cache, jit._KernelCache)]
    before = jit.fingerprint(*cached)
    monkeypatch.setattr(outer_sync, "LOSING_MISSES", outer_sync.LOSING_MISSES - 1)
    assert jit.fingerprint(*cached) != before


def test_no_kernel_uses_the_cache_of_numba():
    folders = ("refmodel", "goldcell", "vectors", "cocotb_tests", "benchmarks", "examples")
    sources = {path.resolve() for folder in folders for path in (ROOT / folder).rglob("*.py")}
    sources.remove(Path(jit.__file__).resolve())
    assert len(sources) > 100
    own_cache = re.compile(r"(jit|vectorize|cfunc)\([^)]*\bcache\s*=|enable_caching")
    users = [str(path) for path in sources if own_cache.search(path.read_text())]
    assert not users, "use goldcell.runtime.jit.cached_njit"
