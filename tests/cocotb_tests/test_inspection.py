"""What a simulator would pass over in silence: second definitions, drivers, initial values."""

import pytest
from support import running_sum
from support.paths import SUPPORT

import goldcell
from goldcell import InputError
from goldcell.cocotb_tests.design import read_design
from goldcell.cocotb_tests.inspection import inspected
from goldcell.cocotb_tests.mapped.runner import cosimulate_mapped
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.cocotb_tests.sensitivity import with_whole_lists
from goldcell.vectors.judge.comparison_rules import Comparison

SLOW = pytest.mark.slow
SIMULATORS = ["icarus", pytest.param("verilator", marks=SLOW)]
MORE, FIRST, TOP = "// more logic", "localparam WAIT = 0;", running_sum.TOP
SCRAMBLER = {"frame": "short", "rate": "any", "word_bits": 1, "words": 1, "top": "scrambler"}
VHDL = (SUPPORT.parent / "vectors" / "scrambler.vhd").read_text()


def look_at(folder, changes, sim="icarus", **options):
    return inspected(read_design(running_sum.planted(folder, changes), TOP), sim, **options)


def verdict(folder, changes, sim="icarus", **options):
    design = look_at(folder, changes, sim, **options).design
    return cosimulate(running_sum.vectors(), design, TOP, sim=sim, stall=0, idle_limit=2000)


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_a_module_that_is_defined_twice_is_refused(tmp_path, sim):
    files = [running_sum.planted(tmp_path, {}, name)[0] for name in ("old.v", "new.v")]
    with pytest.raises(InputError, match=r"running_sum is defined twice, at .*old.v:4 and .*new.v"):
        inspected(read_design(files, TOP), sim)


@pytest.mark.parametrize(
    "second",
    [
        "assign m_axis_tdata = 0;",
        "assign m_axis_tuser[1] = last;",
        "always @(posedge clk) if (rst) sum <= 0;",
    ],
)
def test_a_second_driver_is_refused(tmp_path, second):
    with pytest.raises(InputError, match=r"has several drivers: .*core\.v:\d+ and .*core\.v:\d+"):
        look_at(tmp_path, {MORE: second})


def test_an_initial_block_is_no_driver_and_hides_none(tmp_path):
    preset = "reg a;\ninitial begin\n a = 0;\nend\nalways_ff @(posedge clk) a <= full;\n"
    assert [x.name for x in look_at(tmp_path, {MORE: preset}).design.presets] == ["a"]
    with pytest.raises(InputError, match="a has several drivers"):
        look_at(tmp_path, {MORE: preset + "always_ff @(posedge clk) a <= last;"})


def test_what_only_looks_like_a_second_driver_is_not(tmp_path):
    lawful = """
        integer i; reg t, a, b; reg [1:0] x, y; reg ram [0:1]; wire bus; wor any;
        always @* for (i = 0; i < 2; i = i + 1) x[i] = full;
        always @* for (i = 0; i < 2; i = i + 1) y[i] = last;
        always @(posedge clk) begin t = full; a <= t; ram[0] <= t; end
        always @(posedge clk) begin t = last; b <= t; ram[last] <= t; end
        assign bus = full ? a : 1'bz, bus = full ? 1'bz : b, any = a, any = b;"""
    assert look_at(tmp_path, {MORE: lawful}).warnings == ()


def test_a_warning_that_bears_on_the_verdict_is_a_note(tmp_path):
    assert look_at(tmp_path, {}).notes == ()
    (note,) = look_at(tmp_path, {FIRST: f"{FIRST} wire open;", "= last;": "= last | open;"}).notes
    assert "core.v:18: Signal is not driven: 'open'" in note


@pytest.mark.parametrize(
    ("code", "warns"),
    [
        ("`ifdef SYNTHESIS\nwire bad = 1;\n`else\nwire bad = 0;\n`endif", True),
        ("`ifndef SYNTHESIS\ninitial sum = 0;\n`endif", True),
        ("// synthesis translate_off\nwire bad = 0;\n// synthesis translate_on", True),
        ('`ifndef SYNTHESIS\nalways @(posedge clk) if (sum == 1) $display("a=b");\n`endif', False),
        ("// `ifdef SYNTHESIS\n`ifdef WIDE\nwire bad = 1;\n`endif", False),
    ],
)
def test_logic_that_synthesis_reads_otherwise_is_warned_of(tmp_path, code, warns):
    warnings = look_at(tmp_path, {MORE: f"\n{code}\n"}).warnings
    assert [("hardware" in x and "core.v:58" in x) for x in warnings] == [True] * warns


def pointers(declaration, first="wp", second="rp"):
    """They only need to be equal, so neither all ones nor all zeros shows the fault."""
    counting = f"{first} <= {first} + 1; {second} <= {second} + 1;"
    return {
        FIRST: f"{FIRST} {declaration} always @(posedge clk) if (!rst) begin {counting} end",
        "= last;": f"= last ^ ({first} != {second});",
    }


PRESETS = {
    "declared": pointers("reg [3:0] wp = 0, rp = 0;"),
    "in a block": pointers("reg wp, rp; initial {wp, rp} = 0;"),
    "integers": pointers("integer wp = 0, rp = 0;"),
    "escaped": pointers(r"reg \w.p = 0, \r.p = 0;", r"\w.p ", r"\r.p "),
    "a RAM": pointers("reg [3:0] p [0:1]; initial {p[0], p[1]} = 0;", "p[0]", "p[1]"),
    "generated": pointers(
        "genvar n; for (n = 0; n < 2; n = n + 1) begin : g reg [3:0] p = 0; end", "g[0].p", "g[1].p"
    ),
}


@pytest.mark.parametrize("sim", SIMULATORS)
@pytest.mark.parametrize(
    "name", [x if x == "declared" else pytest.param(x, marks=SLOW) for x in PRESETS]
)
def test_state_that_only_an_initial_value_sets_fails(tmp_path, name, sim):
    result = verdict(tmp_path, PRESETS[name], sim)
    assert result.fault == "mismatch"
    assert "needs an initial value" in result.failures[1]


@SLOW
def test_it_fails_clock_by_clock_too(tmp_path):
    options = {"sim": "icarus", "stall": 0, "seed": 0, "waves": None, "idle_limit": 2000}
    design = look_at(tmp_path, PRESETS["declared"]).design
    result = cosimulate_mapped(running_sum.vectors(), design, None, Comparison(), **options)
    assert "these have one: wp, rp" in result.failures[1]


def test_a_core_for_an_fpga_may_keep_its_initial_values(tmp_path):
    assert verdict(tmp_path, PRESETS["declared"], trusts_initial_values=True).passed


@pytest.mark.parametrize("sim", SIMULATORS)
def test_initial_values_that_nothing_needs_and_tables_do_no_harm(tmp_path, sim):
    harmless = """
        reg [1:0] phase = 0; always @(posedge clk) phase <= phase + 1;
        reg one = 1; reg [2:0] table_of [0:0]; initial table_of[0] = 0;
        `ifndef SYNTHESIS
        integer clocks = 0;
        always @(posedge clk) begin clocks <= clocks + 1; if (clocks < 0) $error; end
        `endif
    """
    changes = {
        FIRST: FIRST + harmless,
        "reg full, last;": "reg full = 0, last = 0;",
        "!full || give;": "(!full || give) && phase != 0 && one;",
        "= mode;": "= mode ^ table_of[0];",
    }
    assert {x.name for x in look_at(tmp_path, changes).design.presets} == {"phase", "full", "last"}
    result = verdict(tmp_path, changes, sim)
    assert (result.passed, result.notes) == (True, ())


@pytest.mark.parametrize("sim", SIMULATORS)
def test_an_error_in_mid_line_fails(tmp_path, sim):
    error = (
        'always @(posedge clk) if (take && taken == 50) begin $write("3: "); $error("over"); end'
    )
    result = verdict(tmp_path, {MORE: error}, sim)
    assert result.fault == "simulator-stopped"
    assert "over" in result.failures[0]


@pytest.mark.parametrize("sim", SIMULATORS)
def test_a_missing_memory_file_is_named(tmp_path, sim):
    rom = 'reg [2:0] rom [0:0]; initial $readmemh("absent.hex", rom);'
    with pytest.raises(InputError, match=r"'absent\.hex', which was not found"):
        verdict(tmp_path, {FIRST: FIRST + rom, "= mode;": "= mode ^ rom[0];"}, sim)


@pytest.mark.parametrize("sim", SIMULATORS)
def test_a_parameter_may_name_a_memory_file_and_the_verdict_carries_the_warnings(tmp_path, sim):
    (tmp_path / "k.hex").write_text("00\n")
    goldcell.write_verilog("bb-descrambler", top="dut", out=tmp_path)
    rom = """parameter ROM = "none"; reg [7:0] rom [0:0]; initial $readmemh(ROM, rom);
        always @(posedge clk) if (rom[0] !== 0) $error("no table"); else $warning("a table");
        `ifdef SYNTHESIS
        wire other = 1;
        `endif
    endmodule"""
    before, top = (path := tmp_path / "dut.v").read_text().split("module dut (")
    path.write_text(f"{before}module dut ({top.replace('endmodule', rom, 1)}")
    options = {"dut": path, "top": "dut", "parameters": {"ROM": "k.hex"}, "words": 1, "stall": 0}
    result = goldcell.cosim("bb-descrambler", sim=sim, **options)
    assert result.passed
    assert "a table" in result.notes[0]
    assert "`ifdef SYNTHESIS at" in result.warnings[0]


def test_a_vhdl_entity_that_is_defined_twice_is_refused(tmp_path):
    for name in ("old.vhd", "new.vhd"):
        (tmp_path / name).write_text(VHDL)
    with pytest.raises(InputError, match="entity scrambler is defined twice"):
        goldcell.cosim("bb-scrambler", dut=sorted(tmp_path.iterdir()), **SCRAMBLER)


@SLOW
@pytest.mark.parametrize("needed", [True, False])
def test_vhdl_that_needs_an_initial_value_fails(tmp_path, needed):
    head, body = VHDL.split("\nbegin\n", 1)
    pair = """
      signal wp, rp : std_logic_vector(1 downto 0) := (others => '0'); -- signal a : bit := '0';
    begin
      process (clk) begin
        if rising_edge(clk) then wp <= not wp; rp <= not rp; end if;
      end process;
    """
    check = "assert wp = rp severity error;\n" * needed
    (tmp_path / "core.vhd").write_text(head + pair + check + body)
    result = goldcell.cosim("bb-scrambler", dut=tmp_path / "core.vhd", stall=0, **SCRAMBLER)
    assert result.passed != needed
    assert any("these have one: wp, rp" in line for line in result.failures) == needed


@pytest.mark.parametrize("second", ["m_axis_tlast <= '0';", "prbs <= START when rising_edge(clk);"])
def test_a_second_driver_in_vhdl_is_refused(tmp_path, second):
    (tmp_path / "core.vhd").write_text(VHDL.replace("\nbegin\n", f"\nbegin\n{second}\n", 1))
    with pytest.raises(InputError, match=rf"{second.split()[0]}, .*core\.vhd:\d+, has several dr"):
        goldcell.cosim("bb-scrambler", dut=tmp_path / "core.vhd", **SCRAMBLER)


def look_at_vhdl(folder, more):
    (folder / "core.vhd").write_text(VHDL.replace("\nbegin\n", more, 1))
    return inspected(read_design([folder / "core.vhd"], "scrambler"), "ghdl")


def test_a_tri_state_bus_in_vhdl_is_no_second_driver(tmp_path):
    bus = "signal z : std_logic; begin z <= clk when rst else 'Z'; z <= 'Z' when rst else '0';"
    (note,) = look_at_vhdl(tmp_path, bus).notes
    assert 'multiple assignments for "z"' in note


def test_vhdl_that_ghdl_cannot_synthesise_gets_a_note(tmp_path):
    waiting = (
        "signal late : std_logic; begin process begin late <= rst; wait for 5 ns; end process;"
    )
    (note,) = look_at_vhdl(tmp_path, waiting).notes
    assert note.startswith("not checked: several drivers")


def test_a_sensitivity_list_that_stands_in_for_a_register_fails(tmp_path):
    sampled = "reg [11:0] copy; always @(taken) begin if (full) copy = sum ^ noise; end"
    noise = "reg [11:0] noise; always @(posedge clk) noise <= take ? 0 : 1;"
    changes = {
        "  wire take =": f"wire take; {noise} {sampled} assign take =",
        "4'b0, sum}": "4'b0, copy}",
    }
    (warning,) = look_at(tmp_path, changes).warnings
    assert "core.v:26 lacks full, noise, sum" in warning
    design = look_at(tmp_path, changes).design
    assert not cosimulate(running_sum.vectors(), design, TOP, sim="icarus", idle_limit=2000).passed


@pytest.mark.parametrize(
    "process",
    [
        "reg t, u; always @(full or last) begin t = full; if (t) u = last; end wire w = rst;",
        "reg t; always @(full, mode) case (mode) 0: t = full; 1: t = 0; endcase wire w = rst;",
        "reg t; always @(clk or full) if (!clk) t <= full;",
        'always @(full) $display("%d", sum);',
    ],
)
def test_a_whole_sensitivity_list_and_a_monitor_are_left_alone(tmp_path, process):
    design = read_design(running_sum.planted(tmp_path, {MORE: process}), TOP)
    assert with_whole_lists(design) == (design, ())


def test_verilog_that_tests_its_clock_for_a_level_is_refused(tmp_path):
    with pytest.raises(InputError, match="level of clk"):
        look_at(tmp_path, {"always @(posedge clk) begin": "always @(clk) if (clk) begin"})


@pytest.mark.parametrize(("listed", "lacks"), [("a, rst", None), ("all", None), ("a", "rst")])
def test_a_vhdl_process_gets_all_that_it_reads(tmp_path, listed, lacks):
    process = f"""signal a, b, c : std_logic_vector(1 downto 0);
    begin process ({listed}) begin
      b(0) <= '0'; for n in c'range loop if rst = '1' then b <= a; else b <= a; end if; end loop;
    end process;"""
    (tmp_path / "core.vhd").write_text(VHDL.replace("\nbegin\n", process, 1))
    design, warnings = with_whole_lists(read_design([tmp_path / "core.vhd"], "scrambler"))
    assert [f"lacks {lacks};" in warning for warning in warnings] == [True] * bool(lacks)
    assert f"process ({'all' if lacks else listed})".encode() in b"".join(design.files.values())
