// 16-QAM max-log demapper. Equalised input (x = y/h) and a linear CSI weight, as most modems have.
module equalised (
  input  wire               aclk,
  input  wire               aresetn,
  input  wire               sym_vld,
  output wire               sym_rdy,
  input  wire               sym_eof,
  input  wire signed [9:0]  sym_re,   // Q3.7, equalised
  input  wire signed [9:0]  sym_im,
  input  wire        [11:0] sym_csi,  // |h|^2/N0, U8.4
  output reg                llr_vld,
  input  wire               llr_rdy,
  output reg                llr_eof,
  output reg         [23:0] llr_dat   // b0 in the top 6 bits
);
  assign sym_rdy = !llr_vld || llr_rdy;
  localparam signed [11:0] T = 81;
  function signed [5:0] sc(input signed [11:0] d);
    reg signed [35:0] p;
    begin p = (d * $signed({1'b0,sym_csi}) * 81 + (1<<14)) >>> 15; sc = p > 31 ? 31 : p < -31 ? -31 : p; end
  endfunction
  function signed [11:0] msb(input signed [11:0] x); msb = x > T ? 2*x-T : x < -T ? 2*x+T : x; endfunction
  function signed [11:0] lsb(input signed [11:0] x); lsb = (x<0 ? -x : x) - T; endfunction
  always @(posedge aclk) if (!aresetn) llr_vld <= 0; else if (sym_rdy) begin
    llr_vld <= sym_vld; llr_eof <= sym_eof;
    llr_dat <= {sc(msb(sym_re)), sc(msb(sym_im)), sc(lsb(sym_re)), sc(lsb(sym_im))};
  end
endmodule
