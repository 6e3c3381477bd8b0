"""GNU Radio's ten transmissions, and two short signals of our own."""

import hashlib
import json
import lzma
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from support import paths
from support import signal_impairments as air

import goldcell

DATA = paths.DATA / "signals"
CASES = json.loads((DATA / "cases.json").read_text())
FULL_SIZE = "t2-32k-256qam-23-full"

T2 = {
    **{"fft": "2k", "guard": "1/8", "modulation": "16qam", "rate": "1/2", "frame": "short"},
    **{"data_symbols": 30, "fec_blocks": 12, "ti_blocks": 3, "l1_modulation": "qpsk"},
}
T2_FRAME, T2_PACKETS = 2048 + 38 * 2304, 12 * 869 / 188
T = {"standard": "dvb-t", "fft": "2k", "guard": "1/8", "modulation": "16qam", "rate": "1/2"}
T_FRAME, T_PACKETS = 68 * 2304, 126
KINDS = {"dvb-t2": (T2, T2_FRAME, T2_PACKETS), "dvb-t": (T, T_FRAME, T_PACKETS)}


@cache
def _pattern():
    stream = lzma.decompress((DATA / "pattern.ts.xz").read_bytes())
    return np.frombuffer(stream, np.uint8).reshape(-1, 188)


def input_of(name):
    return _pattern()[: CASES[name]["packets"]]


def digest(array):
    if np.iscomplexobj(array):
        array = np.rint(256 * np.stack([array.real, array.imag], -1)).astype("<i2")
    return hashlib.sha256(array.tobytes()).hexdigest()


def transmit(sent, **keys):
    with tempfile.TemporaryDirectory() as folder:
        sent.tofile(ts := Path(folder, "in.ts"))
        goldcell.tx(ts, out := Path(folder, "out.cf32"), **keys)
        return np.fromfile(out, np.complex64)


@cache
def clean(standard):
    """Six frames: the packets, and the samples."""
    keys, _, per_frame = KINDS[standard]
    sent = air.packets(int(6 * per_frame) + 1)
    length = {"symbols": 6 * 68} if standard == "dvb-t" else {"frames": 6}
    samples = transmit(sent, **keys, **length)
    samples.flags.writeable = False
    return sent, samples


def noisy(standard, samples, cn_db, seed=0):
    return air.with_noise(samples, air.noise_for(cn_db, KINDS[standard][0], 1705), seed)


def whole_from(standard, frame):
    """The numbers of the packets that lie whole in :func:`clean` from that frame on."""
    per_frame = KINDS[standard][2]
    return np.arange(np.ceil(frame * per_frame), int(6 * per_frame) - 11 * (standard == "dvb-t"))


def receive(samples, sent, **options):
    """The result, and the numbers of the good packets. No bad one may be unmarked."""
    np.asarray(samples, np.complex64).tofile("air.cf32")
    result = goldcell.rx("air.cf32", "out.ts", **options)
    numbers, marked = air.sort_out(air.read_packets("out.ts"), sent)
    assert marked == result.packet_errors
    return result, numbers
