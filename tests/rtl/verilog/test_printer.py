import enum
import re
import subprocess

import pytest
from amaranth import (
    Assert,
    Cat,
    ClockDomain,
    ClockSignal,
    Format,
    Instance,
    Module,
    Print,
    ResetSignal,
    Signal,
)
from amaranth.hdl import CombinationalCycle, IOBufferInstance, IOPort
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from print_proof import is_proved
from support.lint import lint
from support.paths import CHECKOUT
from support.print_simulation import differences
from support.provers import Cell, plant
from support.random_designs import PAIR, Tangle
from verilog_names import MOST_SHARE, chosen_cores, component_of, declared_names, poor_names

import goldcell
from goldcell.rtl.verilog import expressions, noted, printed, section, to_verilog

SLOW = pytest.mark.slow
SINGLE = [name for name, _ in chosen_cores([], chains=False)]


class Step(enum.Enum):
    LOW = 0
    HIGH = 1
    BOTH = 3


class Lane(wiring.Component):
    """Adds the halves of a pair."""

    i: In(stream.Signature(PAIR))
    total: Out(5)

    def elaborate(self, platform):
        m = Module()
        with m.If(self.i.valid):
            m.d.sync += self.total.eq(self.i.payload.low + self.i.payload.high)
        return m


class Built(wiring.Component):
    x: In(12)
    y: Out(24)

    def __init__(self, build):
        self._build = build
        super().__init__()

    def elaborate(self, platform):
        self._build(m := Module(), self.x, self.y)
        return m


def lanes(m, x, y):
    for number in range(2):
        m.submodules[f"lane{number}"] = lane = Lane()
        m.d.comb += [lane.i.payload.eq(x[5 * number :]), lane.i.valid.eq(x[11])]
        m.d.comb += y.word_select(number, 5).eq(lane.total)


def states(m, x, y):
    step = Signal(Step)
    with m.FSM(name="walk"):
        for now, then in ("IDLE", "BUSY"), ("BUSY", "done"), ("done", "IDLE"):
            with m.State(now), m.If(x[0]):
                m.next = then
                m.d.sync += [step.eq(Step.BOTH if now == "BUSY" else Step.HIGH), y[:4].eq(x[1:])]
    m.d.comb += y[4].eq(step == Step.BOTH)


def memories(m, x, y):
    m.submodules.ram = ram = memory.Memory(shape=4, depth=3, init=[])
    m.submodules.rom = rom = memory.Memory(shape=4, depth=4, init=[9, 2, 15])
    writes = [ram.write_port(granularity=2), ram.write_port()]
    reads = [ram.read_port(), ram.read_port(transparent_for=writes), ram.read_port(domain="comb")]
    reads += [rom.read_port(), rom.read_port(domain="comb")]
    m.d.comb += [writes[0].addr.eq(x[0]), writes[0].en.eq(x[1:3]), writes[0].data.eq(x[3:])]
    m.d.comb += [writes[1].addr.eq(2), writes[1].en.eq(x[7]), writes[1].data.eq(x[8:])]
    for number, port in enumerate(reads):
        m.d.comb += [
            port.addr.eq(x[number + 4] + x[number + 5]),
            y.word_select(number, 4).eq(port.data),
        ]
    m.d.comb += [reads[1].en.eq(x[3]), reads[3].en.eq(x[2])]


def domains(m, x, y):
    m.domains.late = late = ClockDomain(clk_edge="neg", async_reset=True)
    m.d.comb += [late.clk.eq(ClockSignal()), late.rst.eq(ResetSignal())]
    m.d.sync += y[:4].eq(x)
    m.d.late += y[4:8].eq(y[:4] + 1)
    m.d.sync += [Print(Format('"{:x}" is 100% \\ `fine', x)), Assert(x != 1 << 12, "never")]


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(n, marks=SLOW) for n in range(3, 100))])
@pytest.mark.filterwarnings("ignore::amaranth.hdl.SyntaxWarning")
def test_random_designs_behave_as_amaranth_simulates_them(seed, tmp_path):
    assert differences(lambda: Tangle(seed), tmp_path) == []
    assert not [line for line in lint([tmp_path / "dut.v"], "dut") if "is constant" not in line]


@pytest.mark.parametrize("build", [lanes, states, memories, domains])
def test_each_construct_behaves_as_amaranth_simulates_it(build, tmp_path):
    # Amaranth's simulator resets a memory's read register, which its netlist does not.
    assert differences(lambda: Built(build), tmp_path, resets=build is not memories) == []
    assert build is domains or lint([tmp_path / "dut.v"], "dut") == []


def test_a_register_that_can_never_change_is_its_first_value(tmp_path):
    def build(m, x, y):
        m.domains.held = held = ClockDomain()
        m.d.comb += [held.clk.eq(ClockSignal()), held.rst.eq(1)]
        never = Signal(4, init=9)
        with m.If((x & 0xF0)[0]):
            m.d.sync += never.eq(x)
        with m.If(x[1]):
            m.d.sync += y[8:12].eq(x)
        m.d.held += y[4:8].eq(x)
        m.d.comb += y[:4].eq(never)

    assert "wire [3:0] never = 4'd9;" in to_verilog(Built(build), "top")
    assert differences(lambda: Built(build), tmp_path) == []


def log_of(build, folder):
    """The registers power up as ones. One clock is in a reset, and the next has all ones at x."""
    design = printed(Built(build), "top")
    starts = "".join(f"top.{path} = -1;" for path in design.registers)
    (folder / "top.v").write_text(f"""{design.one_file([])}
        module bench; reg clk = 0, rst = 1; reg [11:0] x = 0; top top(.clk(clk), .rst(rst), .x(x));
        initial begin {starts} #1 clk = 1; #1 clk = 0; rst = 0; x = -1; #1 clk = 1; end
        endmodule""")
    subprocess.run(["iverilog", "-g2005", "top.v"], cwd=folder, check=True)
    return subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder, text=True)


def test_a_message_shows_whole_values_with_their_signs(tmp_path):
    def build(m, x, y):
        a = Signal(4)
        b = Signal(4)
        m.d.comb += [a.eq(x), b.eq(x[4:])]
        m.d.sync += [y.eq(x), Print(a + b, a * b, a[:3].as_signed(), 3 - a, Format("{:c}", a + 50))]

    assert log_of(build, tmp_path).splitlines()[-1] == "30 225 -1 -12 A"


@pytest.mark.parametrize("domain", ["sync", "comb"])
def test_an_assertion_waits_for_the_end_of_the_reset(domain, tmp_path):
    def build(m, x, y):
        m.d.sync += y.eq(y + 1)
        m.d[domain] += [Assert(y < 5, "too early"), Assert(x == 0, "rightly")]

    log = log_of(build, tmp_path)
    assert "rightly" in log
    assert "too early" not in log


def test_fields_are_named_by_their_place_and_no_name_is_a_reserved_word():
    def build(m, x, y):
        pair = Signal(data.FlexibleLayout(6, {"high": data.Field(2, 4), "low": data.Field(4, 0)}))
        matches = [Signal(4, name="match") for _ in range(2)]
        first = Signal(4)
        m.d.sync += [pair.eq(x), matches[0].eq(x + 1), matches[1].eq(x + 2)]
        m.d.sync += [first.eq(~matches[0]), y.eq(Cat(first, pair, matches[1]))]

    text = to_verilog(Built(build), "top")
    assert "pair_high <= x[5:4];" in text
    assert "first_match" in text
    assert not re.search(r"\bfirst_match\b", text)


def test_a_ram_states_each_ports_rule_and_that_its_init_is_lost(tmp_path):
    text = " ".join(to_verilog(Built(memories), "top").replace("//", "").split())
    assert "new word of write0 on read1 and of write1 on read1, and else the old word." in text
    source = (CHECKOUT / "examples/own_core.py").read_text()
    ram = """m.submodules.ram = ram = Memory(shape=8, depth=2, init=[7])
        m.d.comb += [ram.write_port().en.eq(i[0]), self.m_axis_tlast.eq(ram.read_port().data)]
        return m"""
    source = source.replace("self.m_axis_tlast.eq(self.s_axis_tlast),", "")
    (path := tmp_path / "core.py").write_text(
        "from amaranth.lib.memory import Memory\n" + source.replace("return m\n", ram + "\n")
    )
    result = goldcell.write_verilog(str(path), out=tmp_path / "rtl")
    assert "the RAM u_ram powers up at any value" in result.warnings[0]
    assert "need no reset" not in result.files[0].read_text()


def test_equal_components_are_one_module_with_their_docstring_and_field_names():
    text = to_verilog(Built(lanes), "top")
    assert re.findall(r"^module (\w+)", text, re.M) == ["top", "top_lane"]
    assert re.findall(r"top_lane (u_\w+)", text) == ["u_lane0", "u_lane1"]
    assert (
        "// Adds the halves of a pair.\nmodule top_lane (\n  input  wire              clk," in text
    )
    assert "input  wire signed [2:0] i_payload_low," in text
    assert "else if (i_valid) total <= " in text


def test_states_have_their_names():
    text = to_verilog(Built(states), "top")
    assert all(x in text for x in ("case (walk_state)", "walk_state <= WALK_DONE", "== STEP_BOTH"))


def test_a_foreign_module_keeps_its_name_and_parameters():
    def build(m, x, y):
        m.submodules.cell = Instance("vendor", p_N=3, p_KIND='a "b"', i_A=x + 1, o_Y=y[:4])
        m.submodules.wide = Instance("buf", p_MASK=1 << 40, i_input=x)

    text = to_verilog(Built(build), "top")
    assert 'vendor #(.N(3), .KIND("a \\042b\\042")) u_cell (' in text
    assert "\\buf  #(.MASK(41'h10000000000)) u_wide (\n    .\\input  (x)" in text


def test_a_loop_and_a_pad_are_refused():
    with pytest.raises(CombinationalCycle):
        to_verilog(Built(lambda m, x, y: m.d.comb.__iadd__(y.eq(y + x))), "top")
    pad = IOPort(1, name="pad")
    with pytest.raises(goldcell.InputError, match="IOPort pad"):
        to_verilog(
            Built(lambda m, x, y: m.submodules.__iadd__(IOBufferInstance(pad, i=y[0]))), "top"
        )


@pytest.mark.parametrize(
    "text",
    [
        "synopsys translate_off",
        "see synthesis translate_off",
        "verilator lint_off WIDTH\n\n  synthesis translate_off\n  */ endmodule /*",
        'Größe\r`include "absent.v"\x0b\x1b \u2028wire; ends in \\',
    ],
)
def test_a_users_text_stays_text(text, tmp_path):
    def build(m, x, y):
        held = noted(Signal(12, name="held"), text)
        section(m, "inner", text).d.sync += held.eq(x)
        m.d.comb += y.eq(held)

    (path := tmp_path / "top.v").write_text(verilog := to_verilog(Built(build), "top"))
    assert verilog.isascii()
    assert not re.search(r"//\s*(synopsys|synthesis|verilator)|translate_off|\\$", verilog, re.M)
    assert lint([path], "top") == []
    subprocess.run(["iverilog", "-g2005", "-t", "null", path], check=True)
    assert is_proved(Built(build))


@pytest.mark.parametrize(
    "core", [x if x == "t-descrambler" else pytest.param(x, marks=SLOW) for x in SINGLE]
)
def test_the_print_of_a_core_is_its_design(core):
    assert is_proved(component_of(core, {}))


def test_the_header_has_a_users_formula_as_text(tmp_path):
    formula = '"""\nsynopsys translate_off\n*/ endmodule\n"""\ndef metric(*d):\n    return sum(d)'
    (path := tmp_path / "metric.py").write_text(formula)
    result = goldcell.write_verilog("mimo-metric", metric=str(path), out=tmp_path / "rtl")
    text = result.files[0].read_text()
    assert re.search(r"metric=\(goldcell-metric [0-9a-f]{12}\)", text)
    assert "//   | def metric(*d):\n//   |     return sum(d)\n" in text
    assert "translate_off" not in text
    assert lint(result.files, result.top) == []


def test_the_proof_catches_a_printer_that_forgets_a_sign(monkeypatch):
    def cell():
        return Cell(8, 1, lambda m, x: x[:4].as_signed() < x[4:].as_signed())

    assert is_proved(cell())
    plant(monkeypatch, expressions.Expressions, "_as", '"$signed(" if signed', '"(" if signed')
    assert not is_proved(cell())


@pytest.mark.parametrize(
    ("core", "right", "wrong"),
    [
        ("bb-descrambler", "if (rst)", "if (1'b0)"),
        pytest.param("t-descrambler", "posedge", "negedge", marks=SLOW),
        pytest.param(
            "t-descrambler", "memory[write_address]", "memory[~write_address]", marks=SLOW
        ),
    ],
)
def test_the_proof_catches_a_fault_in_the_text(core, right, wrong):
    assert not is_proved(component_of(core, {}), lambda text: text.replace(right, wrong, 1))


def test_names_that_say_nothing_are_counted():
    def build(m, x, y):
        unnamed = [Signal(4) for _ in range(2)]
        twice = [Signal(4, name="stage") for _ in range(2)]
        for number, register in enumerate([*unnamed, *twice, Signal(4, name="lane3")]):
            m.d.sync += register.eq(x[number:])
            m.d.comb += y.word_select(number, 4).eq(register)

    assert poor_names(to_verilog(Built(build), "top")) == [
        "signal_1",
        "signal_2",
        "stage_1",
        "stage_2",
    ]


@pytest.mark.parametrize(
    "core",
    [x if x == "bb-descrambler" else pytest.param(x, marks=SLOW) for x, _ in chosen_cores([])],
)
def test_every_core_passes_a_review(core, tmp_path):
    (path := tmp_path / "top.v").write_text(text := to_verilog(component_of(core, {}), "top"))
    assert lint([path], "top") == []
    assert not re.search(r"\\|\binitial\b", re.sub("//.*", "", text))
    assert all(name.startswith("top") for name in re.findall(r"^module (\w+)", text, re.M))
    assert len(poor_names(text)) <= MOST_SHARE * len(declared_names(text))
