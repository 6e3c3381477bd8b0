"""What the DVB-T2 back end loses against max-log, sum-product and BCH in floating point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.base.losses import Loss
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.chains.backend.loss import Judge, Receive, mean_loss
from goldcell.refmodel.chains.backend.stimulus import named
from goldcell.refmodel.chains.t2_backend.config import MODE_KEYS, T2BackendConfig
from goldcell.refmodel.chains.t2_backend.stimulus import cells_of, mode_limit_db, next_frame
from goldcell.refmodel.fec.bch.model import bch_decode
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.interleave.t2_bit.interleaver import deinterleave_bits
from goldcell.refmodel.mapping.qam.floating import maxlog_llrs
from goldcell.refmodel.standards.prbs import bb_scramble
from goldcell.refmodel.standards.t2_modes import LITE_RATES, T2Mode
from goldcell.refmodel.transport.bb.config import HEADER_BYTES
from goldcell.refmodel.transport.bb.stimulus import Sender

BLOCKS, FLOATING_ITERATIONS = 16, 50


def usual_mode(config: T2BackendConfig) -> T2Mode:
    """A key that is ``any`` is measured at rotated 256-QAM, normal frames and rate 2/3."""
    fixed = {name: getattr(config, name) for name in MODE_KEYS if getattr(config, name) != ANY}
    return T2Mode.from_keys(({"frame": "short"} if config.rate in LITE_RATES else {}) | fixed)


def measure_loss(config: T2BackendConfig, receive: Receive, channel: str, seed: int) -> Loss:
    mode = usual_mode(config)
    decoder = SumProductDecoder(mode.code)

    def trial(rng: np.random.Generator) -> tuple[NDArray[Any], Judge, Judge]:
        sender = Sender(rng, efficient=True)
        frame = next_frame(sender, mode)
        sent = sender.sent[: (len(frame) - HEADER_BYTES) // sender.unit]

        def bit_true(cells: Arrays) -> bool:
            return np.array_equal(receive({**cells, **named(mode.to_keys())})["packets"], sent)

        def floating(cells: Arrays) -> bool:
            llrs = maxlog_llrs(
                mode.constellation, cells["y"], cells["h"], float(cells["noise_var"])
            )
            decoder.start(deinterleave_bits(mode, llrs))
            decoder.iterate(FLOATING_ITERATIONS)
            message, _ = bch_decode(mode.code, decoder.hard_bits()[: mode.code.k_ldpc])
            return np.array_equal(np.packbits(bb_scramble(message)), frame)

        return cells_of(mode, frame), bit_true, floating

    method = (
        f"from cells to packets, against floating-point max-log and {FLOATING_ITERATIONS} "
        f"sum-product iterations: {'rotated ' * mode.rotation}{mode.modulation}, {mode.frame} "
        f"{mode.rate}, {channel}, the mean C/N at which each of {BLOCKS} FEC blocks gives every "
        "packet, 95 % interval"
    )
    return mean_loss(trial, BLOCKS, seed, channel, mode_limit_db(mode), method, **mode.to_keys())
