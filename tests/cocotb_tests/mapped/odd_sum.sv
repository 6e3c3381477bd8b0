// running_sum.v behind the most awkward ports. odd_sum.vhd is its twin, and odd_sum.toml fits both.
`include "odd_sum.svh"

module odd_sum
  import odd_types::*;
#(
    parameter int STEP = 0,
    parameter NAME = "none"
) (
    input logic clock,
    input logic reset_n,
    input logic ce,
    input setup_t setup,
    input logic [2:0] version,
    input logic chosen,
    input logic write_n,
    input logic sop,
    input logic eop,
    input logic [7:0] a,  // offset binary
    input logic signed [5:0] b[2],  // the other sign
    input mode_t mode,
    output logic active,
    output logic filler,
    output logic first,
    output logic last,
    output logic [0:11] sum,  // lowest bit first
    output logic [6:0] swapped[1:0],  // sign and magnitude
    output logic done,
    output logic [2:0] code
);
  logic [11:0] total, next_total;
  logic [2:0] busy, mode_code;
  logic [7:0] taken;
  logic [6:0] lane0, lane1;
  logic take;

  function automatic logic [6:0] as_output(input logic signed [5:0] negated);
    return negated > 0 ? {1'b1, 6'(negated)} : {1'b0, 6'(-negated)};
  endfunction

  assign take = chosen && !write_n && busy == 0 && setup == RUN && version == `VERSION && NAME == "a b";
  assign next_total = (sop ? 12'd0 : total) + 12'(a) - 12'd128;
  assign swapped[0] = lane0;
  assign swapped[1] = lane1;

  always @(posedge clock or negedge reset_n)
    if (!reset_n) {active, done, busy, taken, last} <= 0;
    else if (ce) begin
      // Between words it is active too, with junk that `filler` marks.
      {active, filler, first, last} <= {take || busy == 2, !take, sop, eop && take};
      done <= last;
      code <= last ? mode_code : 3'bx;
      if (busy != 0) busy <= busy - 1;
      if (take) begin
        busy <= eop ? 5 : 2;
        taken <= taken + 1;
        total <= next_total;
        for (int n = 0; n < 12; n++) sum[n] <= next_total[n];
        lane0 <= as_output(b[1]);
        lane1 <= as_output(b[0]);
        mode_code <= STEP + (mode == NORTH ? 0 : mode == EAST ? 1 : mode == SOUTH ? 2 : 3);
      end
      // more logic
    end
  // more blocks
endmodule
