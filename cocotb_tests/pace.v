// Feeds a core its input over and over, takes every word that it gives, and logs each handshake.
module goldcell_pace;
  localparam LAST = `S_DATA;

  reg clk = 0, rst = 1, frame_is_in = 0;
  reg [`S_DATA+`S_USER:0] words[0:`MOST_WORDS];
  integer count, enough_words, enough_frames;
  integer cycle = -4, place = 0, received = 0, frames = 0, quiet = 0;

  wire [`S_DATA+`S_USER:0] word = words[place];
  wire s_ready, m_valid, m_last;

  `TOP core (
      .clk(clk),
      .rst(rst),
      .s_axis_tdata(word[LAST-1:0]),
      .s_axis_tvalid(!rst),
      .s_axis_tready(s_ready),
      .s_axis_tlast(word[LAST]),
`ifdef HAS_S_USER
      .s_axis_tuser(word[LAST+1+:`S_USER]),
`endif
      .m_axis_tvalid(m_valid),
      .m_axis_tready(1'b1),
      .m_axis_tlast(m_last)
  );

  initial begin
    if (!$value$plusargs("count=%d", count)) $finish;
    if (!$value$plusargs("words=%d", enough_words)) $finish;
    if (!$value$plusargs("frames=%d", enough_frames)) $finish;
    $readmemh("input.hex", words, 0, count - 1);
  end
  always #1 clk = !clk;

  wire takes = !rst && s_ready;
  // A core that answers before its first frame is in needs no whole frames to show its pace.
  wire has_enough = received >= enough_words && (frames >= enough_frames || !frame_is_in);

  always @(posedge clk) begin
    cycle <= cycle + 1;
    rst   <= cycle < -1;
    if (!rst) begin
      if (takes || m_valid) $display("moves %0d %b", cycle, {takes, word[LAST], m_valid, m_last});
      if (takes) place <= place + 1 == count ? 0 : place + 1;
      if (takes && word[LAST]) frame_is_in <= 1;
      if (m_valid) received <= received + 1;
      if (m_valid && m_last) frames <= frames + 1;
      quiet <= takes || m_valid ? 0 : quiet + 1;
      if (has_enough || quiet > `MOST_QUIET || cycle == `MOST_CYCLES) $finish;
    end
  end
endmodule
