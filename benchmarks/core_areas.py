"""Gates and routed figures of the smaller decoders and de-interleavers.

./run python benchmarks/core_areas.py [TABLE]
"""

from typing import Any

from markdown_table import Rows, run_one_of, table

import goldcell

SIZES = "Core", "Keys", "Gates", "RAM bits", "LUT4", "Flip-flops", "Block RAMs", "MHz"


def measured(core: str, columns: tuple[str, ...], *designs: str) -> Rows:
    for words in designs:
        keys: dict[str, Any] = dict(word.split("=") for word in words.split())
        gates, fpga = goldcell.area(core, **keys), goldcell.area(core, route=True, **keys)
        counts = gates.gates, gates.ram_bits, fpga.lut4, fpga.flip_flops, fpga.bram
        names = f"`{core}`", f"`{words}`" if words else "default"
        cells = (*names, *(f"{n:,.0f}" for n in counts), int(fpga.fmax_mhz))
        yield [cells[SIZES.index(column)] for column in columns]


@table("dvbt-decoder-areas", *SIZES)
def dvbt() -> Rows:
    """Size and clock rate of DVB-T's decoders and outer stages.

    Gates and RAM bits are from `goldcell area`, and the rest from `--route` on an ECP5-85F.
    """
    small = "llr_bits=4 traceback=64"
    yield from measured("viterbi-decoder", SIZES, small, f"rate=any {small}", "rate=any")
    yield from measured("t-outer-deinterleaver", SIZES, "", "word_bits=8")
    yield from measured("rs-decoder", SIZES, "", "length=255 parity=32")
    yield from measured("t-descrambler", SIZES, "", "hold=false")


@table("bch-areas", "Keys", "Gates", "RAM bits", "LUT4", "Block RAMs", "MHz")
def bch() -> Rows:
    """Size and clock rate of the BCH decoder.

    Gates and RAM bits are from `goldcell area`, and the rest from `--route` on an ECP5-85F. The
    RAM bits include about 1,000 in two small register files, which on the ECP5 are distributed
    RAM and so count as LUT4.
    """
    designs = "frame=short rate=1/2", "frame=normal rate=2/3", "rate=any"
    yield from measured("bch-decoder", tuple(bch.columns), *designs)


@table("cell-address-areas", "Keys", "Gates", "LUT4", "Flip-flops", "MHz")
def addresses() -> Rows:
    """Size and clock rate of `t2-cell-addresses`.

    Gates are from `goldcell area`, and the rest from `--route` on an ECP5-85F.
    """
    yield from measured("t2-cell-addresses", tuple(addresses.columns), "side=write", "side=read")


if __name__ == "__main__":
    run_one_of(__doc__, dvbt, bch, addresses)
