"""Transport streams with PCRs, written and read without goldcell's code."""

import numpy as np
from support import signal_impairments as air

WRAP = 2**33 * 300


def with_pcrs(packets, rows, ticks, pid):
    for row, value in zip(rows, ticks, strict=True):
        base, extension = divmod(round(value) % WRAP, 300)
        bits = f"000{pid:013b}00110000{7:08b}00010000{base:033b}111111{extension:09b}"
        packets[row, 1:12] = np.packbits([int(bit) for bit in bits])
    return packets


def steady(count, rate, pid=256, start=0, every=None):
    """With a PCR in the fourth packet, and then each 30 ms."""
    rows = np.arange(3, count, every or max(int(rate * 0.03 / 1504), 2))
    return with_pcrs(air.packets(count), rows, start + rows * 1504 * 27e6 / rate, pid)


def pids(packets):
    return packets[:, 1] % 32 * np.int64(256) + packets[:, 2]


def own(packets):
    return np.flatnonzero(pids(packets) != 0x1FFF)


def pcrs(packets, pid):
    """Their rows and values."""
    rows = np.flatnonzero((pids(packets) == pid) & (packets[:, 3] & 0x20 > 0))
    rows = rows[(packets[rows, 4] > 0) & (packets[rows, 5] & 0x10 > 0)]
    bits = np.unpackbits(packets[rows, 6:12], axis=1).astype(np.int64)
    return rows, 300 * bits[:, :33] @ 2 ** np.arange(33)[::-1] + bits[:, 39:] @ 2 ** np.arange(9)[
        ::-1
    ]
