// The demappers' own rounding and saturation in plain integers. x holds {subtract, b, a}.
module narrowing_rules #(
    parameter CELL = "", BITS = 2, GUARD_BITS = 1, KEPT = 1
) (input [2*BITS:0] x);
  wire signed [31:0] y;
  dut core (.x(x), .y(y));
  wire signed [31:0] a = $signed(x[BITS-1:0]), b = $signed(x[2*BITS-1:BITS]);
  wire signed [31:0] half_of_b = (b + 1) >>> 1;
  // In one's complement, a value stands for itself plus a half.
  wire [31:0] size = a < 0 ? -a - 1 : a;

  localparam LARGEST = (1 << KEPT) - 1, STEP = 1 << GUARD_BITS;
  function [31:0] saturated(input [31:0] value);
    saturated = value > LARGEST ? LARGEST : value;
  endfunction

  always @*
    if (CELL == "rounded sum") assert (y == (x[2*BITS] ? a - half_of_b : a + half_of_b));
    else if (CELL == "collapsed") assert (size > LARGEST ? y > LARGEST : y == size);
    else if (CELL == "half steps") assert (y == 2 * saturated(size / STEP) + 1);
    else if (CELL == "magnitude") assert (y == saturated(size / STEP));
    else if (CELL == "rounded magnitude") assert (y == saturated((size + STEP / 2) / STEP));
    else assert (0);
endmodule
