// A register stage whose input is ready exactly when its output is. stage.vhd is its twin.
module stage(input clk, rst, input [7:0] s_data, input s_valid, s_last, output s_ready,
             output [7:0] m_data, output m_valid, m_last, input m_ready);
  reg [9:0] word;
  assign s_ready = m_ready;
  assign {m_valid, m_last, m_data} = word;
  always @(posedge clk)
    if (rst) word <= 0;
    else if (s_ready) word <= {s_valid, s_last, s_data};
endmodule
