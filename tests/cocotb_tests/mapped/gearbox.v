// Takes two bytes in a beat on one clock, the first on top, and gives single bits on another.
module gearbox (
    input clk_in,
    input clk_out,
    input [1:0] resets,
    input in_valid,
    output in_full,
    input [15:0] in_data,
    input [1:0] in_keep,
    input in_last,
    output out_valid,
    input out_ready,
    output out_bit,
    output out_last,
    output [3:0] out_tag
);
  reg [15:0] data;
  reg both, last, written, read;
  reg [3:0] place;
  wire ends = place == (both ? 15 : 7);

  assign in_full = written != read;
  assign out_valid = written != read;
  assign out_bit = data[15-place];
  assign out_last = last && ends;
  assign out_tag = out_last ? 4'd9 : 4'bx;

  always @(posedge clk_in)
    if (resets[0]) written <= 0;
    else if (in_valid && !in_full) begin
      {data, both, last} <= {in_data, in_keep[1], in_last};
      written <= !written;
    end

  always @(posedge clk_out)
    if (!resets[1]) {read, place} <= 0;
    else if (out_valid && out_ready) {read, place} <= ends ? {!read, 4'd0} : {read, place + 4'd1};
endmodule
