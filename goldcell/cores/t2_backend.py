"""The DVB-T2 back end, from de-interleaved cells to the transport stream."""

from dataclasses import replace
from functools import partial
from typing import Any

from goldcell.cores import (
    bb_deframer,
    bb_descrambler,
    bch_decoder,
    demapper,
    ldpc_decoder,
    t2_bit_deinterleaver,
)
from goldcell.cores.chain import Cores, backend_core, chain_core
from goldcell.refmodel.chains.t2_backend.config import MODE_KEYS, T2BackendConfig
from goldcell.refmodel.chains.t2_backend.loss import FLOATING_ITERATIONS, measure_loss
from goldcell.refmodel.chains.t2_backend.model import ChunkedT2Backend, arrays_to_stream
from goldcell.refmodel.chains.t2_backend.stimulus import t2_stimulus
from goldcell.refmodel.fec.ldpc.model import floating_stream
from goldcell.refmodel.interleave.t2_bit.model import MODE_ARRAYS
from goldcell.refmodel.mapping.qam.config import DemapperConfig


def _fast_demapper(config: DemapperConfig) -> Any:
    """The same bits as the ``demapper`` core, whose clock would be too slow for real time."""
    from goldcell.rtl.lib.fast_pipeline import FastPipeline
    from goldcell.rtl.mapping.qam.demapper import Demapper

    component = Demapper(config)
    component.shared_pipeline = FastPipeline
    return component


_STAGES: Cores = {
    "demapper": replace(demapper.CORE, component=_fast_demapper),
    "deinterleaver": t2_bit_deinterleaver.CORE,
    "decoder": ldpc_decoder.CORE,
    "bch": bch_decoder.CORE,
    "descrambler": bb_descrambler.CORE,
    "deframer": bb_deframer.CORE,
}
_CHAIN = chain_core(
    "t2-backend",
    "DVB-T2 receiver from de-interleaved cells to transport packets, in any mode",
    T2BackendConfig,
    _STAGES,
)


CORE = backend_core(
    replace(
        _CHAIN,
        revision=3,
        stimulus=t2_stimulus,
        optional_arrays={
            "lengths": "cells in each frame, if some are not whole FEC blocks",
            **MODE_ARRAYS,
            "rotation": "each block's rotation, for rotation=any",
        },
        output_arrays={
            "iterations": "[block] LDPC iterations run",
            "errors": "[block] bits that BCH corrected; -1 for a block that failed or is not whole",
        },
        mode_keys=MODE_KEYS,
        to_stream=arrays_to_stream,
        chunked=partial(ChunkedT2Backend, {name: core.model for name, core in _STAGES.items()}),
        cautions={
            **_CHAIN.cautions,
            "failed": "some FEC blocks failed, so packets are flagged; if all, check the mode",
            "bad_frames": "some frames are not whole FEC blocks, so their packets are missing",
            "no_packets": "no packet came out",
        },
    ),
    measure_loss,
    lambda config, llrs: floating_stream(replace(config, iterations=FLOATING_ITERATIONS), llrs),
)
