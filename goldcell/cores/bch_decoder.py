"""The outer BCH decoder of DVB-T2, DVB-NGH and DVB-S2."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.fec.bch.config import BchDecoderConfig
from goldcell.refmodel.fec.bch.model import arrays_to_stream, decode_arrays, decode_stream
from goldcell.refmodel.fec.bch.nodes import TRACER
from goldcell.refmodel.fec.bch.stimulus import bch_stimulus
from goldcell.refmodel.fec.frames import MODE_ARRAYS

CORE = Core(
    name="bch-decoder",
    summary="BCH decoder for DVB-T2, NGH and S2, with a count of corrections and a failure flag",
    config=BchDecoderConfig,
    model=decode_stream,
    stimulus=bch_stimulus,
    input_arrays={"bits": "[frame, k_ldpc] of 0 and 1, or frames end to end"},
    optional_arrays={"bch": "another name for bits", **MODE_ARRAYS},
    other_names=("bch",),
    output_arrays={
        "bits": "[frame, k_bch] messages, end to end if their lengths differ",
        "errors": "[frame] bits corrected; -1 for a failure, whose message is unchanged",
    },
    mode_keys=("standard", "frame", "rate"),
    to_stream=arrays_to_stream,
    model_arrays=decode_arrays,
    tracer=TRACER,
    cautions={"failed": "some words have too many errors, and pass unchanged"},
    component=on_demand("goldcell.rtl.fec.bch.decoder:BchDecoder"),
)
