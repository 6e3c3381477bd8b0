"""DVB-T2's bit de-interleaver, between the demapper and the LDPC decoder."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.interleave.t2_bit import model
from goldcell.refmodel.interleave.t2_bit.config import T2BitDeinterleaverConfig
from goldcell.refmodel.interleave.t2_bit.model import MODE_ARRAYS
from goldcell.refmodel.interleave.t2_bit.stimulus import deinterleaver_stimulus

CORE = Core(
    name="t2-bit-deinterleaver",
    summary="DVB-T2 bit de-interleaver and multiplexer, from cells' LLRs to the LDPC decoder's",
    config=T2BitDeinterleaverConfig,
    model=model.deinterleave_stream,
    stimulus=deinterleaver_stimulus,
    input_arrays={"llr": "[cell, bit] or [block, cell, bit] raw LLRs, from the demapper"},
    optional_arrays={"lengths": "cells in each frame, if some are not whole", **MODE_ARRAYS},
    output_arrays={
        "llr": "[frame, n] in codeword order, end to end if their lengths differ",
        **dict.fromkeys(("frame", "rate"), "the mode, for the LDPC decoder"),
    },
    mode_keys=tuple(MODE_ARRAYS),
    to_stream=model.arrays_to_stream,
    model_arrays=model.deinterleave_arrays,
    cautions={"bad_frames": "some frames are not whole FEC blocks, and are left out"},
    component=on_demand("goldcell.rtl.interleave.t2_bit.deinterleaver:T2BitDeinterleaver"),
)
