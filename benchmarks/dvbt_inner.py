"""The figures of the DVB-T encoder and inner receiver.

./run python benchmarks/dvbt_inner.py [TABLE]
"""

import time

import numpy as np
from markdown_table import Rows, run_one_of, table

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


def label(keys):
    words = " ".join(f"{name}={str(value).lower()}" for name, value in keys.items())
    return "all `any`" if keys is ALL_ANY else f"`{words}`" if words else "default"


@table(
    "dvbt-inner-areas",
    "Core",
    "Keys",
    "Gates",
    "Flip-flops",
    "RAM bits",
    "LUT4",
    "DSP",
    "Block RAM",
    "MHz",
)
def area() -> Rows:
    """Size and clock rate of DVB-T's inner receiver.

    MHz are routed on an ECP5-85F of speed grade 6, with one seed. The bit de-interleaver's LUTs
    include its RAM.
    """
    for core, designs in DESIGNS.items():
        for keys in designs:
            gates, fpga = goldcell.area(core, **keys), goldcell.area(core, route=True, **keys)
            counts = gates.gates, gates.flip_flops, gates.ram_bits, fpga.lut4, fpga.dsp, fpga.bram
            yield (f"`{core}`", label(keys), *(f"{n:,.0f}" for n in counts), int(fpga.fmax_mhz))


@table(
    "t-demapper-loss",
    "Keys",
    "QPSK 1/2, AWGN",
    "64-QAM 2/3, AWGN",
    "64-QAM 2/3, P1",
    "64-QAM 2/3, Rayleigh",
    "64-QAM 7/8, Rayleigh",
)
def loss() -> Rows:
    """The DVB-T demapper's loss.

    The loss in dB against floating-point max-log, [by mutual
    information](../../results/cores.md#how-the-loss-is-measured) on 193,536 cells at 3 dB above the
    rate's limit, with 95 % intervals. The default has `llr_bits=5`. P1 is on the carriers of a
    DVB-T2 symbol. Hard decisions and `csi=false` declare no scale, so they get the one that suits
    them best.
    """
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
            yield ("C/N", *(f"{found.cn_db:.1f} dB" for found in losses))
        yield (
            label(keys),
            *(f"{found.db:.3f} ± {found.uncertainty:.3f}" for found in losses),
        )


@table("t-demapper-hp", "Rate", "Step", "Loss", "With `llr_frac_bits=0`")
def hp() -> Rows:
    """The DVB-T demapper's loss on the hp stream.

    The loss in dB against floating-point max-log, [by mutual
    information](../../results/cores.md#how-the-loss-is-measured) on 193,536 cells at 3 dB above the
    rate's limit, with 95 % intervals. The signal is 64-QAM with alpha 1, on Rayleigh fading.
    """
    for rate in RATES:
        configs = [TDemapperConfig(hierarchy=1, rate=rate, llr_frac_bits=n) for n in (None, 0)]
        losses = [measure_core_loss(config, TLossConditions(), 1) for config in configs]
        texts = (f"{found.db:.3f} ± {found.uncertainty:.3f}" for found in losses)
        yield (rate, f"{configs[0].llr_step:g}", *texts)


def timed(name, arrays):
    """The default core's output, and its best pace of five."""
    core, seconds = find_core(name), []
    for _ in range(5):
        start = time.process_time()
        result = core.model_arrays(core.config(), arrays)
        seconds.append(time.process_time() - start)
    return result.arrays, f"{SYMBOLS * 6048 / min(seconds) / 1e6:.0f}"


@table("dvbt-speed", "Core", "Mcell/s")
def speed() -> Rows:
    """Speed of the DVB-T encoder's and inner receiver's models.

    From arrays to arrays in the default mode, in CPU time on one core: the best of five runs of 272
    symbols.
    """
    rng = np.random.default_rng(0)
    packets = rng.integers(0, 256, (find_core("t-encoder").config().packets_for(SYMBOLS), 188))
    packets[:, 0] = 0x47
    sent, pace = timed("t-encoder", {"ts": packets.astype(np.uint8)})
    yield "`t-encoder`", pace
    cells = sent["cells"]
    h, noise = (complex_noise(rng, cells.shape, power) for power in (1, 0.01))
    arrays = {"y": h * cells + noise, "h": h, "noise_var": np.array(0.01)}
    for name in DESIGNS:
        arrays, pace = timed(name, arrays)
        yield f"`{name}`", pace


if __name__ == "__main__":
    run_one_of(__doc__, area, loss, hp, speed)
