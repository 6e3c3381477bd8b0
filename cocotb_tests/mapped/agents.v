// agents.py in Verilog, so that Python sleeps through a pass. The two act alike on every cycle,
// which a test holds them to. Bits and signals are as there: a signal is a mask and a value.
// bulk.py gives the settings of each pass, and defines the macro that reads them.
`timescale 1ns / 1ps

module goldcell_agents #(
    parameter INPUTS = 1,
    parameter WIDTH = 2,
    parameter [INPUTS-1:0] AT_START = 0,
    // Whether these tables have the input's clock, and so its enable.
    parameter OUTPUT_SHARES = 1,
    parameter STATUS_SHARES = 1
) (
    output reg [INPUTS-1:0] drive = AT_START,
    // The core's outputs at the last rising edge of each table's clock.
    input [WIDTH-INPUTS-1:0] input_seen,
    input [WIDTH-INPUTS-1:0] output_seen,
    input [WIDTH-INPUTS-1:0] status_seen
);
  localparam ROW = (WIDTH + 31) / 32 * 32;
  localparam NAME_BITS = 8 * 24;
  localparam PROBE_CYCLES = 256;
  localparam CHUNK = ROW > 8192 ? 32 : ROW;  // the most bits that Verilator prints at once
  localparam STDIN = 32'h8000_0000;

  reg [WIDTH-1:0] set_at_rest, set_reset, set_enable, set_markers;
  reg [WIDTH-1:0] set_input_valid, set_input_ready, set_input_ready_value;
  reg [WIDTH-1:0] set_output_valid, set_output_valid_value, set_output_ready;
  reg [WIDTH-1:0] set_status_valid, set_status_valid_value, set_input_payload, set_output_payload;
  reg [63:0] set_input_period, set_output_period, set_status_period, set_longest_period;  // in ps
  reg [31:0] set_reset_cycles, set_reset_wait, set_word_gap, set_frame_gap, set_flush, set_skip;
  reg [31:0] set_frames;
  reg set_pauses_within, set_pauses_between, set_quiet, set_holds, set_endless;
  // Those of a pass are as in stream_bench.v.
  reg [63:0] set_source_seed, set_sink_seed;
  reg [31:0] set_opening, set_input_words, set_output_words, set_lead, set_cut, set_linger;
  reg [31:0] set_stall, set_source_burst, set_sink_burst, set_patience, set_long_pause;
  reg [31:0] set_empty_at, set_empty_every, set_fill_at, set_fill_every;
  reg [31:0] set_source_within, set_source_edge, set_sink_within, set_sink_edge;
  reg [31:0] set_idle_limit, set_tail, set_probe_early, set_cut_sent, set_delay;

  reg finished = 0;
  reg running = 0;  // within a pass, and out of reset
  reg [31:0] pass = 0;
  reg [NAME_BITS-1:0] got_fault = 0;
  reg [31:0] got_sent = 0, got_received = 0, got_statuses = 0, got_longest_silence = 0;
  reg [63:0] got_cycles = 0, got_first_sent, got_last_sent, got_first_received, got_last_received;

  integer input_file, input_ends, output_ends, output_file, status_file, settings_file, log_file;
  reg [ROW+63:0] value;
  reg [7:0] steps = 0;
  reg [NAME_BITS-1:0] file_name;
  reg [63:0] now = 0, step, source_random, sink_random, enable_random, linger;
  reg [63:0] to_input, to_output, to_status;  // ps until each clock falls
  reg [ROW-1:0] beat, row;
  reg [WIDTH-1:0] source_flips, held;
  reg [31:0] gap, source_pause, sink_pause, source_rest, sink_rest, empty_at, fill_at, skip;
  reg [31:0] silence, stuck;
  reg offering, started, may_pause, emptying, filling, ready, valid, holding, waits, probing;
  reg sink_stalls, has_status, disabled, dropped, took, gave, strobed, rested, failed, over;
  reg has_given;

  function [63:0] next(input [63:0] random);
    next = random * 64'd6364136223846793005 + 64'd1442695040888963407;
  endfunction

  function [31:0] pause(input [63:0] random, input frame_end, input [31:0] longest);
    pause = random[47:32] < (frame_end ? set_stall : set_stall / 8) ? 1 + random[31:8] % longest : 0;
  endfunction

  // X where X or Z leaves it open.
  function holds(input [WIDTH-INPUTS-1:0] seen, input [WIDTH-1:0] mask, input [WIDTH-1:0] value);
    holds = ~|(({seen, drive} ^ value) & mask);
  endfunction

  task fail(input [NAME_BITS-1:0] name);
    {failed, got_fault} = {1'b1, name};
  endtask

  task record(input integer file, input [WIDTH-INPUTS-1:0] seen);
    integer low;
    begin
      row = {seen, drive};
      for (low = 0; low < ROW; low = low + CHUNK) $fwrite(file, "%z", row[low+:CHUNK]);
    end
  endtask

  task count_input;
    reg frame_end;
    begin
      got_sent = got_sent + 1;
      frame_end = $fgetc(input_ends) == 1;
      gap = frame_end && set_frame_gap > set_word_gap ? set_frame_gap : set_word_gap;
      may_pause = frame_end ? set_pauses_between : set_pauses_within;
      if (set_stall != 0 && may_pause) begin
        source_pause = pause(source_random, frame_end, set_source_burst);
        if (got_sent >= empty_at) {emptying, empty_at} = {1'b1, got_sent + set_empty_every};
        if (got_sent == set_source_within || got_sent == set_source_edge)
          {emptying, source_rest} = {1'b1, set_long_pause};
      end
    end
  endtask

  task drive_source;
    reg [WIDTH-1:0] junk;
    begin
      offering = got_sent < set_input_words + set_flush && gap == 0 && source_pause == 0
          && !emptying && source_rest == 0 && !(may_pause && source_random[63:48] < set_stall);
      if (offering) begin
        {started, source_flips} = {1'b1, set_input_valid};
        if (got_sent < set_input_words) begin
          if ($fread(beat, input_file) != ROW / 8) fail("unreadable-vectors");
          source_flips = source_flips | (beat ^ set_at_rest) & set_input_payload;
        end
      end else begin
        if (gap != 0) gap = gap - 1;
        if (source_pause != 0) source_pause = source_pause - 1;
        if (set_quiet) source_flips = source_flips & set_input_payload & ~set_markers;
        else begin
          junk = {(WIDTH + 30) / 31{source_random[46:16]}};
          source_flips = junk & set_input_payload;
          if ((junk & set_input_valid) != set_input_valid)
            source_flips = source_flips | junk & set_input_valid;
        end
      end
    end
  endtask

  task tick_source;
    reg is_ready;
    begin
      source_random = next(source_random);
      is_ready = holds(input_seen, set_input_ready, set_input_ready_value);
      if (^is_ready === 1'bx) fail("unknown-ready");
      else if (is_ready || !offering) begin
        took = offering;
        if (took) count_input;
        drive_source;
      end
    end
  endtask

  task tick_status(input had_started);
    reg strobe;
    begin
      strobe = holds(status_seen, set_status_valid, set_status_valid_value);
      if (^strobe === 1'bx) fail("unknown-valid");
      else if (strobe) begin
        if (!had_started) fail("valid-after-reset");
        else if (got_statuses < set_frames) begin
          record(status_file, status_seen);
          {strobed, got_statuses} = {1'b1, got_statuses + 32'd1};
        end else if (!set_endless) fail("extra-status");
      end
    end
  endtask

  task rest_sink_if_due;
    if (sink_stalls && (got_received == set_sink_within || got_received == set_sink_edge))
      {waits, sink_rest} = {set_holds, set_long_pause};
  endtask

  task take_output;
    reg frame_end;
    if (skip != 0) skip = skip - 1;
    else begin
      record(output_file, output_seen);
      got_received = got_received + 1;
      if (sink_stalls) begin
        frame_end = $fgetc(output_ends) == 1;
        sink_pause = pause(sink_random, frame_end, set_sink_burst);
        waits = set_holds && ~sink_random[47:32] < set_stall[16:1];
        if (got_received == fill_at) {filling, fill_at} = {1'b1, got_received + set_fill_every};
        rest_sink_if_due;
      end
    end
  endtask

  task tick_sink(input had_started);
    reg [WIDTH-1:0] word;
    begin
      sink_random = next(sink_random);
      valid = holds(output_seen, set_output_valid, set_output_valid_value);
      word = {output_seen, drive} & set_output_payload;
      if (^valid === 1'bx) fail("unknown-valid");
      else if (!valid) begin
        if (holding) fail("valid-dropped");
      end
      else if (!had_started && skip == 0 && set_output_valid != 0) fail("valid-after-reset");
      else if (got_received == set_output_words && !set_endless) fail("extra-word");
      else if (probing && stuck < set_idle_limit) fail("valid-in-doubt");
      else if (probing) fail("valid-waits-for-ready");
      else if (holding && word !== held) fail("payload-changed");
      if (!failed) begin
        gave = valid && ready && got_received < set_output_words;
        holding = valid && !ready && set_holds;
        held = word;
        if (gave) take_output;
        if (set_output_ready != 0) begin
          ready = sink_pause == 0 && !filling && sink_rest == 0 && (holding || !waits)
              && sink_random[63:48] >= set_stall || probing || got_received == set_output_words;
          if (sink_pause != 0) sink_pause = sink_pause - 1;
        end
      end
    end
  endtask

  task count_moves;
    begin
      if (took) begin
        if (got_sent == 1) got_first_sent = got_cycles;
        got_last_sent = got_cycles;
      end
      if (gave) begin
        if (!has_given) {has_given, got_first_received} = {1'b1, got_cycles};
        got_last_received = got_cycles;
      end
      // All ones, so that the count of this cycle leaves zero.
      if (!rested && ~silence != 0 && silence > got_longest_silence) got_longest_silence = silence;
      {silence, stuck, probing, rested} = {~32'd0, 34'd0};
    end
  endtask

  task count_stuck;
    begin
      if ((offering || got_sent == set_input_words + set_flush) && (ready || waits && !holding))
        stuck = stuck + 1;
      if (waits && !probing && !valid) begin
        probing = stuck >= set_idle_limit || set_probe_early && offering && stuck > 2 * set_patience;
      end else if (stuck >= set_idle_limit + (probing ? PROBE_CYCLES : 0)) fail("time-out");
    end
  endtask

  task referee;
    begin
      got_cycles = got_cycles + 1;
      silence = silence + 1;
      if (sink_rest != 0 && (holding || !waits)) {rested, sink_rest} = {1'b1, sink_rest - 32'd1};
      else if (source_rest != 0 && !emptying) {rested, source_rest} = {1'b1, source_rest - 32'd1};
      if (got_received >= set_cut && got_sent >= set_cut_sent && !filling) begin
        over = linger == 0;
        linger = linger - 1;
      end
      if (!over && silence != 0) begin
        if (silence > set_patience) {emptying, filling} = 0;
        if (got_sent == set_input_words + set_flush && got_received == set_output_words
            && (!has_status || got_statuses == set_frames))
          over = silence > set_tail + 2 * (got_longest_silence + got_first_received);
        else count_stuck;
      end
    end
  endtask

  task tick(input input_fell, input output_fell, input status_fell);
    reg had_started;
    begin
      {took, gave, strobed, had_started} = {3'd0, started};
      // To the bench as to the core, an edge without the enable never happened.
      dropped = input_fell && disabled;
      if (input_fell && set_enable != 0) begin
        enable_random = next(enable_random);
        disabled = enable_random[63:48] < set_stall;
      end
      if (input_fell && !dropped) tick_source;
      if (status_fell && !(dropped && STATUS_SHARES) && !failed) tick_status(had_started);
      if (output_fell && !(dropped && OUTPUT_SHARES) && !failed) tick_sink(had_started);
      if ((took || gave || strobed) && !failed) count_moves;
      if (output_fell && !(dropped && OUTPUT_SHARES) && !failed) referee;
    end
  endtask

  task read_value;
    if ($fread(value, settings_file) == 0) $finish;
  endtask

  task tell_progress;
    begin
      $fwrite(log_file, "%0d\n", got_received);
      $fflush(log_file);
    end
  endtask

  task begin_pass;
    begin
      settings_file = $fopen("settings.bin", "rb");
      `GOLDCELL_READ_SETTINGS
      $fclose(settings_file);
      $sformat(file_name, "input.%0d.bin", set_opening);
      input_file = $fopen(file_name, "rb");
      $sformat(file_name, "input.%0d.ends", set_opening);
      input_ends = $fopen(file_name, "rb");
      $sformat(file_name, "output.%0d.ends", set_opening);
      output_ends = $fopen(file_name, "rb");
      output_file = $fopen("output.bin", "wb");
      status_file = $fopen("status.bin", "wb");
      {source_random, sink_random, enable_random} = {set_source_seed, set_sink_seed, ~set_sink_seed};
      {empty_at, fill_at, skip} = {set_empty_at, set_fill_at, set_skip};
      {got_fault, got_sent, got_received, got_statuses, got_longest_silence} = 0;
      {got_cycles, got_first_sent, got_last_sent, got_first_received, got_last_received} = 0;
      {source_flips, source_pause, sink_pause, source_rest, sink_rest, silence, stuck} = 0;
      {offering, started, may_pause, emptying, filling, valid, holding, probing} = 0;
      {disabled, rested, failed, over, has_given} = 0;
      linger = ({32'd0, set_linger} * set_patience >> 16) + set_delay;
      gap = set_input_valid == 0 ? 0 : set_lead != 0 ? set_lead : set_input_ready == 0;
      has_status = set_status_valid != 0;
      ready = set_output_ready == 0;
      sink_stalls = set_stall != 0 && !ready;
      waits = sink_stalls && set_holds;
      rest_sink_if_due;
    end
  endtask

  task end_pass;
    begin
      $fclose(input_file);
      $fclose(input_ends);
      $fclose(output_ends);
      $fclose(output_file);
      $fclose(status_file);
      $fwrite(log_file, "{\"sent\": %0d, \"received\": %0d, ", got_sent, got_received);
      $fwrite(log_file, "\"statuses\": %0d, \"cycles\": %0d, ", got_statuses, got_cycles);
      $fwrite(log_file, "\"first_sent\": %0d, \"last_sent\": %0d, ", got_first_sent, got_last_sent);
      $fwrite(log_file, "\"first_received\": %0d, ", got_first_received);
      $fwrite(log_file, "\"last_received\": %0d, ", got_last_received);
      $fwrite(log_file, "\"longest_silence\": %0d, ", got_longest_silence);
      $fwrite(log_file, "\"fault\": \"%s\"}\n", got_fault);
      tell_progress;
    end
  endtask

  function [63:0] until_fall(input [63:0] period, input [63:0] after);
    until_fall = after + (period - (now + after) % period) % period;
  endfunction

  task wait_a_step;
    begin
      now   = now + step;
      steps = steps + 1;
      if (steps == 0) tell_progress;
      #(step / 1000.0);
    end
  endtask

  task hold(input [INPUTS-1:0] levels, input [31:0] cycles);
    begin
      if (cycles != 0) drive = levels;
      repeat (cycles) begin
        step = until_fall(set_input_period, set_longest_period);
        wait_a_step;
      end
    end
  endtask

  initial begin
    log_file = $fopen("counters.txt", "a");
    tell_progress;
    while ($fgetc(STDIN) != -1) begin
      begin_pass;
      hold(set_at_rest ^ set_reset, set_reset_cycles);
      hold(set_at_rest, set_reset_wait);
      drive = set_at_rest;
      {running, pass} = {1'b1, pass + 32'd1};
      to_input = until_fall(set_input_period, 1);
      to_output = until_fall(set_output_period, 1);
      to_status = until_fall(set_status_period, 1);
      while (!over && !failed) begin
        step = to_input < to_output ? to_input : to_output;
        if (has_status && to_status < step) step = to_status;
        wait_a_step;
        tick(to_input == step, to_output == step, has_status && to_status == step);
        to_input = to_input == step ? set_input_period : to_input - step;
        to_output = to_output == step ? set_output_period : to_output - step;
        to_status = to_status == step ? set_status_period : to_status - step;
        if (!over && !failed)
          drive = set_at_rest ^ source_flips ^ (ready ? set_output_ready : 0)
              ^ (disabled ? set_enable : 0);
      end
      running = 0;
      end_pass;
    end
    finished = 1;
    #1 $finish;
  end
endmodule
