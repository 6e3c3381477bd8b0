"""The Viterbi decoder of DVB-T, and of any other feed-forward convolutional code."""

from typing import Any

from goldcell.cores.core import Core, LossMeasure
from goldcell.errors import ModelOnly
from goldcell.refmodel.base.config import Config
from goldcell.refmodel.fec.viterbi import model
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.loss import loss_curve, measure_core_loss
from goldcell.refmodel.fec.viterbi.nodes import TRACER
from goldcell.refmodel.fec.viterbi.stimulus import viterbi_stimulus


def _component(config: ViterbiConfig) -> Any:
    if config.is_reduced:
        raise ModelOnly(f"survivors={config.survivors} has a model but no RTL; leave the key out")
    from goldcell.rtl.fec.viterbi.decoder import ViterbiDecoder

    return ViterbiDecoder(config)


CORE = Core(
    name="viterbi-decoder",
    summary="Viterbi decoder with depuncturing, for DVB-T, Wi-Fi, CCSDS and other codes",
    config=ViterbiConfig,
    model=model.decode_stream,
    stimulus=viterbi_stimulus,
    input_arrays={"llr": "raw integers in sent order: one stream, or [frame, llr]"},
    optional_arrays={
        "lengths": "the LLRs in each frame, for frames end to end",
        "rate": "each frame's rate, such as 2/3, for rate=any",
    },
    output_arrays={
        "bits": "one stream, or [frame, bit] if the input had rows and their bits are as many",
        "lengths": "[frame] bits in each frame",
    },
    mode_keys=("rate",),
    to_stream=model.arrays_to_stream,
    model_arrays=model.decode_arrays,
    reference=model.floating_arrays,
    chunked=model.ChunkedViterbi,
    tracer=TRACER,
    cautions=model.CAUTIONS,
    component=_component,
    loss=LossMeasure(Config, measure_core_loss, loss_curve),
)
