// Plays input.hex into a core, checks its output against expected.hex and the AXI4-Stream rules,
// and records it in actual.hex. Opening N has the files input.N.hex and expected.N.hex. cocotb
// writes the set_* variables to start a pass, sleeps until got_done rises, and reads the got_*
// variables. Given them as plusargs, the bench plays one pass alone, and logs to counters.txt.
// The GOLDCELL_* macros are defined ahead of this text. It is Verilog-2005, the dialect
// in which Icarus starts Yosys's `always @*` blocks.
`timescale 1ns / 1ps

module goldcell_bench;
  localparam S_DATA = `GOLDCELL_S_DATA, S_WIDTH = S_DATA + 1 + `GOLDCELL_S_USER;
  localparam M_DATA = `GOLDCELL_M_DATA, M_WIDTH = M_DATA + 1 + `GOLDCELL_M_USER;

  // Fault names are text, so that Python needs no table of codes.
  localparam NAME_BITS = 8 * 24;
  localparam IDLE_AFTER_RESET = 2;
  localparam PROBE_CYCLES = 256;
  localparam JUNK_CYCLES = 64;
  localparam CYCLES_PER_HEARTBEAT = 2048;
  localparam WORDS_AFTER_MISMATCH = 16;

  reg clk = 0;
  reg rst = 1;
  always #5 clk = !clk;

  reg s_valid = 0;
  reg m_ready = 0;
  reg [S_WIDTH-1:0] s_word;
  wire s_ready, m_valid;
  wire [M_WIDTH-1:0] m_word;

  `GOLDCELL_TOP core (
      .clk(clk),
      .rst(rst),
`ifdef GOLDCELL_HAS_S_USER
      .s_axis_tuser(s_word[S_WIDTH-1:S_DATA+1]),
`endif
`ifdef GOLDCELL_HAS_M_USER
      .m_axis_tuser(m_word[M_WIDTH-1:M_DATA+1]),
`endif
      .s_axis_tdata(s_word[S_DATA-1:0]),
      .s_axis_tlast(s_word[S_DATA]),
      .s_axis_tvalid(s_valid),
      .s_axis_tready(s_ready),
      .m_axis_tdata(m_word[M_DATA-1:0]),
      .m_axis_tlast(m_word[M_DATA]),
      .m_axis_tvalid(m_valid),
      .m_axis_tready(m_ready)
  );

  reg [31:0] set_pass = 0;  // a new value starts a pass
  reg [63:0] set_source_seed, set_sink_seed;
  reg [31:0] set_opening;  // 0 for the whole set
  reg [31:0] set_input_words, set_output_words;
  reg [31:0] set_lead;  // idle cycles ahead of the first word, beyond the one that AXI4-Stream asks
  reg [31:0] set_cut, set_cut_sent;  // end with a reset after so many output and input words,
  reg [31:0] set_linger;  // this share of set_patience later, in units of 2**-16,
  reg [31:0] set_delay;  // and so many cycles after that
  reg [31:0] set_stall;  // a probability, in units of 2**-16
  reg [31:0] set_source_burst, set_sink_burst;  // the longest short pause, in cycles
  reg [31:0] set_empty_at, set_empty_every;  // input words at which the core is left to run empty
  reg [31:0] set_fill_at, set_fill_every;  // output words at which the core is left to fill up
  reg [31:0] set_patience;  // silent cycles after which the core counts as empty or full
  reg [31:0] set_long_pause;  // cycles for which each of the following words is kept waiting
  reg [31:0] set_source_within, set_source_edge, set_sink_within, set_sink_edge;
  reg [31:0] set_idle_limit, set_tail;
  reg [31:0] set_probe_early;  // raise tready soon if the core takes no input without it
  reg [31:0] set_stop_early;

  reg got_done = 0;
  reg [NAME_BITS-1:0] got_fault = 0;
  reg [31:0] got_sent = 0, got_received = 0, got_mismatches = 0, got_longest_silence = 0;
  reg [63:0] got_cycles = 0, got_first_sent, got_last_sent, got_first_received, got_last_received;

  reg [31:0] pass = 0;
  integer input_file, expected_file, actual_file, file, log_file;
  reg [63:0] source_random, sink_random;
  reg [S_WIDTH-1:0] next_word;
  reg [M_WIDTH-1:0] expected_word, held_word;
  reg [31:0] source_pause, sink_pause, empty_at, fill_at, silence, stuck, first_mismatch;
  reg [31:0] source_rest, sink_rest;  // what is left of a long pause
  reg [63:0] linger;
  reg [NAME_BITS-1:0] file_name;
  reg alone;
  reg rested;  // whether the present silence holds a long pause, and so says nothing of the core
  reg took, gave, holding, emptying, filling, sink_waits, probing, complete, failed;

`ifdef GOLDCELL_PROBES
  wire probes_idle = rst || set_opening != 0;  // the taps are the whole set's
  `GOLDCELL_PROBES
`endif
`ifdef GOLDCELL_NODES
  `GOLDCELL_NODES
`endif

  // A simulator pads or cuts a port of the wrong width, which could hide wrong bits.
  initial begin
    file = $fopen("ports.txt", "w");
    `GOLDCELL_WRITE_PORT_WIDTHS
    $fclose(file);
    actual_file = $fopen("actual.hex", "w");
    alone = $test$plusargs("set_pass=") != 0;
    if (alone) begin
      `GOLDCELL_READ_SETTINGS
      log_file = $fopen("counters.txt", "w");
      log_heartbeat;
    end
`ifndef VERILATOR
    if ($test$plusargs("waves")) begin
      $dumpfile("waves.dump");
      $dumpvars(0, goldcell_bench);
    end
`endif
  end

  task log_heartbeat;
    begin
      $fwrite(log_file, "%0d\n", got_received);
      $fflush(log_file);
    end
  endtask

  task log_counters;
    begin
      $fwrite(log_file, "{\"sent\": %0d, \"received\": %0d, \"mismatches\": %0d, ",
              got_sent, got_received, got_mismatches);
      $fwrite(log_file, "\"cycles\": %0d, \"longest_silence\": %0d, ", got_cycles, got_longest_silence);
      $fwrite(log_file, "\"first_sent\": %0d, \"last_sent\": %0d, ", got_first_sent, got_last_sent);
      $fwrite(log_file, "\"first_received\": %0d, \"last_received\": %0d, ",
              got_first_received, got_last_received);
      $fwrite(log_file, "\"fault\": \"%0s\"}\n", got_fault);
      $fclose(log_file);
    end
  endtask

  task fail(input [NAME_BITS-1:0] name);
    begin
      failed = 1;
      got_fault = name;
      file = $fopen("fault.txt", "w");
      $fwrite(file, "%b\n", m_word);
      $fwrite(file, "%b\n", held_word);
      $fclose(file);
    end
  endtask

  task rest_sink_if_due;
    if (got_received == set_sink_within || got_received == set_sink_edge)
      {sink_waits, sink_rest} = {1'b1, set_long_pause};
  endtask

  // The sink's pause counts while a word waits. The source's counts once the core has run empty.
  task count_rests;
    if (sink_rest != 0 && holding) {rested, sink_rest} = {1'b1, sink_rest - 32'd1};
    else if (source_rest != 0 && !emptying) {rested, source_rest} = {1'b1, source_rest - 32'd1};
  endtask

  task begin_pass;
    begin
      pass = set_pass;
      if (set_opening == 0) begin
        input_file = $fopen("input.hex", "r");
        expected_file = $fopen("expected.hex", "r");
      end else begin
        $sformat(file_name, "input.%0d.hex", set_opening);
        input_file = $fopen(file_name, "r");
        $sformat(file_name, "expected.%0d.hex", set_opening);
        expected_file = $fopen(file_name, "r");
      end
      {source_random, sink_random} = {set_source_seed, set_sink_seed};
      {empty_at, fill_at} = {set_empty_at, set_fill_at};
      {got_sent, got_received, got_mismatches, got_longest_silence, got_cycles} = 0;
      {got_first_sent, got_last_sent, got_first_received, got_last_received} = 0;
      {sink_pause, silence, stuck, holding, emptying, filling, probing, failed} = 0;
      {source_rest, sink_rest, rested} = 0;
      source_pause = set_lead;
      linger = ({32'd0, set_linger} * set_patience >> 16) + set_delay;
      sink_waits = set_stall != 0;
      rest_sink_if_due;
      got_done <= 0;
      rst <= 0;
    end
  endtask

  task end_pass;
    begin
      $fclose(input_file);
      $fclose(expected_file);
      $fflush(actual_file);
      s_valid <= 0;
      m_ready <= 0;
      got_done <= 1;
      rst <= 1;
    end
  endtask

  task check_rules;
    begin
      if (^s_ready === 1'bx) fail("unknown-ready");
      else if (^m_valid === 1'bx) fail("unknown-valid");
      else if (!m_valid) begin
        if (holding) fail("valid-dropped");
      end
      else if (got_cycles <= IDLE_AFTER_RESET && !s_valid) fail("valid-after-reset");
      else if (got_received == set_output_words) fail("extra-word");
      else if (probing && stuck < set_idle_limit) fail("valid-in-doubt");
      else if (probing) fail("valid-waits-for-ready");
      else if (^m_word === 1'bx) fail("unknown-output");
      else if (holding && m_word !== held_word) fail("payload-changed");
`ifdef GOLDCELL_STOP_AT_TAP
      if (`GOLDCELL_STOP_AT_TAP) fail("stage-mismatch");
`endif
    end
  endtask

  // Faults gather at the ends of frames, so pauses are eight times as likely there.
  function [31:0] pause(input [63:0] random, input frame_end, input [31:0] longest);
    pause = random[47:32] < (frame_end ? set_stall : set_stall / 8) ? 1 + random[31:8] % longest : 0;
  endfunction

  task count_input;
    begin
      if (got_sent == 0) got_first_sent = got_cycles;
      got_last_sent = got_cycles;
      got_sent = got_sent + 1;
      if (set_stall != 0) begin
        source_pause = pause(source_random, s_word[S_DATA], set_source_burst);
        if (got_sent == empty_at) {emptying, empty_at} = {1'b1, empty_at + set_empty_every};
        if (got_sent == set_source_within || got_sent == set_source_edge)
          {emptying, source_rest} = {1'b1, set_long_pause};
      end
    end
  endtask

  task check_output;
    begin
      $fwrite(actual_file, "%h\n", m_word);
      if ($fscanf(expected_file, "%h", expected_word) != 1) fail("unreadable-vectors");
      if (m_word !== expected_word) begin
        if (got_mismatches == 0) first_mismatch = got_received;
        got_mismatches = got_mismatches + 1;
      end
      if (got_received == 0) got_first_received = got_cycles;
      got_last_received = got_cycles;
      got_received = got_received + 1;
      if (set_stall != 0) begin
        sink_pause = pause(sink_random, m_word[M_DATA], set_sink_burst);
        sink_waits = ~sink_random[47:32] < set_stall[16:1];
        if (got_received == fill_at) {filling, fill_at} = {1'b1, fill_at + set_fill_every};
        rest_sink_if_due;
      end
    end
  endtask

  // Only cycles in which the bench withholds nothing count towards the time-out.
  task count_silence;
    begin
      silence = silence + 1;
      if (silence > set_patience) {emptying, filling} = 0;
      if (!complete && !m_valid && (m_ready || sink_waits) && (s_valid || got_sent == set_input_words))
        stuck = stuck + 1;
      if (set_probe_early != 0 && s_valid && sink_waits && stuck > 2 * set_patience)
        {probing, sink_pause, filling} = {1'b1, 33'd0};
      if (stuck >= set_idle_limit) begin
        // Tell a core that waits for tready from one that is dead, by raising tready.
        if (sink_waits && !probing) {probing, sink_pause, filling} = {1'b1, 33'd0};
        else if (!probing || stuck >= set_idle_limit + PROBE_CYCLES) fail("time-out");
      end
    end
  endtask

  task drive_source;
    begin
      if (source_pause == 0 && source_rest == 0 && !emptying && got_sent != set_input_words
          && (source_random[63:48] >= set_stall || got_sent == 0)) begin
        if ($fscanf(input_file, "%h", next_word) != 1) fail("unreadable-vectors");
        s_valid <= 1;
        s_word  <= next_word;
      end else begin
        if (source_pause != 0) source_pause = source_pause - 1;
        s_valid <= 0;
        // Junk as well as X, because `if (x)` quietly takes the else branch.
        if (silence < JUNK_CYCLES) begin
          s_word <= {(S_WIDTH + 30) / 31{source_random[46:16]}};
`ifndef VERILATOR
          if (source_random[47]) s_word <= {S_WIDTH{1'bx}};
`endif
        end
      end
    end
  endtask

  task drive_sink;
    begin
      if (complete || probing) m_ready <= 1;
      else if (sink_pause != 0 || sink_rest != 0 || filling) m_ready <= 0;
      else m_ready <= sink_random[63:48] >= set_stall && (holding || !sink_waits);
      if (sink_pause != 0) sink_pause = sink_pause - 1;
    end
  endtask

`ifdef GOLDCELL_STATUS
  wire [`GOLDCELL_STATUS_BITS-1:0] status = `GOLDCELL_STATUS;
  reg [`GOLDCELL_STATUS_BITS-1:0] expected_status[0:0];
  initial $readmemh("status.hex", expected_status);

  // A last frame that gives no word may still be on its way to a counter.
  task end_when_counted;
    if (status === expected_status[0] || set_opening != 0) end_pass;
    else if (silence > set_idle_limit) begin
      fail("status");
      file = $fopen("status.wrong", "w");
      $fwrite(file, "%b\n", status);
      $fclose(file);
      end_pass;
    end
  endtask
`else
  task end_when_counted;
    end_pass;
  endtask
`endif

  always @(posedge clk)
    if (rst) begin
      if (set_pass != pass) begin_pass;
      else if (alone) begin
        log_counters;
        $finish;
      end
    end else begin
      got_cycles = got_cycles + 1;
      if (alone && got_cycles % CYCLES_PER_HEARTBEAT == 0) log_heartbeat;
      // Our own generator, so that every simulator stalls on the same cycles.
      source_random = source_random * 64'd6364136223846793005 + 64'd1442695040888963407;
      sink_random = sink_random * 64'd6364136223846793005 + 64'd1442695040888963407;
      check_rules;
      if (!failed) begin
        took = s_valid && s_ready;
        gave = m_valid && m_ready;
        holding = m_valid && !m_ready;
        held_word = m_word;
        if (took) count_input;
        if (gave) check_output;
        complete = got_sent == set_input_words && got_received == set_output_words;
        if (took || gave) begin
          if (silence > got_longest_silence && !rested) got_longest_silence = silence;
          {silence, stuck, probing, rested} = 0;
        end else count_silence;
        count_rests;
        if (took || !s_valid) drive_source;
        drive_sink;
      end
      if (failed) end_pass;
      else if (got_received >= set_cut && got_sent >= set_cut_sent && !filling) begin
        if (linger == 0) end_pass;
        linger = linger - 1;
      end else if (complete) begin
        if (silence > set_tail + 2 * (got_longest_silence + got_first_received)) end_when_counted;
      end else if (set_stop_early != 0 && got_mismatches != 0) begin
        if (got_received > first_mismatch + WORDS_AFTER_MISMATCH) end_pass;
      end
    end
endmodule
