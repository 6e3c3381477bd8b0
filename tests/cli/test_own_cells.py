"""A user's cells: the gain control, and the comparison with floating point."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.backend_signals import CLEAR_DB, T2_NAMES, faded, t2_case, t_packets, t_signal
from support.dvbt_cases import NAMES

import goldcell
from goldcell.api.job import make_job
from goldcell.api.own_cells import against_floating
from goldcell.api.write_vectors import make_vectors
from goldcell.refmodel.mapping.mimo.loss import MimoConditions, MimoTrial
from goldcell.refmodel.mapping.mimo.precoding import Precoding
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.standards.constellations import Constellation, EtfmConstellation
from goldcell.vectors.sets.vector_set import load_vector_set

DEMAPPERS = ("demapper", "etfm-demapper", "mimo-demapper", "t-demapper")
SCALES = (1e-30, 1 / 32, 42**0.5, 1e30)


@cache
def received(core, channel="rayleigh"):
    if core == "mimo-demapper":
        return MimoTrial(Precoding(), MimoConditions(channel=channel), 2, 0).received(15)
    qam = Constellation("64qam", core == "demapper")
    qam = EtfmConstellation("64qam") if core == "etfm-demapper" else qam
    return Trial.draw(qam, channel, 0, range(2), 4000, 0).received(18)


def times(arrays, scale):
    """In single precision. ``scale`` may have a value for each row."""
    cells = {name: (arrays[name].T * np.float64(scale)).T.astype(np.complex64) for name in "yh"}
    return arrays | cells | {"noise_var": np.float64(arrays["noise_var"]) * np.square(scale)}


def compared(core, arrays, **keys):
    job = make_job(core, keys, None, arrays)
    return against_floating(job.core, job.config, job.arrays, make_vectors(job, 0, None, None))


def fed(stream, pieces):
    return np.concatenate([x["packets"] for x in (*map(stream.feed, pieces), stream.flush())])


@pytest.mark.parametrize("core", DEMAPPERS)
def test_any_common_scale_gives_floating_points_llrs(core):
    nominal = compared(core, received(core))
    assert nominal["agrees"]
    assert nominal["certain_bits"] > nominal["bits"] / 3
    for scale in SCALES:
        arrays = times(received(core), scale)
        assert 0.8 < goldcell.model(core, arrays).input_scale * scale < 1.25
        found = compared(core, arrays)
        assert found["information"] == pytest.approx(nominal["information"], abs=0.002)


@pytest.mark.parametrize("core", DEMAPPERS)
def test_a_power_of_two_is_undone_to_the_bit(core):
    nominal = goldcell.model(core, received(core))
    for scale in (2.0**-100, 1 / 64, 16, 2.0**100):
        result = goldcell.model(core, times(received(core), scale))
        assert (result.input_scale, result.warnings) == (1 / scale, nominal.warnings)
        assert_array_equal(result.arrays["llr"], nominal.arrays["llr"])


@pytest.mark.parametrize("core", DEMAPPERS)
@pytest.mark.parametrize(
    ("channel", "scale"), [("rayleigh", 0.3), ("rayleigh", 1.4), ("awgn", 2.5)]
)
def test_input_that_fits_keeps_its_scale_and_its_bits(core, channel, scale):
    arrays = times(received(core, channel), scale)
    arrays["y"][1] *= np.where(np.arange(arrays["y"][1].size) == 0, 1e9, 1)
    arrays["h"].flat[0] = 1e9
    result = goldcell.model(core, arrays)
    assert result.input_scale == 1
    assert result.saturations["input_gain"] >= 1
    job = make_job(core, {}, None, arrays)
    plain = job.core.model_arrays(job.config, arrays)
    assert_array_equal(result.arrays["llr"], plain.arrays["llr"])


def test_neither_outliers_nor_silence_mislead_the_gain_control():
    arrays = times(received("demapper"), 1 / 256)
    arrays["h"][0], arrays["h"][1, :50] = 0, 30
    assert goldcell.model("demapper", arrays).input_scale == 256
    assert goldcell.model("demapper", arrays | {"h": 0}).input_scale == 1


def test_one_cell_of_whole_numbers_is_scaled():
    cell = {"y": [7000 - 7000j], "h": np.int16(10_000), "noise_var": 50_000_000}
    result = goldcell.model("demapper", cell, modulation="qpsk", rotation=False).arrays
    assert np.allclose(result["llr"] * result["llr_step"], [[3.96, -3.96]], atol=0.3)


def test_a_fault_in_scaled_arrays_is_still_named():
    arrays = times(received("demapper"), 1000)
    arrays["h"][0, 7] = np.nan
    with pytest.raises(goldcell.InputError, match="h is NaN at cell 7"):
        goldcell.model("demapper", arrays)


@pytest.mark.parametrize("core", DEMAPPERS)
def test_overload_can_be_studied_and_is_shown(core):
    arrays = times(received(core), 8)
    result = goldcell.model(core, arrays, gain_control=False)
    assert result.input_scale == 1
    assert result.saturations["input_gain"] > 4000
    found = compared(core, arrays, gain_control=False)
    assert not found["agrees"]
    assert found["wrong_signs"] > 0.01 * found["certain_bits"]
    assert found["information"] < found["floating_information"] - 0.1


def test_erased_bits_are_counted():
    found = compared("demapper", times(received("demapper"), 1e-6), gain_control=False)
    assert (found["erased"], found["information"]) == (found["certain_bits"], 0)


@pytest.mark.parametrize("keys", [{"llr_sign": -1}, {"llr_scale": 0.5}, {"llr_bits": 8}])
@pytest.mark.parametrize("core", ["demapper", "t-demapper"])
def test_llrs_are_compared_as_they_declare_themselves(core, keys):
    found = compared(core, received(core), **keys)
    assert (found["agrees"], found["wrong_signs"]) == (True, 0)
    assert found["rms_error"] < 0.7


def test_floating_points_information_does_not_depend_on_the_cores_step():
    mode = {"hierarchy": "2", "priority": "any", "rate": "any"}
    found = [
        compared("t-demapper", received("t-demapper") | stream, **mode)["floating_information"]
        for stream in ({"priority": "hp", "rate": "1/2"}, {"priority": "lp", "rate": "7/8"})
    ]
    assert found[0] == found[1]


def test_t2_packets_come_at_any_scale_even_if_each_block_has_its_own():
    case = t2_case(T2_NAMES[3])
    arrays = faded(case.cells, CLEAR_DB)
    own = np.resize([1e-9, 1, 300], len(case.cells))
    for scale in (*SCALES, own):
        given = times(arrays, scale)
        result = goldcell.model("t2-backend", given | case.keys)
        assert_array_equal(result.arrays["packets"], case.packets())
        assert np.allclose(result.input_scale * np.array(scale), 1, atol=0.25)
        assert compared("t2-backend", given | case.keys)["agrees"]
        noise = np.broadcast_to(given["noise_var"], len(own))
        rows = zip(given["y"], given["h"], noise, strict=True)
        pieces = [{"y": y, "h": h, "noise_var": n, **case.keys} for y, h, n in rows]
        assert_array_equal(fed(stream := goldcell.stream("t2-backend"), pieces), case.packets())
        assert stream.input_scale == np.ravel(result.input_scale)[-1]


@pytest.mark.parametrize("core", [*DEMAPPERS, "t-backend"])
@pytest.mark.parametrize("by_cell", [False, True])
def test_each_frame_may_have_its_own_scale(core, by_cell):
    if core == "t-backend":
        cells, keys = t_signal(NAMES[0])
        arrays = faded(cells, 25) | keys
    else:
        arrays = dict(received(core))
        if core == "mimo-demapper":
            arrays |= {"y": arrays["y"].reshape(2, -1, 2), "h": arrays["h"].reshape(2, -1, 2, 2)}
        if core == "t-demapper":
            del arrays["lengths"]
    scale = np.resize([2.0**-20, 2.0**20], len(arrays["y"]))
    given = times(arrays, scale)
    if by_cell:
        given["noise_var"] = np.repeat(given["noise_var"], arrays["y"].shape[1])
    result, name = goldcell.model(core, given), "packets" if core == "t-backend" else "llr"
    assert result.input_scale == list(1 / scale)
    assert_array_equal(result.arrays[name], goldcell.model(core, arrays).arrays[name])
    assert compared(core, given)["agrees"]


def test_a_noise_for_every_cell_leaves_the_fades_alone():
    arrays = {name: received("t-demapper")[name].ravel()[:500] for name in "yh"}
    noise_var = np.geomspace(1e-6, 1e-2, 500)
    assert goldcell.model("t-demapper", arrays | {"noise_var": noise_var}).input_scale == 1


def t_pieces(arrays, cuts):
    parts = np.split(np.arange(arrays["y"].size), cuts)
    cut = [name for name in ("y", "h", "noise_var") if np.ndim(arrays[name])]
    return [arrays | {name: arrays[name][part] for name in cut} for part in parts]


@pytest.mark.parametrize("scale", SCALES)
def test_dvb_t_packets_come_at_any_scale_wherever_the_stream_is_cut(scale):
    cells, keys = t_signal(NAMES[0])
    clear = times(faded(cells.ravel(), 25), scale) | keys
    assert_array_equal(goldcell.model("t-backend", clear).arrays["packets"], t_packets(NAMES[0]))
    assert compared("t-backend", clear)["agrees"]
    noisy = times(faded(cells.ravel(), 12), scale) | keys
    whole, stream = goldcell.model("t-backend", noisy), goldcell.stream("t-backend")
    assert whole.arrays["flagged"].any()
    for cuts in ([1, 2, 1000, 6048, 50_000], [30_001]):
        assert_array_equal(fed(stream, t_pieces(noisy, cuts)), whole.arrays["packets"])
        assert stream.input_scale == whole.input_scale


def test_a_stream_follows_a_step_of_its_level():
    cells, keys = t_signal(NAMES[0])
    arrays = times(faded(cells.ravel(), 25), np.where(np.arange(cells.size) < 12_096, 1e-3, 50))
    for cuts in ([], [5, 12_000, 12_100]):
        packets = fed(goldcell.stream("t-backend"), t_pieces(arrays | keys, cuts))
        assert_array_equal(packets, t_packets(NAMES[0]))


def test_a_stream_gives_the_saturations_and_warnings_of_the_model():
    (cells, keys), case = t_signal(NAMES[0]), t2_case(T2_NAMES[3])
    off = {"demapper.gain_control": False}
    for core, arrays, own in (
        ("t-backend", times(faded(cells.ravel(), 25), 8) | keys, off),
        ("t2-backend", times(faded(case.cells[0], 25), 8) | case.keys, off),
        ("viterbi-decoder", {"llr": np.tile([100, -100, 3], 200)}, {}),
    ):
        whole, stream = goldcell.model(core, arrays, **own), goldcell.stream(core, **own)
        for piece in t_pieces(arrays, [7, 9000]) if core == "t-backend" else [arrays]:
            stream.feed(piece)
        (warning,) = stream.warnings
        assert "saturated at the input" in warning
        assert warning in whole.warnings


def test_the_factor_is_printed_and_stored(cli):
    np.savez("in.npz", **times(received("t-demapper"), 64))
    assert "y and h times 0.01562 (-36 dB)" in cli("model t-demapper --in in.npz --out o.npz").out
    assert cli.json("vectors t-demapper --in in.npz --out set")["input_scale"] == 1 / 64
    assert load_vector_set("set").input_scale == 1 / 64


def test_run_shows_a_core_that_spoils_the_users_cells(cli):
    cells = Trial.draw(Constellation("qpsk", False), "rayleigh", 0, range(1), 200, 0).received(6)
    np.savez("in.npz", **times(cells, 1e-5))
    outcome = cli("run t-demapper fft=2k gain_control=false --in in.npz --sim icarus --out out")
    assert "FAR FROM floating-point" in outcome.out
    assert "yours may lose much more" in outcome.err
    assert not json.loads(Path("out/report.json").read_text())["against_floating"]["agrees"]
    page = Path("out/report.html").read_text()
    assert "Far from floating-point" in page
    assert "--in in.npz" in page
