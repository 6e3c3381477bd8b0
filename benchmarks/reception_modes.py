"""Receive GNU Radio's signals in many modes, each cut, off tune, with an echo and near threshold.

    python benchmarks/reception_modes.py SCRIPT [MODES [SEED]]

SCRIPT takes ``config.json input.ts FOLDER``, and writes gr-dtv's ``iq.sigmf-data`` and
``digests.json`` there; the system's Python runs it. The impairments are those of the tests, which
share no code with goldcell's.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

import goldcell
from goldcell.refmodel.ofdm.mode import ofdm_table
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards import dvbt
from goldcell.refmodel.transport.multiplex import T2Signal

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import signal_impairments as air

Keys = dict[str, Any]

MARGIN_DB, CLOCK_PPM = 3, 30
L1_POST_DB = {"64qam": 14, "16qam": 9, "qpsk": 4, "bpsk": -99}
"""An operator keeps L1 more robust than the data, so each is used only above such a C/N."""


def draw_t(rng: np.random.Generator) -> Keys:
    choices = {"fft": dvbt.FFT_SIZES, "guard": dvbt.GUARDS, "modulation": dvbt.MODULATIONS}
    keys = {name: str(rng.choice(x)) for name, x in (choices | {"rate": dvbt.RATES}).items()}
    return keys | {"standard": "dvb-t", "symbols": 272, "cell_id": int(rng.integers(65536))}


def draw_t2(rng: np.random.Generator, fft: str) -> Keys:
    def pick(*options: Any) -> Any:
        return options[rng.integers(len(options))]

    while True:
        miso, lite = pick(False, False, False, True), pick(False, False, False, True)
        guards = ofdm_table("allowed_patterns")["miso" if miso else "siso"][fft]
        guard, p2 = pick(*guards), ofdm_table("fft")[fft]["n_p2"]
        keys = {
            **{"standard": "dvb-t2", "fft": fft, "guard": guard, "miso": miso, "frames": 3},
            "pilot_pattern": pick(*guards[guard]),
            "profile": "lite" if lite else "base",
            "version": "1.3.1" if lite else pick("1.1.1", "1.2.1", "1.3.1"),
            "frame": "short" if lite else pick("normal", "short"),
            "modulation": pick("qpsk", "16qam", "64qam", "256qam"),
            "rate": pick(*["1/3", "2/5"] * lite, "1/2", "3/5", "2/3", "3/4", "4/5", "5/6"),
            "rotation": pick(True, False),
            "extended": p2 <= 2 and pick(True, False),
            "papr": pick("off", "off", "tr"),
            "input_mode": pick("normal", "high-efficiency"),
            "data_symbols": int(rng.integers(3, 8 + 4 * p2)) * 2 + 1,
            "ti_blocks": pick(0, 1, 2, 3),
            "l1_modulation": "bpsk",
        }
        try:
            blocks = T2Signal.from_keys(keys).main.most_blocks
        except goldcell.InputError:
            continue
        if (fft, keys["extended"], keys["pilot_pattern"]) != ("16k", True, "pp1"):
            return keys | {"fec_blocks": blocks}


def threshold(keys: Keys, echo: Keys) -> float:
    """With the channel known: BER 1e-4 after LDPC, or 2e-4 after Viterbi."""
    target = 2e-4 if keys["standard"] == "dvb-t" else 1e-4
    link = keys | echo | {"channel": "echo"}
    if keys.get("miso"):  # Alamouti's code makes one flat channel of two transmitters
        link = {name: keys[name] for name in ("modulation", "rate", "frame", "rotation")}
    found = goldcell.ber(config=link, target_ber=target, precision=0.3, frames=64, workers=1)
    return float(found.required_cn_db or found.points[-1]["cn_db"])


def packets_in(keys: Keys) -> tuple[Fraction, int]:
    """In a frame, and those that the signal's end holds back."""
    if keys["standard"] == "dvb-t":
        return Fraction(68 * TSignal.from_keys(keys).message_bits(), 1632), 11
    payload = keys["fec_blocks"] * (T2Signal.from_keys(keys).main.mode.code.k_bch // 8 - 10)
    return Fraction(payload, 188 - (keys["input_mode"] != "normal")), 0


def trial(script: str, keys: Keys, rng: np.random.Generator, folder: Path) -> bool:
    size, frames = 1024 * int(keys["fft"][:-1]), keys.get("frames", 4)
    guard = int(size * Fraction(keys["guard"]))
    delay, level_db = int(rng.uniform(0.05, 0.9) * guard), float(rng.choice([0, -3, -6, -10, -20]))
    cn_db = MARGIN_DB + threshold(keys, {"echo_delay": delay / guard, "echo_level_db": level_db})
    if keys["standard"] == "dvb-t2":
        keys["l1_modulation"] = next(name for name, db in L1_POST_DB.items() if cn_db > db + 3)
    per_frame, held_back = packets_in(keys)
    sent = air.packets(math.ceil(frames * per_frame), int(rng.integers(1 << 30)))
    sent.tofile(folder / "in.ts")
    (folder / "config.json").write_text(json.dumps(keys))
    arguments = [folder / "config.json", folder / "in.ts", folder]
    subprocess.run(["/usr/bin/python3", script, *arguments], check=True, capture_output=True)
    digests = json.loads((folder / "digests.json").read_text())

    signal = air.read_sigmf(folder / "iq") / digests["iq"]["scale"]
    cut, gain = int(rng.integers(1, len(signal) // frames)), 10 ** (level_db / 20)
    if keys.get("miso"):  # the second transmitter is the echo
        second = air.read_sigmf(folder / "iq_tx2") / digests["iq_tx2"]["scale"]
        signal = np.pad(signal, (0, delay)) + gain * 1j * np.pad(second, (delay, 0))
        signal /= math.hypot(1, gain)
    else:
        signal = air.with_echo(signal, delay, gain * np.exp(2j * np.pi * rng.random()))
    ppm, carriers = CLOCK_PPM * int(rng.choice([-1, 1])), rng.uniform(2, 12) * rng.choice([-1, 1])
    signal = air.shifted(air.resample(signal[cut:], 1 + ppm * 1e-6), carriers / size)
    noise_var = air.noise_for(cn_db, keys, digests["shapes"]["carriers"][1])
    air.with_noise(signal, noise_var).astype(np.complex64).tofile(folder / "air.cf32")

    names = ("standard", "fft", "guard", "pilot_pattern", "modulation", "rate", "profile")
    line = " ".join(str(keys[name]) for name in names if name in keys) + " miso" * keys.get(
        "miso", 0
    )
    line += f" | echo {level_db:g} dB at {delay / guard:.2f}, {carriers:+.2f} carriers, {ppm:+} ppm"
    wanted = np.arange(math.ceil(per_frame), math.floor(frames * per_frame) - held_back)
    try:
        found = goldcell.rx(folder / "air.cf32", folder / "out.ts")
    except goldcell.InputError as error:
        print(f"FAIL {line}, {cn_db:.1f} dB | {error}", flush=True)
        return False
    numbers, _ = air.sort_out(air.read_packets(folder / "out.ts"), sent)
    missing = len(np.setdiff1d(wanted, numbers))
    print(
        f"{'FAIL' if missing else 'ok  '} {line}, {cn_db:.1f} dB | "
        f"{(found.carrier_offset_hz or 0) * size / air.RATE:+.2f}, {found.clock_offset_ppm:+.1f}, "
        f"{found.cn_db:.1f} dB; {missing} of {len(wanted)} packets missing",
        flush=True,
    )
    return not missing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("script")
    parser.add_argument("count", type=int, nargs="?", default=24)
    parser.add_argument("seed", type=int, nargs="?", default=1)
    script, count, seed = vars(parser.parse_args()).values()
    sizes, passed = ("1k", "2k", "4k", "8k", "16k", "32k"), 0
    for index in range(count):
        rng = np.random.default_rng([seed, index])
        keys = draw_t(rng) if index % 4 == 3 else draw_t2(rng, sizes[(index - index // 4) % 6])
        with tempfile.TemporaryDirectory() as folder:
            passed += trial(script, keys, rng, Path(folder))
    print(f"{passed} of {count} modes came back whole from the first complete frame on")
    sys.exit(passed < count)


if __name__ == "__main__":
    main()
