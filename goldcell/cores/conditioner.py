"""From an ADC's samples to those of the signal's own rate, centre and level."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.frontend.conditioner import model
from goldcell.refmodel.frontend.conditioner.config import ConditionerConfig
from goldcell.refmodel.frontend.conditioner.nodes import TRACER
from goldcell.refmodel.frontend.conditioner.stimulus import conditioner_stimulus

CORE = Core(
    name="conditioner",
    summary="DC removal, mixer, channel filter, fractional resampler and gain control for an ADC",
    config=ConditionerConfig,
    model=model.condition_stream,
    stimulus=conditioner_stimulus,
    input_arrays={"samples": "complex raw integers: [n], or [frame, n]"},
    optional_arrays={
        "lengths": "samples in each frame, if there are several",
        "carrier_offset_hz": "the offset to remove, for all samples or for each frame",
        "clock_offset_ppm": "how much too fast the ADC samples, likewise",
    },
    output_arrays={
        "samples": "complex raw integers at the signal's own rate",
        "lengths": "[frame] samples in each frame that gave any",
    },
    mode_keys=("sample_rate",),
    to_stream=model.arrays_to_stream,
    model_arrays=model.condition_arrays,
    reference=model.floating_arrays,
    tracer=TRACER,
    component=on_demand("goldcell.rtl.frontend.conditioner.conditioner:Conditioner"),
)
