"""Each stage alone, fed with GNU Radio's input to that stage, must give GNU Radio's output."""

import hashlib
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import ofdm_cases
from support.dvbt_cases import NAMES, digest, load_case
from support.paths import DATA

import goldcell
from goldcell.api.job import make_job
from goldcell.api.write_vectors import make_vectors
from goldcell.refmodel.ofdm.carriers import cell_carriers
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode, rates_of

T2_FILE = DATA / "t2-bicm" / "short-16qam-35-rot.npz"
T2 = dict(np.load(T2_FILE))
T2_MODES = json.loads((DATA / "t2-bicm.json").read_text())["modes"]
CODE = {"frame": "short", "rate": "3/5"}
MODE = {**CODE, "modulation": "16qam"}


def made(core, array, **keys):
    (name,) = goldcell.describe_core(core, **keys).inputs["arrays"]
    job = make_job(core, keys, None, {name: array})
    (result,) = job.core.model_arrays(job.config, job.arrays).arrays.values()
    return result


def at_the_port(core, arrays, **keys):
    return make_vectors(make_job(core, keys, None, arrays), 1, None, None).expected


@pytest.mark.parametrize("mode", T2_MODES[::9], ids=lambda mode: mode["name"])
def test_the_t2_stages_in_a_row_equal_gnu_radio(mode):
    code = {name: mode[name] for name in CODE}
    keys = {name: mode[name] for name in (*MODE, "rotation")}
    message = hashlib.shake_256(b"goldcell t2-bicm").digest(3 * mode["k_bch"] // 8)
    stages = {"scrambled": np.unpackbits(np.frombuffer(message, np.uint8)).reshape(3, -1)}
    stages["bch"] = made("bch-encoder", stages["scrambled"], **code)
    stages["ldpc"] = made("ldpc-encoder", stages["bch"], **code)
    stages["cell_words"] = made("t2-bit-interleaver", stages["ldpc"], **keys)
    stages["cells"] = made("t2-mapper", stages["cell_words"], **keys)
    shuffled = made("t2-cell-interleaver", stages["cells"], **keys)
    stages["time_interleaved"] = made("t2-time-interleaver", shuffled, **keys)
    assert {name: digest(array) for name, array in stages.items()} == mode["sha256"]


def test_the_time_interleaver_reads_five_columns_of_each_block_by_rows():
    order = made("t2-time-interleaver", np.arange(2 * 4050).reshape(2, -1), **MODE)[0].real
    assert order[:11].tolist() == [*range(0, 8100, 810), 1]


@pytest.mark.parametrize("name", ["t2-2k-16qam-35", "t2-32k-256qam-23"])
@pytest.mark.parametrize("skipped", [0, 1])
def test_the_frequency_interleaver_fills_gnu_radios_data_symbols(name, skipped):
    mode, cells, (grid,) = ofdm_cases.load(name)
    first, size = mode.p2_symbols + skipped, mode.usable_cells(mode.p2_symbols)
    start = sum(map(mode.usable_cells, range(first))) - mode.l1_cells
    given = cells[start:][: min(3, (len(cells) - start) // size) * size].reshape(-1, size)
    keys = mode.to_keys() | {"first_symbol": ("even", "odd")[first % 2]}
    wanted = [grid[n, cell_carriers(mode, n)] for n in range(first, first + len(given))]
    assert_array_equal(made("t2-frequency-interleaver", given, **keys), wanted)


@pytest.mark.parametrize("imbalance_db", [0, 3, 6])
@pytest.mark.parametrize("bpcu", [6, 10])
def test_the_mimo_demapper_reads_what_the_encoder_sends(bpcu, imbalance_db):
    """Frames of 50 uses end in the middle of the hopping's period."""
    keys = {"bpcu": bpcu, "imbalance_db": imbalance_db, "block_cells": 50}
    vector_set = make_vectors(make_job("mimo-encoder", keys), 1, 4000, None)
    words, sent = vector_set.input.data["word"], vector_set.expected.data
    y = (sent["i"] + 1j * sent["q"]) / 512
    assert_allclose(y, made("mimo-encoder", words, **keys).reshape(-1, 2), atol=0.71 / 512)
    received = {"y": y, "h": np.eye(2), "noise_var": 0.002}
    llr = goldcell.model("mimo-demapper", received, **keys).arrays["llr"]
    assert_array_equal((llr < 0) @ (1 << np.arange(bpcu)[::-1]), words)


def test_the_scrambler_gives_the_start_of_gnu_radios_codewords():
    path = DATA / "cells" / "64qam-35-short-rayleigh.npz"
    scrambled = goldcell.model("bb-scrambler", path).arrays["bits"]
    assert_array_equal(scrambled, np.load(path)["ldpc"][:, : scrambled.shape[1]])


@pytest.mark.parametrize("word_bits", [1, 4, 8, 24])
@pytest.mark.parametrize(("core", "stage"), [("bch-encoder", "bch"), ("ldpc-encoder", "ldpc")])
def test_a_word_has_its_first_bit_on_top(core, stage, word_bits):
    output = at_the_port(core, T2_FILE, word_bits=word_bits, **CODE)
    (words,) = output.data.values()
    assert "".join(f"{x:0{word_bits}b}" for x in words) == "".join(map(str, T2[stage].ravel()))
    assert output.lengths.tolist() == [T2[stage].shape[1] // word_bits] * 3


def test_cells_pass_the_ports_as_in_the_whole_encoder():
    assert_array_equal(
        at_the_port("t2-bit-interleaver", T2_FILE, **MODE).data["word"], T2["cell_words"].ravel()
    )
    mapped = at_the_port("t2-mapper", T2_FILE, **MODE).data
    assert_allclose((mapped["i"] + 1j * mapped["q"]) / 1024, T2["cells"].ravel(), atol=0.71 / 1024)
    shuffled = at_the_port("t2-cell-interleaver", T2_FILE, **MODE)
    cells = (shuffled.data["i"] + 1j * shuffled.data["q"]) / 1024
    output = at_the_port("t2-time-interleaver", {"cells": cells}, **MODE)
    whole = at_the_port("t2-encoder", T2_FILE, stage="time_interleaved", **MODE)
    assert output.lengths.tolist() == shuffled.lengths.tolist() == [12150]
    for part in "iq":
        assert_array_equal(output.data[part], whole.data[part])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("core", "before", "after"),
    [
        ("t-scrambler", "ts", "dispersed"),
        ("rs-encoder", "dispersed", "rs"),
        ("t-outer-interleaver", "rs", "outer_interleaved"),
        ("t-bit-interleaver", "inner_coded", "bit_interleaved"),
        ("t-symbol-interleaver", "bit_interleaved", "cell_words"),
        ("t-mapper", "cell_words", "cells"),
    ],
)
def test_a_dvb_t_stage_equals_gnu_radio(name, core, before, after):
    case = load_case(name)
    rows = min(len(case.arrays[before]), len(case.arrays[after]), 48)
    given, wanted = case.arrays[before][:rows], case.arrays[after][:rows]
    keys = case.mode.to_keys() if given.shape[1] > 204 else {}
    assert_allclose(made(core, given, **keys), wanted, atol=1e-6)
    output = at_the_port(core, {before: given}, **keys)
    assert output.lengths.tolist() == [wanted.shape[1]] * rows
    parts = list(output.data.values())
    values = (parts[0] + 1j * parts[1]) / 1024 if parts[1:] else parts[0]
    assert_allclose(values, wanted.ravel(), atol=0.71 / 1024)


@pytest.mark.parametrize("name", NAMES)
def test_the_convolutional_encoder_equals_gnu_radio(name):
    case = load_case(name)
    bits = np.unpackbits(case.arrays["outer_interleaved"], count=2 * case.mode.message_bits())
    keys = {"rate": case.mode.rate, "word_bits": case.mode.bits_per_cell}
    output = at_the_port("convolutional-encoder", {"bits": bits}, **keys)
    assert_array_equal(output.data["bits"], case.arrays["inner_coded"].ravel())


def test_an_odd_first_symbol_takes_the_odd_rule():
    case = load_case(NAMES[0])
    keys = case.mode.to_keys() | {"first_symbol": "odd"}
    words = made("t-symbol-interleaver", case.arrays["bit_interleaved"][1:], **keys)
    assert_array_equal(words, case.arrays["cell_words"][1:2])


@pytest.mark.parametrize("standard", ["dvb-s2", "dvb-ngh", "dvb-t2"])
def test_every_code_of_a_standard_gives_words_that_meet_its_checks(standard):
    job = make_job("ldpc-encoder", {"standard": standard, "rate": "any", "word_bits": 1})
    output = make_vectors(job, 1, None, None).expected
    telling = set()
    for frame, bits in enumerate(np.split(output.data["bit"], output.starts[1:])):
        code = job.config.code_of({name: column[frame] for name, column in output.user.items()})
        parity, lanes = bits[code.k_ldpc :], np.arange(GROUP_BITS)
        checks = parity ^ np.append(0, parity[:-1])
        for group, row in enumerate(code.ldpc_rows):
            for x in row:
                checks[(x + lanes * code.q) % len(checks)] ^= bits[GROUP_BITS * group + lanes]
        assert not checks.any()
        telling |= {code} if 0.4 < bits[: code.k_ldpc].mean() < 0.6 else set()
    rates = rates_of(standard)
    assert telling == {FecCode(frame, r, standard) for frame in rates for r in rates[frame]}


def test_frames_of_several_modes_are_coded_as_each_would_be_alone():
    bits = np.concatenate([T2["scrambled"][0], np.ones(7032, np.uint8)])
    arrays = {"bits": bits, "rate": ["3/5", "1/2"], "frame": "short"}
    coded = goldcell.model("bch-encoder", arrays).arrays["bits"]
    alone = made("bch-encoder", bits[9552:], frame="short", rate="1/2")
    assert_array_equal(coded, np.concatenate([T2["bch"][0], alone[0]]))


@pytest.mark.parametrize(
    ("core", "array", "keys", "cause"),
    [
        ("ldpc-encoder", T2["bch"], {**CODE, "word_bits": 16}, "does not divide"),
        ("ldpc-encoder", T2["bch"], {}, "check frame and rate"),
        ("bch-encoder", 2 * T2["scrambled"], CODE, "only 0 and 1"),
        ("t-scrambler", np.zeros((2, 188)), {}, "packet 0 of ts does not begin with 0x47"),
        ("rs-encoder", np.zeros(189), {}, "a row of 188"),
        ("convolutional-encoder", np.zeros(7), {"rate": "3/4"}, "a multiple of 3"),
        ("convolutional-encoder", np.zeros(7), {"rate": "1/3"}, "with 2 generators"),
        ("t2-cell-interleaver", np.zeros((138, 4050)), MODE, "a frame holds 137"),
        ("t2-frequency-interleaver", np.zeros(7000), {"symbol_cells": 7000}, "6817 carriers"),
        ("mimo-encoder", np.full(2025, 256), {}, "from 0 to 255"),
        ("t2-cell-interleaver", np.full(4050, np.nan), MODE, "finite"),
    ],
)
def test_bad_input_is_refused(core, array, keys, cause):
    with pytest.raises(goldcell.InputError, match=cause):
        made(core, array, **keys)
