"""DVB-T2's bit de-interleaver, between the demapper and the LDPC decoder."""

from typing import Any

from goldcell.cores.core import Core
from goldcell.refmodel.interleave.t2_bit import model
from goldcell.refmodel.interleave.t2_bit.blocks import MODE_ARRAYS
from goldcell.refmodel.interleave.t2_bit.config import T2BitDeinterleaverConfig
from goldcell.refmodel.interleave.t2_bit.stimulus import deinterleaver_stimulus


def _component(config: T2BitDeinterleaverConfig) -> Any:
    from goldcell.rtl.interleave.t2_bit.deinterleaver import T2BitDeinterleaver

    return T2BitDeinterleaver(config)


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
    component=_component,
)
