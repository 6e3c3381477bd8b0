// Holds the words on a wire inside the core against NAME.hex. The first that differs goes into
// NAME.wrong, behind its pass and its number. NAME.count has the words of the last pass.
`timescale 1ns / 1ps

module goldcell_probe #(
    parameter WIDTH = 1,
    parameter NAME  = "tap"
) (
    input clk,
    input rst,
    input done,
    input [31:0] pass,
    input moves,
    input [WIDTH-1:0] word
);
  integer expected_file, report, found, count = 0;
  reg [WIDTH-1:0] expected;
  reg wrong = 0;

  always @(posedge clk)
    if (rst !== 0) begin
      if (count != 0) $fclose(expected_file);
      count = 0;
    end else if (moves !== 0 && !wrong) begin
      if (count == 0) expected_file = $fopen({NAME, ".hex"}, "r");
      found = $fscanf(expected_file, "%h", expected);
      if (found != 1 || word !== expected) begin
        wrong  = 1;
        report = $fopen({NAME, ".wrong"}, "w");
        $fwrite(report, "%0d %0d %b\n", pass, count, word);
        $fclose(report);
      end
      count = count + 1;
    end

  always @(posedge done) begin
    report = $fopen({NAME, ".count"}, "w");
    $fwrite(report, "%0d\n", count);
    $fclose(report);
  end
endmodule
