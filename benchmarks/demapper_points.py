"""The default demapper on each family's smallest and largest constellation.

./run python benchmarks/demapper_points.py
"""

from markdown_table import Rows, run_one_of, table

from goldcell.refmodel.mapping.conditions import DemapperConditions
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.loss import measure_losses

MODES = (
    ("dvb-s2", "8psk", "3/5"),
    ("dvb-s2", "32apsk", "9/10"),
    ("dvb-s2x", "8apsk", "100/180"),
    ("dvb-s2x", "256apsk", "135/180"),
    ("atsc3", "qpsk", "2/15"),
    ("atsc3", "16qam", "2/15"),
    ("atsc3", "256qam", "13/15"),
    ("atsc3", "4096qam", "2/15"),
    ("atsc3", "4096qam", "13/15"),
    ("nr", "bpsk", "1/5"),
    ("nr", "1024qam", "9/10"),
    ("wifi", "bpsk", "1/2"),
    ("wifi", "4096qam", "5/6"),
    ("auto", "bpsk", "1/2"),
    ("auto", "4096qam", "9/10"),
)
BLOCKS = 8


@table(
    "demapper-points",
    *("Standard", "Modulation", "Rate", "`input_bits`", "`max_snr_db`", "AWGN", "Rayleigh"),
)
def losses() -> Rows:
    """The default demapper's loss on other constellations.

    Losses are in dB against floating-point max-log, by bit-wise mutual information at the
    operating point of the rate, over 64,800 cells of seed 0, with their 95 % intervals.
    """
    for standard, modulation, rate in MODES:
        config = DemapperConfig(standard=standard, modulation=modulation, rate=rate)
        places = (DemapperConditions(channel=name, rate=rate) for name in ("awgn", "rayleigh"))
        found = (measure_losses([config], config.points, x, blocks=BLOCKS)[0] for x in places)
        cells = (f"{loss.db:.3f} ± {loss.uncertainty:.3f}" for loss in found)
        yield standard, modulation, rate, config.input_bits, f"{config.max_snr_db:g}", *cells


if __name__ == "__main__":
    run_one_of(__doc__, losses)
