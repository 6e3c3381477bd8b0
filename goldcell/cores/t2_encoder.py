"""The ``t2-encoder`` core: DVB-T2 coding and mapping, as a reference for a user's RTL."""

from goldcell.cores.core import Core
from goldcell.refmodel.chains.t2_encoder.config import T2EncoderConfig
from goldcell.refmodel.chains.t2_encoder.model import arrays_to_stream, encode_arrays, encode_stream
from goldcell.refmodel.chains.t2_encoder.stimulus import encoder_stimulus

CORE = Core(
    name="t2-encoder",
    summary="DVB-T2 BCH and LDPC encoders, interleavers and mapper (model only)",
    config=T2EncoderConfig,
    model=encode_stream,
    stimulus=encoder_stimulus,
    input_arrays={"bits": "[block, k_bch] of 0 and 1: the scrambled BB frames of one TI block"},
    optional_arrays={"scrambled": "another name for bits"},
    other_names=("scrambled",),
    output_arrays={
        "bch": "[block, k_ldpc] BCH codewords",
        "ldpc": "[block, n_ldpc] LDPC codewords, before parity interleaving",
        "cell_words": "[block, cell] after the bit interleaver and demultiplexer, y0 on top",
        "cells": "[block, cell] complex, after mapping, rotation and Q delay",
        "time_interleaved": "[1, blocks * cells] complex, after the cell and time interleavers",
    },
    mode_keys=("frame", "rate", "modulation", "rotation"),
    to_stream=arrays_to_stream,
    model_arrays=encode_arrays,
)
