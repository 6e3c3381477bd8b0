"""The bit interleavers of DVB-S2, S2X and ATSC 3.0, against GNU Radio's and gr-atsc3's."""

import hashlib
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.paths import DATA

import goldcell
from goldcell.api.job import make_job
from goldcell.api.write_vectors import make_vectors
from goldcell.errors import InputError
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.interleave.bicm.interleaver import bit_interleaver, modes_of

KNOWN = json.loads((DATA / "bit-interleavers.json").read_text())
CASES = [
    ("s2", {"frame": "short", "rate": "3/5", "modulation": "8psk"}),
    ("s2", {"rate": "135/180", "modulation": "128apsk"}),
    ("atsc3", {"frame": "short", "rate": "7/15", "modulation": "64qam"}),
    ("atsc3", {"rate": "13/15", "modulation": "4096qam"}),
]


def codeword(standard, frame, rate, name):
    (code,) = LdpcChoice(standard=standard, frame=frame, rate=rate).ldpc_codes
    message = hashlib.shake_256(f"{KNOWN['seed']} {name}".encode()).digest(code.k // 8)
    return ldpc_encode(code, np.unpackbits(np.frombuffer(message, np.uint8)))


@pytest.mark.parametrize(("wanted", "count"), [("dvb-s2", 52), ("dvb-s2x", 55), ("atsc3", 120)])
def test_every_mode_has_the_known_digest(wanted, count):
    modes = [row for row in KNOWN["modes"] if row[0] == wanted]
    assert len(modes) == count
    for standard, frame, rate, modulation, name, digest in modes:
        order = bit_interleaver(standard, frame, rate, modulation)
        sent = order.interleave(codeword(standard, frame, rate, name))
        assert hashlib.sha256(sent.tobytes()).hexdigest() == digest, (name, modulation)


def test_no_mode_lacks_a_digest():
    assert len(modes_of("dvb-s2x")) + len(modes_of("atsc3")) == len(KNOWN["modes"])


@pytest.mark.parametrize(("family", "keys"), CASES)
def test_the_deinterleaver_undoes_the_interleaver(family, keys):
    sent = make_vectors(make_job(f"{family}-bit-interleaver", keys), 1, 1, None)
    bits = np.unpackbits(sent.input.data["byte"].astype(np.uint8))
    labels = goldcell.model(f"{family}-bit-interleaver", {"bits": bits}, **keys).arrays["words"]
    assert_array_equal(labels.ravel(), sent.expected.data["word"])
    width = sent.output_layout.data[0].format.width
    llr = 31 - 63 * (labels[..., None].astype(int) >> np.arange(width)[::-1] & 1)
    core = f"{family}-bit-deinterleaver"
    for given in (llr, llr[0]):
        found = goldcell.model(core, {"llr": given}, **keys).arrays["llr"]
        assert_array_equal(found, [31 - 63 * bits.astype(int)])
    at_port = make_vectors(make_job(core, keys | {"lanes": 360}, None, {"llr": llr}), 1, None, None)
    assert_array_equal(at_port.expected.data["llr"], found.reshape(-1, 360))


def test_an_apsk_goes_by_its_rings_or_its_size():
    rings, size = (bit_interleaver("dvb-s2x", "normal", "90/180", x) for x in ("8+8apsk", "16apsk"))
    assert_array_equal(rings.sources, size.sources)


@pytest.mark.parametrize(
    ("core", "keys", "cause"),
    [
        ("s2", {"rate": "1/2"}, "at rate 1/2 must be qpsk, not '8psk'"),
        ("s2", {"standard": "dvb-s2", "rate": "23/36"}, "rate of a normal frame in dvb-s2 must"),
        ("atsc3", {"frame": "short", "modulation": "1024qam"}, "64qam or 256qam, not '1024qam'"),
    ],
)
@pytest.mark.parametrize("direction", ["interleaver", "deinterleaver"])
def test_a_mode_that_the_standard_lacks_is_refused(core, direction, keys, cause):
    with pytest.raises(InputError, match=cause):
        goldcell.describe_core(f"{core}-bit-{direction}", **keys)


@pytest.mark.parametrize(
    ("llr", "cause"),
    [
        (np.full((21600, 3), 32), "raise llr_bits"),
        (np.full((21600, 3), 0.5), "raw integers"),
        (np.zeros((16200, 4), int), "a row of 64800"),
        (np.zeros((21599, 3), int), "a row of 64800"),
    ],
)
def test_llrs_that_do_not_fit_are_refused(llr, cause):
    with pytest.raises(InputError, match=cause):
        goldcell.model("s2-bit-deinterleaver", {"llr": llr})
