import pytest

from goldcell.errors import InputError

ONE_OF_EACH = """module top(input clk, we, input [7:0] wa, ra, input [15:0] a, b,
        output reg [15:0] word, output [31:0] product, output reg [3:0] y);
    (* no_rw_check, ram_style = "block" *) reg [15:0] ram [0:255];
    assign product = a * b;
    always @(posedge clk) begin
        if (we) ram[wa] <= a;
        word <= ram[ra];
        y <= ~(a[3:0] & b[3:0]);
    end
endmodule"""
SMALL_RAM = """module top(input clk, we, input [3:0] wa, ra, d, output [3:0] y);
    reg [3:0] ram [0:15]; always @(posedge clk) if (we) ram[wa] <= d; assign y = ram[ra];
endmodule"""


@pytest.mark.parametrize(
    "target", ["ecp5", "ice40", pytest.param("xilinx", marks=pytest.mark.slow)]
)
def test_each_kind_of_resource_is_found(measure, target):
    report = measure(ONE_OF_EACH, target=target)
    assert (report.dsp, report.bram, report.flip_flops, report.fmax_mhz) == (1, 1, 4, None)
    assert 4 <= report.lut4 <= 8


def test_an_ecp5_carry_cell_is_two_luts(measure):
    adder = "module top(input [15:0] a, b, output [15:0] y); assign y = a + b; endmodule"
    report = measure(adder, target="ecp5")
    assert (report.cells, report.lut4) == ({"CCU2C": 8}, 16)


@pytest.mark.parametrize(
    ("target", "luts"), [("ecp5", 6), pytest.param("xilinx", 4, marks=pytest.mark.slow)]
)
def test_distributed_ram_takes_luts(measure, target, luts):
    report = measure(SMALL_RAM, target=target)
    assert (report.lut4, report.bram) == (luts, 0)


def test_an_ice40_carry_takes_a_cell_unless_it_shares_one(measure):
    ports = "module top(input [15:0] a, b, output [15:0] y);"
    adder = measure(f"{ports} assign y = a + b; endmodule", target="ice40")
    assert adder.lut4 == 16
    carry_only = "wire [16:0] sum = a + b; assign y = sum[16];"
    assert measure(f"{ports} {carry_only} endmodule", target="ice40").lut4 >= 16


def accumulator(bits):
    return f"""module top(input clk, input [{bits - 1}:0] a, output reg [{bits - 1}:0] y);
        always @(posedge clk) y <= y + a; endmodule"""


@pytest.mark.slow
def test_a_longer_carry_chain_routes_slower(measure):
    short, long = (measure(accumulator(bits), target="ecp5", route=True) for bits in (8, 128))
    assert 50 < long.fmax_mhz < 0.6 * short.fmax_mhz
    assert set(short.tools) == {"yosys", "nextpnr-ecp5"}
    assert "--85k" in short.script[-1]


@pytest.mark.slow
def test_a_design_with_no_clock_has_no_fmax(measure):
    with pytest.raises(InputError, match="no Fmax"):
        measure(
            "module top(input a, output y); assign y = ~a; endmodule", target="ecp5", route=True
        )


@pytest.mark.slow
def test_a_design_is_held_to_the_device_that_is_named(measure):
    """The RAM takes 64 blocks, and an ECP5-25F has 56."""
    ram = """module top(input clk, input [15:0] a, input [15:0] d, output reg [15:0] y);
      reg [15:0] words [0:65535]; reg [15:0] at, q;
      always @(posedge clk) begin at <= a; words[a] <= d; q <= words[at]; y <= q; end
    endmodule"""
    assert "ECP5-45F" in measure(ram, target="ecp5", route=True, device="45f").method
    with pytest.raises(InputError, match="DP16KD"):
        measure(ram, target="ecp5", route=True, device="25f")
