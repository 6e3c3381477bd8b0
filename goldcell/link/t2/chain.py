"""DVB-T2 FEC frames through transmitter, channel and receiver."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.link.air import Air
from goldcell.link.decoding import Llrs, count_errors
from goldcell.link.paths import paths_of
from goldcell.link.receivers import decoder_of, demap
from goldcell.link.t2.config import LinkConfig
from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.chains.t2_encoder.model import encode_blocks
from goldcell.refmodel.channel.cells import Received
from goldcell.refmodel.mapping.qam.mapper import map_cells


class Link:
    def __init__(self, config: LinkConfig, seed: int) -> None:
        self.config = config
        if config.estimator:
            from goldcell.link.t2.ofdm_air import T2Air  # takes half a second

            self._air: Air = T2Air(config, seed, lambda frame: self._encoded(frame)["cells"])
        else:
            self._air = Air(config.reception, paths_of(config), config.constellation.points, seed)
        self._decoder = decoder_of(config)

    def _encoded(self, frame: int) -> dict[str, NDArray[Any]]:
        mode, etfm = self.config.mode, self.config.etfm
        stages = encode_blocks(mode, np.unpackbits(self._air.payload(frame, mode.code.k_bch // 8)))
        return stages | ({"cells": map_cells(etfm, stages["cell_words"])} if etfm else {})

    def send(self, frame: int, cn_db: float) -> tuple[Bits, Received]:
        """The LDPC codeword, and what reaches the demapper."""
        stages = self._encoded(frame)
        return stages["ldpc"], self._air.carry(stages["cells"], stages["cell_words"], frame, cn_db)

    def demapped(self, frame: int, cn_db: float) -> tuple[Bits, Llrs]:
        """The LDPC codeword, and what reaches the decoder."""
        codeword, received = self.send(frame, cn_db)
        return codeword, demap(self.config, received)

    def count(self, frame: int, cn_db: float) -> tuple[int, int, int, int]:
        """Wrong bits after the demapper, LDPC and BCH; and the iterations."""
        codeword, received = self.send(frame, cn_db)
        again = partial(demap, self.config, received)
        return count_errors(self.config.mode.code, self._decoder, codeword, again(), again)
