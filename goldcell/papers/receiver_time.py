"""The DVB-T receiver thesis, chapter 4: where a software receiver spends its time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from goldcell.api.rx import rx
from goldcell.api.tx import tx
from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DVB_T_THESIS, Run, experiment
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.runtime.scratch import scratch_folder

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
