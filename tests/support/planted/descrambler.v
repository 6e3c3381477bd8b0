// A right BB descrambler, with a skid buffer in front of its output register.
module descrambler (
  input clk, rst,
  input [7:0] s_axis_tdata, input [1:0] s_axis_tuser, input s_axis_tlast, s_axis_tvalid, output s_axis_tready,
  output reg [7:0] m_axis_tdata, output reg [1:0] m_axis_tuser, output reg m_axis_tlast,
  output m_axis_tvalid, input m_axis_tready
);
  localparam [14:0] SEED = 15'b000000010101001;
  reg [14:0] state;
  reg [12:0] place;
  reg [7:0] skid_data;
  reg [1:0] skid_user;
  reg skid_last, skid_full, full;

  function [14:0] stepped(input [14:0] from);
    integer n;
    begin
      stepped = from;
      for (n = 0; n < 8; n = n + 1) stepped = {stepped[13:0], stepped[14] ^ stepped[13]};
    end
  endfunction

  wire [14:0] after = stepped(place == 0 ? SEED : state);
  wire [7:0] clear = s_axis_tdata ^ after[7:0];
  wire take = s_axis_tvalid && s_axis_tready;
  wire stalled = full && !m_axis_tready;
  assign s_axis_tready = !skid_full;
  assign m_axis_tvalid = full;

  always @(posedge clk) begin
    if (take) state <= after;
    if (rst) place <= 0;
    else if (take && s_axis_tlast) place <= 0;
    else if (take && !(&place)) place <= place + 1'b1;

    if (take) {skid_data, skid_user, skid_last} <= {clear, s_axis_tuser, s_axis_tlast};
    if (rst) skid_full <= 0; else skid_full <= stalled && (skid_full || take);

    if (rst) full <= 0; else if (!stalled) full <= skid_full || take;
    if (!stalled) begin
      m_axis_tdata <= skid_full ? skid_data : clear;
      m_axis_tuser <= skid_full ? skid_user : s_axis_tuser;
      m_axis_tlast <= skid_full ? skid_last : s_axis_tlast;
    end
  end
endmodule
