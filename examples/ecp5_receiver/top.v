// goldcell's DVB-T receiver on a ULX3S with an ECP5-45F. No board has run it.
// The ADC brings its own clock, at the core's sample_rate. The transport stream leaves at 25 MHz.
module top (
  input  wire        clk_25mhz,
  input  wire        reset_n,
  input  wire        adc_clk,
  input  wire [11:0] adc_i,  // two's complement
  input  wire [11:0] adc_q,
  output wire        ts_clk,  // the other ts pins change as it falls
  output reg  [7:0]  ts_data,
  output reg         ts_valid,
  output reg         ts_sync,
  output reg         ts_error,
  output reg  [3:0]  led  // lock, packets, a flagged packet, and samples that were lost
);
  // 75 MHz is just over eight clocks for each sample of an 8 MHz channel.
  wire clk, pll_locked;
  EHXPLLL #(
    .CLKI_DIV(1), .CLKFB_DIV(3), .CLKOP_DIV(8), .CLKOP_CPHASE(4), .FEEDBK_PATH("CLKOP"),
    .CLKOP_ENABLE("ENABLED")
  ) pll (.CLKI(clk_25mhz), .CLKFB(clk), .CLKOP(clk), .LOCK(pll_locked), .RST(1'b0));

  wire rst, adc_rst, ts_rst;
  wire runs = reset_n && pll_locked;
  reset_bridge core_reset (.clk(clk), .runs(runs), .rst(rst));
  reset_bridge adc_reset (.clk(adc_clk), .runs(runs), .rst(adc_rst));
  reset_bridge ts_reset (.clk(clk_25mhz), .runs(runs), .rst(ts_rst));

  reg  [23:0] adc_word;
  reg         overran;
  wire        adc_ready, sample_valid, sample_ready;
  wire [23:0] sample;
  always @(posedge adc_clk) begin
    adc_word <= {adc_q, adc_i};
    overran <= !adc_rst && (overran || !adc_ready);
  end
  clock_crossing #(.WIDTH(24), .ADDRESS_BITS(5)) samples (
    .i_clk(adc_clk), .i_rst(adc_rst), .i_valid(1'b1), .i_ready(adc_ready), .i_data(adc_word),
    .o_clk(clk), .o_rst(rst), .o_valid(sample_valid), .o_ready(sample_ready), .o_data(sample)
  );

  wire [7:0]  packet_byte;
  wire [4:0]  packet_user;
  wire        packet_valid, packet_ready, packet_last, locked;
  wire [31:0] packets, flagged;
  goldcell_t_receiver receiver (
    .clk(clk), .rst(rst),
    .s_axis_tdata({4'd0, sample[23:12], 4'd0, sample[11:0]}), .s_axis_tlast(1'b0),
    .s_axis_tvalid(sample_valid), .s_axis_tready(sample_ready),
    .m_axis_tdata(packet_byte), .m_axis_tuser(packet_user), .m_axis_tlast(packet_last),
    .m_axis_tvalid(packet_valid), .m_axis_tready(packet_ready),
    .status_locked(locked), .status_packets(packets), .status_flagged(flagged)
  );

  wire [9:0] ts_word;
  wire       has_ts_word;
  reg        starts_packet;
  clock_crossing #(.WIDTH(10), .ADDRESS_BITS(4)) bytes (
    .i_clk(clk), .i_rst(rst), .i_valid(packet_valid), .i_ready(packet_ready),
    .i_data({packet_user[4], packet_last, packet_byte}),
    .o_clk(clk_25mhz), .o_rst(ts_rst), .o_valid(has_ts_word), .o_ready(1'b1), .o_data(ts_word)
  );
  assign ts_clk = !clk_25mhz;
  always @(posedge clk_25mhz) begin
    {ts_error, ts_data} <= {has_ts_word && ts_word[9], ts_word[7:0]};
    {ts_valid, ts_sync} <= {has_ts_word, has_ts_word && starts_packet};
    starts_packet <= ts_rst || (has_ts_word ? ts_word[8] : starts_packet);
  end

  always @(posedge clk) led[2:0] <= {flagged[0], packets[12], locked};
  always @(posedge adc_clk) led[3] <= overran;
endmodule

// A reset that begins at once, and ends with the clock.
module reset_bridge (input wire clk, input wire runs, output wire rst);
  reg [2:0] stages = 3'b000;
  always @(posedge clk or negedge runs)
    if (!runs) stages <= 3'b000;
    else stages <= {stages[1:0], 1'b1};
  assign rst = !stages[2];
endmodule
