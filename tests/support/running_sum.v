// A small core for testing the bench. For each input word it gives the frame's running sum of
// `a`, both lanes of `b` swapped, and the frame's mode plus one. The tests plant faults in it by
// replacing pieces of this text.
module running_sum (
    input clk,
    input rst,
    input [23:0] s_axis_tdata,
    input s_axis_tvalid,
    output s_axis_tready,
    input s_axis_tlast,
    input [1:0] s_axis_tuser,
    output [31:0] m_axis_tdata,
    output m_axis_tvalid,
    input m_axis_tready,
    output m_axis_tlast,
    output [2:0] m_axis_tuser
);
  localparam WAIT = 0;

  reg full, last;
  reg [2:0] mode;
  reg [11:0] total, sum;
  reg [5:0] b0, b1;
  reg [31:0] taken, busy;

  wire take = s_axis_tvalid && s_axis_tready;
  wire give = m_axis_tvalid && m_axis_tready;
  wire [11:0] next_total = total + {{4{s_axis_tdata[7]}}, s_axis_tdata[7:0]};

  assign s_axis_tready = !full || give;
  assign m_axis_tvalid = full && busy == 0;
  assign m_axis_tdata  = {2'b0, b0, 2'b0, b1, 4'b0, sum};
  assign m_axis_tlast  = last;
  assign m_axis_tuser  = mode;

  always @(posedge clk) begin
    if (busy != 0) busy <= busy - 1;
    if (give) full <= 0;
    if (take) begin
      full <= 1;
      busy <= WAIT;
      sum <= next_total;
      total <= s_axis_tlast ? 12'd0 : next_total;
      b0 <= s_axis_tdata[13:8];
      b1 <= s_axis_tdata[21:16];
      last <= s_axis_tlast;
      mode <= {1'b0, s_axis_tuser} + 3'd1;
      taken <= taken + 1;
    end
    if (rst) begin
      full <= 0;
      total <= 0;
      taken <= 0;
      busy <= 0;
    end
  end
  // more logic
endmodule
