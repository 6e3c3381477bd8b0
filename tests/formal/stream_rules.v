// The rules of a core that gives one word for each word. Nothing is assumed of the source or the
// sink, and a reset may come at any time. The first clock is a reset.
module stream_rules #(
    parameter RULES = "handshake",  // or "order"
    parameter MIXES = 0,  // how often the core applies `mix`
    parameter PATIENCE = 1  // the clocks that the core may take when nothing holds it up
) (
    input clk, reset, s_valid, s_last, s_user, m_ready, pick,
    input [7:0] s_data
);
  reg started = 0;
  wire rst = reset || !started;
  wire s_ready, m_valid, m_last, m_user;
  wire [7:0] m_data;
  dut core (
      .clk(clk), .rst(rst),
      .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
      .s_axis_tdata(s_data), .s_axis_tlast(s_last), .s_axis_tuser(s_user),
      .m_axis_tvalid(m_valid), .m_axis_tready(m_ready),
      .m_axis_tdata(m_data), .m_axis_tlast(m_last), .m_axis_tuser(m_user)
  );
  wire takes = s_valid && s_ready, gives = m_valid && m_ready;
  wire [9:0] m_word = {m_user, m_last, m_data};
  always @(posedge clk) started <= 1;

  function [1:0] mix(input [1:0] x);
    mix = ((x + 2'd1) ^ (x >> 1)) + x;
  endfunction

  if (RULES == "handshake") begin
    reg was_reset, was_stalled;
    reg [9:0] stalled_word;
    always @(posedge clk) begin
      was_reset <= rst;
      was_stalled <= m_valid && !m_ready && !rst;
      stalled_word <= m_word;
    end
    always @* if (started) begin
      if (was_reset) assert (!m_valid);
      if (was_stalled) assert (m_valid && m_word == stalled_word);
    end
  end else begin
    // The prover picks any one word. It must leave right after those that were ahead of it.
    reg [3:0] held, ahead;
    reg picked;
    reg [9:0] wanted;
    reg [1:0] mixed;
    integer n;
    always @* begin
      mixed = s_data[1:0];
      for (n = 0; n < MIXES; n = n + 1) mixed = mix(mixed);
    end
    // Counted whatever m_ready does, so that valid may not wait for it.
    reg [5:0] unanswered, refused;
    always @(posedge clk) begin
      held <= held + takes - gives;
      unanswered <= held != 0 && !m_valid ? unanswered + 1 : 0;
      refused <= m_ready && !s_ready ? refused + 1 : 0;
      if (picked && gives) {picked, ahead} <= ahead == 0 ? 5'd0 : {1'b1, ahead - 4'd1};
      if (!picked && pick && takes) begin
        {picked, ahead} <= {1'b1, held - gives};
        wanted <= {s_user, s_last, 6'd0, mixed};
      end
      if (rst) {held, picked, unanswered, refused} <= 0;
    end
    always @* if (started) begin
      assert (held != 15);
      if (m_valid) assert (held != 0);
      if (m_valid && picked && ahead == 0) assert (m_word == wanted);
      assert (unanswered <= PATIENCE && refused <= PATIENCE);
    end
  end
endmodule
