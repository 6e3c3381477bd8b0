"""What the back ends lose from cells to packets, as `goldcell run` reports it.

./run python benchmarks/backend_losses.py [TABLE]
"""

from typing import Any

from markdown_table import Rows, run_one_of, table

from goldcell.api.job import make_job

T2_DESIGNS = [
    {"modulation": "qpsk", "rate": "1/2"},
    {"modulation": "16qam", "rate": "3/4"},
    {"modulation": "64qam", "rate": "2/3"},
    {"modulation": "256qam", "rate": "3/5"},
    {"modulation": "256qam", "rate": "2/3"},
    {"modulation": "256qam", "rate": "5/6"},
    {"modulation": "256qam", "rate": "2/3", "frame": "short"},
    {"modulation": "256qam", "rate": "2/3", "decoder.iterations": 50},
]
T_DESIGNS = [
    {"modulation": "qpsk", "rate": "1/2"},
    {"modulation": "16qam", "rate": "3/4"},
    {"modulation": "64qam", "rate": "2/3"},
    {"modulation": "64qam", "rate": "7/8"},
    {"modulation": "64qam", "rate": "2/3", "demapper.llr_bits": 3},
]


def cell(name: str, keys: dict[str, Any], channel: str) -> str:
    job = make_job(f"{name}-backend", keys | {"channel": channel}, measures_loss=True)
    loss = job.core.loss.measure(job.config, job.conditions, 1)
    return f"{loss.db:.2f} ± {loss.uncertainty:.2f} at {loss.cn_db:.1f}"


def rows(name: str, designs: list[dict[str, Any]]) -> Rows:
    for design in designs:
        words = " ".join(f"{key}={value}" for key, value in design.items())
        yield f"`{words}`", *(cell(name, design, channel) for channel in ("awgn", "rayleigh"))


@table("t2-backend-loss", "Keys", "AWGN", "Rayleigh")
def t2() -> Rows:
    """The DVB-T2 back end's loss.

    From cells to packets, against floating-point max-log, 50 sum-product iterations and BCH. Each
    FEC block keeps its fades and noise while the C/N is bisected to the least at which all its
    packets come out right. A cell has the mean difference in dB over 16 blocks, its 95 % interval,
    and the floating-point receiver's mean C/N. Constellations are rotated, and frames are normal
    unless the keys say otherwise.
    """
    yield from rows("t2", T2_DESIGNS)


@table("t-backend-loss", "Keys", "AWGN", "Rayleigh")
def t() -> Rows:
    """The DVB-T back end's loss.

    From cells to packets, against floating-point max-log, an unquantised Viterbi decoder that
    traces back over the whole run, perfect sync and RS. Each run keeps its fades and noise while
    the C/N is bisected to the least at which 100 packets in a row come out right. A cell has the
    mean difference in dB over 32 runs in 8K, its 95 % interval, and the floating-point receiver's
    mean C/N.
    """
    yield from rows("t", T_DESIGNS)


if __name__ == "__main__":
    run_one_of(__doc__, t2, t)
