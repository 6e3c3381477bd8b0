import random

import pytest

from goldcell.errors import InputError


def registered_nand(statement="y <= ~(a & b);", events="posedge clk"):
    return f"""module top(input clk, en, rst, set, input [3:0] a, b, output reg [3:0] y);
        always @({events}) {statement}
    endmodule"""


def test_a_registered_nand_is_four_gates_and_four_flip_flops(measure):
    report = measure(registered_nand())
    assert (report.logic_gates, report.flip_flops, report.ram_bits) == (4, 4, 0)
    assert (report.gates, report.flip_flop_weight) == (28, 6)
    assert report.warnings == []


@pytest.mark.parametrize(
    ("statement", "least", "most"),
    [("if (en) y <= ~(a & b);", 4 + 4, 4 + 4 * 3), ("y <= rst ? 0 : ~(a & b);", 6, 4 + 4 * 1.5)],
)
def test_enables_and_resets_cost_logic_and_keep_their_flip_flops(measure, statement, least, most):
    report = measure(registered_nand(statement))
    assert report.flip_flops == 4
    assert least <= report.logic_gates <= most
    assert report.gates == report.logic_gates + 24


@pytest.mark.parametrize(
    ("events", "statement", "logic"),
    [
        ("negedge clk", "y <= ~(a & b);", 4),
        ("posedge clk, posedge rst", "if (rst) y <= 5; else y <= ~(a & b);", 8),
        ("posedge clk, negedge rst", "if (!rst) y <= 0; else y <= ~(a & b);", 8),
    ],
)
def test_other_kinds_of_flip_flop_are_counted(measure, events, statement, logic):
    report = measure(registered_nand(statement, events))
    assert (report.flip_flops, report.latches, report.logic_gates) == (4, 0, logic)


def test_an_asynchronous_set_and_reset_cost_two_gates(measure):
    statement = "if (rst) y <= 0; else if (set) y <= 15; else y <= ~(a & b);"
    report = measure(registered_nand(statement, "posedge clk, posedge rst, posedge set"))
    assert report.flip_flops == 4
    assert report.logic_gates >= 4 + 4 * 2


def test_latches_are_counted(measure):
    report = measure(registered_nand("if (en) y = ~(a & b);", "*"))
    assert (report.flip_flops, report.latches, report.gates) == (4, 4, 28)


TABLE = random.Random(1).randbytes(64)
MEMORY_PORTS = "module top(input clk, we, input [5:0] a, input [7:0] d, output reg [7:0] y);"


def test_ram_is_bits_and_not_gates(measure):
    report = measure(f"""{MEMORY_PORTS} reg [7:0] ram [0:63];
        always @(posedge clk) begin if (we) ram[a] <= d; y <= ram[a]; end endmodule""")
    assert report.ram_bits == 512
    assert report.gates < 20


@pytest.mark.parametrize(
    "body",
    [
        "reg [7:0] rom [0:63]; initial begin {} end always @(posedge clk) y <= rom[a];".format(
            " ".join(f"rom[{n}] = {value};" for n, value in enumerate(TABLE))
        ),
        "always @(posedge clk) case (a) {} endcase".format(
            " ".join(f"6'd{n}: y <= {value};" for n, value in enumerate(TABLE))
        ),
    ],
    ids=["array", "case"],
)
def test_rom_is_logic_and_keeps_its_register(measure, body):
    report = measure(f"{MEMORY_PORTS} {body} endmodule")
    assert (report.ram_bits, report.flip_flops) == (0, 8)
    assert report.logic_gates > 150


def test_every_instance_of_a_kept_module_is_counted(measure):
    report = measure("""
        (* keep_hierarchy *) module inner(input a, b, output y); assign y = ~(a & b); endmodule
        module top(input [2:0] a, b, output [2:0] y);
            inner one(a[0], b[0], y[0]), two(a[1], b[1], y[1]);
            (* keep_hierarchy *) inner three(a[2], b[2], y[2]);
        endmodule""")
    assert report.gates == 3


def test_simulation_statements_cost_nothing(measure):
    assert measure(registered_nand('begin y <= ~(a & b); $display("%d", a + b); end')).gates == 28


@pytest.mark.parametrize("target", ["gates", "ecp5"])
@pytest.mark.parametrize(
    ("verilog", "named"),
    [
        ("module top(input a, output y); absent it(a, y); endmodule", "absent"),
        (
            """(* blackbox *) module NAND2(input a, output y); endmodule
            module top(input a, output y); NAND2 it(a, y); endmodule""",
            "NAND2",
        ),
        ("module top(input a, en, output y); assign y = en ? a : 1'bz; endmodule", "TBUF"),
    ],
    ids=["missing module", "black box", "tri-state"],
)
def test_what_cannot_be_counted_is_refused(measure, verilog, named, target):
    with pytest.raises(InputError, match=named):
        measure(verilog, target=target)


def nearest_of_four(seed):
    """One circuit, with its declarations in an order and under names that depend on the seed."""
    chance = random.Random(seed)
    wires = {
        f"d{n}": (7, f"x[{6 * n}+:6] > p ? x[{6 * n}+:6] - p : p - x[{6 * n}+:6]") for n in range(4)
    }
    wires |= {f"s{n}": (12, f"{{d{n}}} * {{d{n}}} + x[{6 * (3 - n)}+:6]") for n in range(4)}
    wires |= {"l": (12, "{s0} < {s1} ? {s0} : {s1}"), "r": (12, "{s2} < {s3} ? {s2} : {s3}")}
    names = {wire: f"w{chance.getrandbits(32)}" for wire in wires}
    declarations = [f"wire [{bits - 1}:0] {names[wire]};" for wire, (bits, _) in wires.items()]
    assignments = [f"assign {names[w]} = {text.format(**names)};" for w, (_, text) in wires.items()]
    chance.shuffle(declarations)
    chance.shuffle(assignments)
    result = "always @(posedge clk) y <= {l} < {r} ? {l} : {r};".format(**names)
    ports = "module top(input clk, input [23:0] x, input [5:0] p, output reg [11:0] y);"
    return "\n".join([ports, *declarations, *assignments, result, "endmodule"])


@pytest.mark.slow
def test_the_order_of_declarations_moves_the_count_by_less_than_a_tenth(measure):
    reports = [measure(nearest_of_four(seed)) for seed in range(6)]
    gates = [report.gates for report in reports]
    print("gates:", gates)
    assert {report.flip_flops for report in reports} == {12}
    assert 1000 < min(gates) <= max(gates) < 1.1 * min(gates)
