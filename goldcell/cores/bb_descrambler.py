"""DVB-T2's BB descrambler, between the BCH decoder and the deframer."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.transport.bb.config import BbDescramblerConfig
from goldcell.refmodel.transport.bb.model import (
    OPTIONAL_ARRAYS,
    descramble_arrays,
    descramble_stream,
    scrambled_to_stream,
)
from goldcell.refmodel.transport.bb.stimulus import descrambler_stimulus

CORE = Core(
    name="bb-descrambler",
    summary="DVB-T2 BB descrambler, for frames of any length",
    config=BbDescramblerConfig,
    model=descramble_stream,
    stimulus=descrambler_stimulus,
    input_arrays={"bits": "[frame, k_bch] of 0 and 1, from the BCH decoder"},
    optional_arrays={"scrambled": "another name for bits", **OPTIONAL_ARRAYS},
    other_names=("scrambled",),
    output_arrays={
        "bits": "[frame, k_bch] BB frames, end to end if their lengths differ",
        "lengths": "[frame] bits in each",
        "errors": "passed on, if the input has it",
    },
    to_stream=scrambled_to_stream,
    model_arrays=descramble_arrays,
    component=on_demand("goldcell.rtl.transport.bb.descrambler:BbDescrambler"),
)
