"""CPU time of the bit-true LDPC and BCH models, beside a peer in the same run.

    ./run python benchmarks/ldpc_speed.py PEER
    NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= ./run python benchmarks/ldpc_speed.py PEER

The second holds numba to AVX2, and must print the same digests. Both decoders get noise, so every
iteration runs, and take turns. Our time is the whole model's, from a user's array to bits.
ldpc_peer.py says what PEER must do. The manual's peer is the layered int8 offset min-sum decoder of
xdsopl/LDPC (32357d8), built with -O3 -march=native and timed without the transposing of its frames
into lanes. The ratio is the median of each turn's, as a shared machine's speed drifts.
"""

import argparse
import hashlib
import statistics
import time
from typing import Any

import ldpc_peer
import numpy as np

import goldcell
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.standards.fec_codes import FecCode

ITERATIONS, FRAMES, TURNS = 25, 64, 15
EVERY_ITERATION: dict[str, Any] = {"iterations": ITERATIONS, "early_stop": False}


def frame_seconds(core: str, arrays: dict[str, Any], **keys: Any) -> float:
    begin = time.process_time()
    goldcell.model(core, arrays, **keys)
    return (time.process_time() - begin) / FRAMES


def against_peer(code: FecCode, peer: str) -> None:
    noise = np.random.default_rng(0).normal(4, 6, (FRAMES, code.n_ldpc)).round().astype(np.int8)
    arrays = {"llr": noise.clip(-31, 31)}
    keys = {"rate": code.rate, **EVERY_ITERATION}
    bits = goldcell.model("ldpc-decoder", arrays, **keys).arrays["bits"]
    turns = [
        (
            frame_seconds("ldpc-decoder", arrays, **keys),
            ldpc_peer.frame_seconds(peer, code, noise, ITERATIONS),
        )
        for _ in range(TURNS)
    ]
    ours, theirs = (
        code.n_ldpc * ITERATIONS / statistics.median(seconds) / 1e6
        for seconds in zip(*turns, strict=True)
    )
    ratios = sorted(peer_seconds / seconds for seconds, peer_seconds in turns)
    print(
        f"{code}: {ours:,.0f} against {theirs:,.0f} coded Mbit/s x iterations; "
        f"ratio {statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f}); "
        f"digest {hashlib.sha256(bits.tobytes()).hexdigest()[:8]}"
    )


def edges_a_second(keys: dict[str, Any]) -> float:
    """The whole model's, on about as many LLRs for each code."""
    config = LdpcConfig(**keys)
    (code,) = config.ldpc_codes
    shape = FRAMES * 16200 // code.n, config.frame_bits(code)
    noise = np.random.default_rng(0).integers(-8, 16, shape, np.int8)
    seconds = FRAMES * frame_seconds("ldpc-decoder", {"llr": noise}, **keys, **EVERY_ITERATION)
    return len(noise) * code.edges * ITERATIONS / seconds


def against_t2(keys: dict[str, Any]) -> None:
    turns = [(edges_a_second(keys), edges_a_second({"rate": "1/2"})) for _ in range(TURNS)]
    ratios = sorted(own / t2 for own, t2 in turns)
    print(
        f"{LdpcConfig(**keys).ldpc_codes[0]}: {statistics.median(x for x, _ in turns) / 1e9:.1f} "
        f"G edges/s; {statistics.median(ratios):.2f} of normal 1/2's "
        f"({ratios[0]:.2f} to {ratios[-1]:.2f})"
    )


def on_clean_frames(code: FecCode) -> None:
    words = bch_encode(code, np.random.default_rng(0).integers(0, 2, (FRAMES, code.k_bch)))
    llr = 20 - 40 * ldpc_encode(code, words).astype(np.int8)
    ldpc, bch = (
        statistics.median(frame_seconds(core, arrays, rate=code.rate) for _ in range(TURNS))
        for core, arrays in (("ldpc-decoder", {"llr": llr}), ("bch-decoder", {"bits": words}))
    )
    print(f"{code}: a clean frame takes {1e6 * ldpc:.0f} us in LDPC and {1e6 * bch:.0f} us in BCH")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("peer", type=ldpc_peer.program)
    peer = parser.parse_args().peer
    for rate in ("1/2", "2/3"):
        against_peer(FecCode("normal", rate), peer)
        on_clean_frames(FecCode("normal", rate))
    against_t2({"standard": "nr", "lifting": 384})
    against_t2({"standard": "wifi", "length": 648})


if __name__ == "__main__":
    main()
