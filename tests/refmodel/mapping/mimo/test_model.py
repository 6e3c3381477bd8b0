"""The bit-true MIMO demapper against its plain twin, floating point and known answers."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from support.mimo_configs import METRICS, SEARCHES, random_config, received
from support.paths import CHECKOUT

import goldcell
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.floating import plain_maxlog_llrs
from goldcell.refmodel.mapping.mimo.loss import MimoConditions, measure_core_loss
from goldcell.refmodel.mapping.mimo.model import demap_arrays, demap_stream
from goldcell.refmodel.mapping.mimo.precoding import Precoding
from goldcell.refmodel.mapping.mimo.spec import PlainMimoDemapper
from goldcell.refmodel.mapping.mimo.stimulus import mimo_stimulus

OWN_METRIC = CHECKOUT / "examples" / "own_metric.py"
# Each search, metric and second cell is a kernel to compile, so the quick tests keep to two.
QUICK = [
    {"search": "sliced", "metric": "euclidean"},
    {"search": "full", "metric": "four-parameter"},
]
FINE = {"input_bits": 16, "distance_frac_bits": 5, "distance_bits": 8, "guard_bits": 4}
FINE |= {"cordic_stages": 13, "llr_bits": 10, "llr_frac_bits": 5}


def natural_llrs(config, arrays):
    result = demap_arrays(config, arrays).arrays
    return result["llr"] * result["llr_step"]


def assert_twins(config, words):
    stream, plain = mimo_stimulus(config, 1, words), PlainMimoDemapper(config)
    frames = [
        plain.demap(*(x[start : start + length] for x in stream.data.values()), int(log2_snr))
        for start, length, log2_snr in zip(
            stream.starts, stream.lengths, stream.user["log2_snr"], strict=True
        )
    ]
    fast = demap_stream(config, stream).output.data["llr"]
    assert np.array_equal(fast, np.concatenate(frames)), config


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", QUICK, ids=["sliced", "full"])
def test_the_kernel_equals_its_plain_twin(kind, seed):
    assert_twins(random_config(seed, bpcu=6, **kind), 160)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 220))
def test_the_twins_over_the_space_of_configs(seed):
    assert_twins(random_config(seed), 200)


@pytest.mark.slow
@pytest.mark.parametrize("search", SEARCHES)
def test_the_twins_with_a_metric_of_the_users(search):
    assert_twins(MimoDemapperConfig(search=search, metric=OWN_METRIC, bpcu=6), 300)


@pytest.mark.slow
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    ("h", "expected"), [([[1, 0.5j], [0, 1]], [4, 4, 5, -5]), ([[1, 1], [1, 1]], [8, 0, 8, 0])]
)
def test_two_qpsk_streams_through_a_known_channel(search, h, expected):
    y = np.array(h) @ np.array([1 + 1j, 1 - 1j]) / np.sqrt(2)
    config = MimoDemapperConfig(scheme="sm", bpcu=4, search=search, **FINE)
    llrs = natural_llrs(config, {"y": y[None], "h": np.array(h), "noise_var": np.array(0.5)})
    assert np.allclose(llrs, [expected], atol=0.15)


def test_a_transposed_channel_gives_other_llrs():
    config, h = MimoDemapperConfig(scheme="sm", **FINE), np.array([[1, 0.5j], [0, 1]])
    arrays = received(config, 50, 0.1, h=h)
    right = plain_maxlog_llrs(config, *arrays.values()).clip(-15.97, 15.97)
    assert np.abs(natural_llrs(config, arrays) - right).max() < 0.4
    assert np.abs(natural_llrs(config, arrays | {"h": h.T}) - right).max() > 4


CHANNELS = {
    "rayleigh": None,
    "singular": np.array([[1, 1], [1, 1]]),
    "dead antenna": np.array([[0.3j, 1], [0, 0]]),
    "dead transmitter": np.array([[1, 0], [-1j, 0]]),
    "nothing": np.zeros((2, 2)),
}


def assert_near_floating_point(keys, channel):
    config = MimoDemapperConfig(**keys, **FINE)
    arrays = received(config, 200, 0.125, h=CHANNELS[channel])
    error = natural_llrs(config, arrays) - plain_maxlog_llrs(config, *arrays.values()).clip(-16, 16)
    # Half a step of 1/32 on four axes moves squares of up to 20 and 4 by 0.28 + 0.13 at most, and
    # by 0.09 RMS, or 0.13 where both antennas err alike. The rest is the LLR's own rounding.
    assert np.abs(error).max() < 0.47
    assert error.std() < 0.14


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("keys", [{}, {"bpcu": 6}, {"scheme": "esm", "imbalance_db": 3}], ids=str)
def test_wide_words_give_floating_point_max_log(keys, channel):
    assert_near_floating_point(keys, channel)


@pytest.mark.slow
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("bpcu", [4, 6, 8, 10])
def test_every_mode_against_floating_point(search, bpcu):
    for scheme, imbalance, channel in itertools.product(
        ["sm", "esm", "esm-ph"], [0, 3, 6], CHANNELS
    ):
        keys = {"search": search, "bpcu": bpcu, "scheme": scheme, "imbalance_db": imbalance}
        assert_near_floating_point(keys, channel)


def test_an_approximate_metric_only_picks_the_winners():
    """Where the ranks leave no doubt, its LLRs are the Euclidean ones, and not its own."""
    config = MimoDemapperConfig(**QUICK[1], **FINE)
    arrays = received(config, 300, 0.125)
    error = natural_llrs(config, arrays) - plain_maxlog_llrs(config, *arrays.values()).clip(-16, 16)
    assert np.median(np.abs(error)) < 0.05
    assert 0.5 < np.abs(error).max() < 5


def test_every_key_of_a_precoder_stored_with_the_input_is_used():
    stored = {"scheme": "esm", "bpcu": 8, "imbalance_db": 3, "angle": 30.0, "alpha": 0.3}
    assert {*stored} == {*Precoding.key_info()}
    arrays = {"y": [[1, 0.2j]], "h": np.eye(2), "noise_var": 0.1, **stored}
    assert stored.items() <= goldcell.model("mimo-demapper", arrays).config.items()
    with pytest.raises(goldcell.InputError, match="the input has angle=30"):
        goldcell.model("mimo-demapper", arrays, angle=20)


def test_the_hops_start_again_with_each_frame():
    config = MimoDemapperConfig(block_cells=20)
    block = received(config, 20, 0.1)
    twice = {"y": np.tile(block["y"], (2, 1)), "h": np.tile(block["h"], (2, 1, 1))}
    llrs = natural_llrs(config, block | twice)
    assert np.array_equal(llrs[:20], llrs[20:])
    one_frame = natural_llrs(config, block | twice | {"lengths": np.array([40])})
    assert np.array_equal(one_frame[:20], llrs[:20])
    assert not np.array_equal(one_frame[20:], llrs[20:])
    as_blocks = {"y": twice["y"].reshape(2, 20, 2), "h": twice["h"].reshape(2, 20, 2, 2)}
    assert np.array_equal(natural_llrs(config, block | as_blocks), llrs)


def test_arrays_of_many_pieces_and_frames_equal_their_stream():
    config = MimoDemapperConfig(block_cells=1001)
    arrays = received(config, 20_020, 0.1) | {"noise_var": np.linspace(0.05, 0.5, 20)}
    stream, _ = goldcell.cores.find_core("mimo-demapper").to_stream(config, arrays)
    llrs = demap_arrays(config, arrays).arrays["llr"]
    assert np.array_equal(llrs, demap_stream(config, stream).output.data["llr"])
    last = PlainMimoDemapper(config).demap(
        *(x[-1001:] for x in stream.data.values()), int(stream.user["log2_snr"][-1])
    )
    assert np.array_equal(llrs[-1001:], last)


def test_a_table_has_a_column_for_each_antenna_and_link(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arrays = received(MimoDemapperConfig(), 5, 0.1)
    y, h = arrays["y"].tolist(), arrays["h"].reshape(5, 4).tolist()
    rows = [
        f"{a.real};{a.imag};{b};{h[0]};{h[2]};{h[1]};{h[3]}" for (a, b), h in zip(y, h, strict=True)
    ]
    header = "\ufeffY1_re;Y1_im;y_2;H11;h21;h12;h22;Noise Var"
    Path("uses.csv").write_text("\r\n".join([header, rows[0] + ";0.1", "", *rows[1:]]))
    llrs = goldcell.model("mimo-demapper", "uses.csv").arrays["llr"]
    assert np.array_equal(llrs, goldcell.model("mimo-demapper", arrays).arrays["llr"])
    Path("uses.csv").write_text("y0,y1,h00,h01,h10,h11,noise_var\n1,1,1,0,0,1,1")
    with pytest.raises(goldcell.InputError, match="y2 is missing"):
        goldcell.model("mimo-demapper", "uses.csv")


GOOD = {"y": np.ones((3, 2)), "h": np.ones((3, 2, 2)), "noise_var": 0.5}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"h": np.ones((3, 3, 2))}, "h must have shape [n, rx, tx] = [3, 2, 2]"),
        ({"h": np.ones((3, 2))}, "h must have shape"),
        ({"h": np.ones((2, 2, 3))}, "not [2, 2, 3]"),
        ({"h": np.ones((4, 2, 2))}, "not [4, 2, 2]"),
        ({"h": 1}, "h must have shape"),
        ({"y": np.ones((3, 3))}, "y must have shape [n, rx] = [n, 2], not [3, 3]"),
        ({"y": np.ones(6)}, "y must have shape"),
        ({"y": [[1, 1], [1, np.nan], [1, 1]]}, "y is NaN at channel use 1"),
        ({"h": np.full((2, 2), np.inf)}, "h is infinite at channel use 0"),
        ({"y": np.ones((2, 3, 2)), "h": np.eye(2)}, "y has blocks of 3 channel uses"),
        ({"noise_var": 0}, "noise_var must be finite and above 0"),
        ({"noise_var": [1, 2, 3]}, "noise_var must be the same through a frame"),
        ({"lengths": [1, 1]}, "lengths add up to 2"),
    ],
)
def test_bad_arrays_are_refused_by_name(change, cause):
    with pytest.raises(goldcell.InputError, match=re.escape(cause)):
        goldcell.model("mimo-demapper", GOOD | change)


WIDEST = {"max_snr_db": 48, "guard_bits": 6, "distance_frac_bits": 6, "llr_scale": 16}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"scheme": "sm", "angle": 10}, "angle needs scheme=esm"),
        ({"input_frac_bits": 10}, "input_frac_bits must be at most"),
        (WIDEST, "would need 24 bits"),
        ({"metric": "four-parameter", "lambda0": 0.001}, "lambda0=0.001 is 0 at 8 fraction"),
        ({"bpcu": 12}, "bpcu must be 4, 6, 8 or 10"),
    ],
)
def test_keys_that_do_not_go_together(keys, cause):
    with pytest.raises(goldcell.InputError, match=re.escape(cause)):
        goldcell.describe_core("mimo-demapper", **keys)


@pytest.mark.parametrize(
    ("change", "name", "count"),
    [
        ({"y": np.full((3, 2), 9)}, "input_cell", 6),
        ({"h": np.diag([4, -4.1j])}, "input_gain", 6),
        ({"h": np.eye(2) / 20, "y": np.zeros((3, 2))}, "weak_gain", 1),
        ({"noise_var": 1e-5}, "snr_ceiling", 1),
        ({"noise_var": 1e6}, "input_noise", 1),
    ],
)
def test_what_does_not_fit_is_counted_and_warned_of(change, name, count):
    assert goldcell.model("mimo-demapper", GOOD).warnings == []
    result = goldcell.model("mimo-demapper", GOOD | change, gain_control=False)
    assert result.saturations[name] == count
    assert name in " ".join(result.warnings)


def test_the_default_loses_little_and_a_coarse_design_more():
    def loss(**keys):
        return measure_core_loss(MimoDemapperConfig(**keys), MimoConditions(), 1, blocks=4).db

    assert 0 < loss() < 0.06
    assert loss(cordic_stages=4) > 0.2


@pytest.mark.slow
@pytest.mark.parametrize("metric", METRICS[1:])
def test_an_approximate_metric_loses_more_than_euclid(metric):
    losses = [
        measure_core_loss(MimoDemapperConfig(search="full", metric=name), MimoConditions(), 1)
        for name in ("euclidean", metric)
    ]
    assert losses[1].db > losses[0].db + 0.01
