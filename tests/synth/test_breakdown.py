DESIGN = """
module nands(input clk, input [3:0] a, b, output [3:0] y);
    reg [3:0] held;
    always @(posedge clk) held <= ~(a & b);
    assign y = held;
endmodule
module top(input clk, we, input [3:0] a, b, input [2:0] at, output z, output reg [3:0] y, p, q, r);
    wire [3:0] early;
    reg lane0, lane1;
    reg [3:0] one [0:7], other [0:7];
    reg [1:0] narrow [0:3];
    nands first(clk, a, b, early);
    assign z = lane0 ^ lane1;
    always @(posedge clk) begin
        y <= early;
        lane0 <= ~(a[0] | b[0]);
        lane1 <= ~(a[1] | b[1]);
        if (we) begin one[at] <= a; other[at] <= b; narrow[at[1:0]] <= a[1:0]; end
        p <= one[b[2:0]]; q <= other[a[2:0]]; r[1:0] <= narrow[b[1:0]];
    end
endmodule"""


def test_every_gate_lies_in_one_block_and_rams_are_listed_by_shape(measure):
    report = measure(DESIGN)
    assert sum(report.blocks.values()) == report.gates
    assert (report.blocks["y"], report.blocks["lane"], report.blocks["z"]) == (4 * 6, 2 * 7, 2.5)
    assert max(report.blocks.values()) == next(iter(report.blocks.values())) == 4 * 7
    assert report.rams == [
        {"words": 8, "width": 4, "count": 2},
        {"words": 4, "width": 2, "count": 1},
    ]
    assert report.ram_bits == 72


NESTED = """
module parity #(parameter N = 2) (input [N-1:0] x, output y); assign y = ^x; endmodule
module stage(input clk, input [5:0] x, output reg y);
    wire odd;
    parity #(4) inner(x[3:0], odd);
    always @(posedge clk) y <= odd;
endmodule
module top(input clk, input [5:0] a, b, output p, output reg q);
    wire odd;
    stage first(clk, {a[5:1], ~(a[0] | a[5])}, p);
    parity #(6) wide(b, odd);
    always @(posedge clk) q <= odd;
endmodule"""


def test_a_module_with_no_register_has_its_own_gates(measure):
    report = measure(NESTED)
    found = {
        path: (x["module"], x["gates"], x["total_gates"]) for path, x in report.modules.items()
    }
    assert found == {
        "top": ("top", 6 + 1, report.gates),
        "first": ("stage", 6, 6 + 3 * 2.5),
        "first.inner": ("parity", 3 * 2.5, 3 * 2.5),
        "wide": ("parity", 5 * 2.5, 5 * 2.5),
    }
