"""The models of the symbol and bit de-interleavers, against GNU Radio and the standard's rules."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.dvbt_cases import NAMES, load_case

import goldcell
from goldcell.cores import find_core
from goldcell.refmodel.base.streams import frames_of
from goldcell.refmodel.interleave.t_inner.interleaver import coded_words, symbol_positions
from goldcell.refmodel.standards.dvbt import dvbt_table

SYMBOLS, BITS = "t-symbol-deinterleaver", "t-bit-deinterleaver"
LLR = np.random.default_rng(0).integers(-16, 16, (3 * 1512 + 100, 6))


def run(core, llr, arrays=None, **keys):
    return goldcell.model(core, {"llr": llr, **(arrays or {})}, **keys)


@pytest.mark.parametrize("name", NAMES)
def test_gnu_radios_words_go_back_through_its_stages(name):
    case = load_case(name)
    bits, keys = case.mode.bits_per_cell, {"fft": case.mode.fft, "modulation": case.mode.modulation}
    hard = -np.unpackbits(case.arrays["cell_words"][..., None], axis=-1)[..., -bits:].view(np.int8)
    ordered = run(SYMBOLS, hard, llr_bits=1, **keys).arrays["llr"]
    assert case.matches("bit_interleaved", coded_words(case.mode, -ordered))
    sent = run(BITS, ordered, llr_bits=1, **keys).arrays["llr"]
    assert case.matches("inner_coded", coded_words(case.mode, -sent))


def test_the_first_addresses_are_the_known_ones():
    assert symbol_positions("2k", False)[:8].tolist() == [0, 1024, 16, 1025, 128, 1056, 2, 1280]
    assert symbol_positions("8k", False)[:8].tolist() == [0, 4096, 128, 4128, 2048, 4104, 1, 5120]


def plain_symbols(cells, codes):
    addresses = symbol_positions(("2k", "8k")[codes["fft"]], False).tolist()
    size, out = len(addresses), {}
    cells = cells + [[0] * 6] * (-len(cells) % size)
    for symbol, start in enumerate(range(0, len(cells), size), codes["first_symbol"]):
        for q, address in enumerate(addresses):
            if symbol % 2:
                out[start + address] = cells[start + q]
            else:
                out[start + q] = cells[start + address]
    return [out[n] for n in range(len(cells))]


def plain_bits(cells, codes):
    modulation = ("qpsk", "16qam", "64qam", "qpsk")[codes["modulation"]]
    lanes = dvbt_table("demux")[modulation]
    if codes["hierarchy"] and modulation != "qpsk":
        lanes = dvbt_table("hierarchical_demux")[modulation][("hp", "lp")[codes["priority"]]]
    cells = cells + [[0] * 6] * (-len(cells) % 126)
    sent = [
        cells[n - n % 126 + (n - (0, 63, 105, 42, 21, 84)[lane]) % 126][lane]
        for n in range(len(cells))
        for lane in lanes
    ]
    return [list(pair) for pair in zip(sent[::2], sent[1::2], strict=True)]


def stimulus_of(name):
    core = find_core(name)
    config = core.config.from_keys(dict.fromkeys(core.mode_keys, "any"))
    return core, config, core.stimulus(config, 3, None)


@pytest.mark.parametrize(("name", "plain"), [(SYMBOLS, plain_symbols), (BITS, plain_bits)])
def test_every_mode_and_cut_frames_follow_the_plain_rules(name, plain):
    core, config, stream = stimulus_of(name)
    frames = list(frames_of(stream.lengths, stream.user))
    wanted = [plain(stream.data["llr"][words].tolist(), codes) for words, codes in frames]
    result = core.model(config, stream)
    assert result.output.lengths.tolist() == list(map(len, wanted))
    assert_array_equal(result.output.data["llr"], np.concatenate(wanted))
    assert_array_equal(result.output.user["rate"], stream.user["rate"])
    assert result.saturations["cut_frames"] >= 4
    met = [{key: codes[key] for key in config.own_keys} for _, codes in frames]
    assert all(mode in met for mode in config.all_codes(config.own_keys))


def test_the_symbol_stimulus_has_every_mode_after_every_other():
    _, _, stream = stimulus_of(SYMBOLS)
    modes = zip(stream.user["fft"][-17:], stream.user["first_symbol"][-17:], strict=True)
    assert len(set(itertools.pairwise(modes))) == 16


@pytest.mark.parametrize(
    ("core", "keys", "mode"),
    [
        (SYMBOLS, {"fft": "2k"}, {}),
        (SYMBOLS, {"fft": "any", "first_symbol": "any"}, {"fft": "2k", "first_symbol": "odd"}),
        (BITS, {}, {}),
        (BITS, {"hierarchy": "any", "priority": "any"}, {"hierarchy": 4, "priority": "lp"}),
    ],
)
def test_pieces_give_what_the_whole_gives(core, keys, mode):
    whole, stream = run(core, LLR, mode, **keys), goldcell.stream(core, **keys)
    assert whole.warnings
    for cuts in ([1, 1, 126, 1512, 1513, 4600], [3100]):
        first, *others = np.split(LLR, cuts)
        found = [stream.feed({"llr": first, **mode})["llr"]]
        found += [stream.feed({"llr": piece})["llr"] for piece in others]
        rest = stream.flush()["llr"]
        assert len(rest) <= 1512
        assert_array_equal(np.concatenate([*found, rest]), whole.arrays["llr"])
    assert not stream.flush()["llr"].size


def test_a_stream_keeps_its_mode():
    stream = goldcell.stream(SYMBOLS, fft="any")
    stream.feed({"llr": LLR, "fft": "2k"})
    with pytest.raises(goldcell.InputError, match="flush before the next"):
        stream.feed({"llr": LLR, "fft": "8k"})
    with pytest.raises(goldcell.InputError, match="the input's first_symbol is not even"):
        stream.feed({"llr": LLR, "first_symbol": "odd"})


def test_other_shapes_of_the_same_llrs():
    llr = LLR[:3024, :4]
    wanted = run(SYMBOLS, llr, fft="2k", modulation="16qam").arrays
    assert wanted["lengths"].tolist() == [3024]
    for other in (llr.ravel(), llr.reshape(2, 1512, 4), llr.astype(float), np.asfortranarray(llr)):
        found = run(SYMBOLS, other, {"fft": "2k", "modulation": "16qam"}).arrays
        assert_array_equal(found["llr"], wanted["llr"])
    wide = run(SYMBOLS, llr, {"modulation": "16qam"}, fft="2k", modulation="any").arrays["llr"]
    assert_array_equal(wide, np.pad(wanted["llr"], [(0, 0), (0, 2)]))


@pytest.mark.parametrize(
    ("llr", "arrays", "keys", "message"),
    [
        (LLR[:, :4], {}, {}, r"must be \[cell, 6\].*check modulation"),
        (LLR, {}, {"modulation": "qpsk"}, r"must be \[cell, 2\]"),
        (LLR, {}, {"llr_bits": 4}, "from -8 to 7 for llr_bits=4"),
        (LLR / 2, {}, {}, "whole numbers"),
        (LLR * np.nan, {}, {}, "not nan"),
        (LLR * 1j, {}, {}, "real numbers"),
        (LLR[:0], {}, {}, "llr is empty"),
        (LLR[:3024].reshape(2, 1512, 6), {}, {}, "symbols of 1512 cells, not a multiple of 6048"),
        (LLR, {"lengths": [5]}, {}, "lengths add up to 5, but llr has 4636"),
        (np.zeros((12_000, 6)), {"lengths": np.ones(12_000)}, {}, "the limit is 67,108,864"),
    ],
)
def test_refusals(llr, arrays, keys, message):
    with pytest.raises(goldcell.InputError, match=message):
        run(SYMBOLS, llr, arrays, **keys)
