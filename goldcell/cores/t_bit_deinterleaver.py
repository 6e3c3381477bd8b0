"""DVB-T's bit de-interleavers and multiplexer, which feed the Viterbi decoder."""

from typing import Any

from goldcell.cores.core import Core
from goldcell.refmodel.interleave.t_inner import model as deinterleaver
from goldcell.refmodel.interleave.t_inner.config import BitDeinterleaverConfig
from goldcell.refmodel.interleave.t_inner.stimulus import bit_stimulus
from goldcell.refmodel.mapping.dvbt.port_frames import mode_arrays

_MODE_KEYS = (*BitDeinterleaverConfig.own_keys, "rate")


def _component(config: BitDeinterleaverConfig) -> Any:
    from goldcell.rtl.interleave.t_inner.bit_deinterleaver import BitDeinterleaver

    return BitDeinterleaver(config)


CORE = Core(
    name="t-bit-deinterleaver",
    summary="DVB-T bit de-interleaver and multiplexer, with the choice of hp or lp stream",
    config=BitDeinterleaverConfig,
    model=deinterleaver.deinterleave_stream,
    stimulus=bit_stimulus,
    input_arrays={"llr": "[cell, bit] raw LLRs, from t-symbol-deinterleaver"},
    optional_arrays=mode_arrays(_MODE_KEYS),
    output_arrays={"llr": "one stream's LLRs in sent order", "lengths": "[frame] LLRs in each"},
    mode_keys=_MODE_KEYS,
    to_stream=deinterleaver.arrays_to_stream,
    model_arrays=deinterleaver.deinterleave_arrays,
    chunked=deinterleaver.ChunkedDeinterleaver,
    cautions=deinterleaver.CAUTIONS,
    component=_component,
)
