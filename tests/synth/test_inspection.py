"""What synthesis would hollow out is refused or named, and a right design raises no alarm."""

import random
import re

import pytest

import goldcell
from goldcell import cores
from goldcell.errors import InputError
from goldcell.synth.flows import synthesise

PORTS = "input clk, en, input [3:0] a, b, output [7:0] p"
MUL = """module mul(input clk, en, input [3:0] a, b, output reg [7:0] p);
  always @(posedge clk) if (en) p <= a * b; endmodule"""
ROM = "reg [7:0] rom [0:15]; assign p = rom[a];"
WORDS = random.Random(1).randbytes(16)
OFF, ON = "\n// synthesis translate_off\n", "\n// synthesis translate_on\n"


def verilog(body):
    return "design.v", f"{MUL}\nmodule top({PORTS});\n{body}\nendmodule\n"


def slang(body):
    """Yosys's own reader takes no unpacked struct."""
    return "design.sv", verilog(f"typedef struct {{ logic [3:0] x, y; }} pair;\n{body}")[1]


def vhdl(declarations, body):
    text = f"""library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
    use std.textio.all;
    entity top is port (clk, en : in std_logic; a, b : in unsigned(3 downto 0);
      p : out unsigned(7 downto 0)); end;
    architecture rtl of top is {declarations}
    begin {body}
    end;"""
    return "design.vhd", text


def vhdl_rom(file):
    loader = f"""type words is array (0 to 15) of std_logic_vector(7 downto 0);
    impure function load return words is
      file f : text open read_mode is "{file}"; variable l : line; variable m : words;
      variable word : bit_vector(7 downto 0);
    begin
      for n in m'range loop
        exit when endfile(f); readline(f, l); read(l, word); m(n) := to_stdlogicvector(word);
      end loop; return m;
    end;
    constant rom : words := load;"""
    return vhdl(loader, "p <= unsigned(rom(to_integer(a)));")


IN_BOTH = {
    "undriven": ("wire [3:0] lost; assign p = a * lost;", "no driver.*lost"),
    "half driven": ("wire [3:0] c; assign c[1:0] = b[1:0]; assign p = a * c;", "no driver.* c:"),
    "open input": ("mul m(.clk(clk), .en(en), .a(a), .b(), .p(p));", r"no driver.*m\.b"),
    "no clock": ("wire ck; mul m(ck, en, a, b, p);", "no driver.*ck"),
    "never loaded": ("reg [3:0] k, r; always @(posedge clk) r <= k; assign p = a * r;", " k:"),
    "and a constant": ("assign p = a * b; assign p = 0;", "several drivers on p"),
    "two instances": ("mul m(clk, en, a, b, p), n(clk, en, b, b, p);", "several drivers on p"),
    "input driven": ("assign b = 0; assign p = a * b;", "several drivers on b"),
    "two processes": (
        """reg [7:0] r; assign p = r;
        always @(posedge clk) r <= a * b; always @(posedge clk) r <= 0;""",
        "several drivers on r",
    ),
    "empty ROM": (ROM, "rom.* 16 of its 16|no driver.*rom"),
    "short file": (f'{ROM} initial $readmemb("short.txt", rom);', "rom.* 12 of its 16"),
    "missing file": (f'{ROM} initial $readmemb("absent.txt", rom);', "absent.txt"),
    "file for simulation": (
        f'{ROM}\n`ifndef SYNTHESIS\ninitial $readmemb("full.txt", rom);\n`endif',
        "rom.* 16 of its 16|no driver.*rom",
    ),
}
C = "signal c : unsigned(3 downto 0);"
REFUSED = {
    **{f"{k}, {x.__name__}": (x(v[0]), v[1]) for k, v in IN_BOTH.items() for x in (verilog, slang)},
    "field": (slang("pair v; assign v.x = a; assign p = v.x * v.y;"), "no driver.* v:"),
    "undriven, vhdl": (vhdl(C, "p <= a * c;"), "no driver.* c:"),
    "half driven, vhdl": (vhdl(C, "c(1 downto 0) <= b(1 downto 0); p <= a * c;"), "driver.* c:"),
    "two drivers, vhdl": (vhdl("", 'p <= a * b; p <= x"00";'), "(?i)multiple|several"),
    "short file, vhdl": (vhdl_rom("short.txt"), r"design\.vhd:\d+ has no value in .. of its 16"),
    "missing file, vhdl": (vhdl_rom("absent.txt"), "absent.txt"),
    "unbound, vhdl": (
        vhdl(
            "component mul is port (a : in unsigned(3 downto 0); p : out unsigned(7 downto 0)); "
            "end component;",
            "m : mul port map (a, p);",
        ),
        "mul",
    ),
    "no output": (("design.v", "module top(input a); wire b = ~a; endmodule"), "no output"),
}

WARNED_IN_BOTH = {
    "narrow wire": ("wire q; mul m(clk, en, a, b, q); assign p = q;", r"cut off.* q \(8 to 1"),
    "implicit wire": ("mul m(.clk(clk), .en(en), .a(a), .b(b), .p(q)); assign p = q;", r"\bq\b"),
    "narrow operand": ("wire [1:0] c = b; mul m(clk, en, a, c, p);", r"cut off.* c \(4 to 2"),
    "no range": ("wire q; assign q = a * b; assign p = q;", "cut off.* q "),
    "open output": ("wire [7:0] q = a * b;", "no driver.* p,"),
    "held off": ("mul m(clk, 1'b0, a, b, p);", "p constant"),
    "times zero": ("wire [3:0] k = 0; assign p = a * k;", "p constant"),
    "result unused": ("wire [7:0] q; mul m(clk, en, a, b, q); assign p = a;", "depends on b"),
    "translate_off": (
        f"reg [7:0] r; assign p = r; always @* begin r = a + b; {OFF} r = a * b; {ON} end",
        r"translate_off at design\.s?v:\d+ \(r\)",
    ),
    "stub for synthesis": (
        "`ifdef SYNTHESIS\nassign p = a + b;\n`else\nassign p = a * b;\n`endif",
        r"SYNTHESIS at design.*\(p\)",
    ),
    "missing define": ("`ifdef FULL\nassign p = a * b;\n`else\nassign p = 0;\n`endif", "FULL"),
    "empty module": (
        "none n(a, p); endmodule module none(input [3:0] a, output [7:0] p); wire w;",
        "no driver",
    ),
}
WARNED = {
    **{
        f"{k}, {x.__name__}": (x(v[0]), v[1])
        for k, v in WARNED_IN_BOTH.items()
        for x in (verilog, slang)
    },
    "open output, vhdl": (vhdl(C, "c <= a + b;"), "no driver.* p,"),
    "only a default, vhdl": (vhdl(C.replace(";", ' := x"0";'), "p <= a * c;"), "p constant"),
    "translate_off, vhdl": (
        vhdl(
            "",
            "process (a, b) begin p <= a & b;\n-- pragma translate_off\np <= a * b;\n"
            "-- pragma translate_on\nend process;",
        ),
        r"translate_off at design\.vhd:\d+ \(p\)",
    ),
    "past the end": (verilog("assign p = a * b[5:2];"), "do not exist.*: b"),
    "open table": (verilog(f"{ROM} initial begin rom[0] = 5; rom[1] = 9; end"), "14 of its 16"),
}

RIGHT_IN_BOTH = {
    "plain": "mul m(clk, 1, a, b + 1, p);",
    "padded": "assign p = a + b;",
    "wrapping": """reg [7:0] n; reg t; assign p = n;
        always @(posedge clk) begin n <= n + t; t <= t + 1; end""",
    "picked bit": "wire q = a >> b; assign p = q ? a : b;",
    "low bits": "wire [7:0] q = a * b; wire [3:0] r = q; assign p = {r, r};",
    "spare nets": "wire [7:0] c, spare; assign c[3:0] = b; assign p = a * c[3:0];",
    "spare lane": "wire [7:0] c; assign c[3:0] = b; wire [7:0] s = c + 1; assign p = s[3:0];",
    "option off": """opt o(.on(1'b0), .a(a), .b(), .p(p)); endmodule
        module opt(input on, input [3:0] a, b, output [7:0] p); assign p = on ? a * b : a;""",
    "don't care": "reg [7:0] r; always @* begin r = 'bx; if (en) r = a * b; end assign p = r;",
    "shared index": """integer i; reg [3:0] x, y; assign p = {x, y};
        always @(posedge clk) for (i = 0; i < 4; i = i + 1) x[i] <= a[3 - i];
        always @(posedge clk) for (i = 0; i < 4; i = i + 1) y[i] <= b[3 - i];""",
    "initial value": "reg [3:0] k = 5; assign p = a * k;",
    "tied": "wire unused = &{a, b}; assign p = 0;",
    "full file": f'{ROM} initial $readmemb("full.txt", rom);',
    "part addressed": ROM.replace("[a]", "[a[1:0]]") + 'initial $readmemb("short.txt", rom);',
    "RAM cleared for simulation": f"""{ROM} always @(posedge clk) if (en) rom[b] <= {{a, b}};
        {OFF} integer i; initial for (i = 0; i < 16; i = i + 1) begin rom[i] = 0; end {ON}""",
    "checks": f"""assign p = a * b; {OFF} integer n; always @(posedge clk) begin n <= n + 1;
        if (p <= 3) $display("p = %d", p); end {ON}
        `ifdef FORMAL\n always @* assert (p <= 225 || en); \n`endif""",
}
RIGHT = {
    **{f"{k}, {x.__name__}": x(v) for k, v in RIGHT_IN_BOTH.items() for x in (verilog, slang)},
    "inner bus": verilog("wire [7:0] t; assign t = en ? a : 8'bz, t = !en ? b : 8'bz, p = ~t;"),
    "full file, vhdl": vhdl_rom("full.txt"),
    "spare bits, vhdl": vhdl(C, 'c(1 downto 0) <= b(1 downto 0); p <= a * c(1 downto 0) & "00";'),
    "don't care, vhdl": vhdl("", "p <= a * b when en = '1' else (others => '-');"),
    "variable, vhdl": vhdl(
        "",
        """process (clk) variable v : unsigned(7 downto 0); begin if rising_edge(clk) then
        if en = '1' then v := a * b; p <= v + 1; end if; end if; end process;
        -- synthesis translate_off
        assert a <= b report "order";
        -- synthesis translate_on""",
    ),
}


@pytest.fixture
def count(measure, tmp_path):
    for name, words in (("full.txt", WORDS), ("short.txt", WORDS[:4])):
        (tmp_path / name).write_text("".join(f"{word:08b}\n" for word in words))
    return lambda design, **options: measure(design[1], name=design[0], **options)


@pytest.mark.parametrize(("design", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_design_with_no_one_meaning_is_refused(count, design, cause):
    with pytest.raises(InputError, match=cause):
        count(design)


@pytest.mark.parametrize(("design", "cause"), WARNED.values(), ids=WARNED)
def test_lost_logic_is_named(count, design, cause):
    assert re.search(cause, "\n".join(count(design).warnings))


@pytest.mark.parametrize("design", RIGHT.values(), ids=RIGHT)
def test_a_right_design_raises_no_alarm(count, design):
    assert count(design).warnings == []


@pytest.mark.parametrize(
    "target", ["ice40", *(pytest.param(x, marks=pytest.mark.slow) for x in ("ecp5", "xilinx"))]
)
def test_an_fpga_is_held_to_the_same(count, target):
    with pytest.raises(InputError, match="no driver"):
        count(REFUSED["undriven, vhdl"][0], target=target)
    assert "p constant" in count(WARNED["times zero, verilog"][0], target=target).warnings[0]
    assert count(RIGHT["plain, verilog"], target=target).warnings == []


def test_an_fpga_primitive_drives_its_output(count):
    flip_flop = "wire q; SB_DFF f(.C(clk), .D(en), .Q(q)); assign p = q ? a : b;"
    report = count(verilog(flip_flop), target="ice40")
    assert (report.flip_flops, report.warnings) == (1, [])


@pytest.mark.parametrize("target", ["ecp5", "ice40"])
def test_a_latch_is_named_where_the_target_has_none(count, target):
    latch = "reg [7:0] held; always @* if (en) held = {a, b}; assign p = ~held;"
    with pytest.raises(InputError, match=f"{target} has no latches.*held"):
        count(verilog(latch), target=target)


def test_idle_ports_are_listed(count):
    report = count(verilog("assign p = a * a;"))
    assert (report.unused_inputs, report.constant_outputs) == (["clk", "en", "b"], [])
    assert count(RIGHT["tied, verilog"]).constant_outputs == ["p"]


def test_inspection_moves_no_count(tmp_path):
    written = goldcell.write_verilog("t-descrambler", out=tmp_path)
    inspected = synthesise(written.files, written.top)
    assert inspected.warnings == []
    assert inspected.cells == synthesise(written.files, written.top, generated=True).cells


@pytest.mark.slow
@pytest.mark.parametrize("core", [x for x in cores.core_names() if cores.find_core(x).component])
def test_no_core_of_ours_raises_an_alarm(core, tmp_path):
    written = goldcell.write_verilog(core, out=tmp_path)
    assert goldcell.area(dut=written.files, top=written.top).warnings == []


def filled_rom(file):
    fill = "for (n = 0; n < 16; n = n + 1) rom[n] = 0;"
    return f'{ROM} integer n; initial begin {fill} $readmemb("{file}", rom); end'


def test_a_short_file_in_a_rom_that_was_filled_is_named(count):
    (warning,) = count(slang(filled_rom("short.txt"))).warnings
    assert "leaves 12 of the 16 words of the ROM rom" in warning
    assert count(slang(filled_rom("full.txt"))).warnings == []


def test_a_fill_that_would_overwrite_the_file_is_refused(count):
    with pytest.raises(InputError, match="fills the ROM rom overwrite its file"):
        count(verilog(filled_rom("full.txt")))
