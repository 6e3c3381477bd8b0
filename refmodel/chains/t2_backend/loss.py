"""What the DVB-T2 back end loses against max-log, sum-product and BCH in floating point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.base.losses import Loss
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.chains.backend.loss import Judge, Receive, mean_loss
from goldcell.refmodel.chains.backend.stimulus import named
from goldcell.refmodel.chains.chain import Chain, Stages
from goldcell.refmodel.chains.inner import t2_floating_demapping
from goldcell.refmodel.chains.t2_backend.config import MODE_KEYS, T2BackendConfig
from goldcell.refmodel.chains.t2_backend.stimulus import cells_of, mode_limit_db, next_frame
from goldcell.refmodel.fec.bch.model import bch_decode
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.standards.prbs import bb_scramble
from goldcell.refmodel.standards.t2_modes import LITE_RATES, T2Mode
from goldcell.refmodel.transport.bb.config import HEADER_BYTES
from goldcell.refmodel.transport.bb.stimulus import EFFICIENT, Sender

BLOCKS, FLOATING_ITERATIONS = 16, 50


def usual_mode(config: T2BackendConfig) -> T2Mode:
    """A key that is ``any`` is measured at rotated 256-QAM, normal frames and rate 2/3."""
    fixed = {name: getattr(config, name) for name in MODE_KEYS if getattr(config, name) != ANY}
    return T2Mode.from_keys(({"frame": "short"} if config.rate in LITE_RATES else {}) | fixed)


def _floating_chain(mode: T2Mode) -> Chain:
    decoder = SumProductDecoder(mode.code)

    def decode(llrs: NDArray[Any]) -> NDArray[Any]:
        decoder.start(llrs)
        decoder.iterate(FLOATING_ITERATIONS)
        return decoder.hard_bits()[: mode.code.k_ldpc]

    decoding: Stages = {
        "decoder": decode,
        "bch": lambda bits: bch_decode(mode.code, bits)[0],
        "descrambler": lambda bits: np.packbits(bb_scramble(bits)),
    }
    return Chain({**t2_floating_demapping(mode, mode.constellation, "maxlog"), **decoding})


def measure_loss(config: T2BackendConfig, receive: Receive, channel: str, seed: int) -> Loss:
    mode = usual_mode(config)
    chain = _floating_chain(mode)

    def trial(rng: np.random.Generator) -> tuple[NDArray[Any], Judge, Judge]:
        sender = Sender(rng, EFFICIENT)
        frame = next_frame(sender, mode)
        sent = sender.sent[: (len(frame) - HEADER_BYTES) // sender.unit]

        def bit_true(cells: Arrays) -> bool:
            return np.array_equal(receive({**cells, **named(mode.to_keys())})["packets"], sent)

        def floating(cells: Arrays) -> bool:
            return np.array_equal(chain.feed(cells)["descrambler"], frame)

        return cells_of(mode, frame), bit_true, floating

    method = (
        f"from cells to packets, against floating-point max-log and {FLOATING_ITERATIONS} "
        f"sum-product iterations: {'rotated ' * mode.rotation}{mode.modulation}, {mode.frame} "
        f"{mode.rate}, {channel}, the mean C/N at which each of {BLOCKS} FEC blocks gives every "
        "packet, 95 % interval"
    )
    return mean_loss(trial, BLOCKS, seed, channel, mode_limit_db(mode), method, **mode.to_keys())
