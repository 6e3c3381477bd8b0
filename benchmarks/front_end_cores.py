"""The precision and the size of the FFT and the conditioner.

./run python benchmarks/front_end_cores.py [fft | conditioner]
"""

import numpy as np
from markdown_table import Rows, run_one_of, table

import goldcell

SIZES = "LUT4", "Flip-flops", "DSP", "Block RAM", "MHz"


def gaussian(*shape: int) -> np.ndarray:
    parts = np.random.default_rng(1).normal(size=(*shape, 2)) * 2048 * 10 ** (-15 / 20) / 2**0.5
    return np.rint(parts) @ [1, 1j]


def ratio_db(signal: np.ndarray, error: np.ndarray) -> str:
    return f"{20 * np.log10(np.linalg.norm(signal) / np.linalg.norm(error)):.1f}"


def size_of(core: str, keys: dict[str, str]) -> list[object]:
    area = goldcell.area(core, target="ecp5", route=not keys, **keys)
    clock = f"{area.fmax_mhz:.0f}" if area.fmax_mhz else ""
    return [f"{area.lut4:,}", f"{area.flip_flops:,}", area.dsp, area.bram, clock]


def keys_of(line: str) -> dict[str, str]:
    return dict(word.split("=") for word in line.split())


@table("fft", "Keys", "SQNR, dB", *SIZES)
def fft() -> Rows:
    """The FFT's precision and size.

    The SQNR is against numpy, on 16 frames of 12-bit Gaussian samples at -15 dBFS. The default has
    8,192 points, 16 bits and 8 clocks a sample. Sizes are for an ECP5, and the default is routed.
    """
    for line in ("", "data_bits=14", "size=32768"):
        keys = keys_of(line)
        samples = gaussian(16, int(keys.get("size", 8192)))
        out, exact = goldcell.model("fft", {"samples": samples}, **keys).arrays, np.fft.fft(samples)
        error = out["bins"] * out["scale"][:, None] - exact
        yield f"`{line}`" if line else "default", ratio_db(exact, error), *size_of("fft", keys)


@table("conditioner", "Keys", "SNR, dB", *SIZES)
def conditioner() -> Rows:
    """The conditioner's precision and size.

    The input is 40 tones across the band at -15 dBFS in all, 200 kHz and 100 ppm off. The noise is
    what a fit of those tones leaves in the last 8,192 of 40,000 outputs, and includes the ADC's own
    rounding. Sizes are for an ECP5, and the default is routed.
    """
    rng, own = np.random.default_rng(1), 64e6 / 7
    hertz = np.linspace(-3.75e6, 3.75e6, 40) + rng.uniform(-5e4, 5e4, 40)
    amplitudes = 2048 * 10 ** (-15 / 20) / 40**0.5 * np.exp(2j * np.pi * rng.random(40))
    basis = np.exp(2j * np.pi * np.outer(np.arange(8192) / own, hertz))
    for line in ("", "sample_rate=36571428"):
        keys = keys_of(line)
        rate = float(keys.get("sample_rate", own))
        cycles = hertz / (rate * 1.0001) + 2e5 / rate
        sent = (
            np.exp(2j * np.pi * np.outer(np.arange(int(40_000 * rate / own)), cycles)) @ amplitudes
        )
        given = {"samples": np.rint(sent), "carrier_offset_hz": 2e5, "clock_offset_ppm": 100}
        out = goldcell.model("conditioner", given, **keys).arrays["samples"][-len(basis) :]
        error = out - basis @ np.linalg.lstsq(basis, out)[0]
        yield (
            f"`{line}`" if line else "default",
            ratio_db(out, error),
            *size_of("conditioner", keys),
        )


if __name__ == "__main__":
    run_one_of(__doc__, fft, conditioner)
