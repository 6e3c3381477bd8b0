// A right BB descrambler with a clock enable and no back-pressure.
module enabled (
  input clk, rst_n, ce,
  input [7:0] din, input [1:0] flags_in, input din_valid, din_eop,
  output reg [7:0] dout, output reg [1:0] flags_out, output reg dout_valid, dout_eop
);
  localparam [14:0] SEED = 15'b000000010101001;
  reg [14:0] state, after;
  reg restart;
  integer n;
  always @* begin
    after = state;
    if (restart) after = SEED;
    for (n = 0; n < 8; n = n + 1) after = {after[13:0], after[14] ^ after[13]};
  end
  always @(posedge clk)
    if (!rst_n) {restart, dout_valid} <= 2'b10;
    else begin
      if (ce) restart <= din_valid && din_eop;
      if (ce) begin
        if (din_valid) state <= after; else if (restart) state <= SEED;
        {dout, flags_out, dout_valid, dout_eop} <= {din ^ after[7:0], flags_in, din_valid, din_eop};
      end
    end
endmodule
