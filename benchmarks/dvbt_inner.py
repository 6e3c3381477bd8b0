"""The figures of the DVB-T encoder and inner receiver: python benchmarks/dvbt_inner.py TABLE"""

import argparse
import time

import numpy as np

import goldcell
from goldcell.cores import find_core
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.loss import TLossConditions, measure_core_loss
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_KEYS
from goldcell.refmodel.standards.dvbt import RATES

ALL_ANY = dict.fromkeys(MODE_KEYS, "any")
DESIGNS = {
    "t-demapper": [{}, ALL_ANY, {"input_bits": 10, "llr_bits": 4}, {"llr_bits": 1}],
    "t-symbol-deinterleaver": [{}, ALL_ANY, {"fft": "2k", "llr_bits": 4}],
    "t-bit-deinterleaver": [{}, ALL_ANY],
}
VARIANTS = [
    *({"llr_bits": bits} for bits in (8, 5, 4, 3, 2, 1)),
    {"llr_frac_bits": 1},
    {"input_bits": 10},
    {"input_bits": 8},
    {"csi": False},
]
POINTS = [
    ("qpsk", "1/2", "awgn"),
    ("64qam", "2/3", "awgn"),
    ("64qam", "2/3", "p1"),
    ("64qam", "2/3", "rayleigh"),
    ("64qam", "7/8", "rayleigh"),
]
SYMBOLS = 272


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def label(keys):
    words = " ".join(f"{name}={str(value).lower()}" for name, value in keys.items())
    return "all `any`" if keys is ALL_ANY else f"`{words}`" if words else "default"


def area():
    for core, designs in DESIGNS.items():
        for keys in designs:
            gates, fpga = goldcell.area(core, **keys), goldcell.area(core, route=True, **keys)
            counts = gates.gates, gates.flip_flops, gates.ram_bits, fpga.lut4, fpga.dsp, fpga.bram
            row(f"`{core}`", label(keys), *(f"{n:,.0f}" for n in counts), int(fpga.fmax_mhz))


def loss():
    for keys in VARIANTS:
        losses = [
            measure_core_loss(
                TDemapperConfig(modulation=modulation, rate=rate, **keys),
                TLossConditions(channel=channel),
                1,
            )
            for modulation, rate, channel in POINTS
        ]
        if keys is VARIANTS[0]:
            row("C/N", *(found.cn_db for found in losses))
        row(
            label(keys),
            *(f"{found.db:.3f} ± {found.uncertainty:.3f}" for found in losses),
        )


def hp():
    for rate in RATES:
        configs = [TDemapperConfig(hierarchy=1, rate=rate, llr_frac_bits=n) for n in (None, 0)]
        losses = [measure_core_loss(config, TLossConditions(), 1) for config in configs]
        texts = (f"{found.db:.3f} ± {found.uncertainty:.3f}" for found in losses)
        row(rate, f"{configs[0].llr_step:g}", *texts)


def timed(name, arrays):
    """The default core's output, after printing its best of five CPU times."""
    core, seconds = find_core(name), []
    for _ in range(5):
        start = time.process_time()
        result = core.model_arrays(core.config(), arrays)
        seconds.append(time.process_time() - start)
    row(f"`{name}`", f"{SYMBOLS * 6048 / min(seconds) / 1e6:.0f} Mcell/s")
    return result.arrays


def speed():
    rng = np.random.default_rng(0)
    packets = rng.integers(0, 256, (find_core("t-encoder").config().packets_for(SYMBOLS), 188))
    packets[:, 0] = 0x47
    cells = timed("t-encoder", {"ts": packets.astype(np.uint8)})["cells"]
    h, noise = (complex_noise(rng, cells.shape, power) for power in (1, 0.01))
    arrays = {"y": h * cells + noise, "h": h, "noise_var": np.array(0.01)}
    for name in DESIGNS:
        arrays = timed(name, arrays)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (area, loss, hp, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    tables[parser.parse_args().table]()
