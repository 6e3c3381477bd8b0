"""``tx`` keeps the pace of a stream's PCRs."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import signal_cases as cases
from support import signal_impairments as air
from support.timed_streams import own, pcrs, steady

import goldcell

HIERARCHICAL = cases.T | {"modulation": "64qam", "hierarchy": 2, "lp_rate": "3/4"}


def pcr_rate(packets, pid=256):
    rows, values = pcrs(packets, pid)
    return 1504 * 27e6 * (rows[-1] - rows[0]) / (values[-1] - values[0])


@pytest.mark.parametrize("standard", cases.KINDS)
def test_a_slow_stream_is_padded_to_the_modes_rate(standard):
    steady(100, 1.5e6, every=10).tofile("in.ts")
    made = goldcell.tx("in.ts", "air.cf32", **cases.KINDS[standard][0])
    assert made.signal_seconds == pytest.approx(100 * 1504 / 1.5e6, abs=0.02)
    goldcell.rx("air.cf32", "out.ts")
    found = air.read_packets("out.ts")
    assert made.packets == len(own(found)) == 100
    assert made.packets + made.null_packets - len(found) in range(13)
    assert pcr_rate(found) == pytest.approx(made.bit_rate, rel=2e-6)


def test_each_priority_is_padded_to_its_own_rate():
    steady(40, 1.5e6, every=10).tofile("in.ts")
    goldcell.tx("in.ts", "air.cf32", lp="in.ts", **HIERARCHICAL)
    for priority, rate in (("hp", 5.529e6), ("lp", 16.588e6)):
        goldcell.rx("air.cf32", "out.ts", priority=priority)
        assert pcr_rate(air.read_packets("out.ts")) == pytest.approx(rate, rel=1e-4)


def test_a_fast_stream_is_refused_unless_padding_is_off():
    steady(200, 12e6, every=10).tofile("in.ts")
    with pytest.raises(goldcell.InputError, match=r"12\.000 Mbit/s, and the mode carries 11\.059"):
        goldcell.tx("in.ts", "air.cf32", **cases.T, symbols=1)
    assert not Path("air.cf32").exists()
    assert goldcell.tx("in.ts", "air.cf32", **cases.T, pad=False).packets == 200


def duration(path):
    command = ["ffprobe", "-v", "error", "-show_entries", "format=duration", "-of", "csv=p=0"]
    return float(subprocess.run([*command, path], check=True, capture_output=True).stdout)


@pytest.mark.slow
@pytest.mark.parametrize(("standard", "muxrate"), [("dvb-t", 1), ("dvb-t2", 1_500_000)])
def test_ffprobe_reads_a_padded_stream_at_its_true_duration(standard, muxrate):
    """It needs ffmpeg, whose rate varies if ``muxrate`` is 1."""
    source = "-f lavfi -i testsrc=duration=2:size=320x240:rate=25 -b:v 400k -map 0 -map 0"
    command = f"ffmpeg -v error {source} -program st=0 -program st=1 -muxrate {muxrate} in.ts"
    subprocess.run(command.split(), check=True)
    made = goldcell.tx("in.ts", "air.cs8", **cases.KINDS[standard][0])
    goldcell.rx("air.cs8", "out.ts")
    found = air.read_packets("out.ts")
    assert duration("out.ts") == duration("in.ts") == pytest.approx(2, abs=0.05)
    assert 1504 * len(found) / made.bit_rate == pytest.approx(2, abs=0.1)
    for pid in (256, 257):
        rows, values = pcrs(found, pid)
        assert np.ptp(values - rows * 1504 * 27e6 / made.bit_rate) < 27
