"""The RTL of the synchroniser, the equaliser and the whole receiver, against their models."""

import json
import subprocess

import numpy as np
import pytest
from support import receiver_cases as cases
from support import steady_receiver
from support.faults import stuck
from support.lint import lint
from support.paths import CHECKOUT
from support.rs_words import assert_matches, design, with_fault

import goldcell

BOARD = CHECKOUT / "examples" / "ecp5_receiver"


@pytest.fixture(scope="module")
def simulator(tmp_path_factory):
    return steady_receiver.build(tmp_path_factory.mktemp("receiver"))


def test_the_equalisers_first_run():
    assert assert_matches("t-equaliser", words=300).words == 4 * 1512


@pytest.mark.slow
def test_the_equaliser_leaves_no_unknown_bit_on_icarus(tmp_path):
    options = design("t-equaliser", tmp_path)
    assert lint(options["dut"], options["top"]) == []
    assert_matches("t-equaliser", sim="icarus", words=300, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "keys"),
    [
        ("t-equaliser", {}),
        ("t-equaliser", {"input_bits": 12, "coefficient_bits": 9, "output_bits": 8}),
        ("t-synchroniser", {}),
        ("t-synchroniser", {"sample_rate": 20e6, "input_bits": 10, "fft_bits": 16, "words": 300}),
        ("t-receiver", {}),
    ],
    ids=str,
)
def test_the_whole_stimulus(core, keys):
    assert_matches(core, **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "fault"),
    [("t-equaliser", stuck("is_scattered", "1'b0")), ("t-synchroniser", stuck("slope", 0))],
)
def test_a_planted_fault_is_caught(core, fault, tmp_path):
    faulty = with_fault(design(core, tmp_path), tmp_path, *fault)
    assert goldcell.cosim(core, words=300, **faulty).fault == "mismatch"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fft", "guard", "modulation", "rate", "cn_db"),
    [
        ("2k", "1/32", "64qam", "7/8", 24),
        ("2k", "1/16", "qpsk", "1/2", 6.6),
        ("2k", "1/4", "16qam", "5/6", 17.4),
        ("8k", "1/32", "64qam", "7/8", 24),
        ("8k", "1/8", "16qam", "2/3", 14.6),
        ("8k", "1/4", "qpsk", "3/4", 9.8),
    ],
)
def test_it_keeps_up_with_an_impaired_signal(simulator, fft, guard, modulation, rate, cn_db):
    keys = {"fft": fft, "guard": guard, "modulation": modulation, "rate": rate}
    _, samples = cases.on_air(keys, cn_db, round(cn_db))
    played = steady_receiver.play(simulator, samples, stalls=False)
    assert played.packets > 60
    assert played.backlog <= 2
    assert steady_receiver.play(simulator, samples, stalls=True).packets == played.packets


@pytest.mark.slow
def test_noise_a_drop_out_and_a_change_of_mode_with_stalls(simulator):
    given = steady_receiver.CORE.stimulus(steady_receiver.CONFIG, 1, None)
    assert steady_receiver.play(simulator, given, stalls=True).packets > 100


def test_the_boards_clock_crossing_keeps_every_word_in_order(tmp_path):
    (tmp_path / "bench.v").write_text(
        """module bench;
          reg a = 0, b = 0, rst = 1, valid = 0, ready = 0;
          reg [9:0] sent = 0, wanted = 0;
          wire room, has; wire [9:0] word;
          clock_crossing #(10, 3) dut (a, rst, valid, room, sent, b, rst, ready, has, word);
          always #7 a = !a;
          always #(wanted[8] ? 3 : 13) b = !b;
          initial #100 rst = 0;
          always @(posedge a) if (!rst) {valid, sent} <= {$random > 0, sent + (valid && room)};
          always @(posedge b) if (!rst) begin
            ready <= $random > 0;
            if (has && ready) begin
              if (word !== wanted) $display("wrong");
              wanted <= wanted + 1;
            end
          end
          initial #40000 begin $display("%0d", wanted); $finish(0); end
        endmodule"""
    )
    sources = [tmp_path / "bench.v", BOARD / "clock_crossing.v"]
    subprocess.run(["iverilog", "-o", tmp_path / "bench", *sources], check=True)
    said = subprocess.run(["vvp", tmp_path / "bench"], capture_output=True, text=True).stdout
    assert int(said) > 600


@pytest.mark.slow
def test_the_board_builds_and_meets_its_clock(tmp_path):
    subprocess.run([BOARD / "build.sh", tmp_path], check=True)
    clocks = json.loads((tmp_path / "routed.json").read_text())["fmax"].values()
    assert all(clock["achieved"] >= clock["constraint"] for clock in clocks)
    assert any(np.isclose(clock["constraint"], 75, atol=0.1) for clock in clocks)
    assert (tmp_path / "top.bit").stat().st_size > 500_000
