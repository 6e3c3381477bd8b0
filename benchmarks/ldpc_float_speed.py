"""CPU time of one sum-product iteration, as a ratio to peers timed in the same run.

    ./run python benchmarks/ldpc_float_speed.py [--peer PROGRAM]

The plain numpy twin is always timed; ldpc_peer.py says what another peer must do. All get the same
LLRs, too noisy to decode, so every iteration runs and includes the check for a codeword.
"""

import argparse
import time

import ldpc_peer
import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.fec.ldpc.floating_spec import PlainSumProductDecoder
from goldcell.refmodel.standards.fec_codes import FecCode

ITERATIONS = 25
REPEATS = 5


def hopeless_llrs(code: FecCode) -> NDArray[np.float32]:
    """The zero codeword in BPSK at the Shannon limit of its rate."""
    mean = 2 * (4 ** (code.k_ldpc / code.n_ldpc) - 1)
    return np.random.default_rng(0).normal(mean, np.sqrt(2 * mean), code.n_ldpc).astype(np.float32)


def iteration_seconds(
    decoder: SumProductDecoder | PlainSumProductDecoder, llrs: NDArray[np.float32]
) -> float:
    decoder.start(llrs)
    begin = time.process_time()
    iterations, _ = decoder.iterate(ITERATIONS)
    return (time.process_time() - begin) / iterations


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer", type=ldpc_peer.program, metavar="PROGRAM")
    peer = parser.parse_args().peer
    for code in (FecCode("normal", rate) for rate in ("1/2", "2/3")):
        llrs, decoder = hopeless_llrs(code), SumProductDecoder(code)
        ours = min(iteration_seconds(decoder, llrs) for _ in range(REPEATS))
        peers = {"plain twin": iteration_seconds(PlainSumProductDecoder(decoder.code), llrs)}
        if peer:
            turns = (ldpc_peer.frame_seconds(peer, code, llrs, ITERATIONS) for _ in range(REPEATS))
            peers["peer"] = min(turns) / ITERATIONS
        ratios = ", ".join(f"{name} {seconds / ours:.0f} times" for name, seconds in peers.items())
        print(f"{code.frame:6} {code.rate}: {1e3 * ours:.3f} ms an iteration; {ratios} as long")


if __name__ == "__main__":
    main()
