"""The commands that simulate a link."""

from goldcell.cli.capacity_text import capacity
from goldcell.cli.command import Command, option
from goldcell.cli.link_text import ber

WORKER_OPTIONS = {
    "--workers": option("N", "processes on this machine (default: one for each core)"),
    "--scheduler": option("ADDRESS", "run on a Dask cluster instead"),
}

COMMANDS = {
    "ber": Command(
        "simulate a DVB-T, T2 or MIMO link: error rates, required C/N and dB lost",
        "--cn --target-ber --config --seed --frames --frame-errors --seconds --precision "
        "--against --sweep --workers --scheduler --out --plot --overlay",
        core="none",
        epilog="main keys: modulation, rate, frame, rotation, channel, erasures, antennas, miso, "
        "fft, guard, estimator, schedule, gain_error_db, noise_error_db, estimate_error_db, "
        "demapper.kind, demapper.KEY, decoder.kind, decoder.KEY, and for MIMO scheme and bpcu; "
        "docs/link.md and docs/mimo.md list them all",
        function="ber",
        as_lines=ber,
        own={
            "--cn": option("A[:B:STEP]", "C/N in dB: one value, or from A up to B"),
            "--target-ber": option(
                "X", "find the C/N for this BER after LDPC or Viterbi, 1e-9 to 1e-2"
            ),
            "--precision": option("DB", "search until the 95 %% interval is within +/- DB"),
            "--frames": option("N", "the most FEC frames at one C/N"),
            "--frame-errors": option("E", "leave a C/N after E failed frames"),
            "--seconds": option("T", "leave a C/N, or end a search, after T seconds"),
            "--against": option(
                "key=value", "a reference design, on the same noise", nargs="+", action="extend"
            ),
            "--sweep": option(
                "key=A,B,...", "also measure these values of one key, or key=A:B:STEP"
            ),
            **WORKER_OPTIONS,
            "--out": option(
                "DIR", "folder for ber.json, ber.csv and the store from which a run resumes"
            ),
            "--plot": option("FILE", "draw the curves, as .png or .svg"),
            "--overlay": option(
                "FILE", "earlier ber.json files to draw too", nargs="+", action="extend"
            ),
        },
    ),
    "capacity": Command(
        "give a 2x2 channel's capacity, and the effective bits per cell",
        "--cn --outage --draws --config --seed",
        core="none",
        epilog="main keys: channel (awgn, rayleigh, snapshot, tu6, mobile, sfn), correlation, "
        "xpd_db, snapshot, site, sfn_imbalance_db, bpcu; docs/mimo.md lists them all",
        function="capacity",
        as_lines=capacity,
        own={
            "--cn": option(
                "A[:B:STEP]", "C/N in dB: one value, or from A up to B (default 0:30:5)"
            ),
            "--outage": option("P", "share of the channels that may fall short (default 0.1)"),
            "--draws": option("N", "random channels, up to 100,000 (default 10,000)"),
        },
    ),
}
