"""The DVB-T2 back end, from de-interleaved cells to the transport stream."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from goldcell.cores import (
    bb_deframer,
    bb_descrambler,
    bch_decoder,
    demapper,
    ldpc_decoder,
    t2_bit_deinterleaver,
)
from goldcell.cores.backend import backend_core, errors_of
from goldcell.cores.chain import chain_core
from goldcell.refmodel.base.streams import Arrays, Saturating, Stream
from goldcell.refmodel.chains.t2_backend.cells import arrays_to_stream
from goldcell.refmodel.chains.t2_backend.config import MODE_KEYS, T2BackendConfig
from goldcell.refmodel.chains.t2_backend.loss import measure_loss
from goldcell.refmodel.chains.t2_backend.stimulus import t2_stimulus
from goldcell.refmodel.interleave.t2_bit.blocks import MODE_ARRAYS
from goldcell.refmodel.mapping.gain_control import GainControl
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.transport.bb.model import Deframer, no_packets, packet_arrays


def _fast_demapper(config: DemapperConfig) -> Any:
    """The same bits as the ``demapper`` core, whose clock would be too slow for real time."""
    from goldcell.rtl.lib.fast_pipeline import FastPipeline
    from goldcell.rtl.mapping.qam.demapper import Demapper

    component = Demapper(config)
    component.shared_pipeline = FastPipeline
    return component


_CHAIN = chain_core(
    "t2-backend",
    "DVB-T2 receiver from de-interleaved cells to transport packets, in any mode",
    T2BackendConfig,
    {
        "demapper": replace(demapper.CORE, component=_fast_demapper),
        "deinterleaver": t2_bit_deinterleaver.CORE,
        "decoder": ldpc_decoder.CORE,
        "bch": bch_decoder.CORE,
        "descrambler": bb_descrambler.CORE,
        "deframer": bb_deframer.CORE,
    },
)


class _Chunked(Saturating):
    """A piece is any number of whole FEC blocks. Only the deframer remembers the last."""

    def __init__(self, config: T2BackendConfig) -> None:
        super().__init__()
        self._config, self._deframer = config, Deframer()
        self._control = GainControl(config.input_layout)

    def feed(self, arrays: Arrays) -> Arrays:
        cells, at_input = arrays_to_stream(self._config, arrays)
        if self._config.demapper.gain_control:
            arrays, scale = self._control.by_frame(arrays, cells.lengths)
            self.input_scale = self._control.factor
            if scale != 1:
                cells, at_input = arrays_to_stream(self._config, arrays)
        result = _CHAIN.model(self._config, cells)
        # The chain's own deframer saw this piece alone.
        counts = {k: n for k, n in result.saturations.items() if not k.startswith("deframer.")}
        self.saturations.update({**at_input, **counts})
        return packet_arrays(self._deframer.packets(result.taps["descrambler"]))

    def flush(self) -> Arrays:
        self._deframer, self._control = Deframer(), GainControl(self._config.input_layout)
        return no_packets()


def _details(taps: Mapping[str, Stream]) -> Arrays:
    return {"iterations": taps["decoder"].user["iterations"], "errors": errors_of(taps["bch"])}


CORE = backend_core(
    replace(
        _CHAIN,
        revision=2,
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
        chunked=_Chunked,
        cautions={
            **_CHAIN.cautions,
            "failed": "some FEC blocks failed, so packets are flagged; if all, check the mode",
            "bad_frames": "some frames are not whole FEC blocks, so their packets are missing",
            "no_packets": "no packet came out",
        },
    ),
    _details,
    measure_loss,
)
