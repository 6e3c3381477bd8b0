"""DVB-T's sync search and outer de-interleaver, between the Viterbi and RS decoders."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.interleave.t_outer import model
from goldcell.refmodel.interleave.t_outer.config import OuterDeinterleaverConfig
from goldcell.refmodel.interleave.t_outer.stimulus import deinterleaver_stimulus

CORE = Core(
    name="t-outer-deinterleaver",
    summary="DVB-T sync search and outer de-interleaver, from bits at any alignment to packets",
    config=OuterDeinterleaverConfig,
    model=model.deinterleave_stream,
    stimulus=deinterleaver_stimulus,
    input_arrays={"bits": "one stream of 0 and 1, of any length"},
    optional_arrays={
        "bytes": "in place of bits: eight in each, the first on top",
        "outer_interleaved": "another name for bytes",
    },
    other_names=("bytes", "outer_interleaved"),
    output_arrays={"bytes": "[packet, 204] Reed-Solomon codewords"},
    to_stream=model.arrays_to_stream,
    model_arrays=model.deinterleave_arrays,
    chunked=model.ChunkedDeinterleaver,
    cautions={
        "no_packets": "no packet came out; the first needs 2,448 bytes from an inverted sync byte",
        "relocks": "sync was lost and found again, so packets are missing",
    },
    component=on_demand("goldcell.rtl.interleave.t_outer.deinterleaver:OuterDeinterleaver"),
)
