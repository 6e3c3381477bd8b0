"""GNU Radio's cells through every core of the DVB-T receiver, back to its transport stream."""

import numpy as np
import pytest
from support.dvbt_cases import NAMES, load_case

import goldcell
from goldcell.refmodel.channel.cells import complex_noise, fading_gains

INNER = ("t-demapper", "t-symbol-deinterleaver", "t-bit-deinterleaver")
OUTER = ("t-outer-deinterleaver", "rs-decoder", "t-descrambler")
# Low enough for Rayleigh fading to leave the Reed-Solomon decoder work to do.
CN_DB = dict(zip(NAMES, (15.5, 16.0, 20.5), strict=True))


def receive(mode, arrays):
    """Each core's input, and the packets."""
    keys = {"fft": mode.fft, "modulation": mode.modulation, "rate": mode.rate}
    stages = dict.fromkeys(INNER, keys) | {"viterbi-decoder": {"rate": mode.rate}}
    inputs = {}
    for core, own in (stages | {core: {} for core in OUTER}).items():
        inputs[core] = arrays, own
        arrays = goldcell.model(core, arrays, **own).arrays
    return inputs, arrays["packets"]


def faded(name, below_db=0):
    rng, cells = np.random.default_rng(1), load_case(name).arrays["cells"]
    h, noise_var = fading_gains(rng, cells.shape, "rayleigh"), 10 ** ((below_db - CN_DB[name]) / 10)
    return {
        "y": h * cells + complex_noise(rng, cells.shape, noise_var),
        "h": h,
        "noise_var": noise_var,
    }


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_the_cells_decode_to_every_packet_that_was_sent_whole(name, noisy):
    case = load_case(name)
    clean = {"y": case.arrays["cells"], "h": 1, "noise_var": 0.01}
    inputs, packets = receive(case.mode, faded(name) if noisy else clean)
    sent_whole = len(case.arrays["cells"]) * case.mode.message_bits() // (8 * 204) - 11
    assert np.array_equal(packets, case.arrays["ts"][:sent_whole])
    assert inputs["t-descrambler"][0]["errors"].any() == noisy


def test_in_heavy_noise_every_packet_is_right_or_marked():
    case = load_case(NAMES[2])
    packets = receive(case.mode, faded(NAMES[2], below_db=3.2))[1]
    marked, sent = packets[:, 1] >= 0x80, set(map(bytes, case.arrays["ts"]))
    assert 10 < marked.sum() < len(packets) - 10
    assert all(bytes(packet) in sent for packet in packets[~marked])


@pytest.mark.slow
def test_each_cores_rtl_matches_on_its_part_of_a_noisy_signal():
    for core, (arrays, keys) in receive(load_case(NAMES[0]).mode, faded(NAMES[0], 2))[0].items():
        verdict = goldcell.cosim(core, arrays, **keys)
        assert verdict.passed, (core, verdict.failures)


def test_each_frames_rate_reaches_the_viterbi_decoder():
    arrays = {"llr": np.ones((252, 6), int), "lengths": [126, 126], "rate": ["1/2", "5/6"]}
    sent = goldcell.model("t-bit-deinterleaver", arrays).arrays
    assert list(goldcell.model("viterbi-decoder", sent).arrays["lengths"]) == [378, 630]
