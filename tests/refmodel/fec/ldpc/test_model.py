"""The bit-true LDPC model: known answers, its plain twin, GNU Radio's frames, and bad input."""

import json
import os
import subprocess
import sys
from collections import Counter
from itertools import islice

import numpy as np
import pytest
from support.bch_words import CODES, keys_of
from support.ldpc_configs import FAMILIES, random_arithmetic, random_keys
from support.ldpc_matrices import random_matrix_keys, syndrome
from support.paths import DATA

import goldcell
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.decoder import LdpcDecoder
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.loss import measure_loss
from goldcell.refmodel.fec.ldpc.model import decode_stream, port_frames
from goldcell.refmodel.fec.ldpc.spec import check_messages, plain_iterations
from goldcell.refmodel.fec.ldpc.staircase import ldpc_code_of
from goldcell.refmodel.fec.ldpc.stimulus import ldpc_stimulus, noisy
from goldcell.refmodel.standards.fec_codes import NGH, S2, FecCode
from goldcell.refmodel.standards.prbs import bb_scramble

CELLS = sorted((DATA / "cells").glob("*.npz"))
SHORT = {"frame": "short", "rate": "1/2"}


def decode(llr, **keys):
    return goldcell.model("ldpc-decoder", {"llr": llr}, **keys).arrays


def codeword(code, seed=0):
    return ldpc_encode(code, np.random.default_rng(seed).integers(0, 2, code.k_ldpc))


def noisy_frame(config, above_capacity_db, seed=0):
    return noisy(above_capacity_db, config, config.ldpc_codes[0], np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("keys", "inputs", "outputs"),
    [
        ({"rule": "offset", "offset": 1}, [5, -3, 2, -7], [1, -1, 2, -1]),
        ({"rule": "offset", "offset": 1}, [4, -4, 9], [-3, 3, -3]),
        ({"rule": "offset", "offset": 1}, [0, 6, -5], [-4, 0, 0]),
        ({"rule": "offset", "offset": 1}, [-99, -99, -99], [62, 30, 30]),
        ({"rule": "normalised", "normalisation": 0.75}, [8, -6, 20], [-5, 6, -5]),
        # In half steps: 21 and 27 give 18, 18 and 61 give 18, and 18 and 17 give 13.
        ({}, [8, -10, 13, 30], [-9, 6, -6, -6]),
        ({"rule": "three-min"}, [8, -10, 13, 14], [-9, 6, -6, -6]),
        ({}, [8, 8, -30], [-8, -6, 6]),
        ({}, [5, 5, *[60] * 5], [5, *[4] * 6]),
        ({}, [5, 5, *[60] * 6], [5, *[3] * 7]),
    ],
)
def test_check_node(keys, inputs, outputs):
    messages = check_messages(LdpcConfig(**keys).arithmetic, np.array(inputs)[:, None])
    assert messages[:, 0].tolist() == outputs


@pytest.mark.parametrize("degree", [3, 6, 20])
def test_the_least_input_gets_nearly_the_exact_sum_of_all_the_others(degree):
    others = np.random.default_rng(0).integers(1, 32, (degree - 1, 2000))
    exact = 8 * np.arctanh(np.tanh(others / 8).prod(axis=0))
    ours = check_messages(LdpcConfig().arithmetic, np.vstack([0 * others[0], others]))[0]
    assert abs(ours - exact).max() < 2
    assert abs(ours - exact).mean() < 0.5


@pytest.mark.parametrize(
    ("code", "edges"),
    [
        (FecCode("normal", "5/6"), 237_599),
        (FecCode("short", "1/2"), 48_599),
        (FecCode("short", "4/15", NGH), 58_319),
        (FecCode("short", "7/15", NGH), 73_079),
        (FecCode("short", "8/15", NGH), 75_239),
        (FecCode("normal", "1/4", S2), 194_399),
        (FecCode("normal", "9/10", S2), 194_399),
        (FecCode("short", "3/5", S2), 71_279),
    ],
    ids=str,
)
def test_no_row_is_lost(code, edges):
    assert ldpc_code_of(code).edges == edges


@pytest.mark.parametrize("code", CODES, ids=str)
def test_every_code_corrects_noise_and_keeps_a_full_scale_codeword(code):
    word = codeword(code)
    signs = 1 - 2 * word.astype(int)
    mean = 2.2 * 2 * (4 ** (code.k_ldpc / code.n_ldpc) - 1)
    llr = np.random.default_rng(1).normal(4 * mean * signs, 4 * np.sqrt(2 * mean)).round()
    assert ((llr < 0) != word).sum() > 100
    result = decode(llr.clip(-31, 31), **keys_of(code))
    assert (result["bits"] == word[: code.k_ldpc]).all()
    assert result["converged"].all()
    assert 1 < result["iterations"][0] < 50

    result = decode(np.where(word, -32, 31), early_stop=False, **keys_of(code))
    assert (result["bits"] == word[: code.k_ldpc]).all()
    assert (result["iterations"].tolist(), result["converged"].tolist()) == ([50], [True])


TWINNED = [{"rate": "5/6"}, *map(random_keys, range(8))]
TWINNED += [{"standard": name, **codes[1]} for name, codes in FAMILIES.items()]
TWINNED += [random_matrix_keys(seed) | random_arithmetic(seed) for seed in range(20)]
TWINNED += [random_matrix_keys(3) | {"llr_bits": 7, "posterior_bits": 8}]


@pytest.mark.parametrize("keys", TWINNED)
def test_the_kernel_equals_its_plain_twin_in_every_iteration(keys):
    config = LdpcConfig.from_keys(keys | {"iterations": 4, "early_stop": False})
    (code,) = config.ldpc_codes
    frames = [frame[1] for _, frame in port_frames(config, ldpc_stimulus(config, 1, None)) if frame]
    llrs = config.llr_sign * np.array(frames[: 4 if code.n > 5000 else 14])
    dump, decoder = np.zeros((len(llrs), 4, code.n), int), LdpcDecoder(config, code)
    bits, _, converged = decoder.decide(llrs, dump)
    for index, frame in enumerate(llrs):
        plain = list(islice(plain_iterations(config.arithmetic, code, frame), 4))
        assert np.array_equal(dump[index], [values for values, _ in plain])
        assert converged[index] == plain[-1][1]
    assert np.array_equal(bits, dump[:, -1, : bits.shape[1]] < 0)


@pytest.mark.parametrize("seed", range(6))
def test_frames_side_by_side_stop_and_decode_as_each_does_alone(seed):
    config = LdpcConfig.from_keys(random_matrix_keys(seed) | {"iterations": 9})
    (code,) = config.ldpc_codes
    llrs = np.array([noisy_frame(config, n % 9 - 2, n) for n in range(200)])
    bits, iterations, converged = LdpcDecoder(config, code).decode_rows(llrs)
    assert len(set(iterations)) > 4
    for frame in range(0, 200, 7):
        steps = list(islice(plain_iterations(config.arithmetic, code, llrs[frame]), 9))
        count = next((n for n, (_, confirmed) in enumerate(steps, 1) if confirmed), 9)
        posteriors, confirmed = steps[count - 1]
        assert (iterations[frame], converged[frame]) == (count, confirmed)
        assert np.array_equal(bits[frame], code.message_of(posteriors < 0))
        assert not (confirmed and syndrome(code, posteriors < 0).any())


@pytest.mark.parametrize(
    "keys", [{"standard": name, **code} for name, codes in FAMILIES.items() for code in codes]
)
def test_every_family_corrects_noise_in_what_its_encoder_sends(keys):
    (code,) = LdpcConfig(**keys).ldpc_codes
    rng = np.random.default_rng(2)
    message = rng.integers(0, 2, (3, code.k))
    sent = goldcell.model("ldpc-encoder", {"bits": message}, **keys).arrays["bits"]
    mean = 2.4 * 2 * (4 ** (code.k / code.sent_bits) - 1)
    llr = rng.normal(4 * mean * (1 - 2.0 * sent), 4 * np.sqrt(2 * mean)).round().clip(-31, 31)
    result = decode(llr, **keys)
    assert np.array_equal(result["bits"], message)
    assert result["converged"].all()
    assert (result["iterations"] > 1).all()


def test_nr_takes_a_frame_with_or_without_its_punctured_columns_and_says_if_it_ignores_them():
    keys = {"standard": "nr", "lifting": 10, "layers": 8}
    llr = noisy_frame(LdpcConfig(**keys), 1)
    whole = goldcell.model("ldpc-decoder", {"llr": llr}, **keys)
    assert whole.saturations["not_sent"] == np.count_nonzero(llr[:20])
    assert any("punctured" in warning for warning in whole.warnings)
    assert np.array_equal(whole.arrays["bits"], decode(llr[20:], **keys)["bits"])


@pytest.mark.parametrize("keys", [{}, {"posterior_bits": 7}, {"message_bits": 6}])
@pytest.mark.parametrize("code", [{"frame": "short", "rate": "5/6"}, {"standard": "nr"}])
def test_a_saturated_posterior_is_never_worn_down(code, keys):
    config = LdpcConfig(**code, **keys)
    llr = noisy_frame(config, 2.5)
    dump = decode(llr, dump_posteriors=True, early_stop=False, **code, **keys)["posteriors"][0]
    limit = config.arithmetic.posterior_limit
    final = np.isin(dump, (limit, -limit - 1))
    assert final[-1].sum() > 300
    assert np.array_equal(dump[1:][final[:-1]], dump[:-1][final[:-1]])
    assert not syndrome(config.ldpc_codes[0], dump[-1] < 0).any()


def test_only_a_long_code_of_very_low_rate_gets_guard_bits():
    def guard_bits(**keys):
        return LdpcConfig(**keys).arithmetic.guard_bits

    assert guard_bits(standard="atsc3", rate="2/15") == 2
    assert guard_bits(standard="atsc3", rate="3/15", llr_bits=8) == 1
    assert guard_bits(standard="atsc3", rate="4/15") == 0
    assert guard_bits(rate="any") == guard_bits(standard="nr", lifting="any") == 0


def test_one_check_turns_a_long_run_of_wrong_parity_bits():
    code = ldpc_code_of(FecCode("short", "1/3"))
    llr = np.full(code.n, 31)
    llr[9000:9008] = -10
    result = decode(llr, frame="short", rate="1/3")
    assert result["converged"].all()
    assert not decode(llr, frame="short", rate="1/3", message_bits=6)["converged"].any()


def test_the_trace_has_each_update_and_ends_at_the_models_posteriors():
    keys = {"standard": "wifi", "iterations": 3, "early_stop": False}
    (code,) = LdpcConfig(**keys).ldpc_codes
    llr = noisy_frame(LdpcConfig(**keys), 1)
    trace = goldcell.core("ldpc-decoder", **keys).trace(llr=llr)
    iteration, layer, column = (trace[name].values for name in ("iteration", "layer", "column"))
    assert np.bincount(iteration).tolist() == [0, 88, 88, 88]
    dump = decode(llr, dump_posteriors=True, **keys)["posteriors"][0, -1].reshape(24, 27)
    for own in range(24):
        row = np.flatnonzero(column == own)[-1]
        shift = dict(code.layers[layer[row]])[own]
        assert np.array_equal(np.roll(trace["posteriors"].values[row], shift), dump[own])
    first = iteration == 1
    told = sum(trace["messages"].values[first & (column == 23)].sum(axis=1))
    after = trace["posteriors"].values[first & (column == 23)][-1]
    assert after.sum() == llr[-27:].clip(-31, 31).sum() + told


def test_converged_means_a_codeword_and_the_dump_holds_still_after_it():
    config = LdpcConfig(**SHORT)
    code = config.codes[0]
    llr = np.stack([noisy_frame(config, level, 5) for level in np.linspace(0, 2, 16)])
    result = decode(llr, dump_posteriors=True, **SHORT)
    assert 3 < result["converged"].sum() < 13
    assert np.array_equal(decode(llr, **SHORT)["iterations"], result["iterations"])
    for dump, count, converged in zip(
        result["posteriors"], result["iterations"], result["converged"], strict=True
    ):
        hard = dump[-1] < 0
        assert (dump[count - 1 :] == dump[-1]).all()
        assert (
            np.array_equal(ldpc_encode(code, hard[: code.k_ldpc]), hard)
            if converged
            else count == 50
        )


@pytest.mark.parametrize("path", CELLS, ids=lambda path: path.stem)
def test_gnu_radios_cells_decode_to_their_bbframes(path):
    sent = np.load(path)
    keys = {name: sent[name].item() for name in ("frame", "rate")}
    llr = goldcell.model("demapper", path).arrays["llr"]
    with pytest.raises(goldcell.InputError, match="whole"):
        goldcell.deinterleave(llr[1:], modulation=sent["modulation"], **keys)
    llr = goldcell.deinterleave(llr, modulation=sent["modulation"], **keys)
    assert ((llr < 0) != sent["ldpc"]).sum() > 500
    messages = goldcell.model("bch-decoder", decode(llr, **keys), **keys).arrays
    assert not messages["errors"].any()
    assert np.array_equal(bb_scramble(messages["bits"]), sent["bbframe"])


def test_frames_of_mixed_codes_decode_as_they_do_alone():
    configs = [LdpcConfig(frame=f, rate=r) for f, r in (("short", "1/4"), ("normal", "3/5"))] * 2
    frames = [noisy_frame(config, 0, seed) for seed, config in enumerate(configs)]
    arrays = {name: [getattr(config, name) for config in configs] for name in ("frame", "rate")}
    mixed = goldcell.model("ldpc-decoder", arrays | {"llr": np.concatenate(frames)}).arrays
    alone = [
        decode(x, **keys_of(c.codes[0]))["bits"][0] for x, c in zip(frames, configs, strict=True)
    ]
    assert np.array_equal(mixed["bits"], np.concatenate(alone))
    assert mixed["rate"].tolist() == arrays["rate"]


def test_an_input_of_one_frame_size_leaves_the_any_rate_ports_whole():
    arrays = {"llr": np.zeros(16200, int), "frame": "short", "rate": "1/2"}
    assert goldcell.model("ldpc-decoder", arrays, rate="any").config["frame"] == "any"


def test_values_past_the_port_saturate_with_a_warning():
    llr = noisy_frame(LdpcConfig(**SHORT), 0) * 9
    result = goldcell.model("ldpc-decoder", {"llr": llr}, **SHORT)
    assert result.saturations["input_llr"] == np.count_nonzero((llr < -32) | (llr > 31))
    assert result.saturations["channel"] == np.count_nonzero(llr < -31)
    assert "saturated" in result.warnings[-1]
    assert np.array_equal(result.arrays["bits"], decode(llr.clip(-32, 31), **SHORT)["bits"])


@pytest.mark.parametrize(
    ("llr", "keys", "cause"),
    [
        (np.zeros((1, 16199)), SHORT, "16200"),
        (np.zeros((1, 16200)), {"rate": "1/2"}, "64800"),
        (np.zeros(16201), SHORT, "16200"),
        (np.zeros((0, 16200)), SHORT, "row for each frame"),
        (np.full(16200, 0.5), SHORT, "raw integers"),
        (np.full(16200, np.nan), SHORT, "raw integers"),
        (np.zeros(16200), {"rate": "any"}, "array named rate"),
        (np.zeros(16200), {"rate": "7/8"}, "rate in dvb-t2 must be"),
        (np.zeros(16200), {"rate": "7/15"}, "rate in dvb-t2"),
        (np.zeros(16200), {"standard": "ngh", "frame": "normal"}, "must be short"),
        (np.zeros(16200), {"lanes": 64}, "lanes"),
        (np.zeros(16200), {"posterior_bits": 6, "message_bits": 7}, "at least message_bits"),
        (np.zeros(16200), {"guard_bits": 4, "posterior_bits": 5}, r"guard_bits \+ 2 = 6"),
        (np.zeros(16200), {"guard_bits": 2, "posterior_bits": 7, "channel_limit": 16}, "most 15"),
        (np.zeros(9), {"standard": "nr"}, "check base_graph, lifting and layers"),
        (np.zeros(16200), {"rule": "offset", "offset": 63}, "offset"),
        (np.zeros(16200), {"normalisation": 0.8}, "1/16"),
        (np.zeros((8, 64800)), {"iterations": 1000, "dump_posteriors": True}, "limit"),
    ],
)
def test_refusals(llr, keys, cause):
    with pytest.raises(goldcell.InputError, match=cause):
        decode(llr, **keys)


def test_a_channel_limit_beyond_the_port_need_not_fit_a_posterior():
    keys = {"standard": "wifi", "message_bits": 7, "dump_posteriors": True}
    llr = np.random.default_rng(0).integers(-32, 32, 648)
    far, near = (decode(llr, channel_limit=n, **keys)["posteriors"] for n in (255, 32))
    assert np.array_equal(far, near)


CORNERS = {
    "one check of two": (2, [{0: [0], 1: [1]}]),
    "no circulants": (1, [{0: [0], 1: [0]}, {1: [0], 2: [0]}]),
    "degree 128": (5, [{c: [c**n % 5] for c in range(128)} for n in (1, 2)]),
    "64 in a block": (127, [{0: range(64), 1: [5]}]),
    "long": (4093, [{0: [4092], 1: [7], 2: [0]}, {0: [1], 1: [4000], 2: [5]}]),
}


@pytest.mark.parametrize(("lifting", "layers"), CORNERS.values(), ids=CORNERS)
@pytest.mark.parametrize("keys", [{}, {"llr_bits": 12, "llr_frac_bits": 8, "guard_bits": 4}])
def test_the_kernel_equals_its_plain_twin_at_the_limits_of_a_matrix(lifting, layers, keys):
    rows = [" ".join(f"{c}:{s}" for c, shifts in x.items() for s in shifts) for x in layers]
    matrix = {"columns": max(layers[-1]) + 1, "rows": rows}
    config = LdpcConfig(code=matrix, lifting=lifting, iterations=3, early_stop=False, **keys)
    (code,), llr = config.ldpc_codes, noisy_frame(config, 1)
    dump = np.zeros((1, 3, code.n), int)
    LdpcDecoder(config, code).decide(llr[None].astype(np.int16), dump)
    plain = islice(plain_iterations(config.arithmetic, code, llr), 3)
    assert np.array_equal(dump[0], [values for values, _ in plain])


@pytest.mark.slow
def test_the_loss_measure_tells_good_arithmetic_from_bad():
    def loss(**keys):
        config = LdpcConfig(frame="short", rate="5/6", **keys)
        return measure_loss(config, config.ldpc_codes[0], 1).db

    assert 0 < loss() < 0.15
    assert loss(llr_bits=2) > 0.5


_AVX2 = """
import json, sys
import numpy as np
import goldcell
from goldcell.refmodel.fec.ldpc.kernel import iterate
llr = np.random.default_rng(0).integers(-9, 15, (2, 64800))
bits = goldcell.model("ldpc-decoder", {"llr": llr}).arrays["bits"]
code = "".join(iterate.inspect_asm().values())
json.dump([np.packbits(bits).tobytes().hex(), "vpminub\\t%ymm" in code, "zmm" in code], sys.stdout)
"""


@pytest.mark.slow
def test_held_to_avx2_it_is_the_same_and_still_in_vectors(tmp_path):
    held = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    answer = subprocess.check_output([sys.executable, "-c", _AVX2], env=os.environ | held)
    bits = decode(np.random.default_rng(0).integers(-9, 15, (2, 64800)))["bits"]
    assert json.loads(answer) == [np.packbits(bits).tobytes().hex(), True, False]


def test_the_stimulus_of_every_rate_shows_where_posteriors_saturate():
    narrow, wide = (LdpcConfig(rate="any", iterations=25, posterior_bits=n) for n in (8, 9))
    stream = ldpc_stimulus(narrow, 1, None)
    first, second = (decode_stream(config, stream).output.data["byte"] for config in (narrow, wide))
    assert (first[-1000:] != second[-1000:]).any()


def test_a_table_may_name_the_mode_beside_every_llr():
    arrays = {"llr": np.ones(3 * 16200), "rate": np.repeat(["1/2", "1/2", "3/4"], 16200)}
    result = goldcell.model("ldpc-decoder", arrays, frame="short").arrays
    assert list(result["rate"]) == ["1/2", "1/2", "3/4"]
    arrays["rate"][100] = "3/4"
    with pytest.raises(goldcell.InputError, match="100 rows"):
        goldcell.model("ldpc-decoder", arrays, frame="short")


def test_failures_are_told_and_the_mode_goes_on_to_bch_but_not_over_the_input(tmp_path):
    llr, out = np.random.default_rng(0).integers(-9, 9, (2, 16200)), tmp_path / "bits.npz"
    result = goldcell.model("ldpc-decoder", {"llr": llr}, frame="short", rate="1/4", out=out)
    assert result.saturations["unconverged"] == 2
    assert "did not converge" in result.warnings[0]
    assert "too many errors" in goldcell.model("bch-decoder", out).warnings[0]
    with pytest.raises(goldcell.InputError, match="replace the input"):
        goldcell.model("bch-decoder", out, out=out)


def test_the_number_of_another_rule_is_never_taken_in_silence():
    with pytest.raises(goldcell.InputError, match="without rule=offset"):
        goldcell.describe_core("ldpc-decoder", offset=2)
    run = goldcell.ber(cn=9, frames=1, workers=1, frame="short", decoder={"offset": 2})
    assert "decoder.offset" in run.warnings[0]


def test_rows_decode_as_each_frame_does():
    config = LdpcConfig(**SHORT, iterations=12)
    llrs = np.array([noisy_frame(config, db, seed) for seed, db in enumerate((4, -1, 2))])
    llrs = np.where(llrs > 24, 100, llrs).astype(np.int8)
    counts = Counter(), Counter()
    one, all_rows = (LdpcDecoder(config, config.codes[0], count) for count in counts)
    alone = zip(*map(one.decode, llrs), strict=True)
    together = all_rows.decode_rows(llrs)
    assert all(np.array_equal(*pair) for pair in zip(together, alone, strict=True))
    assert together[2][:2].tolist() == [True, False]
    assert counts[0]["channel"] == counts[1]["channel"] > 0
