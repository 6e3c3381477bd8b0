"""DVB-T's bit de-interleavers and multiplexer, which feed the Viterbi decoder."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.interleave.t_inner import model as deinterleaver
from goldcell.refmodel.interleave.t_inner.config import BitDeinterleaverConfig
from goldcell.refmodel.interleave.t_inner.stimulus import bit_stimulus
from goldcell.refmodel.mapping.dvbt.port_frames import mode_arrays

_MODE_KEYS = (*BitDeinterleaverConfig.own_keys, "rate")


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
    component=on_demand("goldcell.rtl.interleave.t_inner.bit_deinterleaver:BitDeinterleaver"),
)
