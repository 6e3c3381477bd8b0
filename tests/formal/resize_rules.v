// Rounding and overflow in plain integers. The core's output is {overflowed, value}.
module resize_rules #(
    parameter FROM_BITS = 1, FROM_SIGNED = 0, DROPPED = 0, TO_BITS = 1, TO_SIGNED = 0,
    parameter ROUNDING = "floor", OVERFLOW = "wrap"
) (input [FROM_BITS-1:0] x);
  wire [TO_BITS:0] y;
  dut core (.x(x), .y(y));

  localparam signed [47:0] ONE = 1;
  localparam signed [47:0] GAIN = $signed(DROPPED) < 0 ? ONE << -DROPPED : ONE;
  localparam signed [47:0] STEP = $signed(DROPPED) > 0 ? ONE << DROPPED : ONE;
  localparam signed [47:0] HIGHEST = (ONE << (TO_BITS - TO_SIGNED)) - ONE;
  localparam signed [47:0] LOWEST = !TO_SIGNED ? 0 : OVERFLOW == "symmetric" ? -HIGHEST : -HIGHEST - ONE;

  reg signed [47:0] given, below, above, rounded, fitted;
  always @* begin
    given = x;
    if (FROM_SIGNED && x[FROM_BITS-1]) given = given - (ONE << FROM_BITS);
    given = given * GAIN;
    // The two nearest multiples of STEP, which are one if nothing is lost.
    below = given & -STEP;
    above = below == given ? below : below + STEP;
    if (ROUNDING == "floor") rounded = below;
    else if (ROUNDING == "toward-zero") rounded = given < 0 ? above : below;
    else if (given - below != above - given) rounded = given - below < above - given ? below : above;
    else if (ROUNDING == "half-up") rounded = above;
    else rounded = below & STEP ? above : below;
    rounded = rounded >>> $clog2(STEP);

    fitted = rounded;
    if (OVERFLOW != "wrap" && rounded > HIGHEST) fitted = HIGHEST;
    if (OVERFLOW != "wrap" && rounded < LOWEST) fitted = LOWEST;
    assert (y[TO_BITS-1:0] == fitted[TO_BITS-1:0]);
    assert (y[TO_BITS] == (rounded > HIGHEST || rounded < LOWEST));
  end
endmodule
