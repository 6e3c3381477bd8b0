"""Transport streams as sent, and the three outer cores as a chain."""

from dataclasses import dataclass

import numpy as np

from goldcell.cores import find_core
from goldcell.cores.chain import chain_core
from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.interleave.t_outer.config import OUTER_CODE, OuterDeinterleaverConfig
from goldcell.refmodel.interleave.t_outer.interleaver import disperse, outer_interleave
from goldcell.refmodel.transport.t_descrambler.config import DescramblerConfig

DEINTERLEAVER, DESCRAMBLER = "t-outer-deinterleaver", "t-descrambler"
BITS, SAFE = OuterDeinterleaverConfig(), DescramblerConfig(hold=False)
ROW = BITS.row_words


def transport_stream(count, seed=1):
    packets = np.random.default_rng(seed).integers(0, 256, (count, 188), np.uint8)
    packets[:, 0] = 0x47
    packets[:, 1] &= 0x7F
    return packets


def sent(dispersed):
    """The codewords, and the bits that carry them."""
    coded = rs_encode(OUTER_CODE, dispersed)
    return coded, np.unpackbits(outer_interleave(coded))


def transmission(count, seed=1):
    return sent(disperse(transport_stream(count, seed)))


def numbers(packets, among):
    """Where each packet is in ``among``; -1 if it is not there."""
    known = {packet.tobytes(): n for n, packet in enumerate(among)}
    return [known.get(packet.tobytes(), -1) for packet in packets]


@dataclass(frozen=True, kw_only=True)
class OuterConfig(ChainConfig):
    deinterleaver: OuterDeinterleaverConfig = BITS
    rs: RsConfig = OUTER_CODE
    descrambler: DescramblerConfig = SAFE


STAGES = {"deinterleaver": DEINTERLEAVER, "rs": "rs-decoder", "descrambler": DESCRAMBLER}
CORE = chain_core(
    "outer", "Bits to packets", OuterConfig, {name: find_core(c) for name, c in STAGES.items()}
)
