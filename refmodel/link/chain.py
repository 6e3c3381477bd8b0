"""DVB-T2 FEC frames through transmitter, channel and receiver."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.bicm.encoder import encode_blocks
from goldcell.refmodel.fec.bch_decode import bch_decode
from goldcell.refmodel.link.air import Air, Received
from goldcell.refmodel.link.config import LinkConfig
from goldcell.refmodel.link.paths import paths_of
from goldcell.refmodel.link.receivers import DECODERS, Bits, demap


class Link:
    def __init__(self, config: LinkConfig, seed: int) -> None:
        self.config = config
        self._air = Air(config.reception, paths_of(config), config.mode.constellation.points, seed)
        self._decoder = DECODERS[str(config.decoder.kind)](config)

    def send(self, frame: int, cn_db: float) -> tuple[Bits, Received]:
        """The LDPC codeword, and what reaches the demapper."""
        mode = self.config.mode
        stages = encode_blocks(mode, np.unpackbits(self._air.payload(frame, mode.code.k_bch // 8)))
        return stages["ldpc"], self._air.carry(stages["cells"], stages["cell_words"], frame, cn_db)

    def count(self, frame: int, cn_db: float) -> tuple[int, int, int, int]:
        """Wrong bits after the demapper, LDPC and BCH; and the iterations."""
        config, code = self.config, self.config.mode.code
        codeword, received = self.send(frame, cn_db)
        llrs = demap(config, received)
        raw = _differences(llrs.values < 0, codeword)
        bits, iterations = self._decoder.decode(llrs, partial(demap, config, received))
        bits = bits[: code.k_ldpc]
        wrong = _differences(bits, codeword)
        # Without an error the bits are a BCH codeword, which its decoder leaves alone.
        left = _differences(bch_decode(code, bits)[0], codeword) if wrong else 0
        return raw, wrong, left, iterations


def _differences(bits: NDArray[np.uint8 | np.bool_], codeword: Bits) -> int:
    return int(np.count_nonzero(bits.view(np.uint8) != codeword[: len(bits)]))
