"""The blind DVB-T synchroniser, from an ADC's samples to each symbol's carriers."""

from goldcell.cores import conditioner, fft
from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.frontend.samples import RECORDING
from goldcell.refmodel.frontend.t_carriers.config import SYMBOL_FIELDS
from goldcell.refmodel.frontend.t_synchroniser import model
from goldcell.refmodel.frontend.t_synchroniser.config import CAUSE, INVERTED, SynchroniserConfig
from goldcell.refmodel.frontend.t_synchroniser.nodes import TRACER
from goldcell.refmodel.frontend.t_synchroniser.stimulus import synchroniser_stimulus

CORE = Core(
    name="t-synchroniser",
    summary="Blind DVB-T synchroniser, from an ADC's samples to carriers, with its loops and TPS",
    config=SynchroniserConfig,
    # It holds those two cores, so its bits change with theirs.
    revision=1 + sum(part.CORE.revision - 1 for part in (conditioner, fft)),
    model=model.synchronise_stream,
    stimulus=synchroniser_stimulus,
    input_arrays=model.INPUT_ARRAYS,
    optional_arrays=model.OPTIONAL_ARRAYS,
    other_names=(RECORDING,),
    output_arrays={
        "carriers": "complex raw integers, frames end to end",
        "lengths": "[frame] a symbol's carriers, or 1 for the frame that ends a run",
        **{x.name: "[frame] as on the port" for x in (*SYMBOL_FIELDS, INVERTED, CAUSE)},
        "carrier_offset_hz": "[frame] what the loop has found",
        "clock_offset_ppm": "[frame] likewise",
    },
    mode_keys=("sample_rate",),
    to_stream=model.arrays_to_stream,
    model_arrays=model.synchronise_arrays,
    tracer=TRACER,
    cautions=model.CAUTIONS,
    component=on_demand("goldcell.rtl.frontend.t_synchroniser.synchroniser:Synchroniser"),
)
