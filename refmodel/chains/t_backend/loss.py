"""What the DVB-T back end loses against max-log and Viterbi in floating point, with ideal sync."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.base.losses import Loss
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.chains.backend.loss import Judge, Receive, mean_loss
from goldcell.refmodel.chains.backend.stimulus import named
from goldcell.refmodel.chains.chain import Chain
from goldcell.refmodel.chains.inner import t_decoding, t_demapping
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.chains.t_backend.stimulus import Signal
from goldcell.refmodel.chains.t_encoder.model import encode_outer
from goldcell.refmodel.fec.rs.model import rs_decode
from goldcell.refmodel.interleave.t_outer.config import OUTER_CODE
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS, PortMode
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES
from goldcell.refmodel.standards.dvbt_outer import BRANCHES, DELAY_PACKETS, GROUP_PACKETS

RUNS, PACKETS = 32, 100
_LEAD_PACKETS = 3 * GROUP_PACKETS  # in which the back end finds sync


def usual_signal(config: TBackendConfig) -> Signal:
    """A key that is ``any`` is measured at 8K, 64-QAM and rate 2/3, without hierarchy."""
    usual = PortMode(hierarchy=1 if config.priority == "lp" else "none")
    keys = {k: getattr(usual if getattr(config, k) == ANY else config, k) for k in MODE_KEYS}
    return Signal(keys)


def measure_loss(config: TBackendConfig, receive: Receive, channel: str, seed: int) -> Loss:
    signal = usual_signal(config)
    keys = signal.keys
    mode, is_odd = signal.mode, keys["first_symbol"] == "odd"
    demapping = t_demapping(mode, signal.priority, config.demapper, "maxlog")
    chain = Chain({**demapping, **t_decoding(config.decoder, keys["rate"], None, floating=True)})

    def trial(rng: np.random.Generator) -> tuple[NDArray[Any], Judge, Judge]:
        packets, symbols = signal.packets(rng, _LEAD_PACKETS + PACKETS)
        outer = encode_outer(packets)
        rows = symbols * signal.symbol_bits // (8 * CODED_PACKET_BYTES)
        judged = slice(rows - DELAY_PACKETS - PACKETS, rows - DELAY_PACKETS)

        def bit_true(cells: Arrays) -> bool:
            found = receive({**cells, **named(keys)})["packets"]
            return np.array_equal(found[-PACKETS:], packets[judged])

        def floating(cells: Arrays) -> bool:
            bits = chain.feed({**cells, "first_symbol": is_odd}, ends=True)["viterbi"]
            sent = np.packbits(bits)[: rows * CODED_PACKET_BYTES].reshape(rows, -1)
            places = np.arange(CODED_PACKET_BYTES)
            words = sent[np.arange(rows)[judged, None] + places % BRANCHES, places]
            return np.array_equal(rs_decode(OUTER_CODE, words)[0], outer["dispersed"][judged])

        cells = signal.cells(rng, np.unpackbits(outer["outer_interleaved"]), symbols)
        return cells, bit_true, floating

    stream = f"the {signal.priority} stream of alpha {keys['hierarchy']}, "
    method = (
        "from cells to packets, against floating-point max-log and an unquantised full-length "
        f"Viterbi decoder: {keys['fft']}, {keys['modulation']}, "
        f"{stream * mode.constellation.hierarchical}rate {keys['rate']}, {channel}, "
        f"the mean C/N at which each of {RUNS} runs gives {PACKETS} packets right, 95 % interval"
    )
    return mean_loss(trial, RUNS, seed, channel, signal.limit_db, method, **keys)
