"""The Reed-Solomon decoder of DVB-T and CCSDS, and of other codes over bytes."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.model import arrays_to_stream, decode_arrays, decode_stream
from goldcell.refmodel.fec.rs.nodes import TRACER
from goldcell.refmodel.fec.rs.stimulus import rs_stimulus

CORE = Core(
    name="rs-decoder",
    summary="Reed-Solomon decoder over bytes, with a count of corrections and a failure flag",
    config=RsConfig,
    model=decode_stream,
    stimulus=rs_stimulus,
    input_arrays={"bytes": "[packet, length] codewords, or packets end to end"},
    output_arrays={
        "bytes": "[packet, length - parity] messages",
        "errors": "[packet] bytes corrected; -1 for a failure, whose message is unchanged",
    },
    to_stream=arrays_to_stream,
    model_arrays=decode_arrays,
    tracer=TRACER,
    cautions={"failed": "some words have too many errors, and pass unchanged"},
    component=on_demand("goldcell.rtl.fec.rs.decoder:RsDecoder"),
)
