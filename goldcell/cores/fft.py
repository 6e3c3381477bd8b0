"""The FFT of an OFDM receiver or transmitter."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.frontend.fft import model
from goldcell.refmodel.frontend.fft.config import FftConfig
from goldcell.refmodel.frontend.fft.nodes import TRACER
from goldcell.refmodel.frontend.fft.stimulus import fft_stimulus

CORE = Core(
    name="fft",
    summary="FFT of 64 to 32,768 points in block floating point, which cannot overflow",
    config=FftConfig,
    model=model.transform_stream,
    stimulus=fft_stimulus,
    input_arrays={"samples": "[frame, n] complex raw integers, or frames end to end"},
    optional_arrays={
        "size": "each frame's size, for size=any with frames end to end",
        "lengths": "the same",
        "inverse": "each frame's direction, for inverse=any",
    },
    output_arrays={
        "bins": "[frame, n] complex raw integers in numpy's order; end to end if the sizes differ",
        "scale": "[frame] what brings the bins to those of numpy's fft or ifft",
        "lengths": "[frame] the sizes, if they differ",
    },
    mode_keys=("size", "inverse"),
    to_stream=model.arrays_to_stream,
    model_arrays=model.transform_arrays,
    reference=model.floating_arrays,
    tracer=TRACER,
    component=on_demand("goldcell.rtl.frontend.fft.fft:Fft"),
    busy_cycles=lambda config: config.schedule.transform_clocks + config.sizes[-1],
)
