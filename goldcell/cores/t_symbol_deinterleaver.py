"""DVB-T's symbol de-interleaver, on the LLRs of whole cells."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.interleave.t_inner import model as deinterleaver
from goldcell.refmodel.interleave.t_inner.config import SymbolDeinterleaverConfig
from goldcell.refmodel.interleave.t_inner.stimulus import symbol_stimulus
from goldcell.refmodel.mapping.dvbt.port_frames import mode_arrays
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS

CORE = Core(
    name="t-symbol-deinterleaver",
    summary="DVB-T symbol de-interleaver for 2K and 8K, in one symbol of RAM",
    config=SymbolDeinterleaverConfig,
    model=deinterleaver.deinterleave_stream,
    stimulus=symbol_stimulus,
    input_arrays={"llr": "[cell, bit] or [symbol, cell, bit] raw LLRs, from t-demapper"},
    optional_arrays=mode_arrays(MODE_KEYS),
    output_arrays={
        "llr": "[cell, bit], each symbol's cells in the bit interleaver's order",
        "lengths": "[frame] cells in each frame",
    },
    mode_keys=MODE_KEYS,
    to_stream=deinterleaver.arrays_to_stream,
    model_arrays=deinterleaver.deinterleave_arrays,
    chunked=deinterleaver.ChunkedDeinterleaver,
    cautions=deinterleaver.CAUTIONS,
    component=on_demand("goldcell.rtl.interleave.t_inner.symbol_deinterleaver:SymbolDeinterleaver"),
)
