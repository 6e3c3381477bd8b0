"""The back ends' RTL. The bench holds each stage's words, and the counters, to the model's."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import backend_signals as signals
from support.backend_signals import CLEAR_DB, T2_NAMES, faded, joined, t2_case, t_signal
from support.dvbt_cases import NAMES
from support.faults import changed, stuck
from support.lint import lint
from support.ram_stand_ins import with_stand_ins
from support.rs_words import assert_matches, design, with_fault

import goldcell
from goldcell import cores
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.refmodel.chains.t2_backend.stimulus import cells_of, next_frame
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.bb.adaptation import Adaptation
from goldcell.refmodel.transport.bb.stimulus import Sender

T2, T = "t2-backend", "t-backend"
SMALL_T2 = {"frame": "short", "rate": "1/2", "modulation": "256qam", "rotation": True}
SMALL_T2 |= {"decoder.lanes": 8, "decoder.iterations": 4}
NOTES = {
    T2: "every word after demapper, deinterleaver, decoder, bch, descrambler; 8 status counters",
    T: "every word after demapper, parity, symbols, bits, decoder, outer, rs; 6 status counters",
}


@pytest.fixture(scope="module")
def t2(tmp_path_factory):
    return {"core": T2} | design(T2, tmp_path_factory.mktemp("t2"))


@pytest.fixture(scope="module")
def small_t2(tmp_path_factory):
    return {"core": T2} | design(T2, tmp_path_factory.mktemp("small"), config=SMALL_T2)


@pytest.fixture(scope="module")
def t(tmp_path_factory):
    return {"core": T} | design(T, tmp_path_factory.mktemp("t"))


def assert_all_matches(options, arrays=None, **more):
    verdict = assert_matches(arrays=arrays, **options, **more)
    assert verdict.notes == (f"also compared: {NOTES[options['core']]}",)
    return verdict


def test_the_start_of_the_t2_stimulus(small_t2):
    assert_all_matches(small_t2, words=300)


def test_the_start_of_the_t_stimulus(t):
    assert_all_matches(t, words=300)


def test_t_finds_the_parity_in_a_frame_for_each_symbol(t):
    cells, keys = t_signal(NAMES[0], slice(1, 14))
    arrays = faded(cells, np.linspace(25, 35, len(cells))) | keys
    assert_array_equal(
        goldcell.model(T, arrays).arrays["packets"], signals.t_packets(NAMES[0], 4, 14)
    )
    assert_all_matches(t, arrays, stall=0.5)


@pytest.mark.slow
def test_verilog_passes_lint(t2, t):
    assert [lint(x["dut"], x["top"]) for x in (t2, t)] == [[], []]


@pytest.mark.slow
def test_a_narrow_t_backend_has_no_undriven_bit(tmp_path):
    keys = {"fft": "8k", "modulation": "16qam", "first_symbol": "odd", "rate": "7/8"}
    options = design(T, tmp_path, config=keys | {"demapper.llr_bits": 2})
    assert lint(options["dut"], options["top"]) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["t2", "t"])
@pytest.mark.parametrize(("seed", "stall"), [(2, 0.03), (3, 0.9)])
def test_the_whole_stimulus(request, name, seed, stall):
    assert_all_matches(request.getfixturevalue(name), seed=seed, stall=stall)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["small_t2", "t"])
def test_no_unknown_value_on_icarus_with_rams_that_give_x(request, name, monkeypatch, tmp_path):
    """In one pass, as Icarus is slow. Each core's own tests have the others."""
    monkeypatch.setitem(cosimulate.__kwdefaults__, "reset_midstream", False)
    options, source = request.getfixturevalue(name), tmp_path / "with_stand_ins.v"
    source.write_text(with_stand_ins(options["dut"][0].read_text()))
    assert_all_matches(options | {"dut": source}, sim="icarus", words=300, stall=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "keys"),
    [
        (T2, SMALL_T2),
        (T2, SMALL_T2 | {"modulation": "qpsk", "rotation": False, "demapper.cycles_per_cell": 1}),
        (T, {"fft": "2k", "modulation": "qpsk", "rate": "1/2", "demapper.llr_bits": 1}),
        (T, {"hierarchy": "any", "priority": "any", "demapper.llr_sign": -1}),
    ],
    ids=["t2-small", "t2-one-mode", "t-hard", "t-hierarchical"],
)
def test_other_keys(core, keys, tmp_path):
    options = design(core, tmp_path, config=keys)
    assert lint(options["dut"], options["top"]) == []
    assert_all_matches({"core": core} | options)


@pytest.mark.slow
def test_t2_mishaps_with_long_stalls_and_resets(t2):
    """The input begins in mid-block, so each of the bench's resets is followed by such a rest."""
    arrays, wanted, flagged = signals.t2_mishaps()
    assert assert_all_matches(t2, arrays).words == 188 * (len(wanted) + flagged)


@pytest.mark.slow
def test_t_mishaps_with_long_stalls_and_resets(t):
    arrays, wanted = signals.t_mishaps()
    assert assert_all_matches(t, arrays).words > wanted.size


@pytest.mark.slow
def test_t_in_noise_that_breaks_some_packets(t):
    cells, keys = t_signal(NAMES[2], slice(24))
    arrays = faded(cells, 17.3) | keys
    assert 0.05 < goldcell.model(T, arrays).arrays["flagged"].mean() < 0.95
    assert_all_matches(t, arrays)


@pytest.mark.slow
def test_time_interleaved_cells_through_the_addresses_and_a_memory(monkeypatch):
    monkeypatch.setitem(cores._MODULES, "memory-front", "support.memory_front")
    cases = [t2_case(T2_NAMES[n]) for n in (0, 2, 3)]
    frames = [
        (cells, CLEAR_DB, case.keys | {"blocks": len(cells) // case.block_cells})
        for case in cases
        for cells in np.split(
            case.time_interleaved, case.ti_blocks.cumsum()[:-1] * case.block_cells
        )
    ]
    arrays, wanted = joined(frames), np.concatenate([case.packets() for case in cases])
    assert_array_equal(goldcell.model("memory-front", arrays).arrays["byte"], wanted.ravel())
    assert assert_matches("memory-front", arrays).words == wanted.size


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stage", "pattern", "replacement"),
    [
        ("small_t2", "deinterleaver", *changed("wraps <= ", "wraps <= 0 && ")),
        ("small_t2", "deframer", *stuck("was_failed", 0)),
        ("small_t2", "bch", *stuck("nonzero_bytes", 16)),
        ("t", "parity", *stuck("verdict_payload", 0)),
        ("t", "outer", *stuck("was_fresh", 1)),
        ("t", "descrambler", *changed("in_byte == 8'd184", "1'b0")),
    ],
    ids=[
        "twist-does-not-wrap",
        "trusts-a-failed-block",
        "trusts-a-blank-block",
        "no-alarm",
        "never-locks",
        "not-wary",
    ],
)
def test_a_planted_fault_is_traced_to_its_stage(
    request, tmp_path, name, stage, pattern, replacement
):
    faulty = with_fault(request.getfixturevalue(name), tmp_path, pattern, replacement)
    verdict = goldcell.cosim(faulty.pop("core"), **faulty)
    assert (verdict.passed, verdict.first_stage) == (False, stage)


def added_clocks(options, inputs):
    verdicts = [assert_all_matches(options, arrays, stall=0) for arrays in inputs]
    first, second = (x.cycles_per_word * (x.words - 1) for x in verdicts)
    return second - first, verdicts[1].words - verdicts[0].words


@pytest.mark.slow
def test_the_slowest_t2_code_needs_under_88_mhz(t2):
    mode = {"frame": "normal", "rate": "3/5", "modulation": "256qam", "rotation": True}
    inputs = [faded(np.zeros((blocks, 8100)), 0) | mode | {"noise_var": 0.02} for blocks in (3, 4)]
    assert set(goldcell.model(T2, inputs[1]).arrays["iterations"]) == {25}
    assert 87 < added_clocks(t2, inputs)[0] / 8100 * 7.6 < 88


@pytest.mark.slow
def test_the_t_back_end_decodes_a_bit_a_clock(t):
    cells, keys = t_signal(NAMES[2])
    clocks, _ = added_clocks(t, [faded(cells[:n], CLEAR_DB) | keys for n in (4, 8)])
    assert clocks == pytest.approx(4 * 6048 * 4, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("t2", {"standard": "dvb-t2", "frame": "short", "fec_blocks": 4, "ti_blocks": 1}),
        ("t", {"standard": "dvb-t", "fft": "2k", "modulation": "qpsk", "rate": "1/2"}),
    ],
    ids=["t2", "t"],
)
def test_the_dump_of_a_recording_needs_no_key(request, tmp_path, name, keys):
    options, ts = request.getfixturevalue(name), signals.t_packets(NAMES[0])
    ts = ts[: 20 if name == "t2" else 150]
    ts.tofile(tmp_path / "sent.ts")
    goldcell.tx(tmp_path / "sent.ts", tmp_path / "air.cf32", cn_db=28, **keys)
    goldcell.rx(tmp_path / "air.cf32", tmp_path / "heard.ts", dump=tmp_path / "dump")
    cells = tmp_path / "dump" / f"{options['core']}.npz"
    assert_array_equal(goldcell.model(options["core"], cells).arrays["packets"][: len(ts)], ts)
    assert_all_matches(options, cells)


@pytest.mark.slow
def test_null_packets_cost_t2_no_clock_until_its_output_is_full(t2, monkeypatch):
    monkeypatch.setitem(cosimulate.__kwdefaults__, "reset_midstream", False)
    mode, how = T2Mode(rate="2/3"), Adaptation(high_efficiency=True, deletes_nulls=True)

    def block_clocks(nulls):
        sender = Sender(np.random.default_rng(0), how, [nulls])
        spare = mode.code.k_bch - 80 - 28 * how.unit_bits
        cells = np.array([cells_of(mode, next_frame(sender, mode, spare)) for _ in range(4)])
        inputs = [{"y": cells[:n], "h": 1, "noise_var": 0.002, **mode.to_keys()} for n in (3, 4)]
        clocks, words = added_clocks(t2, inputs)
        assert words == 28 * 188 * (nulls + 1)
        return clocks

    assert block_clocks(8) == pytest.approx(block_clocks(0), abs=25)
    assert block_clocks(20) == pytest.approx(28 * 188 * 21, rel=0.03)
