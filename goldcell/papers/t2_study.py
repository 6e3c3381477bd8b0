"""The T2 receiver study: iterative demapping, diversity, rotation, and DVB-T2 against DVB-T."""

import math
from collections.abc import Iterator
from typing import Any

from goldcell.link.keys import Keys
from goldcell.papers import claims
from goldcell.papers.claims import Claim, Figure, Row
from goldcell.papers.experiment import T2_STUDY, Run, experiment
from goldcell.papers.variants import flooding

STUDY: dict[str, Any] = {"frame": "short", "fft": "2k", "guard": "1/4", "rotation": False}
T2_MODE = STUDY | {"modulation": "64qam", "rate": "3/5"}
T_MODE = {"standard": "dvb-t", "fft": "8k", "guard": "1/4", "modulation": "64qam", "rate": "2/3"}
T_BER = 2e-4

# A DVB-T receiver that knows nothing of how reliable each carrier is.
_PLAINER_T = {
    "no channel state": {"demapper.kind": "fixed", "demapper.csi": False},
    "hard decisions": {"demapper.kind": "fixed", "demapper.llr_bits": 1},
}

_T2 = "DVB-T2 at BER 1e-4 (full: 1e-6), where the study has 1e-7, with short frames and max-log."
_TU6 = "TU6 is at 10 Hz with the longest time interleaving, and at BER 1e-5 in the full setting."
_BOTH = (
    "DVB-T 64qam 2/3 at BER 2e-4, with soft decisions and channel state unless marked; "
    f"64qam 3/5 {_T2}"
)
_ROTATION_GAINS = [
    ("p1", "qpsk", "3/4", 0.7),
    ("p1", "16qam", "3/4", 0.3),
    ("p1", "64qam", "3/4", 0),
    ("tu6", "16qam", "5/6", 0.5),
    ("tu6", "16qam", "3/5", 0),
]
_ECHOES = [(0.5, 0, False), (1, 0, False), (1, -1, False)]


def t2_required(run: Run, keys: Keys, precision_db: float = 0.1) -> Figure:
    """The papers' BER of 1e-7 would take millions of frames."""
    if keys.get("channel") == "tu6":
        return run.required(keys, run.pick(1e-4, 1e-5), run.pick(0.5, 0.25))
    return run.required(keys, run.pick(1e-4, 1e-6), run.pick(precision_db, None))


def _t_required(run: Run, keys: Keys) -> Figure:
    return run.required({**T_MODE, **keys}, T_BER, run.pick(0.2, None)).alone()


def _with_plainer_t(
    run: Run, label: str, claim: Claim, channel: Keys, less: Figure
) -> Iterator[Row]:
    yield (row := Row(label, claim, _t_required(run, channel) - less))
    for words, keys in () if row.agrees else _PLAINER_T.items():
        yield Row(f"{label}, {words}", claim, _t_required(run, {**channel, **keys}) - less, True)


@experiment(
    "t2-over-t",
    T2_STUDY,
    "section 3: DVB-T2's gain over DVB-T",
    method=f"{_BOTH} The study names no modes here, so these are those of its section 8.",
    quick=[("awgn", 6), ("p1", 4)],
)
def against_dvb_t(run: Run, channel: str, paper_db: float) -> Iterator[Row]:
    t2 = t2_required(run, T2_MODE | {"channel": channel})
    claim = claims.difference(paper_db)
    return _with_plainer_t(run, f"gain on {channel}", claim, {"channel": channel}, t2)


@experiment(
    "iterative-demapping",
    T2_STUDY,
    "section 4.3: the gain of three passes over one",
    method="Gain at BER 1e-4 on AWGN: short frames at rate 1/2, exact LLRs, 50 layered "
    "iterations a pass.",
    quick=[("16qam", 0.25), ("64qam", 0.6)],
)
def iterative(run: Run, modulation: str, paper_db: float) -> Iterator[Row]:
    link = STUDY | {"modulation": modulation, "rate": "1/2", "demapper.kind": "exact"}

    def required(schedule: str, *variants: Any) -> Figure:
        return run.required(link | {"schedule": schedule}, 1e-4, run.pick(0.05, None), variants)

    claim = claims.difference(paper_db)
    yield Row(modulation, claim, required("50") - required("50/50/50"))
    if run.full:
        gain = required("50", flooding) - required("50/50/50", flooding)
        yield Row(f"{modulation}, flooding", claim, gain, check=True)
        gain = required("50") - required("150")
        yield Row(f"{modulation}, one pass of 150", claims.under(paper_db), gain, check=True)
    if modulation == "64qam":
        gain = required("50/50/50") - required("25/75/50")
        yield Row(f"{modulation}, 25/75/50 over 50/50/50", claims.over(0), gain)


@experiment(
    "miso-and-combining",
    T2_STUDY,
    "section 5: MISO and maximal-ratio combining on TU6",
    method=f"64qam 3/5 {_T2} {_TU6} Two transmitters share the power. The guard is 1/8, as "
    "MISO in 2k lacks 1/4.",
)
def diversity(run: Run) -> Iterator[Row]:
    siso, miso, both = (
        t2_required(run, T2_MODE | {"channel": "tu6", "guard": "1/8"} | keys).alone()
        for keys in ({}, {"miso": True}, {"miso": True, "antennas": 2})
    )
    yield Row("MISO over SISO", claims.difference(5), siso - miso)
    doubled = siso - miso + 10 * math.log10(2)
    yield Row("MISO over SISO, each transmitter at full power", claims.difference(5), doubled, True)
    yield Row("two antennas over one, with MISO", claims.difference(6), miso - both)


@experiment(
    "rotation-erasures",
    T2_STUDY,
    "section 7.1: rotation with 20 % erasures",
    method=f"{_T2} The study names no modulation; this is qpsk.",
)
def rotation_with_erasures(run: Run) -> Iterator[Row]:
    link = STUDY | {"modulation": "qpsk", "erasures": 0.2}
    plain, rotated = (
        {
            rate: t2_required(run, link | {"rate": rate, "rotation": r}, 0.3)
            for rate in ("2/3", "3/4")
        }
        for r in (False, True)
    )
    if run.full:
        floor = run.ber(link | {"rate": "3/4"}, 40, 200_000, 20)
        yield Row("3/4 unrotated, BER at 40 dB", claims.over(1e-7, "", None), floor)
    yield Row("3/4 rotated, required C/N", claims.in_reach(), rotated["3/4"])
    gains = {rate: plain[rate] - rotated[rate] for rate in plain}
    yield Row("gain at 2/3", claims.over(0), gains["2/3"])
    yield Row("gain at 3/4 less that at 2/3", claims.over(0), gains["3/4"] - gains["2/3"])


@experiment(
    "rotation-multipath",
    T2_STUDY,
    "section 7.2: rotation's gain on P1 and TU6",
    method=f"{_T2} {_TU6} A gain that the study calls negligible counts as 0.",
    quick=_ROTATION_GAINS[:-1],
    full=_ROTATION_GAINS,
)
def rotation_gain(
    run: Run, channel: str, modulation: str, rate: str, paper: float
) -> Iterator[Row]:
    link = STUDY | {"channel": channel, "modulation": modulation, "rate": rate}
    gain = t2_required(run, link) - t2_required(run, link | {"rotation": True})
    yield Row(f"{modulation} {rate} on {channel}", claims.difference(paper), gain)


@experiment(
    "sfn-echoes",
    T2_STUDY,
    "section 8.2: DVB-T and DVB-T2 under one strong echo",
    method=f"{_BOTH} DVB-T2 is rotated. GI is the guard interval.",
    quick=[_ECHOES[0], (0.5, -3, True)],
    full=[*_ECHOES, *((delay, level, True) for delay in (0.5, 1) for level in (-3, -6))],
)
def sfn_echo(run: Run, delay: float, level_db: float, t_works: bool) -> Iterator[Row]:
    echo = {"channel": "echo", "echo_delay": delay, "echo_level_db": level_db}
    t2, place = (
        t2_required(run, T2_MODE | echo | {"rotation": True}),
        f"{level_db} dB at {delay} GI",
    )
    if t_works:
        yield from _with_plainer_t(run, f"gain, {place}", claims.difference(6.5), echo, t2)
        return
    yield Row(f"DVB-T2, {place}", claims.in_reach(), t2)
    yield from _with_plainer_t(run, f"DVB-T, {place}", claims.required_cn(None), echo, Figure.of(0))
