"""What the demapper accepts as keys and arrays, and how it refuses the rest."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.qam.model import arrays_to_stream, demap_arrays, demap_stream
from goldcell.refmodel.standards.constellations import Constellation

CONFIG = DemapperConfig(modulation="16qam", block_cells=10)


def received(modulation="16qam", rotation=True, cn_db=12):
    trial = Trial.draw(Constellation(modulation, rotation), "rayleigh", 0, range(3), 10, 0)
    return {name: trial.received(cn_db)[name] for name in ("y", "h", "noise_var")}


def llrs(arrays, config=CONFIG):
    return demap_arrays(config, arrays).arrays["llr"]


def spoiled(name, cell, value):
    array = received()[name].astype(complex)
    array.flat[cell] = value
    return {name: array}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"modulaton": "qpsk"}, "unknown key 'modulaton'; did you mean 'modulation'"),
        ({"modulation": "512qam"}, "modulation must be bpsk, qpsk, 16qam, .* 256apsk, own or any"),
        ({"llr_bits": "6.5"}, "llr_bits must be a whole number from 2 to 12"),
        ({"llr_scale": "nan"}, "llr_scale must be a number"),
        ({"cycles_per_cell": 3}, "cycles_per_cell must be 1, 2, 4, 8, 16 or 32"),
        ({"candidates": 56}, "candidates needs search=quadrant or subquadrant"),
        ({"search": "quadrant", "modulation": "qpsk", "candidates": 5}, "1 to 4 for qpsk"),
        ({"input_frac_bits": 11}, "the constellation's corners saturate"),
        ({"distance_bits": 3}, "distance_bits must exceed distance_frac_bits"),
        ({"llr_frac_bits": 5, "square_frac_bits": 4}, "llr_frac_bits must be at most"),
        ({"input_bits": 16, "input_frac_bits": 0}, "noise-scaled inputs would need 2. bits"),
        ({"trained_on": "nowhere.json"}, "cannot read 'nowhere.json'"),
    ],
)
def test_wrong_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        DemapperConfig.from_keys(keys)


def test_keys_survive_their_stored_form_and_loose_spelling():
    config = DemapperConfig.from_keys({"Modulation": "QAM-64", "rotation": "Off", "llr-bits": "8"})
    assert config == DemapperConfig(modulation="64qam", rotation=False, llr_bits=8)
    assert DemapperConfig.from_keys(config.to_keys()) == config


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (spoiled("y", 17, np.nan), "y is NaN at cell 17"),
        (spoiled("h", 4, np.inf), "h is infinite at cell 4"),
        (spoiled("y", 0, 1e300), "y is too large"),
        (spoiled("y", 17, np.nan) | spoiled("h", 4, 1e200), "h is too large .* at cell 4"),
        ({"h": np.ones(7)}, r"h must be one number or have y's shape \(3, 10\)"),
        ({"y": np.ones(25), "h": 1}, "not a whole number of blocks of 10"),
        ({"y": np.ones((2, 15)), "h": 1}, "rows of 15 cells, but a frame has 10"),
        ({"y": np.ones((1, 3, 10)), "h": 1}, r"y must be \[cells\] or \[blocks, cells\]"),
        ({"y": np.ones((30, 2)), "h": 1}, "for I and Q columns give"),
        ({"y": np.array(["a"])}, "y must hold numbers"),
        ({"y": np.zeros(0)}, "y is empty"),
        ({"noise_var": 0}, "noise_var must be finite and above 0"),
        ({"noise_var": np.nan}, "noise_var must be finite and above 0"),
        ({"noise_var": 1j}, "noise_var must hold real numbers"),
        ({"noise_var": np.ones(2)}, "1 for each of 3 frames"),
        ({"noise_var": np.arange(1, 31)}, "changes at cell 1"),
        ({"lengths": np.array([10, 10])}, "lengths add up to 20"),
        ({"lengths": np.array([30, 0])}, "lengths must be whole numbers from 1"),
    ],
)
def test_wrong_arrays_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        llrs(received() | changes)


def test_a_missing_array_is_named():
    with pytest.raises(InputError, match="no array 'noise_var'; it holds y, h"):
        llrs({"y": np.ones(10), "h": 1})
    with pytest.raises(InputError, match="modulation=any needs an array 'modulation'"):
        llrs(received(), DemapperConfig(modulation="any"))


@pytest.mark.parametrize(
    ("scale", "causes"),
    [(1, []), (0.05, ["weak_gain"]), (0.001, ["weak_gain"]), (9, ["input_cell"])],
)
def test_cells_at_a_scale_that_spoils_the_llrs_get_a_warning(scale, causes):
    arrays = received()
    scaled = {name: arrays[name] * scale ** (1 + (name == "noise_var")) for name in arrays}
    warnings = goldcell.model(
        "demapper", scaled, config=CONFIG.to_keys(), gain_control=False
    ).warnings
    assert len(warnings) == len(causes)
    assert all(cause in warning for cause, warning in zip(causes, warnings, strict=True))


def test_any_memory_layout_gives_the_same_llrs():
    arrays = received()
    for change in (np.ravel, np.asfortranarray, lambda x: x.astype(">c16")):
        changed = {name: change(arrays[name]) for name in "yh"}
        assert_array_equal(llrs(arrays | changed), llrs(arrays))


def test_the_channels_phase_is_removed():
    arrays = received()
    assert_array_equal(llrs(arrays | {name: arrays[name] * 1j for name in "yh"}), llrs(arrays))


def test_frames_of_mixed_modes_equal_each_mode_alone():
    modes = [("256qam", True, 25), ("qpsk", False, 3), ("16qam", True, 12)]
    parts = [received(*mode) for mode in modes]
    mixed = {name: np.array([part[name][0] for part in parts]) for name in "yh"} | {
        "noise_var": np.array([part["noise_var"] for part in parts]),
        "modulation": np.array([mode[0] for mode in modes]),
        "rotation": np.array([mode[1] for mode in modes]),
    }
    # One set of internal constants serves all modes, so each is taken from the same core.
    config = DemapperConfig(modulation="any", rotation="any", block_cells=10)
    together = llrs(mixed, config)
    for frame, ((modulation, rotation, _), part) in enumerate(zip(modes, parts, strict=True)):
        alone = llrs(part | {"modulation": modulation, "rotation": rotation}, config)
        assert_array_equal(together[10 * frame : 10 * frame + 10], alone[:10])
    stream, _ = arrays_to_stream(config, mixed)
    assert list(stream.user["modulation"]) == [3, 0, 1]
    assert_array_equal(demap_stream(config, stream).output.data["llr"], together)


def test_frames_that_go_through_together_equal_each_alone():
    """Three alike, of which one is weak; two over the ceiling; one erased."""
    rng, config = np.random.default_rng(1), DemapperConfig(block_cells=700)
    y, h = rng.normal(size=(2, 6, 700)) + 1j * rng.normal(size=(2, 6, 700))
    h *= np.array([1, 0.01, 1, 1, 1, 0])[:, None]
    noise_var = np.array([0.01, 0.01, 0.01, 1e-9, 1e-9, 0.1])
    together = demap_arrays(config, {"y": y, "h": h, "noise_var": noise_var})
    alone = [
        demap_arrays(config, {"y": y[n], "h": h[n], "noise_var": noise_var[n]}) for n in range(6)
    ]
    assert_array_equal(together.arrays["llr"], np.concatenate([x.arrays["llr"] for x in alone]))
    assert Counter(together.saturations) == sum((Counter(x.saturations) for x in alone), Counter())
    assert (together.saturations["weak_gain"], together.saturations["snr_ceiling"]) == (1, 2)
