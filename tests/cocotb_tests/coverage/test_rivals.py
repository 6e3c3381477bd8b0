from goldcell.cocotb_tests.coverage.rivals import find_rivals

MODULE = """\
module core(input clk);  // a < b
  wire near = (a[3:0] < {1'b0, b}) && (a >= 4'd3);
  always @(posedge clk) begin
    if (x <= y) least <= $signed(p) > $signed(q) ? q : p;
    fits <= used <= room;
    rest <= a + b
        - {c, d} + e;
    count <= count - 4'd1;
  end
"""


def test_each_comparison_or_difference_of_two_signals_is_found_whole():
    assert [found[1:] for found in find_rivals(MODULE)] == [
        ("a[3:0]", "<", "{1'b0, b}"),
        ("x", "<=", "y"),
        ("$signed(p)", ">", "$signed(q)"),
        ("used", "<=", "room"),
        ("a + b", "-", "{c, d}"),
    ]
