"""The FFT's model against its twin and against numpy."""

import numpy as np
import pytest

import goldcell
from goldcell.refmodel.frontend.fft.config import SIZES, FftConfig
from goldcell.refmodel.frontend.fft.model import transform_stream, whole_frames
from goldcell.refmodel.frontend.fft.spec import plain_fft
from goldcell.refmodel.frontend.fft.stimulus import fft_stimulus
from goldcell.refmodel.frontend.samples import parts_of


def gaussian(*shape, dbfs=-15):
    parts = np.random.default_rng(1).normal(size=(2, *shape)) * 2048 * 10 ** (dbfs / 20) / 2**0.5
    return np.rint(parts[0] + 1j * parts[1])


def sqnr_db(samples, exact=np.fft.fft, **keys):
    out = goldcell.model("fft", {"samples": samples}, size=samples.shape[1], **keys).arrays
    error = out["bins"] * out["scale"][:, None] - exact(samples)
    return 10 * np.log10(np.sum(abs(exact(samples)) ** 2) / (np.sum(abs(error) ** 2) + 1e-30))


@pytest.mark.parametrize(
    "keys",
    [
        {"size": "any", "max_size": 1024, "inverse": "any"},
        {"size": 64, "input_bits": 8, "data_bits": 8, "twiddle_bits": 6},
        {"size": 256, "input_bits": 20, "inverse": True},
    ],
)
def test_the_kernel_equals_the_twin(keys):
    config = FftConfig(**keys)
    given = fft_stimulus(config, 3, None)
    out = transform_stream(config, given).output
    bins, exponents = zip(
        *(plain_fft(config, *x) for x in whole_frames(config, given)), strict=True
    )
    assert np.array_equal(parts_of(out), np.hstack(bins))
    assert out.user["exponent"].tolist() == list(exponents)


@pytest.mark.parametrize("size", SIZES)
def test_gaussian_input_keeps_66_db_both_ways(size):
    assert sqnr_db(gaussian(2, size)) > 66
    assert sqnr_db(gaussian(2, size), np.fft.ifft, inverse=True) > 66


def test_a_weak_input_keeps_more_than_its_own_rounding_left():
    assert sqnr_db(gaussian(2, 2048, dbfs=-55)) > 50


@pytest.mark.parametrize("size", [64, 8192, 32768])
def test_nothing_overflows_at_full_scale(size):
    phases = 2 * np.pi * np.outer([0, 1, size / 8, size / 2, 7.3], np.arange(size)) / size
    tones = np.rint(2047 * np.exp(1j * phases))
    # A square wave in both parts has the largest bin that the port allows.
    squares = np.where(tones.real < 0, -2048, 2047) + 1j * np.where(tones.imag < 0, -2048, 2047)
    for frame in (*tones, *squares, np.full(size, -2048 - 2048j)):
        out = goldcell.model("fft", {"samples": frame}, size=size).arrays
        assert max(abs(out["bins"].real).max(), abs(out["bins"].imag).max()) < 1 << 15
        assert abs(out["bins"][0] - np.fft.fft(frame) / out["scale"]).max() < 8


@pytest.mark.parametrize("twiddle_bits", range(6, 10))
def test_coarse_twiddles_cannot_overflow_either(twiddle_bits):
    config = FftConfig(size=64, input_bits=8, data_bits=8, twiddle_bits=twiddle_bits)
    rng, stages = np.random.default_rng(1), []
    for level in (48, 96, 128) * 20:
        parts = rng.choice([-level, level - 1], (2, 64))
        plain_fft(config, parts, False, lambda shifts=None, **x: stages.extend(x.values()))
    assert 100 < np.abs(stages).max() < 128


def test_rounding_leaves_no_spur():
    samples = gaussian(16, 2048)
    out = goldcell.model("fft", {"samples": samples}, size=2048).arrays
    error = out["bins"] - np.fft.fft(samples) / out["scale"][:, None]
    assert abs(error.mean(axis=0)).max() < 1.5 * error.std()


def test_a_size_and_a_direction_for_each_frame():
    frames = [gaussian(n) for n in (128, 64, 512)]
    given = {"samples": np.hstack(frames), "size": [128, 64, 512], "inverse": [0, 1, 0]}
    core = goldcell.core("fft", size="any", inverse="any")
    out = core(given).arrays
    alone = [
        goldcell.model("fft", {"samples": x}, size=len(x), inverse=n == 1).arrays
        for n, x in enumerate(frames)
    ]
    assert np.array_equal(out["bins"], np.hstack([x["bins"][0] for x in alone]))
    assert out["scale"].tolist() == [x["scale"][0] for x in alone]
    assert np.allclose(core.reference(given).arrays["bins"][128:192], np.fft.ifft(frames[1]))


def test_a_frame_of_another_length_is_cut_or_filled_and_flagged():
    core, samples = goldcell.core("fft", size=64), gaussian(200)
    out = core.raw(i=samples.real, q=samples.imag, lengths=[10, 126, 64]).arrays
    whole = core(samples=[np.pad(samples[:10], (0, 54)), samples[10:74], samples[136:]]).arrays
    assert np.array_equal(out["i"] + 1j * out["q"], whole["bins"].ravel())
    assert out["bad_frame"].tolist() == [1, 1, 0]


def test_the_trace_ends_in_the_bins():
    core, samples = goldcell.core("fft", size=64), gaussian(2, 64)
    trace, out = core.trace(samples=samples), core(samples=samples).arrays
    assert np.array_equal(trace["stage5"].values @ [1, 1j], out["bins"].ravel())
    assert np.array_equal(2.0 ** (trace["shifts"].values[::64].sum(axis=1) - 4), out["scale"])


def test_samples_beyond_the_port_are_clipped_with_a_warning():
    result = goldcell.model("fft", {"samples": np.full(64, 5000)}, size=64)
    assert (result.saturations, len(result.warnings)) == ({"input": 64}, 1)


@pytest.mark.parametrize(
    ("samples", "keys", "message"),
    [
        (np.full(64, 0.3), {"size": 64}, "raw integers"),
        (np.full(64, np.nan), {"size": 64}, "finite"),
        (np.ones(100), {"size": 64}, "a row of 64"),
        (np.ones((64, 3)), {"size": 64}, "transpose"),
        (np.ones((2, 100)), {"size": "any"}, "not 100"),
        (np.ones((1, 256)), {"size": "any", "max_size": 128}, "64 or 128 samples"),
        (np.ones(64), {"size": 64, "inverse": "any"}, "needs an array"),
        (np.ones(64), {"size": 64, "data_bits": 10}, "cannot hold"),
    ],
)
def test_refusals(samples, keys, message):
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.model("fft", {"samples": samples}, **keys)
