"""The soft demapper for eTFM, which differs from the rotated one in how cells make points."""

from dataclasses import replace

from goldcell.cores.core import on_demand
from goldcell.cores.demapper import CORE as ROTATED
from goldcell.refmodel.mapping.etfm.config import EtfmDemapperConfig
from goldcell.refmodel.mapping.etfm.stimulus import etfm_stimulus

CORE = replace(
    ROTATED,
    name="etfm-demapper",
    summary="Max-log soft demapper for eTFM's pairs of cells, QPSK to 256-QAM, at any angle",
    config=EtfmDemapperConfig,
    stimulus=etfm_stimulus,
    input_arrays={
        **ROTATED.input_arrays,
        "y": "received cells in order, cells 2n and 2n + 1 a pair: [cells] or [blocks, cells]",
    },
    optional_arrays={name: ROTATED.optional_arrays[name] for name in ("lengths", "modulation")},
    mode_keys=("modulation", "angle", "frame"),
    component=on_demand("goldcell.rtl.mapping.etfm.demapper:EtfmDemapper"),
)
