"""The address generator of DVB-T2's time and cell de-interleavers."""

from goldcell.cores.core import Core, on_demand
from goldcell.refmodel.interleave.t2_cell import model
from goldcell.refmodel.interleave.t2_cell.config import AddressesConfig
from goldcell.refmodel.interleave.t2_cell.stimulus import address_stimulus

CORE = Core(
    name="t2-cell-addresses",
    summary="DVB-T2 time and cell de-interleaver addresses, for an external memory",
    config=AddressesConfig,
    model=model.address_stream,
    stimulus=address_stimulus,
    input_arrays={
        "blocks": "[TI block] FEC blocks in each",
        "modulation": "one name, or one for each TI block",
        "frame": "normal or short: one name, or one for each TI block",
    },
    output_arrays={
        "addresses": "of each cell, in the order of writing or of reading",
        "lengths": "cells in each TI block when writing, or in each FEC block when reading",
    },
    to_stream=model.arrays_to_stream,
    model_arrays=model.address_arrays,
    component=on_demand("goldcell.rtl.interleave.t2_cell.addresses:Addresses"),
)
