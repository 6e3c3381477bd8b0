"""The DVB-T back end, from data cells to the transport stream."""

from dataclasses import replace
from functools import partial
from typing import Any

from goldcell.cores import (
    rs_decoder,
    t_bit_deinterleaver,
    t_demapper,
    t_descrambler,
    t_outer_deinterleaver,
    t_symbol_deinterleaver,
    viterbi_decoder,
)
from goldcell.cores.chain import backend_core, chain_core
from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.chains.t_backend.loss import measure_loss
from goldcell.refmodel.chains.t_backend.model import ChunkedTBackend, arrays_to_stream
from goldcell.refmodel.chains.t_backend.stimulus import t_stimulus
from goldcell.refmodel.fec.viterbi.model import decode_stream
from goldcell.refmodel.interleave.t_parity import model as t_parity
from goldcell.refmodel.interleave.t_parity.config import SymbolParityConfig
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS
from goldcell.refmodel.standards.dvbt_mode import data_cells

_SYMBOLS: Core[Any] = t_symbol_deinterleaver.CORE
# A stage of this chain alone. Its cells are the symbol de-interleaver's.
_PARITY = replace(
    _SYMBOLS,
    config=SymbolParityConfig,
    model=t_parity.keep_parity,
    cautions=t_parity.CAUTIONS,
    component=on_demand("goldcell.rtl.interleave.t_parity.parity:SymbolParity"),
    busy_cycles=lambda config: 16 * data_cells("8k"),
)
_CHAIN = chain_core(
    "t-backend",
    "DVB-T receiver from data cells to transport packets, in any mode, which finds sync itself",
    TBackendConfig,
    {
        "demapper": t_demapper.CORE,
        "parity": _PARITY,
        "symbols": t_symbol_deinterleaver.CORE,
        "bits": t_bit_deinterleaver.CORE,
        "decoder": viterbi_decoder.CORE,
        "outer": t_outer_deinterleaver.CORE,
        "rs": rs_decoder.CORE,
        "descrambler": t_descrambler.CORE,
    },
)
# The back end words this one for its own input.
_CAUTIONS = {name: text for name, text in _CHAIN.cautions.items() if name != "outer.no_packets"}


CORE = backend_core(
    replace(
        _CHAIN,
        revision=2,
        stimulus=t_stimulus,
        output_arrays={"errors": "[packet] bytes that RS corrected; -1 for a failure"},
        mode_keys=MODE_KEYS,
        to_stream=arrays_to_stream,
        chunked=ChunkedTBackend,
        cautions={
            **_CAUTIONS,
            "failed": "some packets have too many errors, and are flagged",
            "no_packets": "no packet came out; check the mode, and give the signal as one frame "
            "or as a frame for each symbol",
        },
    ),
    measure_loss,
    partial(decode_stream, floating=True),
    # The parity stage reads raw steps, and the decoder takes any scale.
    lambda config: config.demapper.llr_step,
)
