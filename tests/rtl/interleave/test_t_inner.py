"""The RTL of DVB-T's inner receiver cores against their models, on real simulators."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.dvbt_demapper_configs import random_config
from support.dvbt_inner_chain import ALL_ANY, STAGES, for_each_stage, transmissions
from support.faults import changed, planted, stuck
from support.lint import lint
from support.ram_stand_ins import with_stand_ins

import goldcell
from goldcell import cores
from goldcell.rtl.verilog import to_verilog
from goldcell.vectors.sets.vector_set import load_vector_set

DEMAPPER, SYMBOLS, BITS = (core.name for core in STAGES.values())
SMALL = {"fft": "2k", "modulation": "qpsk", "llr_bits": 3}
FEW_WORDS = {DEMAPPER: 500, SYMBOLS: 3100, BITS: 1200}
FRAMES = (
    (2, {"fft": "2k", "modulation": "16qam", "rate": "7/8", "first_symbol": "odd"}),
    (1, {"fft": "2k", "modulation": "64qam", "rate": "1/2", "hierarchy": 2, "priority": "lp"}),
    (1, {"fft": "8k", "modulation": "qpsk", "rate": "3/4", "first_symbol": "odd"}),
    (3, {"fft": "2k", "modulation": "16qam", "rate": "5/6", "hierarchy": 4, "priority": "lp"}),
    (2, {"fft": "8k", "modulation": "64qam", "rate": "2/3"}),
    (1, {"fft": "8k", "modulation": "64qam", "rate": "1/2", "hierarchy": 1}),
)
slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def catalogue(monkeypatch):
    monkeypatch.setitem(cores._MODULES, "t-inner", "support.dvbt_inner_chain")


def assert_matches(core, arrays=None, **options):
    verdict = goldcell.cosim(core, arrays, **options)
    assert verdict.passed, (options, verdict.failures)
    return verdict


def design(core, folder, keys):
    written = goldcell.write_verilog(core, out=folder, config=keys)
    return {"dut": written.files, "top": written.top, "config": keys}


def assert_clean(options):
    assert lint(options["dut"], options["top"]) == []
    assert not re.search(r"\binitial\b|\breg\b[^;]*=", options["dut"][0].read_text())


@pytest.mark.parametrize(
    ("core", "keys"),
    [(DEMAPPER, ALL_ANY), (SYMBOLS, SMALL | {"first_symbol": "any"}), (BITS, ALL_ANY)],
)
@pytest.mark.slow
def test_mixed_modes_on_icarus_and_lint(core, keys, tmp_path):
    options = design(core, tmp_path, keys)
    assert_clean(options)
    assert_matches(core, sim="icarus", words=FEW_WORDS[core], **options)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=slow) for n in range(1, 64))])
def test_the_demappers_space_of_configs(seed, tmp_path):
    options = design(DEMAPPER, tmp_path, random_config(seed).to_keys())
    assert_clean(options)
    verdict = assert_matches(DEMAPPER, sim="icarus", words=1000 if seed else 300, **options)
    assert verdict.cycles_per_word == 1


def assert_chain_delivers(frames, keys, folder, sim):
    arrays, sent = transmissions(*frames)
    goldcell.write_vectors("t-inner", arrays, out=folder, config=for_each_stage(keys))
    expected = load_vector_set(folder).expected
    assert_array_equal(expected.data["llr"].ravel() < 0, sent)
    return assert_matches(None, vectors=folder, sim=sim), expected


def test_the_chains_model_gives_the_coded_bits_of_mixed_frames():
    arrays, sent = transmissions(*FRAMES)
    found = goldcell.model("t-inner", arrays, config=for_each_stage(ALL_ANY)).arrays["llr"]
    assert_array_equal(found.ravel() < 0, sent)


@slow
@pytest.mark.parametrize(("sim", "frames"), [("icarus", 3), ("verilator", len(FRAMES))])
def test_the_chain_with_everything_any_gives_the_coded_bits_and_the_rate(sim, frames, tmp_path):
    _, expected = assert_chain_delivers(FRAMES[:frames], ALL_ANY, tmp_path, sim)
    assert expected.user["rate"].tolist() == [4, 0, 2, 3, 1, 0][:frames]


@slow
@pytest.mark.parametrize("keys", [{}, SMALL, FRAMES[1][1] | {"llr_bits": 1}])
def test_the_chain_in_a_fixed_mode_gives_a_word_every_clock(keys, tmp_path):
    verdict, _ = assert_chain_delivers([(4, keys)], keys, tmp_path, "verilator")
    assert verdict.cycles_per_word == 1


@pytest.mark.parametrize("keys", [{}, ALL_ANY, {"llr_bits": 1}])
def test_the_chain_ends_in_the_viterbi_decoders_port(keys):
    chain = cores.find_core("t-inner").config.from_keys(for_each_stage(keys))
    decoder = cores.find_core("viterbi-decoder").config(
        rate=chain.bits.rate, llr_bits=chain.bits.llr_bits
    )
    gives, takes = (
        [(field.name, field.format, field.count) for field in port.data + port.user]
        for port in (chain.output_layout, decoder.input_layout)
    )
    assert gives == takes


@slow
@pytest.mark.parametrize("core", [DEMAPPER, SYMBOLS, BITS])
@pytest.mark.parametrize(("seed", "stall"), [(2, 0.05), (3, 0.7)])
def test_long_runs_of_every_mode_on_verilator(core, seed, stall):
    assert_matches(core, seed=seed, stall=stall, words=500_000, **ALL_ANY)


@slow
@pytest.mark.parametrize("core", [SYMBOLS, BITS])
def test_no_word_is_used_as_it_is_written_and_no_x_escapes(core, tmp_path):
    entry, source = cores.find_core(core), tmp_path / "poisoned.v"
    component = entry.component(entry.config.from_keys(ALL_ANY))
    source.write_text(with_stand_ins(to_verilog(component, "poisoned")))
    assert_matches(core, sim="icarus", dut=source, top="poisoned", **ALL_ANY)


@slow
@pytest.mark.parametrize(
    ("core", "keys"),
    [
        (DEMAPPER, {}),
        (DEMAPPER, {"llr_bits": 1, "modulation": "any", "hierarchy": "any"}),
        (SYMBOLS, {}),
        (SYMBOLS, {"fft": "2k", "first_symbol": "odd", "llr_bits": 8, "modulation": "16qam"}),
        (SYMBOLS, {"fft": "any", "llr_bits": 1, "modulation": "qpsk"}),
        (BITS, {}),
        (BITS, {"modulation": "qpsk", "llr_bits": 1}),
        (BITS, {"modulation": "16qam", "hierarchy": 1, "priority": "lp", "llr_bits": 8}),
        (BITS, {"hierarchy": 4}),
        (BITS, {"modulation": "any", "hierarchy": 2, "priority": "lp"}),
    ],
)
def test_fixed_and_partly_fixed_modes(core, keys, tmp_path):
    options = design(core, tmp_path, keys)
    assert_clean(options)
    assert_matches(core, **options)


@slow
def test_frames_of_one_symbol_follow_without_a_gap_if_their_parities_alternate():
    arrays = {"llr": np.ones((6, 1512, 2), int), "first_symbol": ["odd", "even"] * 3}
    assert assert_matches(SYMBOLS, arrays, sim="icarus", **SMALL).cycles_per_word == 1


FAULTS = {
    "llr-outside-ignored": (DEMAPPER, *stuck("llr2_outside", 0)),
    "erased-cell-heard": (DEMAPPER, *stuck("heard", 1)),
    "spacing-off-by-one": (DEMAPPER, *changed("<= spacing;", "<= spacing ^ 1;")),
    "order-unchecked": (SYMBOLS, *stuck("read_odd", 0)),
    "parity-kept": (SYMBOLS, *changed("!odd_in_frame && !", "!odd_in_frame || 0 && ")),
    "no-address-skipped": (SYMBOLS, *stuck("fits", 1)),
    "writer-overtakes": (BITS, *stuck("is_free", 1)),
    "slot-stuck": (BITS, *stuck("slot2", 0)),
    "no-padding": (BITS, *stuck("pads", 0)),
    "one-word-a-cell": (BITS, *stuck("is_final", 1)),
}
_QUICK_FAULTS = ("erased-cell-heard", "no-address-skipped", "slot-stuck")


@pytest.mark.parametrize(
    "fault", [pytest.param(name, marks=() if name in _QUICK_FAULTS else slow) for name in FAULTS]
)
def test_the_bench_catches_a_planted_fault(fault, tmp_path):
    core, pattern, replacement = FAULTS[fault]
    options = design(core, tmp_path, {SYMBOLS: SMALL, DEMAPPER: {"csi": False}, BITS: {}}[core])
    (source,) = options["dut"]
    faulty = planted(source.read_text(), pattern, replacement)
    source.write_text(faulty)
    words = FEW_WORDS[core] if fault in _QUICK_FAULTS else None
    verdict = goldcell.cosim(core, sim="icarus", words=words, **options)
    assert verdict.fault in ("mismatch", "unknown-output")


@slow
@pytest.mark.parametrize(("core", "bits"), [(DEMAPPER, 0), (SYMBOLS, 6048 * 30), (BITS, 126 * 30)])
def test_each_core_holds_one_block_and_routes_at_100_mhz(core, bits):
    assert goldcell.area(core, **ALL_ANY).ram_bits == bits
    report = goldcell.area(core, route=True, **ALL_ANY)
    assert (report.fmax_mhz >= 100, report.warnings) == (True, []), report.fmax_mhz


@slow
@pytest.mark.parametrize("core", [DEMAPPER, SYMBOLS, BITS])
def test_run_with_the_defaults(core, tmp_path):
    result = goldcell.run(core, out=tmp_path)
    assert result.passed
    assert (result.loss_db is not None) == (core == DEMAPPER)
