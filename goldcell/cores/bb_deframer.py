"""DVB-T2's BB deframer, from BB frames to the transport stream."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.transport.bb import model
from goldcell.refmodel.transport.bb.config import BbDeframerConfig
from goldcell.refmodel.transport.bb.model import OPTIONAL_ARRAYS, plain_to_stream
from goldcell.refmodel.transport.bb.stimulus import deframer_stimulus

CORE = Core(
    name="bb-deframer",
    summary="DVB-T2 BB deframer, which flags damaged packets and puts back deleted null packets",
    revision=3,
    config=BbDeframerConfig,
    model=model.deframe_stream,
    stimulus=deframer_stimulus,
    input_arrays={"bits": "[frame, k_bch] of 0 and 1: descrambled BB frames"},
    optional_arrays={"bbframe": "another name for bits", **OPTIONAL_ARRAYS},
    other_names=("bbframe",),
    output_arrays=model.PACKET_ARRAYS,
    to_stream=plain_to_stream,
    model_arrays=model.deframe_arrays,
    chunked=model.ChunkedDeframer,
    cautions=model.CAUTIONS,
    component=on_demand("goldcell.rtl.transport.bb.deframer:BbDeframer"),
)
