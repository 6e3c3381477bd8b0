"""The SFN thesis: its comparisons of channels, FFT sizes, rotation and standards, and its plan."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any

from goldcell.api.sfn import sfn
from goldcell.link.keys import Keys
from goldcell.link.statistics import eb_n0_db
from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import SFN_THESIS, Run, config_of, experiment
from goldcell.papers.simpler_demappers import RATES
from goldcell.papers.t2_study import T_BER, t2_required
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES, PACKET_BYTES
from goldcell.refmodel.standards.dvbt_mode import TMode
from goldcell.refmodel.standards.fec_codes import T2, FecCode

_THESIS: dict[str, Any] = {"frame": "short", "fft": "2k", "guard": "1/4", "rotation": True}
_CHANNELS: dict[str, dict[str, Any]] = {
    "awgn": {"channel": "awgn"},
    "p1": {"channel": "p1"},
    "tu6": {"channel": "tu6", "doppler_hz": 10, "fec_blocks": 4},
}
# Eb/N0 in dB, by rate and then by channel.
_TABLE_5_1 = {
    "qpsk": "-1.8 -1.2 4.3, -0.5 1.2 5.8, 0.1 1.8 6.4, 1.1 2.8 7.2, 1.6 3.6 9, 2.2 5 9.6",
    "16qam": "-0.6 2.7 6.3, 0.8 4.8 8.1, 1.5 6.8 11.9, 2.2 8.9 12.8, 2.8 10.6 13.4, 3.6 11.2 14.4",
    "64qam": "0.6 5.3 9.3, 2.6 8.15 10, 4.2 11.4 13.4, 5.8 13.7 18, 6.5 15.5 19.2, 7.1 16.7 20.3",
    "256qam": "3.7 6.7 9.8, 6.3 9.9 12, 7.8 12.2 16.5, 9.8 15.3 19, 10.6 18 20.5, 14.2 19.2 22",
}
_T2_MBIT_S = {"qpsk": "12.53", "16qam": "25.16", "64qam": "37.68", "256qam": "50.34"}
_T_MBIT_S = {"qpsk": "8.71", "16qam": "17.42", "64qam": "26.13"}
_BB_HEADER_BITS = 80

_SITES = {
    "Lleida": (41.62, 0.62),
    "Torregrossa": (41.58, 0.83),
    "Puigverd de Lleida": (41.54, 0.73),
    "Sarroca de Lleida": (41.46, 0.56),
    "Lo Puntal": (41.42, 0.75),
}
LLEIDA: dict[str, Any] = {
    **{"fft": "32k", "guard": "1/128", "sensitivity_dbm": -78, "margin_db": 20},
    **{"frequency_mhz": 600, "receiver_height_m": 5, "area": {"spacing_m": 250}},
    **{"propagation": "okumura-hata", "criterion": "eq-6.2"},
    "annealing": {"delta": 0.1, "sigma": 0.5},
    "transmitter": [
        {
            "name": name,
            "lat": lat,
            "lon": lon,
            "power_w": 1,
            "height": 30,
            "fixed": name == "Lleida",
        }
        for name, (lat, lon) in _SITES.items()
    ],
}
"""The network of examples/sfn.toml, which is not installed."""

_T2 = "BER 1e-4 (full: 1e-6, and 1e-5 on TU6), where the thesis has 1e-7, with short rotated frames"


def _as_eb_n0(keys: Keys, cn: Figure) -> Figure:
    return cn + eb_n0_db(0, config_of(keys).bits_per_cell)


@experiment(
    "table-5.1",
    SFN_THESIS,
    "table 5.1: the required Eb/N0 on three channels, and their order",
    method=f"Eb/N0 for {_T2} and max-log. TU6 is at 10 Hz, interleaved over 4 FEC blocks.",
    quick=[("16qam", "1/2"), ("256qam", "5/6")],
    full=[*product(MODULATIONS, RATES)],
)
def channels(run: Run, modulation: str, rate: str) -> Iterator[Row]:
    printed = _TABLE_5_1[modulation].split(",")[RATES.index(rate)].split()
    mode, found = _THESIS | {"modulation": modulation, "rate": rate}, []
    for (name, channel), paper in zip(_CHANNELS.items(), map(float, printed), strict=True):
        found.append(_as_eb_n0(mode, t2_required(run, mode | channel)))
        yield Row(f"{modulation} {rate} on {name}", claims.required_cn(paper), found[-1])
    yield Row(f"{modulation} {rate}, p1 less awgn", claims.over(0), found[1] - found[0])
    yield Row(f"{modulation} {rate}, tu6 less p1", claims.over(0), found[2] - found[1])
    bits = config_of(mode).bits_per_cell
    limit = Figure.of(10 * math.log10((2**bits - 1) / bits))
    claim = claims.under(float(printed[0]), decimals=2)
    yield Row(f"{modulation} {rate}, Shannon's limit", claim, limit, check=True)


@experiment(
    "fft-size",
    SFN_THESIS,
    "section 5.3: the FFT size does not change the required C/N",
    method=f"C/N on P1 for {_T2} and max-log. The guard is 1/8, as 32k lacks 1/4.",
    quick=[("3/4",)],
    full=[(rate,) for rate in RATES],
)
def fft_size(run: Run, rate: str) -> Iterator[Row]:
    link = _THESIS | {"modulation": "16qam", "rate": rate, "channel": "p1", "guard": "1/8"}
    small, large = (t2_required(run, link | {"fft": fft}, 0.06) for fft in ("2k", "32k"))
    yield Row(f"16qam {rate}, 32k less 2k", claims.difference(0), large - small)


@experiment(
    "rotation-tu6",
    SFN_THESIS,
    "section 5.4: rotation's gain on TU6",
    method="Gain at BER 1e-4 (full: 1e-5), with short frames and max-log, on TU6 at 10 Hz "
    "interleaved over 4 FEC blocks.",
)
def rotation(run: Run) -> Iterator[Row]:
    def gain(modulation: str) -> Figure:
        link = _THESIS | _CHANNELS["tu6"] | {"modulation": modulation, "rate": "5/6"}
        return t2_required(run, link | {"rotation": False}) - t2_required(run, link)

    yield Row("gain at qpsk 5/6", claims.difference(9.8), gain("qpsk"))
    yield Row("that less the gain at 256qam", claims.over(0), gain("qpsk") - gain("256qam"))


def _t2_mbit_s(modulation: str) -> float:
    """With the best length of frame, and packets without their sync bytes."""
    code, cells = FecCode("normal", "5/6", T2), Constellation(modulation, False).cells_per_block
    widest: dict[str, Any] = {"fft": "32k", "guard": "1/128", "extended": True}
    frames = [OfdmMode(**widest, data_symbols=n) for n in range(3, OfdmMode(**widest).symbols, 2)]
    blocks = max(x.data_cells // cells("normal") / x.frame_seconds for x in frames)
    return blocks * (code.k_bch - _BB_HEADER_BITS) * PACKET_BYTES / (PACKET_BYTES - 1) / 1e6


def _t_mbit_s(modulation: str, guard: str) -> float:
    bits = (
        TMode(modulation=modulation, rate="7/8").message_bits() * PACKET_BYTES / CODED_PACKET_BYTES
    )
    return bits / (OfdmMode(fft="8k").useful_seconds * (1 + Fraction(guard))) / 1e6


@experiment(
    "table-5.2",
    SFN_THESIS,
    "table 5.2: the highest bit rates of DVB-T2 and DVB-T in 8 MHz",
    method="From the modes' cells, codes and symbol times.",
)
def bit_rates(run: Run) -> Iterator[Row]:
    for modulation, printed in _T2_MBIT_S.items():
        claim = claims.worked_out(printed, "Mbit/s")
        yield Row(f"DVB-T2 {modulation}", claim, Figure.of(_t2_mbit_s(modulation)))
    for modulation, printed in _T_MBIT_S.items():
        claim, label = claims.worked_out(printed, "Mbit/s"), f"DVB-T {modulation}"
        yield Row(label, claim, Figure.of(_t_mbit_s(modulation, "1/32")))
        yield Row(f"{label}, guard 1/4", claim, Figure.of(_t_mbit_s(modulation, "1/4")), True)


@experiment(
    "t2-beside-t",
    SFN_THESIS,
    "section 5.5: DVB-T2's 256qam beside DVB-T's 64qam, on P1",
    method=f"Eb/N0. DVB-T: BER 2e-4. DVB-T2: {_T2} and max-log.",
)
def against_dvb_t(run: Run) -> Iterator[Row]:
    t = {"standard": "dvb-t", "fft": "2k", "guard": "1/4", "modulation": "64qam", "rate": "5/6"}
    t2 = _THESIS | {"modulation": "256qam", "rate": "5/6"}
    old = _as_eb_n0(t, run.required(t | _CHANNELS["p1"], T_BER, run.pick(0.2, None)))
    new = _as_eb_n0(t2, t2_required(run, t2 | _CHANNELS["p1"]))
    yield Row("DVB-T 64qam 5/6", claims.required_cn(18.4), old)
    yield Row("DVB-T2 256qam 5/6", claims.required_cn(19.4), new)
    yield Row("DVB-T2 less DVB-T", claims.difference(1.0), new - old)


@experiment(
    "coverage-gain",
    SFN_THESIS,
    "section 6.4: how many more pixels the planned delays cover",
    method="`goldcell sfn` on the network of examples/sfn.toml, whose positions, heights and "
    "frequency are our own. Test points are 250 m apart (full: 100). The claim is the "
    "mean of three plans, and a check is one plan.",
    quick=[(5,), (1.5,), (3,), (10,)],
)
def coverage_gain(run: Run, height_m: float) -> Iterator[Row]:
    fine = {"area.spacing_m": run.pick(250, 100), "receiver_height_m": height_m}
    is_check = height_m != LLEIDA["receiver_height_m"]
    plans = [sfn(LLEIDA, seed=run.seed ^ n, config=fine) for n in range(1 if is_check else 3)]
    gains = [100 * (plan.coverage_after / plan.coverage_before - 1) for plan in plans]
    gain = Figure.of(gains[0]) if is_check else Figure.mean_of(gains)
    yield Row(f"receiving antennas at {height_m:g} m", claims.amount(5, "%"), gain, is_check)
