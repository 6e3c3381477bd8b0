"""The soft demapper for DVB-T, hierarchical modes included."""

from goldcell.cores.core import CellInput, Core, LossMeasure, on_demand
from goldcell.refmodel.mapping.dvbt import model as demapper
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.floating import searched_llrs
from goldcell.refmodel.mapping.dvbt.loss import TLossConditions, loss_curve
from goldcell.refmodel.mapping.dvbt.nodes import TRACER
from goldcell.refmodel.mapping.dvbt.port_frames import mode_arrays
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS
from goldcell.refmodel.mapping.dvbt.stimulus import demapper_stimulus

CORE = Core(
    name="t-demapper",
    summary="DVB-T max-log soft demapper with channel-state weighting, hierarchical or not",
    revision=2,
    config=TDemapperConfig,
    model=demapper.demap_stream,
    stimulus=demapper_stimulus,
    input_arrays={
        "y": "received data cells in order: [cells] or [symbols, cells]",
        "h": "the channel of each cell, or one number for all",
        "noise_var": "complex noise variance, for all cells or for each frame",
    },
    optional_arrays=mode_arrays(MODE_KEYS),
    output_arrays={
        "llr": "[cell, bit] raw LLRs, y0 first; 0 in lanes that the modulation lacks",
        "llr_step": "the natural-log LLR of one raw step; [cell, 1] if frames differ in it",
    },
    mode_keys=MODE_KEYS,
    to_stream=demapper.arrays_to_stream,
    model_arrays=demapper.demap_arrays,
    cells=CellInput(
        lambda config, mode, *cells: searched_llrs(config.constellation_of(mode), *cells),
        lambda config, mode: config.step_of(mode),
        lambda config: not config.is_calibrated,
    ),
    tracer=TRACER,
    cautions={
        "snr_ceiling": "noise_var is below the port's -48 dB, so the LLRs are too small",
        "weak_gain": "h uses little of the input's range",
    },
    component=on_demand("goldcell.rtl.mapping.dvbt.demapper:TDemapper"),
    loss=LossMeasure(
        TLossConditions, on_demand("goldcell.link.decoded_loss:t_demapper_loss"), loss_curve
    ),
)
