"""The ``t-encoder`` core: DVB-T coding and mapping, as a reference for a user's RTL."""

from goldcell.cores.core import Core
from goldcell.refmodel.chains.t_encoder.config import TEncoderConfig
from goldcell.refmodel.chains.t_encoder.model import arrays_to_stream, encode_arrays, encode_stream
from goldcell.refmodel.chains.t_encoder.stimulus import encoder_stimulus

CORE = Core(
    name="t-encoder",
    summary="DVB-T energy dispersal, outer and inner codes, interleavers and mapper (model only)",
    config=TEncoderConfig,
    model=encode_stream,
    stimulus=encoder_stimulus,
    input_arrays={"ts": "[packet, 188] bytes of a transport stream, or a .ts file"},
    optional_arrays={"packets": "another name for ts", "lp_ts": "the lp stream, if hierarchical"},
    other_names=("packets",),
    output_arrays={
        "dispersed": "[packet, 188] after energy dispersal; the lp stream's is lp_dispersed",
        "rs": "[packet, 204] Reed-Solomon codewords; also lp_rs",
        "outer_interleaved": "[packet, 204] after the outer interleaver; also lp_outer_interleaved",
        "inner_coded": "[symbol, cell] words of punctured bits, the first on top, hp above lp",
        "bit_interleaved": "[symbol, cell] after the demultiplexer and bit interleavers",
        "cell_words": "[symbol, cell] after the symbol interleaver, y0 on top",
        "cells": "[symbol, cell] complex data cells",
    },
    mode_keys=("fft", "modulation", "rate", "hierarchy", "lp_rate"),
    to_stream=arrays_to_stream,
    model_arrays=encode_arrays,
)
