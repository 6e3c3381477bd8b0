"""The DVB-T receiver thesis: required C/N, error rates behind flipped bits, and CPU time."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from goldcell.api.rx import rx
from goldcell.api.tx import tx
from goldcell.link.dvbt import ring_interleave
from goldcell.link.statistics import Tally
from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DVB_T_THESIS, Run, experiment
from goldcell.papers.t2_study import T_BER
from goldcell.papers.tabled_cn import entry_of
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.fec.rs.model import rs_decode
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.decoder import ViterbiDecoder
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.standards.dvbt import (
    CODED_PACKET_BYTES,
    MODULATIONS,
    PACKET_BYTES,
    RATES,
    dvbt_table,
)
from goldcell.runtime.scratch import scratch_folder

_CHANNELS = ("awgn", "f1", "p1")
# By the BER before Viterbi: that after it, and that after Reed-Solomon. 0 is below its limit.
_BINARY_CHANNEL = {
    5e-3: (0, 0),
    1e-2: (7e-6, 0),
    2.5e-2: (2.8e-6, 0),
    3e-2: (4.8e-4, 9.8e-5),
    3.5e-2: (1e-3, 6.11e-4),
}
_PILOT_POWER = 16 / 9
_LEAST_SEEN = 2.8e-6
_PACKETS, _RUN_OUT_BITS = 120, 420
# The bad frame that an interval leaves room for, as in the DVB-T link.
_UNSEEN_BITS = 100
_MODE: dict[str, Any] = {"standard": "dvb-t", "fft": "2k", "modulation": "16qam", "rate": "2/3"}
_HEADER = (0x47, 0x01, 0x00, 0x10)
# The thesis's blocks: the stage of rx that does the work of each, and its percentage there.
_BLOCKS = {
    "FFT": ("synchronisation and FFT", 0.5),
    "removing the pilots": ("de-interleaving", 0.5),
    "demapper": ("demapper", 1.3),
    "inner de-interleavers": ("inner de-interleavers", 1),
    "Viterbi": ("viterbi", 90.8),
    "outer de-interleaver": ("outer de-interleaver", 1.5),
    "Reed-Solomon": ("reed-solomon", 3.2),
    "descrambler": ("packets", 1.1),
}
_TIMES_REAL_TIME = 198 / 20


@experiment(
    "table-1.1",
    DVB_T_THESIS,
    "table 1.1: the required C/N of DVB-T, from early editions of EN 300 744",
    method="C/N of the data cells for BER 2e-4 after Viterbi: 8K, floating point, ideal "
    "channel knowledge.",
    quick=[(c, *mode) for c in _CHANNELS for mode in (("qpsk", "1/2"), ("64qam", "2/3"))],
    full=[*product(_CHANNELS, MODULATIONS, RATES)],
)
def required(run: Run, channel: str, modulation: str, rate: str) -> Iterator[Row]:
    entry, label = entry_of(f"t-{channel}", modulation, rate), f"{modulation} {rate} on {channel}"
    found = run.required(entry.keys, T_BER, 0.04 if channel == "awgn" else None)
    yield Row(label, claims.required_cn(entry.cn_db), found)
    if channel == "awgn":
        later = claims.required_cn(entry_of("t-awgn-v162", modulation, rate).cn_db)
        yield Row(f"{label}, with the pilots, to V1.6.2", later, found + _pilot_boost_db(), True)


def _pilot_boost_db() -> float:
    """A symbol's mean power over that of its data cells."""
    mode = dvbt_table("modes")["8k"]
    pilots = mode["k_total"] - mode["data_cells"] - len(mode["tps_carriers"])
    return float(10 * np.log10(1 + (_PILOT_POWER - 1) * pilots / mode["k_total"]))


def behind_flipped_bits(seed: int, rate: str, flips: float, frames: int) -> list[Figure]:
    """The BER after a hard-decision Viterbi decoder, and after Reed-Solomon."""
    code, decoder = RsConfig(), ViterbiDecoder(ViterbiConfig(rate=rate), rate, floating=True)
    tallies = [Tally(8 * _PACKETS * size) for size in (CODED_PACKET_BYTES, PACKET_BYTES)]
    for frame in range(frames):
        rng = frame_rng(seed, frame)
        packets = rng.integers(256, size=(_PACKETS, PACKET_BYTES), dtype=np.uint8)
        codewords = rs_encode(code, packets)
        bits = np.unpackbits(ring_interleave(codewords))
        coded = puncture(convolve(np.append(bits, bits[:_RUN_OUT_BITS])), rate)
        signs = 1 - 2 * (coded ^ (rng.random(len(coded), np.float32) < flips)).astype(np.float32)
        found = np.packbits(decoder.decode(signs)[: len(bits)]).reshape(codewords.shape)
        found = ring_interleave(found, -1)
        errors = found ^ codewords, rs_decode(code, found)[0] ^ packets
        for tally, wrong in zip(tallies, errors, strict=True):
            tally.add(np.bitwise_count(wrong).sum(keepdims=True).ravel())
    return [Figure(x.ber, *x.ber_interval(_UNSEEN_BITS / x.bits), frames) for x in tallies]


@experiment(
    "binary-channel",
    DVB_T_THESIS,
    "section 5.1: the BER after each decoder, when bits are flipped at random",
    method=f"Frames of {_PACKETS} packets, and hard decisions. The thesis's decoder has rate "
    f"2/3. Its 0 counts as under {_LEAST_SEEN:g}, the least that it measured.",
    quick=[("2/3",), ("1/2",)],
)
def binary_channel(run: Run, rate: str) -> Iterator[Row]:
    for flips, paper in _BINARY_CHANNEL.items():
        rates = behind_flipped_bits(run.seed, rate, flips, run.pick(200, 4000))
        for stage, printed, ber in zip(("Viterbi", "Reed-Solomon"), paper, rates, strict=True):
            claim = claims.error_rate(printed) if printed else claims.under(_LEAST_SEEN, "", None)
            yield Row(f"{flips:g} in, after {stage}, rate {rate}", claim, ber, rate != "2/3")


@experiment(
    "soft-decisions",
    DVB_T_THESIS,
    "section 4.3: the gain of soft decisions over hard ones",
    method="Gain at BER 2e-4 after Viterbi, in the thesis's mode.",
)
def soft_decisions(run: Run) -> Iterator[Row]:
    link = {"standard": "dvb-t", "modulation": "16qam", "rate": "2/3"}
    hard = run.required(link | {"demapper.kind": "fixed", "demapper.llr_bits": 1}, T_BER)
    yield Row("16qam 2/3 on awgn", claims.difference(2), hard - run.required(link, T_BER))


@experiment(
    "time-shares",
    DVB_T_THESIS,
    "chapter 4: each block's share of a software receiver's time",
    method="CPU time of these blocks in five runs of `goldcell rx` on a clean 2k 16qam 2/3 "
    "signal. Our FFT includes synchronisation. The figures depend on the machine.",
)
def time_shares(run: Run) -> Iterator[Row]:
    shape = run.pick(5000, 50_000), PACKET_BYTES
    packets = frame_rng(run.seed, 0).integers(256, size=shape, dtype=np.uint8)
    packets[:, : len(_HEADER)] = _HEADER
    with scratch_folder() as folder:
        packets.tofile(sent := Path(folder, "sent.ts"))
        tx(sent, signal := Path(folder, "signal.sigmf-data"), guard="1/4", seed=run.seed, **_MODE)
        # The first run pays for loading the kernels.
        _, *runs = (rx(signal, Path(folder, f"{n}.ts")) for n in range(6))
    seconds = np.array([[x.seconds_by_stage[stage] for stage, _ in _BLOCKS.values()] for x in runs])
    totals = seconds.sum(axis=1)
    for (block, (_, paper)), own in zip(_BLOCKS.items(), seconds.T, strict=True):
        yield Row(block, claims.amount(paper, "%"), Figure.mean_of(100 * own / totals))
    slowness = Figure.mean_of(totals / runs[0].signal_seconds)
    yield Row("all, over the signal's length", claims.amount(_TIMES_REAL_TIME, "", 2), slowness)
