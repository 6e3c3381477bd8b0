"""The ``etfm-encoder`` core: cell words to eTFM's mixed cells, as a reference for a user's RTL."""

from goldcell.cores.core import Core
from goldcell.refmodel.mapping.etfm import model
from goldcell.refmodel.mapping.etfm.config import EtfmEncoderConfig
from goldcell.refmodel.mapping.etfm.stimulus import encoder_stimulus

CORE = Core(
    name="etfm-encoder",
    summary="QAM mapper that mixes cells in pairs by eTFM, at any angle (model only)",
    config=EtfmEncoderConfig,
    model=model.encode_stream,
    stimulus=encoder_stimulus,
    input_arrays={"cell_words": "[cells] or [blocks, cells], y0 on top"},
    optional_arrays={"lengths": "cells in each frame, if frames are not FEC blocks"},
    output_arrays={"cells": "complex, of unit mean power, in the shape of cell_words"},
    mode_keys=("modulation", "angle", "frame"),
    to_stream=model.arrays_to_stream,
    model_arrays=model.encode_arrays,
)
