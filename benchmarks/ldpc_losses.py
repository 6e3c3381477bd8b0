"""What the bit-true demapper and LDPC decoder lose in dB. Links resume from build/ldpc.

./run python benchmarks/ldpc_losses.py [TABLE]
"""

from typing import Any

import numpy as np
from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.decoder import LdpcDecoder
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.loss import measure_loss
from goldcell.refmodel.standards.constellations import MODULATIONS
from goldcell.refmodel.standards.fec_codes import NGH, rates_of
from goldcell.refmodel.standards.t2_modes import RATES

FLOATING = {"demapper.kind": "maxlog", "decoder.kind": "float", "decoder.iterations": 50}
SHARED = {"out": "build/ldpc", "workers": 1}
FLOOR_FRAMES, FAR_FRAMES, STUCK_FRAMES = 100_000, 5000, 20_000
DESIGNS: list[dict[str, Any]] = [
    {},
    *({"llr_bits": bits} for bits in (4, 5, 8)),
    {"posterior_bits": 7},
    {"rule": "three-min"},
    {"rule": "offset"},
    {"rule": "offset", "offset": 2},
    {"rule": "normalised"},
    *({"iterations": count} for count in (10, 15, 25, 100)),
]
FAMILIES = (
    "standard=nr base_graph=2",
    "standard=nr base_graph=1 layers=24",
    "standard=nr base_graph=1 layers=4",
    "standard=wifi length=1944 rate=1/2",
    "standard=wifi length=1296 rate=2/3",
    "standard=wifi length=648 rate=5/6",
    "standard=dvb-s2x frame=short rate=1/4",
    "standard=dvb-s2x rate=26/45",
    "standard=dvb-s2x rate=9/10",
    "standard=atsc3 rate=2/15",
    "standard=atsc3 rate=7/15",
    "standard=atsc3 rate=13/15",
    "standard=ccsds length=8192 rate=1/2",
    "standard=ccsds length=6144 rate=2/3",
    "standard=ccsds rate=7/8",
)
STUCK = (
    ("frame=short rate=1/3", 0.0),
    ("frame=short rate=1/3 message_bits=6", 0.0),
    ("standard=dvb-s2 rate=1/4", -1.0),
    ("rate=1/2", 2.0),
    ("rate=1/2 posterior_bits=7", 2.0),
)
_BATCH = 100


def config_of(keys: str) -> LdpcConfig:
    return LdpcConfig.from_keys(dict(key.split("=") for key in keys.split()))


def loss(**keys: Any) -> str:
    result = goldcell.ber(target_ber=1e-4, against=FLOATING, **SHARED, **keys)
    if result.loss_db is None:
        return f"{result.status} ({result.frames})"
    return f"{result.loss_db:.2f} ± {result.loss_uncertainty_db:.2f} ({result.frames})"


@table("ldpc-rates", "Code", "QPSK", "16-QAM", "64-QAM", "256-QAM")
def rates() -> Rows:
    """The LDPC decoder: loss at each rate.

    The bit-true demapper and decoder together, against floating-point max-log and 50 sum-product
    iterations on the same noise. The loss is in dB at BER 1e-4 after LDPC, for rotated cells on
    AWGN, with its 95 % interval and the frames of the bit-true run. Both cores have their defaults,
    and so 50 iterations. L1-pre's rate 1/4 has no link. An empty cell was not measured.
    """
    for frame, names in RATES.items():
        for rate in names:
            cells = [loss(frame=frame, rate=rate, modulation=m) for m in ("qpsk", "256qam")]
            yield f"{frame} {rate}", cells[0], "", "", cells[1]
    for rate in rates_of(NGH)["short"]:
        cells = [loss(standard=NGH, rate=rate, modulation=m) for m in MODULATIONS]
        yield (f"NGH {rate}", *cells)


@table("ldpc-designs", "Keys", "Rate 1/2", "Rate 5/6")
def designs() -> Rows:
    """The LDPC decoder: loss against word length and iterations.

    The bit-true demapper and decoder together, against floating-point max-log and 50 sum-product
    iterations on the same noise. The loss is in dB at BER 1e-4 after LDPC, for rotated cells on
    AWGN, with its 95 % interval and the frames of the bit-true run. Frames are normal and 256-QAM.
    `llr_bits` is that of both cores.
    """
    for keys in DESIGNS:
        demapper = {name: value for name, value in keys.items() if name == "llr_bits"}
        cells = [loss(rate=rate, decoder=keys, demapper=demapper) for rate in ("1/2", "5/6")]
        yield (" ".join(f"`{k}={v}`" for k, v in keys.items()) or "The default", *cells)


@table(
    "ldpc-floor", "Rate", "C/N for BER 1e-4", "C/N", "Frames", "Wrong after LDPC", "Wrong after BCH"
)
def floor() -> Rows:
    """The LDPC decoder: the search for an error floor.

    The default bit-true demapper and decoder, on normal frames of rotated 256-QAM on AWGN. The last
    two columns count frames.
    """
    for rate in ("1/2", "5/6"):
        threshold = goldcell.ber(target_ber=1e-4, rate=rate, **SHARED).required_cn_db
        places = [(round(threshold + 0.5, 2), FLOOR_FRAMES), (30, FAR_FRAMES), (60, FAR_FRAMES)]
        for cn_db, frames in places:
            result = goldcell.ber(cn=cn_db, frames=frames, rate=rate, **SHARED)
            stages = result.points[0]["stages"]
            failed = [stages[stage]["frame_errors"] for stage in ("ldpc", "bch")]
            yield (rate, f"{threshold:.2f}", cn_db, f"{result.frames:,}", *failed)


@table("ldpc-families", "Keys", "Rate", "Loss in dB")
def families() -> Rows:
    """The LDPC decoder alone: loss at each family's lowest, middle and highest rate.

    The default decoder against sum-product, both at 50 iterations, on QPSK and AWGN. Each frame's
    C/N is bisected to the least at which it reaches BER 1e-4. The loss is the mean over 16 frames,
    or 64 for codes under 8,000 bits, with its 95 % interval.
    """
    for keys in FAMILIES:
        config = config_of(keys)
        (code,) = config.ldpc_codes
        found = measure_loss(config, code, 1)
        lost = f"{found.db:.2f} ± {found.uncertainty:.2f}"
        yield f"`{keys}`", f"{code.k / code.sent_bits:.2f}", lost


@table("ldpc-stuck", "Keys", "C/N", "Frames", "Not converged", "With a wrong information bit")
def stuck() -> Rows:
    """The LDPC decoder: frames that never converge.

    The decoder alone on QPSK and AWGN, at a C/N in dB that is well above the code's threshold.
    """
    for keys, cn_db in STUCK:
        config, rng, cn = config_of(keys), np.random.default_rng(1), 10 ** (cn_db / 10)
        (code,) = config.ldpc_codes
        decoder, unconverged, wrong = LdpcDecoder(config, code), 0, 0
        for _ in range(STUCK_FRAMES // _BATCH):
            sent = rng.integers(0, 2, (_BATCH, code.k), np.uint8)
            means = np.float32(2 * cn) * (1 - 2 * ldpc_encode(code, sent).view(np.int8))
            llrs = means + 2 * cn**0.5 * rng.standard_normal(means.shape, np.float32)
            bits, _, converged = decoder.decode_rows(round_llrs(llrs, config.llr_format))
            unconverged += int(np.count_nonzero(~converged))
            wrong += int(np.count_nonzero((bits != sent).any(axis=1)))
        yield f"`{keys}`", f"{cn_db:g}", f"{STUCK_FRAMES:,}", unconverged, wrong


if __name__ == "__main__":
    run_one_of(__doc__, rates, families, designs, floor, stuck)
