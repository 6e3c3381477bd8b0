"""The packets that DC, tones and gain steps cost ``rx``, 3 dB above threshold.

    python benchmarks/interference.py [KIND ...] [--estimator NAME] [--mode WORDS] [--every N]

The threshold is that of ``ber`` on AWGN. Levels are over the signal's power. Each case runs on
tune, and off tune by up to 50 kHz, and has noise of its own. The status is 1 if a packet is lost
to DC or to a tone.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import print_row

import goldcell

RATE, BAND_EDGE, MARGIN_DB = 64e6 / 7, 0.416, 3
T = {"standard": "dvb-t", "modulation": "64qam"}
MODES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "DVB-T 2K QPSK 1/2": (T | {"modulation": "qpsk", "rate": "1/2", "fft": "2k"}, {"guard": "1/4"}),
    "DVB-T 2K 64-QAM 7/8": (T | {"rate": "7/8", "fft": "2k"}, {"guard": "1/8"}),
    "DVB-T 8K 64-QAM 2/3": (T | {"rate": "2/3", "fft": "8k"}, {"guard": "1/32"}),
    "DVB-T2 1K 16-QAM 5/6": (
        {"modulation": "16qam", "rate": "5/6", "frame": "short"},
        {"fft": "1k", "guard": "1/8", "data_symbols": 80, "l1_modulation": "qpsk"},
    ),
    "DVB-T2 8K 64-QAM 3/5 MISO": (
        {"modulation": "64qam", "rate": "3/5"},
        {"fft": "8k", "miso": True, "group": "sum", "data_symbols": 20, "l1_modulation": "16qam"},
    ),
    "DVB-T2 32K 256-QAM 2/3": (
        {"modulation": "256qam", "rate": "2/3"},
        {"fft": "32k", "guard": "1/128", "pilot_pattern": "pp7", "data_symbols": 11},
    ),
}
"""The keys that set the threshold, and the others."""

Spoiler = Callable[[np.ndarray], np.ndarray]
Cases = Iterator[tuple[str, Spoiler]]


def tone(level_db: float, cycles: float, phase: float) -> tuple[str, Spoiler]:
    def spoil(samples: np.ndarray) -> np.ndarray:
        turns = phase + cycles * np.arange(len(samples))
        return samples + 10 ** (level_db / 20) * np.exp(2j * np.pi * turns)

    return f"{level_db:.0f} dB at {cycles * RATE:.0f} Hz", spoil


def step(size_db: float, share: float) -> tuple[str, Spoiler]:
    def spoil(samples: np.ndarray) -> np.ndarray:
        return samples * 10 ** (size_db / 20 * (np.arange(len(samples)) > share * len(samples)))

    return f"{size_db:+.1f} dB at {share:.4f}", spoil


def cases(kind: str, rng: np.random.Generator) -> Cases:
    if kind == "dc":
        return (tone(level, 0, rng.random()) for level in range(-50, -9))
    if kind == "steps":
        return (
            step(rng.choice([-1, 1]) * size, rng.random()) for size in np.geomspace(0.5, 40, 30)
        )
    levels = np.full(30, -25) if kind == "tone" else np.linspace(-48, 10, 30)
    return (tone(level, rng.uniform(-BAND_EDGE, BAND_EDGE), rng.random()) for level in levels)


KINDS = {
    "dc": "DC, -50 to -10 dB",
    "tone": "A tone, -25 dB",
    "tones": "A tone, -48 to 10 dB",
    "steps": "A step, 0.5 to 40 dB",
}


class Trial:
    def __init__(self, folder: Path, name: str, estimator: str) -> None:
        self.folder, self.estimator, (coding, ofdm) = folder, estimator, MODES[name]
        is_t = "standard" in coding
        found = goldcell.ber(**coding, target_ber=2e-4 if is_t else 1e-4, precision=0.1, workers=1)
        self.cn_db = round(found.required_cn_db + MARGIN_DB, 1)
        self.keys = coding | ofdm | ({"symbols": 136, "primed": True} if is_t else {"frames": 2})
        packets = np.random.default_rng(0).integers(256, size=(4000, 188), dtype=np.uint8)
        packets[:, :4] = 0x47, 1, 0, 0x10
        packets.tofile(folder / "in.ts")
        clean = self.transmitted()
        self.scale = 1 / clean.std()
        self.wanted = self.received(clean) & set(map(bytes, packets))

    def transmitted(self, **air: Any) -> np.ndarray:
        goldcell.tx(self.folder / "in.ts", self.folder / "sent.cf32", **self.keys, **air)
        return np.fromfile(self.folder / "sent.cf32", np.complex64)

    def received(self, samples: np.ndarray) -> set[bytes]:
        samples.astype(np.complex64).tofile(self.folder / "air.cf32")
        try:
            goldcell.rx(self.folder / "air.cf32", self.folder / "out.ts", estimator=self.estimator)
        except goldcell.InputError:
            return set()
        return set(map(bytes, np.fromfile(self.folder / "out.ts", np.uint8).reshape(-1, 188)))

    def lost(self, spoil: Spoiler, offset_hz: float, seed: int) -> int:
        samples = self.transmitted(cn_db=self.cn_db, carrier_offset_hz=offset_hz, seed=seed)
        return len(self.wanted - self.received(spoil(samples * self.scale)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), help=", ".join(KINDS))
    parser.add_argument("--estimator", default="wiener")
    parser.add_argument("--mode", default="", help="only the modes with this in their name")
    parser.add_argument("--every", type=int, default=1, help="only every so many cases")
    options, failed = parser.parse_args(), False
    print_row("Mode", "C/N", "Packets", *(KINDS[kind] for kind in options.kinds))
    for name in (name for name in MODES if options.mode in name):
        with tempfile.TemporaryDirectory() as folder:
            trial, cells = Trial(Path(folder), name, options.estimator), []
            for kind in options.kinds:
                rng, losses = np.random.default_rng(list((name + kind).encode())), []
                for seed, (case, spoil) in list(enumerate(cases(kind, rng)))[:: options.every]:
                    for offset_hz in (0, round(rng.uniform(-5e4, 5e4))):
                        losses.append(lost := trial.lost(spoil, offset_hz, seed))
                        if lost:
                            print(
                                f"{name}, {case}, {offset_hz} Hz off: {lost} lost", file=sys.stderr
                            )
                cells.append(f"{sum(losses)} in {len(losses)} runs")
                failed |= kind != "steps" and any(losses)
            print_row(name, trial.cn_db, f"{len(trial.wanted):,}", *cells)
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
