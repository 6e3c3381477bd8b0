"""CPU time of the Viterbi model beside VOLK's K = 7 decoder (Debian: libvolk2-dev), in turns.

    ./run python benchmarks/viterbi_speed.py

Our time is the whole model's, from a user's array to bits. VOLK's is that of its fastest
implementation here: a whole decoder with its traceback, and also its forward pass alone.
"""

import ctypes
import ctypes.util
import statistics
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import goldcell
from goldcell.refmodel.base.simd import aligned_zeros

STEPS, VOLK_STEPS, TURNS = 1 << 22, 1 << 15, 15


class Description(ctypes.Structure):
    _fields_ = (
        ("names", ctypes.POINTER(ctypes.c_char_p)),
        ("needs", ctypes.c_void_p),
        ("aligned", ctypes.c_void_p),
        ("count", ctypes.c_size_t),
    )


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    begin = time.process_time()
    for _ in range(repeats):
        work()
    return time.process_time() - begin


def fastest(kernel: str, *arguments: Any) -> Callable[[], object]:
    if not (name := ctypes.util.find_library("volk")):
        raise SystemExit("VOLK is not installed")
    volk = ctypes.CDLL(name)
    describe = getattr(volk, f"{kernel}_get_func_desc")
    describe.restype = Description
    found = describe()
    calls = [partial(volk[f"{kernel}_manual"], *arguments, n) for n in found.names[: found.count]]
    return min(calls, key=lambda call: min(seconds(call) for _ in range(5)))


def speed() -> None:
    rng = np.random.default_rng(0)
    symbols, out, old, new, table, decisions = (
        row.ctypes for row in aligned_zeros(6, 8 * VOLK_STEPS + 64, np.uint8)
    )
    ctypes.memmove(symbols, rng.bytes(2 * VOLK_STEPS), 2 * VOLK_STEPS)
    peers = {
        "VOLK": fastest("volk_8u_conv_k7_r2puppet_8u", symbols, out, 2 * VOLK_STEPS),
        "its forward pass": fastest(
            "volk_8u_x4_conv_k7_r2_8u", new, old, symbols, decisions, VOLK_STEPS - 6, 6, table
        ),
    }
    for rate, llr_bits, llrs in (
        ("1/2", 5, 2 * STEPS),
        ("1/2", 8, 2 * STEPS),
        ("7/8", 5, STEPS * 8 // 7),
    ):
        arrays = {"llr": rng.integers(-15, 16, llrs, np.int8)}
        ours = partial(goldcell.model, "viterbi-decoder", arrays, rate=rate, llr_bits=llr_bits)
        ours()
        turns = [
            [seconds(ours), *(seconds(peer, STEPS // VOLK_STEPS) for peer in peers.values())]
            for _ in range(TURNS)
        ]
        own, *others = zip(*turns, strict=True)
        print(f"rate {rate}, {llr_bits} bits: {STEPS / statistics.median(own) / 1e6:.0f} Mbit/s")
        for name, times in zip(peers, others, strict=True):
            low, middle, high = np.quantile(np.divide(times, own), [0, 0.5, 1])
            pace = STEPS / statistics.median(times) / 1e6
            print(f"  {name}: {pace:.0f} Mbit/s; ratio {middle:.2f} ({low:.2f} to {high:.2f})")


def memory() -> None:
    for steps in (STEPS, 10 * STEPS):
        llr = np.ones(2 * steps, np.int8)
        tracemalloc.start()
        goldcell.model("viterbi-decoder", {"llr": llr})
        beyond = tracemalloc.get_traced_memory()[1] - steps
        tracemalloc.stop()
        print(f"{steps:,} bits: {beyond / 1e6:.2f} MB at peak beyond input and output")


if __name__ == "__main__":
    speed()
    memory()
