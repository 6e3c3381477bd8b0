import hashlib
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.paths import DATA

from goldcell.cores import find_core
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.chains.t2_encoder.config import STAGES

MODES = json.loads((DATA / "t2-bicm.json").read_text())["modes"]
WHOLE = dict(np.load(DATA / "t2-bicm" / "short-16qam-35-rot.npz"))
CORE = find_core("t2-encoder")


def configure(**keys):
    return CORE.config.from_keys({"frame": "short", "rate": "3/5", "modulation": "16qam"} | keys)


def digest(array):
    if np.iscomplexobj(array):
        array = np.rint(256 * np.stack([array.real, array.imag], -1)).astype("<i2")
    return hashlib.sha256(array.tobytes()).hexdigest()


def test_the_reference_has_every_mode():
    assert len({mode["name"] for mode in MODES}) == 112


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: mode["name"])
def test_every_stage_equals_gnu_radio(mode):
    config = configure(**{name: mode[name] for name in CORE.mode_keys})
    message = hashlib.shake_256(b"goldcell t2-bicm").digest(3 * mode["k_bch"] // 8)
    bits = np.unpackbits(np.frombuffer(message, np.uint8)).reshape(3, -1)
    stages = {"scrambled": bits, **CORE.model_arrays(config, {"bits": bits}).arrays}
    assert {name: digest(array) for name, array in stages.items()} == mode["sha256"]


@pytest.mark.parametrize(
    "given",
    [WHOLE, {"bits": WHOLE["scrambled"].astype(float)}, {"bits": WHOLE["scrambled"].ravel() == 1}],
    ids=["scrambled", "floats", "flat"],
)
def test_arrays_are_laid_out_as_gnu_radio_gives_them(given):
    arrays = CORE.model_arrays(configure(), given).arrays
    assert list(arrays) == list(CORE.output_arrays)
    for name, array in arrays.items():
        assert_allclose(array, WHOLE[name], atol=1e-6, strict=True)


@pytest.mark.parametrize("stage", STAGES)
def test_the_output_port_carries_the_chosen_stage(stage):
    config = configure(stage=stage, cell_bits=10)
    result = CORE.model(config, CORE.to_stream(config, WHOLE)[0])
    expected = WHOLE[stage]
    if np.iscomplexobj(expected):
        fields = {"i": np.rint(256 * expected.real), "q": np.rint(256 * expected.imag)}
    else:
        fields = {"word": expected} if stage == "cell_words" else {"byte": np.packbits(expected, 1)}
    assert [field.name for field in config.output_layout.data] == list(fields)
    for name, frames in fields.items():
        assert_array_equal(result.output.data[name], frames.ravel())
        assert result.output.lengths.tolist() == [len(frame) for frame in frames]


def test_each_frame_is_a_ti_block_of_its_own():
    config = configure(stage="time_interleaved")
    stream = CORE.to_stream(config, WHOLE)[0]
    once = CORE.model(config, stream).output
    twice = CORE.model(config, Stream.concatenate([stream, stream])).output
    assert_array_equal(twice.data["q"], np.tile(once.data["q"], 2))


def test_corner_cells_do_not_saturate_at_the_narrowest_port():
    config = configure(modulation="256qam", cell_bits=4)
    result = CORE.model(config, CORE.stimulus(config, 0, None))
    assert (result.output.data["i"].max(), result.saturations) == (5, {"cells": 0})


def test_stimulus_is_seeded_and_holds_the_corners():
    first, again, other = (CORE.stimulus(configure(), seed, None) for seed in (1, 1, 2))
    assert_array_equal(first.data["byte"], again.data["byte"])
    assert not np.array_equal(first.data["byte"], other.data["byte"])
    weights = np.unpackbits(first.data["byte"]).reshape(-1, 9552).sum(axis=1)
    assert weights[1:4].tolist() == [9552, 0, 2]


@pytest.mark.parametrize(("words", "sizes"), [(1, [1]), (None, [1, 2, 3]), (9500, [1, 2, 3, 2])])
def test_stimulus_varies_the_size_of_ti_blocks(words, sizes):
    config = configure(stage="time_interleaved")
    output = CORE.model(config, CORE.stimulus(config, 0, words)).output
    assert output.lengths.tolist() == [4050 * size for size in sizes]


@pytest.mark.parametrize(
    ("keys", "arrays", "message"),
    [
        ({"frame": "normal", "rate": "1/3"}, WHOLE, "normal frame must be 1/2, .*not '1/3'"),
        ({"rate": "1/4"}, WHOLE, "rate must be 1/3, .*not '1/4'"),
        ({"rate": "1/2"}, WHOLE, r"7032 for each short 1/2 block, .* \(3, 9552\)"),
        ({}, {"y": np.zeros(3)}, "'bits' or 'scrambled'; it holds y"),
        ({}, {"bits": np.zeros((2, 1, 9552))}, r"not shape \(2, 1, 9552\)"),
        ({}, {"bits": np.array(1)}, r"not shape \(\)"),
        ({}, {"bits": np.full((1, 9552), 256)}, "only 0 and 1, not 256"),
        ({}, {"bits": np.full((1, 9552), np.nan)}, "only 0 and 1, not nan"),
        ({}, {"bits": np.zeros((0, 9552))}, "1 to 137 FEC blocks .*not 0"),
        ({}, {"bits": np.zeros((138, 9552), np.uint8)}, "1 to 137 FEC blocks .*not 138"),
    ],
)
@pytest.mark.parametrize("entry", [CORE.model_arrays, CORE.to_stream])
def test_bad_input_gets_one_line(entry, keys, arrays, message):
    with pytest.raises(InputError, match=message) as refusal:
        entry(configure(**keys), arrays)
    assert "\n" not in str(refusal.value)


def test_a_frame_of_the_wrong_length_is_refused_at_the_port():
    with pytest.raises(InputError, match="one FEC block of 1194 bytes, not 5 bytes"):
        CORE.model(configure(), Stream({"byte": np.zeros(5, np.uint8)}, np.array([5])))
