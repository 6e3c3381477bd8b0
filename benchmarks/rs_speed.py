"""The RS(204,188) model against libfec's decoder, in CPU time on one core.

    ./run python benchmarks/rs_speed.py

It needs libfec (Debian's libfec-dev). goldcell is timed with its checks and its copy of the
messages. libfec corrects in place, and a compiled loop calls it, so it pays for neither.
"""

import ctypes
import ctypes.util
import time
import tracemalloc
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np
from numba import njit

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.fec.rs.config import ORDER, RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.fec.rs.model import decode_arrays

CONFIG = RsConfig()
PACKETS = 20_000
REPEATS = 9


def received(packets: int, errors: int) -> Bytes:
    rng = np.random.default_rng(errors)
    words = rs_encode(CONFIG, rng.integers(0, 256, (packets, CONFIG.k), np.uint8))
    for word in words:
        places = rng.choice(CONFIG.length, errors, replace=False)
        word[places] ^= rng.integers(1, 256, errors, np.uint8)
    return words


@njit
def each_word(decode: Any, codec: int, words: Bytes, counts: Any) -> None:
    for n in range(len(words)):
        counts[n] = decode(codec, words[n].ctypes.data, 0, 0)


def libfec_decoder() -> Callable[[Bytes, Any], None]:
    path = ctypes.util.find_library("fec")
    if path is None:
        raise SystemExit("libfec is not installed; on Debian it is libfec-dev")
    library = ctypes.CDLL(path)
    library.init_rs_char.restype = address = ctypes.c_size_t
    library.decode_rs_char.argtypes = [address, address, address, ctypes.c_int]
    codec = library.init_rs_char(
        8, CONFIG.field_polynomial, CONFIG.first_root, 1, CONFIG.parity, ORDER - CONFIG.length
    )
    return lambda words, counts: each_word(library.decode_rs_char, codec, words, counts)


def speed(libfec: Callable[[Bytes, Any], None], errors: int) -> None:
    words, counts = received(PACKETS, errors), np.zeros(PACKETS, np.int32)
    ours, theirs = [], []
    for _ in range(REPEATS + 1):
        corrected = words.copy()
        start = time.process_time()
        libfec(corrected, counts)
        middle = time.process_time()
        answer = decode_arrays(CONFIG, {"bytes": words}).arrays
        ours.append(time.process_time() - middle)
        theirs.append(middle - start)
    if (answer["bytes"] != corrected[:, : CONFIG.k]).any() or (answer["errors"] != counts).any():
        raise SystemExit("the two decoders disagree")
    ours, theirs = ours[1:], theirs[1:]  # the first round compiles
    ratios, megabits = np.divide(theirs, ours), 8 * PACKETS * CONFIG.k / 1e6
    print(
        f"{errors} errors: {megabits / median(ours):,.0f} against {megabits / median(theirs):,.0f} "
        f"Mbit/s out; ratio {median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
    )


def memory() -> None:
    for repeats in (10, 1000):
        words = np.tile(received(1000, CONFIG.t), (repeats, 1))
        tracemalloc.start()
        answer = decode_arrays(CONFIG, {"bytes": words}).arrays
        beyond = tracemalloc.get_traced_memory()[1] - sum(a.nbytes for a in answer.values())
        tracemalloc.stop()
        print(f"{len(words):>9,} packets: {beyond / 1e3:.1f} kB at peak beyond input and output")


if __name__ == "__main__":
    decoder = libfec_decoder()
    speed(decoder, 0)
    speed(decoder, CONFIG.t)
    memory()
