"""The fixed-point DVB-T receiver: in every mode, against floating point, its speed and its size.

./run python benchmarks/t_receiver.py [modes | loss | doppler | speed | size]
"""

import itertools
import json
import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from markdown_table import Rows, run_one_of, table

import goldcell
from goldcell.api.rx import RxResult
from goldcell.link.published import entries_for
from goldcell.refmodel.standards.dvbt import FFT_SIZES, GUARDS, MODULATIONS, RATES

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import receiver_cases as cases
from support import signal_impairments as air
from support.paths import CHECKOUT

MODE = {"standard": "dvb-t", "fft": "8k", "modulation": "64qam", "rate": "2/3", "primed": True}
BYTE_ERROR_RATE = 5e-4
FRONT_ENDS = "float", "fixed"
RESOURCES = {
    "LUT4": "TRELLIS_COMB",
    "Flip-flops": "TRELLIS_FF",
    "Multipliers": "MULT18X18D",
    "Block RAMs": "DP16KD",
}


@table("t-receiver-modes", "FFT", "Guard", "Signals", "Whole", "Latest first packet, ms")
def modes(transmit: Callable[..., np.ndarray] = cases.transmitted) -> Rows:
    """The fixed-point receiver in every mode.

    Each FFT size has every constellation at every rate, with the guards in turn. A signal is cut at
    a random sample, and is 200 kHz and 100 ppm off, either way; every other one is inverted. It has
    an echo of -10 dB within the guard, DC as strong as itself, a spur of -20 dB, a level from -42
    to -12 dBFS, and noise 3 dB above the standard's threshold for F1. It is whole if every packet
    from the first to the last is as it was sent.
    """
    for fft in FFT_SIZES:
        found: dict[str, list[cases.Outcome]] = {guard: [] for guard in GUARDS}
        for number, (modulation, rate) in enumerate(itertools.product(MODULATIONS, RATES)):
            keys = {"fft": fft, "guard": GUARDS[number % 4], "modulation": modulation, "rate": rate}
            mode = keys | {"standard": "dvb-t", "channel": "f1", "hierarchy": "none"}
            threshold = min(entry.cn_db for entry in entries_for(mode))
            sent, samples = cases.on_air(keys, threshold + 3, number, transmit)
            found[keys["guard"]].append(cases.outcome(samples, sent))
        for guard, own in found.items():
            latest = max(outcome.first_ms for outcome in own)
            yield fft, guard, len(own), sum(x.is_whole for x in own), f"{latest:.0f}"


def received(folder: str, symbols: int, **keys: object) -> list[RxResult | None]:
    """One recording through both front ends."""
    stream, recording = Path(folder, "in.ts"), Path(folder, "air.cs16")
    air.packets(15 * symbols).tofile(stream)
    goldcell.tx(stream, recording, symbols=symbols, **MODE, **keys)
    results: list[RxResult | None] = []
    for name in FRONT_ENDS:
        try:
            results.append(goldcell.rx(recording, Path(folder, "out.ts"), front_end=name))
        except goldcell.InputError:
            results.append(None)
    return results


@table("t-receiver-loss", "Channel", "Guard", "Floating point, dB", "Fixed point, dB", "Loss, dB")
def loss() -> Rows:
    """The fixed-point front end against the floating-point one.

    8K 64-QAM 2/3, 30 kHz and 20 ppm off. Both take the same recordings of 340 symbols, and have the
    same back end. The C/N is where Reed-Solomon mends 5e-4 of the bytes, which is a BER of about
    2e-4. It comes from a line through the logarithms at three C/Ns 0.5 dB apart. The interval is
    95 %, for errors that come in bursts of two bytes. The echo is 0 dB, at 0.9 of the guard.
    """
    channels = [("awgn", "1/32", 16.6), ("f1", "1/32", 17.1), ("p1", "1/32", 19.9)]
    for channel, guard, middle in [*channels, ("echo", "1/32", 20.3), ("echo", "1/4", 20.6)]:
        levels, keys = middle + np.array([-0.5, 0, 0.5]), {"channel": channel, "guard": guard}
        keys |= {"carrier_offset_hz": 30e3, "clock_offset_ppm": 20}
        with TemporaryDirectory() as folder:
            runs = [received(folder, 340, cn_db=x, seed=n, **keys) for n, x in enumerate(levels)]
        needs, variance = [], 0.0
        for own in zip(*runs, strict=True):
            mended = np.array([x.counts["rs_corrected_bytes"] for x in own])
            rates = np.log(mended / np.array([204 * x.packets for x in own]) / BYTE_ERROR_RATE)
            line, spread = np.polyfit(levels, rates, 1, w=np.sqrt(mended / 2), cov="unscaled")
            needs.append(-line[1] / line[0])
            variance += np.array([needs[-1], 1]) @ spread @ [needs[-1], 1] / line[0] ** 2
        lost = f"{needs[1] - needs[0]:.2f} ± {1.96 * variance**0.5:.2f}"
        yield f"`{channel}`", guard, *(f"{x:.2f}" for x in needs), lost


@table("t-receiver-doppler", "Doppler, Hz", "Floating point, % flagged", "Fixed point, % flagged")
def doppler() -> Rows:
    """The Doppler that the receivers bear on TU6.

    8K 64-QAM 2/3 with a guard of 1/32 at a C/N of 30 dB. Each row is one recording of 400 symbols,
    which both front ends take. A dash means that no packet came out.
    """
    for hertz in (5, 10, 20, 30, 40, 60):
        with TemporaryDirectory() as folder:
            both = received(folder, 400, channel="tu6", doppler_hz=hertz, cn_db=30)
        yield hertz, *(f"{100 * x.packet_errors / x.packets:.1f}" if x else "-" for x in both)


@table("t-receiver-speed", "Signal, s", "Front end", "CPU s", "Busier thread, s", "Peak, MB")
def speed() -> Rows:
    """The speed and the memory of `rx` with each front end.

    8K 64-QAM 2/3 with a guard of 1/32, at 22 dB, 30 kHz and 20 ppm, from a `cs16` file. The front
    end and the back end have a thread each. The peak is what Python's allocator saw in another run.
    """
    with TemporaryDirectory() as folder:
        for symbols in (540, 2160):
            keys = {"cn_db": 22, "carrier_offset_hz": 30e3, "clock_offset_ppm": 20}
            received(folder, symbols, **keys)
            for name in FRONT_ENDS:
                paths, start, own = (
                    (Path(folder, "air.cs16"), os.devnull),
                    os.times(),
                    time.thread_time(),
                )
                result = goldcell.rx(*paths, front_end=name)
                seconds, own = sum(os.times()[:2]) - sum(start[:2]), time.thread_time() - own
                tracemalloc.start()
                goldcell.rx(*paths, front_end=name)
                peak = tracemalloc.get_traced_memory()[1] / 1e6
                tracemalloc.stop()
                times = result.signal_seconds, seconds, max(own, seconds - own)
                yield f"{times[0]:.2f}", name, *(f"{x:.2f}" for x in times[1:]), f"{peak:.0f}"


def routed_rows(folder: Path) -> Rows:
    report = json.loads((folder / "routed.json").read_text())
    cells = json.loads((folder / "top.json").read_text())["modules"]["top"]["cells"]
    for resource, kind in RESOURCES.items():
        names = [name for name, cell in cells.items() if cell["type"] == kind]
        parts = [sum(f"u_{x}." in name for name in names) for x in ("synchroniser", "equaliser")]
        whole = (f"{report['utilization'][kind][x]:,}" for x in ("used", "available"))
        yield resource, *(parts if kind.startswith(("DP", "MULT")) else ("", "")), *whole
    clock = max(report["fmax"].values(), key=lambda clock: clock["constraint"])
    yield f"The clock is {clock['constraint']:.0f} MHz, and routes at {clock['achieved']:.1f} MHz."


@table("t-receiver-size", "Resource", "Synchroniser", "Equaliser", "All", "ECP5-45F")
def size() -> Rows:
    """The fixed-point receiver on an ECP5-45F.

    The default core in `examples/ecp5_receiver`, placed and routed at speed grade 6 with one seed.
    At 75 MHz, at most two samples of an 8 MHz channel wait at its input in the slow tests of
    `tests/rtl/frontend/test_t_receiver.py`, which include the modes with the highest bit rate.
    """
    with TemporaryDirectory() as folder:
        subprocess.run([CHECKOUT / "examples/ecp5_receiver/build.sh", folder], check=True)
        yield from routed_rows(Path(folder))


if __name__ == "__main__":
    run_one_of(__doc__, modes, loss, doppler, speed, size)
