"""The conditioner's model against its twin, and against tones, whose answer has a closed form."""

import numpy as np
import pytest

import goldcell
from goldcell.refmodel.frontend.conditioner.config import ConditionerConfig
from goldcell.refmodel.frontend.conditioner.model import condition_stream
from goldcell.refmodel.frontend.conditioner.spec import plain_condition
from goldcell.refmodel.frontend.conditioner.stimulus import conditioner_stimulus
from goldcell.refmodel.frontend.samples import parts_of

OWN = 64e6 / 7
TONES = np.array([-3.8e6, -2.71e6, -0.9e6, 0.33e6, 1.97e6, 3.8e6])


def tones(hertz, times):
    return np.exp(2j * np.pi * np.outer(times, hertz))


def conditioned(samples, rate=OWN, **arrays):
    given = {"samples": np.rint(samples), **arrays}
    return goldcell.model("conditioner", given, sample_rate=rate).arrays["samples"]


def noise(count, dbfs):
    parts = np.random.default_rng(1).normal(size=(2, count)) * 2048 * 10 ** (dbfs / 20) / 2**0.5
    return parts[0] + 1j * parts[1]


def db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"sample_rate": 20e6, "input_bits": 16, "guard_bits": 4, "coefficient_bits": 16},
        {"sample_rate": 10e6, "input_bits": 4, "guard_bits": 0, "filter_span": 8, "phase_bits": 4},
    ],
)
def test_the_kernel_equals_the_twin(keys):
    config = ConditionerConfig(**keys)
    given = conditioner_stimulus(config, 2, None)
    controls = (given.user[name].repeat(given.lengths) for name in ("carrier", "clock"))
    steps = plain_condition(config, parts_of(given), *controls)
    out = condition_stream(config, given).output
    assert np.array_equal(parts_of(out), steps.output)
    counts = np.diff(np.searchsorted(steps.newest, np.cumsum(given.lengths)), prepend=0)
    assert np.array_equal(out.lengths, counts[counts > 0])


@pytest.mark.parametrize(
    ("rate", "offset", "ppm"),
    [(OWN, 0, 0), (OWN, 200e3, -100), (10e6, -200e3, 100), (20e6, 3e6, 37), (4 * OWN, -9e6, -100)],
)
def test_tones_come_out_at_their_own_frequencies_and_one_level(rate, offset, ppm):
    times = np.arange(int(30_000 * rate / OWN)) / (rate * (1 + ppm / 1e6))
    sent = 150 * tones(TONES + offset * (1 + ppm / 1e6), times).sum(axis=1) + (200 - 90j)
    out = conditioned(sent, rate, carrier_offset_hz=offset, clock_offset_ppm=ppm)[-4096:]
    basis = tones(TONES, np.arange(len(out)) / OWN)
    gains = np.linalg.lstsq(basis, out)[0]
    assert db(out) - db(out - basis @ gains) > 48
    assert np.ptp(20 * np.log10(abs(gains))) < 0.05


@pytest.mark.parametrize("rate", [12e6, 20e6, 4 * OWN])
def test_what_would_alias_into_the_band_is_55_db_down(rate):
    hertz = np.linspace(OWN - 3.8e6, rate / 2, 5)
    sent = 300 * tones([1e6, *hertz], np.arange(int(20_000 * rate / OWN)) / rate).sum(axis=1)
    out = conditioned(sent, rate)[-4096:]
    gains = abs(tones([1e6, *hertz], np.arange(len(out)) / OWN).conj().T @ (out * np.hanning(4096)))
    assert 20 * np.log10(gains[0] / gains[1:].max()) > 55


@pytest.mark.parametrize("dbfs", [-55, -40, -25, -10, 0])
def test_any_level_is_at_15_db_below_full_scale_within_2_ms(dbfs):
    out = conditioned(np.clip(noise(40_000, dbfs).view(float), -2048, 2047).view(complex) + 9)
    assert db(out[18_000:] / 2048) == pytest.approx(-15, abs=1.5)


def test_a_burst_leaves_the_gain_alone_and_a_lasting_step_does_not():
    samples = noise(40_000, -30)
    samples[15_000:16_500] *= 6
    samples[25_000:] *= 6
    trace = goldcell.core("conditioner").trace(samples=np.rint(samples))
    octaves = trace["gain"].values[:, 0] / 4096
    assert np.ptp(octaves[10_000:25_000]) < 0.02
    assert octaves[24_000] - octaves[-1] == pytest.approx(np.log2(6), abs=0.3)


def test_the_reference_is_the_same_signal_without_the_rounding():
    given = {"samples": np.rint(noise(60_000, -15) + 40), "carrier_offset_hz": 1e5}
    core = goldcell.core("conditioner", sample_rate=12e6)
    out, exact = (run(given).arrays["samples"][-4000:] for run in (core, core.reference))
    gain = np.vdot(exact, out).real / np.vdot(exact, exact).real
    assert gain == pytest.approx(1, abs=0.15)
    assert db(out) - db(out - gain * exact) > 40


@pytest.mark.parametrize(
    ("arrays", "keys", "message"),
    [
        ({"samples": np.ones(10)}, {}, "24 taps"),
        ({"samples": np.ones((50, 2))}, {}, "complex"),
        ({"samples": np.full(50, 0.1)}, {}, "raw integers"),
        ({"samples": np.ones(50), "carrier_offset_hz": 5e6}, {}, "within 4,571,428"),
        ({"samples": np.ones(50), "clock_offset_ppm": np.nan}, {}, "within"),
        ({"samples": np.ones(50)}, {"sample_rate": 8e6}, "9,142,857 to 36,571,429"),
    ],
)
def test_refusals(arrays, keys, message):
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.model("conditioner", arrays, **keys)
