"""Energy of circuits that are small enough to reckon by hand, and what is refused."""

import re
from pathlib import Path

import numpy as np
import pytest

import goldcell
from goldcell.cli import main
from goldcell.synth.power.cell_types import truth_table

CORE = """
import numpy as np
from goldcell.own import *

BIT = Layout((Field("x", Format(1, signed=False)),))

class Keys(CoreConfig):
    input_layout = output_layout = BIT

CORE = define_core(
    name="negate", summary="not", config=Keys,
    model=lambda keys, given: Stream({"x": 1 - given.data["x"]}, given.lengths),
    stimulus=lambda keys, seed, words: Stream({"x": np.arange(64) % 2}, np.array([64])),
)
"""
MAP = """format = "goldcell-ports"
format_version = 1
[clocks]
clk = 10
[control]
reset = "rst"
[input]
valid = "go"
fields = { x = "x" }
[output]
valid = "done"
fields = { x = "y" }
"""
PLAIN = "always @(posedge clk) y <= !x;"


def pin(name, capacitance, energy=""):
    return f"pin({name}) {{ direction: input; capacitance: {capacitance}; {energy} }}"


def energy(rise, fall, cause=""):
    return (
        f'internal_power() {{ related_pin: "{cause}"; rise_power(scalar) {{ values("{rise}"); }} '
        f'fall_power(scalar) {{ values("{fall}"); }} }}'
    )


def arc(cause, kind, *tables):
    values = " ".join(f'{table}(scalar) {{ values("0.1"); }}' for table in tables)
    return f'timing() {{ related_pin: "{cause}"; timing_type: {kind}; {values} }}'


def gate(name, area, function, leakage):
    inputs = [x for x in "AB" if x in function]
    delays = ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
    tables = " ".join(energy(3, 1, x) + arc(x, "combinational", *delays) for x in inputs)
    return (
        f"cell({name}) {{ area: {area}; cell_leakage_power: {leakage}; "
        f"{' '.join(pin(x, 1) for x in inputs)} "
        f'pin(Y) {{ direction: output; function: "{function}"; {tables} }} }}'
    )


LIBRARY = f"""library(round) {{
  capacitive_load_unit(1, ff); voltage_unit: "1V"; leakage_power_unit: "1uW"; nom_voltage: 2;
  time_unit: "1ns";
  {gate("IV", 1, "A'", 1)} {gate("BF", 2, "A", 1)} {gate("ND", 2, "(A B)'", 2)}
  cell(FD) {{ area: 12; cell_leakage_power: 5;
    ff("IQ", "IQN") {{ clocked_on: "C"; next_state: "D"; }}
    {pin("C", 2, energy(8, 12))}
    {pin("D", 3, energy(1, 1) + arc("C", "setup_rising", "rise_constraint"))}
    pin(Q) {{ direction: output; function: "IQ";
      {energy(5, 7, "C")} {arc("C", "rising_edge", "cell_rise")} }} }}
}}"""


@pytest.fixture
def negate(tmp_path):
    """A core that negates alternating bits, in a user's Verilog behind a port map."""
    (tmp_path / "negate.py").write_text(CORE)

    def measure(body=PLAIN, more="", library=None, port_map=MAP, **options):
        (tmp_path / "ports.toml").write_text(port_map)
        (tmp_path / "top.v").write_text(
            "module top(input clk, rst, go, x, output reg y, output reg done);\n"
            f"always @(posedge clk) done <= go;\n{body}\nendmodule\n{more}"
        )
        if library:
            (tmp_path / "cells.lib").write_text(library)
            options["liberty"] = tmp_path / "cells.lib"
        files = {"dut": tmp_path / "top.v", "ports": tmp_path / "ports.toml"}
        return goldcell.area(tmp_path / "negate.py", power=True, top="top", **files, **options)

    return measure


def test_an_inverter_and_two_flip_flops(negate):
    report = negate()
    assert report.cells == {"$_DFF_P_": 2, "ge_INV": 1}
    clock, inverter, flip_flop = 2 * 2 * 6, 1 + 0.5, 1 + 6
    assert report.energy_per_word == clock + inverter + flip_flop
    assert report.energy_per_word_without_glitches == report.energy_per_word
    assert (report.power.clock_per_word, report.power.idle_per_cycle) == (clock, 0)
    assert (report.power.words, report.power.cycles, report.power_mw) == (64, 64, None)


def test_each_instance_pays_for_its_registers_and_the_gates_ahead_of_them(negate):
    parts = """module stage(input clk, d, output reg q); always @(posedge clk) q <= d; endmodule
        module flip(input clk, d, output reg q); always @(posedge clk) q <= !d; endmodule
        module pair(input clk, d, output q);
            wire half; stage first(clk, d, half); flip second(clk, half, q); endmodule"""
    body = """wire most, all; pair front(clk, x, most); stage back(clk, most, all);
        always @* y = all;"""
    late = MAP.replace('valid = "done"', 'valid = "done"\nskip = 2')
    report = negate(body, parts, port_map=late)
    spent = {name: x.with_glitches for name, x in report.power.modules.items()}
    assert spent == {"front.second": 20.5, "front.first": 19, "back": 19, "top": 12}
    assert sum(spent.values()) == report.energy_per_word


def test_milliwatts_follow_the_librarys_tables(negate):
    report = negate(library=LIBRARY, clock=50)
    assert report.cells == {"FD": 2, "IV": 1}
    # In fJ: half of C V^2 for each toggle, and half of a rise and a fall.
    switching = (2 * 2 * 2 + 1 + 3) * 2**2 / 2
    internal = 2 * (8 + 12) + (3 + 1) / 2 + 1 + (5 + 7) / 2
    found = report.power.library
    assert found.picojoules_per_word == pytest.approx((switching + internal) / 1000)
    parts = [switching * 50e-6, internal * 50e-6, 11e-3]
    assert list(vars(found.milliwatts).values()) == pytest.approx([sum(parts), *parts])
    assert report.power_mw == found.milliwatts.total


def test_wires_follow_the_librarys_default_model(negate):
    model = 'wire_load("w") { capacitance: 0.5; slope: 4; fanout_length(1, 2); }'
    wired = LIBRARY.replace("time_unit", f'default_wire_load: "w"; {model} time_unit')
    bare, found = (negate(library=x).power.library.picojoules_per_word for x in (LIBRARY, wired))
    # The clock's wire reaches two pins and toggles twice; two other wires reach one each.
    assert found - bare == pytest.approx((2 * (2 + 4) + 2 + 2) * 0.5 * 2**2 / 2 / 1000)


def test_a_free_counter_shows_as_idle_energy(negate):
    body = "reg t = 1; always @(posedge clk) begin t <= !t; y <= go ? !x : t; end"
    assert negate(body).power.idle_per_cycle >= 2 * 7


def test_a_gated_clock_costs_nothing_while_it_is_off(negate):
    gated = """reg on, spare; always @* if (!clk) on = go;
        wire ticks = clk & on, never = clk & rst;
        always @(posedge never) spare <= x;
        always @(posedge ticks) y <= !x | (spare & rst);"""
    report = negate(gated)
    assert (report.latches, report.flip_flops) == (1, 4)
    assert report.power.clock_per_word == 3 * 2 * 6


def test_an_asynchronous_set_and_a_falling_edge_work(negate):
    body = """reg armed, early;
        always @(posedge clk or posedge rst) if (rst) armed <= 1;
            else armed <= armed & !(done & !go);
        always @(negedge clk) early <= !x & armed;
        always @(posedge clk) y <= early;"""
    assert negate(body).flip_flops == 4


@pytest.mark.parametrize(
    "read",
    [
        "always @(posedge clk) y <= ram[{go, x}];",
        "always @(posedge clk) y <= rst ? 1'b1 : ram[{go, x}];",
        "always @(posedge clk) y <= ram[{go, x}] ^ rst;",
        "reg [1:0] at; always @(posedge clk) at <= {go, x}; always @* y = ram[at];",
    ],
)
def test_ram_accesses_are_counted_apart(negate, read):
    ram = """(* nomem2reg *) reg ram[0:3]; initial {ram[2], ram[3]} = 2;
        always @(posedge clk) if (go & x) ram[{go, x}] <= rst;"""
    report = negate(f"{ram}\n{read}")
    assert vars(report.power.ram_per_word) == {
        "reads": 1,
        "writes": 0.5,
        "bits_read": 1,
        "bits_written": 0.5,
    }


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("always @(posedge clk) y <= x;", "64 of 64 words differ"),
        (f"`ifdef SYNTHESIS\nalways @(posedge clk) y <= 1;\n`else\n{PLAIN}\n`endif", "32 of 64"),
    ],
)
def test_a_netlist_that_differs_from_the_model_is_refused(negate, body, cause):
    with pytest.raises(goldcell.InputError, match=f"netlist of top differs.*{cause}"):
        negate(body)


def test_a_netlist_that_stops_is_refused(negate):
    silent = MAP.replace('"done"', '"done & rst"').replace("[input]", "time_out = 50\n[input]")
    with pytest.raises(goldcell.InputError, match="its output stops after 0 beats"):
        negate(port_map=silent)


def test_a_loop_that_never_settles_is_refused(negate):
    with pytest.raises(goldcell.InputError, match="oscillates"):
        negate("wire ring = !(ring & go); always @(posedge clk) y <= ring ^ x;")


@pytest.mark.parametrize(
    ("missing", "cause"),
    [
        ("internal_power", "the Liberty file has no power tables"),
        ("nom_voltage", "needs nom_voltage"),
        (energy(3, 1, "A"), "IV has no power tables"),
    ],
)
def test_a_library_without_power_is_refused(negate, missing, cause):
    other = missing.replace("_", "_other_", 1)
    with pytest.raises(goldcell.InputError, match=cause):
        negate(library=LIBRARY.replace(missing, other))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"--power --dut {__file__} --top mine", "mine has no stimulus for --power"),
        ("t-mapper --power", "t-mapper is a model-only core"),
        ("demapper --power --target ecp5", "--power needs the target gates"),
        ("demapper --words 100", "--words bears only on the energy"),
        ("demapper --power --tolerance 1", "--tolerance is for your own HDL"),
    ],
)
def test_bad_requests_are_refused_by_name(words, cause, capsys):
    assert main(["area", *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_an_input_that_brings_no_output_is_refused():
    with pytest.raises(goldcell.InputError, match="t-outer-deinterleaver has no stimulus"):
        goldcell.area("t-outer-deinterleaver", {"bits": np.zeros(100, int)}, power=True)


def test_our_core_keeps_its_gates_and_follows_its_input(capsys):
    busy, plain = goldcell.area("bb-descrambler", power=True), goldcell.area("bb-descrambler")
    assert plain.to_json().items() <= busy.to_json().items()
    assert busy == goldcell.area("bb-descrambler", power=True)  # from the cached netlist
    zeros = goldcell.area("bb-descrambler", {"bits": np.zeros(4000, int)}, power=True)
    assert (zeros.power.stimulus, zeros.power.words) == ("your input", 500)
    assert zeros.energy_per_word < busy.energy_per_word
    assert main(["area", "bb-descrambler", "--power"]) == 0
    assert re.search(r"energy +[\d.,]+ pin toggles an output word", capsys.readouterr().out)


@pytest.mark.slow
def test_a_core_that_is_judged_by_its_loss():
    folder = Path(__file__).parents[3] / "examples/plain_demapper"
    own = {"dut": folder / "plain_demapper.v", "ports": folder / "ports.toml", "power": True}
    report = goldcell.area("t-demapper", modulation="16qam", top="plain_demapper", **own)
    assert report.energy_per_word > report.energy_per_word_without_glitches > 0
    with pytest.raises(goldcell.InputError, match="differs from the model"):
        goldcell.area("t-demapper", modulation="16qam", top="plain_demapper", tolerance=0, **own)


@pytest.mark.parametrize(
    ("function", "table"),
    [
        ("A B + C", [0, 0, 0, 1, 1, 1, 1, 1]),
        ("A^B&C", [0, 0, 0, 0, 0, 1, 1, 0]),
        ("!A*(B|C)'", [1, 0, 0, 0, 0, 0, 0, 0]),
        ("(A&1)|0", [0, 1] * 4),
    ],
)
def test_liberty_functions_bind_as_the_format_says(function, table):
    assert truth_table(function, "ABC").tolist() == table
