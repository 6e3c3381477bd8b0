"""The DVB-T demapper's model against floating point, its plain twin and known answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.dvbt_cases import NAMES, load_case
from support.dvbt_demapper_configs import random_config

import goldcell
from goldcell.refmodel.base.streams import frames_of
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.floating import searched_llrs
from goldcell.refmodel.mapping.dvbt.loss import TLossConditions, measure_core_loss
from goldcell.refmodel.mapping.dvbt.model import CELL_FIELDS, arrays_to_stream, demap_stream
from goldcell.refmodel.mapping.dvbt.spec import PlainDemapper, axis_metrics
from goldcell.refmodel.mapping.dvbt.stimulus import demapper_stimulus
from goldcell.refmodel.standards.dvbt_mode import TConstellation

MIXED = {"modulation": "any", "hierarchy": "any"}
QAMS = list(filter(None, TDemapperConfig(**MIXED).constellations))
every_constellation = pytest.mark.parametrize(
    "qam", QAMS, ids=lambda qam: f"{qam.modulation}-{qam.hierarchy}"
)


def demapped(y, h=1, noise_var=0.1, arrays=None, **keys):
    cells = {"y": np.asarray(y, complex), "h": np.asarray(h, complex), "noise_var": noise_var}
    return goldcell.model("t-demapper", cells | (arrays or {}), **keys)


def received(qam, noise_var, cells=4000):
    """On the port's grid, so that only the core's own arithmetic differs from floating point."""
    rng = np.random.default_rng(1)
    h = np.rint(512 * abs(complex_noise(rng, cells, 1).astype(complex))).clip(1, 1100) / 512
    y = h * rng.choice(qam.points, cells) + complex_noise(rng, cells, noise_var)
    return np.round(512 * y) / 512, h


@every_constellation
def test_the_closed_form_is_the_full_search(qam):
    x = np.linspace(-13, 13, 1041)
    searched = searched_llrs(qam, qam.scale * x, 1, 4 * qam.scale**2)[:, ::2]
    between = np.arange(qam.alpha + 1, max(qam.levels), 2)
    for value, wanted in zip(x, searched, strict=True):
        metrics = axis_metrics(qam, value < 0, abs(value), list(abs(value) - between))
        assert [-m if negated else m for m, negated in metrics] == pytest.approx(wanted, abs=1e-9)


@every_constellation
@pytest.mark.parametrize(("llr_bits", "csi"), [(3, True), (5, True), (8, True), (5, False)])
def test_llrs_are_max_log_to_within_the_roundings(qam, llr_bits, csi):
    noise_var = 2.0 ** round(np.log2(qam.scale**2))
    y, h = received(qam, noise_var)
    y, h = (y, h) if csi else (y[h > 0.3], h[h > 0.3])
    keys = {"modulation": qam.modulation, "hierarchy": qam.hierarchy, "csi": csi}
    found = demapped(y, h, noise_var, llr_bits=llr_bits, **keys).arrays
    wanted = searched_llrs(qam, y, h, noise_var if csi else noise_var * h**2) / found["llr_step"]
    limit = 2 ** (llr_bits - 1) - 1
    wanted = wanted.clip(-limit, limit)
    per_input_step = 4 * qam.scale * (h if csi else 1 / h) / (512 * noise_var * found["llr_step"])
    of_weight = 2.2 * 2.0 ** -TDemapperConfig(llr_bits=llr_bits).log_bits * abs(wanted)
    errors = found["llr"] - wanted
    assert (abs(errors) <= 0.5 + of_weight + 2 * per_input_step[:, None]).all()
    assert errors.std() < (0.5 if llr_bits == 8 else 0.3)
    assert (found["llr"].min(), found["llr"].max()) == (-limit, limit)


@every_constellation
def test_a_hard_decision_is_the_sign_of_even_a_tiny_llr(qam):
    y, h = received(qam, 0.1)
    keys = {"modulation": qam.modulation, "hierarchy": qam.hierarchy, "llr_bits": 1}
    found, wanted = demapped(y, h, 1e3, **keys).arrays["llr"], searched_llrs(qam, y, h, 1)
    clear = abs(wanted) > 4 * qam.scale * h[:, None] / 512  # a step of the input from a threshold
    assert clear.mean() > 0.98
    assert_array_equal(found[clear], -1 * (wanted[clear] < 0))


@pytest.mark.parametrize(
    ("modulation", "y", "noise_var", "llrs"),
    [
        ("qpsk", 0.5 - 0.25j, 0.5, [2.8284, -1.4142]),
        ("qpsk", 0.5 - 0.25j, 0.25, [5.6569, -2.8284]),
        ("16qam", (3 + 1j) / 10**0.5, 0.1, [16, 4, 4, -4]),
    ],
)
def test_known_answers(modulation, y, noise_var, llrs):
    assert_allclose(searched_llrs(TConstellation(modulation), y, 1, noise_var)[0], llrs, atol=1e-4)
    keys = {"modulation": modulation, "llr_bits": 8, "llr_frac_bits": 2}
    found = demapped([y * 1j], 1j, noise_var, **keys).arrays
    assert_allclose(found["llr"][0] * found["llr_step"], llrs, atol=0.125)


@pytest.mark.parametrize("name", NAMES)
def test_gnu_radios_cells_give_its_words(name):
    case = load_case(name)
    result = demapped(case.arrays["cells"], noise_var=0.01, modulation=case.mode.modulation)
    bits = np.packbits(result.arrays["llr"] < 0, axis=1) >> (8 - case.mode.bits_per_cell)
    assert_array_equal(bits.ravel(), case.arrays["cell_words"].ravel())
    assert result.warnings == []


@pytest.mark.parametrize("seed", range(24))
def test_the_kernel_is_its_plain_twin(seed):
    config = random_config(seed) if seed else TDemapperConfig(**MIXED)
    stream = demapper_stimulus(config, seed, 700)
    found = demap_stream(config, stream).output.data["llr"]
    cells = np.transpose([stream.data[name] for name in CELL_FIELDS])
    wanted = np.zeros_like(found)
    for words, codes in frames_of(stream.lengths, stream.user):
        if qam := config.constellation_of(codes):
            plain = PlainDemapper(config, qam, config.step_of(codes))
            llrs = [plain.demap(*cell, codes["log2_snr"]) for cell in cells[words].tolist()]
            wanted[words, : qam.bits] = llrs
    assert_array_equal(found, wanted)


@pytest.mark.slow
@pytest.mark.parametrize("table", ["logarithms", "mantissas"])
def test_the_stimulus_finds_one_wrong_bit_in_any_entry_of_a_table(table):
    config = TDemapperConfig()
    stream = demapper_stimulus(config, 1)
    good = demap_stream(config, stream).output.data["llr"]
    for index in range(len(getattr(config, table))):
        entries = list(getattr(config, table))
        entries[index] ^= 1
        faulty = type("Faulty", (TDemapperConfig,), {table: entries})()
        assert not np.array_equal(demap_stream(faulty, stream).output.data["llr"], good), index


def test_steps_scale_and_sign():
    steps = [TDemapperConfig(llr_bits=bits).llr_step for bits in range(2, 9)]
    assert steps == [4, 2, 1, 1, 0.5, 0.25, 0.125]
    y, h = received(QAMS[2], 0.05)
    usual = demapped(y, h, 1 / 16).arrays["llr"]
    assert_array_equal(demapped(y, h, 1 / 16, llr_sign=-1).arrays["llr"], -usual)
    assert_array_equal(demapped(-y, h, 1 / 16).arrays["llr"], usual * [-1, -1, 1, 1, 1, 1])
    scaled = demapped(y, h, 1 / 4, llr_scale=4).arrays
    assert_array_equal(scaled["llr"], usual)
    assert scaled["llr_step"] == 0.25


@pytest.mark.parametrize("keys", [{}, {"csi": False}, {"llr_bits": 1}])
def test_an_erased_cell_says_nothing(keys):
    assert not demapped([-1 - 1j, 1], [0, 1e-4], **keys).arrays["llr"].any()


def test_counts_and_warnings():
    result = demapped([5 + 0.2j, 0.1], noise_var=1e-6, modulation="qpsk")
    counted = {name: count for name, count in result.saturations.items() if count}
    assert counted == {"input_cell": 1, "snr_ceiling": 1, "llr": 3}
    assert len(result.warnings) == 2
    assert demapped([0.01], 0.01).saturations["weak_gain"] == 1


@pytest.mark.parametrize(
    ("arrays", "lengths"),
    [
        ({}, [12]),
        ({"noise_var": [0.1, 0.2, 0.3]}, [4, 4, 4]),
        ({"noise_var": np.repeat([0.1, 0.2], [5, 7])}, [5, 7]),
        ({"hierarchy": np.repeat([2.0, 4.0], [2, 10])}, [2, 10]),
        ({"lengths": [1, 11], "hierarchy": ["none", "1"]}, [1, 11]),
    ],
)
def test_where_frames_begin(arrays, lengths):
    cells = {"y": np.ones((3, 4), complex), "h": 1j, "noise_var": 0.1, "hierarchy": "none"} | arrays
    stream, _ = arrays_to_stream(TDemapperConfig(hierarchy="any"), cells)
    assert stream.lengths.tolist() == lengths


def test_frames_of_mixed_modes_are_demapped_as_they_are_alone():
    y, h = received(QAMS[2], 0.05, 3 * 40_000)
    modes = {"modulation": ["qpsk", "64qam", "16qam"], "hierarchy": ["none", "4", "2"]}
    found = demapped(y.reshape(3, -1), h.reshape(3, -1), arrays=modes).arrays["llr"]
    for row, (modulation, hierarchy) in enumerate(zip(*modes.values(), strict=True)):
        cells = slice(40_000 * row, 40_000 * (row + 1))
        alone = demapped(y[cells], h[cells], modulation=modulation, hierarchy=hierarchy).arrays
        lanes = alone["llr"].shape[1]
        assert_array_equal(found[cells], np.pad(alone["llr"], [(0, 0), (0, 6 - lanes)]))


@pytest.mark.parametrize(
    ("arrays", "keys", "message"),
    [
        ({}, {"modulation": "256qam"}, "modulation must be qpsk, 16qam, 64qam or any"),
        ({}, {"modulation": "qpsk", "hierarchy": 2}, "needs modulation=16qam"),
        ({}, {"priority": "lp"}, "priority=lp needs hierarchy"),
        ({}, {"input_bits": 8, "input_frac_bits": 7}, "at most input_bits - 2"),
        ({}, {"fft": "any"}, "needs an array 'fft'"),
        ({"modulation": ["qpsk", "16qam"], "hierarchy": 2}, {}, "QPSK frame cannot be"),
        ({"y": [1j, np.nan]}, {}, "y is NaN at cell 1"),
        ({"noise_var": 0}, {}, "above 0"),
        ({"noise_var": [1, 2, 3]}, {}, "noise_var must have 1 value"),
        ({"lengths": [1]}, {}, "lengths add up to 1"),
    ],
)
def test_refusals(arrays, keys, message):
    with pytest.raises(goldcell.InputError, match=message):
        demapped([1, 1j], arrays=arrays, **keys)


def loss(channel, **keys):
    return measure_core_loss(TDemapperConfig(**keys), TLossConditions(channel=channel), 1)


def test_hard_decisions_lose_what_theory_says():
    found = loss("awgn", modulation="qpsk", rate="1/2", llr_bits=1)
    # At 3.2 dB soft QPSK carries 0.736 bit, as does a binary channel with 4.47 % errors: 4.60 dB.
    assert found.cn_db == 3.2
    assert found.db == pytest.approx(1.40, abs=0.05)


def test_the_hp_stream_loses_no_more_than_the_others():
    assert loss("rayleigh", hierarchy=1, rate="2/3").db < 0.07


def test_a_frame_has_the_step_of_its_stream_and_rate():
    y, h = received(QAMS[2], 0.05, 5 * 400)
    modes = {
        "hierarchy": ["1", "1", "4", "2", "none"],
        "priority": ["hp", "lp", "hp", "hp", "hp"],
        "rate": ["2/3", "2/3", "3/4", "7/8", "1/2"],
    }
    found = demapped(y.reshape(5, -1), h.reshape(5, -1), 0.05, arrays=modes).arrays
    assert found["llr_step"][::400, 0].tolist() == [0.5, 1, 0.75, 1, 1]
    for row, values in enumerate(zip(*modes.values(), strict=True)):
        cells, keys = slice(400 * row, 400 * (row + 1)), dict(zip(modes, values, strict=True))
        alone = demapped(y[cells], h[cells], 0.05, **keys).arrays
        assert_array_equal(found["llr"][cells], alone["llr"])
        qam = TDemapperConfig.from_keys(keys).constellation_of({})
        wanted = searched_llrs(qam, y[cells], h[cells], 0.05) / alone["llr_step"]
        assert np.abs(alone["llr"] - wanted.clip(-15, 15)).mean() < 0.25


@pytest.mark.parametrize("error", [10**0.1, 2, np.exp(np.radians(10) * 1j)])
@pytest.mark.parametrize("cn_db", [25, 35, 45, 60])
def test_certain_bits_stay_certain_where_h_is_wrong(cn_db, error):
    noise_var, qam = 10 ** (-cn_db / 10), QAMS[2]
    y, h = received(qam, noise_var)
    y, h = error * y[(h > 0.3) & (h < 1.5)], h[(h > 0.3) & (h < 1.5)]
    found = demapped(y, h, noise_var).arrays["llr"]
    wanted = searched_llrs(qam, y, h, noise_var)
    # Within two steps of the input from a threshold, rounding decides.
    is_certain = np.abs(wanted) > 16 + 8 * qam.scale * h[:, None] / (512 * noise_var)
    assert is_certain.mean() > 0.5
    assert_array_equal(found[is_certain], 15 * np.sign(wanted[is_certain]))


@pytest.mark.slow
@pytest.mark.parametrize(("llr_bits", "most_db"), [(5, 0.12), (8, 0.01)])
def test_in_every_mode_only_the_llrs_step_costs_anything(llr_bits, most_db):
    found = loss("rayleigh", priority="any", llr_bits=llr_bits, **MIXED)
    assert len(found.modes) == 15
    assert all(abs(mode.db) < most_db for mode in found.modes)
    assert found.db == max(mode.db for mode in found.modes)


@pytest.mark.slow
def test_the_weighting_is_worth_much_in_fades():
    assert loss("rayleigh", csi=False).db > 1
