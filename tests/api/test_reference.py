"""The floating-point references, against closed forms and against what was sent."""

import numpy as np
import pytest
from support.backend_signals import faded, t2_case, t2_mishaps, t_mishaps, t_packets, t_signal

import goldcell
from goldcell.refmodel.channel.cells import complex_noise

RNG_SEED = 5


def natural(result):
    return result.arrays["llr"] * result.arrays["llr_step"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("level", [1, 3000])
@pytest.mark.parametrize(("name", "keys"), [("demapper", {"rotation": False}), ("t-demapper", {})])
def test_qpsk_has_its_closed_form_at_any_level(name, keys, level, sign):
    y, h = complex_noise(np.random.default_rng(RNG_SEED), (2, 50), 1.0)
    demapper = goldcell.core(name, modulation="qpsk", llr_sign=sign, **keys)
    llr = demapper.reference(y=y * level, h=h * level, noise_var=0.01 * level**2).arrays["llr"]
    wanted = sign * 2 * 2**0.5 * y * h.conj() / 0.01
    assert np.allclose(llr, np.stack([wanted.real, wanted.imag], 1), atol=0.01)


@pytest.mark.parametrize(
    ("name", "keys", "shapes", "more"),
    [
        ("demapper", {"modulation": "any"}, [(40,)] * 2, {"modulation": ["qpsk", "64qam"]}),
        ("etfm-demapper", {"modulation": "16qam"}, [(40,)] * 2, {}),
        ("mimo-demapper", {"bpcu": 4}, [(40, 2), (40, 2, 2)], {}),
    ],
)
def test_a_wide_demapper_is_near_its_reference(name, keys, shapes, more):
    rng = np.random.default_rng(RNG_SEED)
    y, h = (complex_noise(rng, shape, 1.0) for shape in shapes)
    arrays = {"y": y, "h": h, "noise_var": [1, 2], "lengths": [30, 10], **more}
    demapper = goldcell.core(name, llr_bits=8, **keys)
    wanted = demapper.reference(arrays).arrays["llr"]
    assert wanted.shape == demapper(arrays).arrays["llr"].shape
    assert np.std(natural(demapper(arrays)) - wanted) < 0.15 * np.std(wanted)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("code", "keys", "shape", "cn_db"),
    [
        (("ldpc-encoder", "ldpc-decoder"), {"frame": "short", "rate": "1/2"}, (2, 7200), 1.2),
        (("convolutional-encoder", "viterbi-decoder"), {"rate": "3/4"}, (3000,), 7),
    ],
)
def test_a_decoder_mends_what_its_hard_decisions_cannot(code, keys, shape, cn_db, sign):
    rng, cn = np.random.default_rng(RNG_SEED), 10 ** (cn_db / 10)
    bits = rng.integers(0, 2, shape)
    signs = 1.0 - 2 * goldcell.core(code[0], **keys)(bits=bits).arrays["bits"]
    llr = sign * (2 * cn * signs + 2 * cn**0.5 * rng.standard_normal(signs.shape))
    llr.flat[7] = sign * signs.flat[7] * np.inf
    decoder = goldcell.core(code[1], llr_sign=sign, llr_bits=2, **keys)
    assert np.array_equal(decoder.reference(llr=llr).arrays["bits"], bits)
    assert not np.array_equal(decoder(llr=np.sign(llr)).arrays["bits"], bits)
    with pytest.raises(goldcell.InputError, match="NaN"):
        decoder.reference(llr=llr * np.nan)


def test_integers_are_raw_llrs_to_a_reference_too():
    decoder = goldcell.core("ldpc-decoder", frame="short", rate="1/2", llr_frac_bits=-2)
    raw = np.rint(np.random.default_rng(RNG_SEED).normal(4, 8**0.5, 16200) / 4).astype(int)
    of_raw, of_natural, misread = (
        decoder.reference(llr=x).arrays for x in (raw, raw * 4.0, raw * 1.0)
    )
    assert of_raw["iterations"] == of_natural["iterations"] != misread["iterations"]


def test_the_t2_reference_gives_another_transmitters_packets_where_short_words_fail():
    case = t2_case("t2-4k-64qam-23-tr")
    backend = goldcell.core("t2-backend", decoder={"iterations": 2}, **case.keys)
    cells = faded(case.cells[:2], 17.5)
    packets = backend.reference(cells).arrays["packets"]
    assert len(packets) > 10
    assert np.array_equal(packets, case.ts[: len(packets)])
    assert backend(cells).arrays["status_failed"] == 2


def test_the_t_reference_gives_another_transmitters_packets_where_short_words_fail():
    signal, keys = t_signal("t-2k-16qam-23", slice(24))
    backend = goldcell.core("t-backend", demapper={"llr_bits": 1, "llr_sign": -1}, **keys)
    cells, sent = faded(signal, 16), t_packets("t-2k-16qam-23", symbols=24)
    assert np.array_equal(backend.reference(cells).arrays["packets"], sent)
    assert not np.array_equal(backend(cells).arrays["packets"], sent)


@pytest.mark.parametrize(
    ("name", "mishaps"),
    [("t-backend", t_mishaps), pytest.param("t2-backend", t2_mishaps, marks=pytest.mark.slow)],
)
def test_a_back_ends_reference_follows_changes_of_mode(name, mishaps):
    arrays, wanted, *_ = mishaps()
    found = goldcell.core(name).reference(arrays).arrays
    assert np.array_equal(found["packets"][~found["flagged"].astype(bool)], wanted)


@pytest.mark.parametrize(("metric", "distance"), [("euclidean", 169), ("manhattan", 13)])
def test_a_metrics_reference_is_the_euclidean_distance(metric, distance):
    found = goldcell.core("mimo-metric", metric=metric).reference(magnitudes=[[3, 4, 0, 12]])
    assert found.arrays["distance"].tolist() == [distance]


def test_an_exact_core_is_its_own_reference():
    words = np.zeros((1, 204), int)
    words[0, 5] = 9
    arrays = goldcell.core("rs-decoder").reference(bytes=words).arrays
    assert (arrays["bytes"].any(), arrays["errors"].tolist()) == (False, [1])
