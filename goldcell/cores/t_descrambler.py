"""DVB-T's descrambler, from the RS decoder to the transport stream."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.transport.t_descrambler import model
from goldcell.refmodel.transport.t_descrambler.config import DescramblerConfig
from goldcell.refmodel.transport.t_descrambler.stimulus import descrambler_stimulus

CORE = Core(
    name="t-descrambler",
    summary="DVB-T descrambler, which sets the transport error indicator on failed packets",
    revision=2,
    config=DescramblerConfig,
    model=model.descramble_stream,
    stimulus=descrambler_stimulus,
    input_arrays={"bytes": "[packet, 188] from the RS decoder, or packets end to end"},
    optional_arrays={"errors": "[packet] from the RS decoder, -1 for a failure; else none failed"},
    output_arrays={"packets": "[packet, 188] the transport stream"},
    to_stream=model.arrays_to_stream,
    model_arrays=model.descramble_arrays,
    chunked=model.Descrambler,
    cautions={"unsure": "packets that had not failed were flagged, as their phase was not sure"},
    component=on_demand("goldcell.rtl.transport.t_descrambler.descrambler:Descrambler"),
)
