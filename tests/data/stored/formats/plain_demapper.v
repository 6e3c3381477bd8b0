// A 16-QAM soft demapper as one would write it by hand: two lines for each axis, no back-pressure,
// and soft bits from 0 (surely a zero) to 31 (surely a one). Its arithmetic is not goldcell's.
module plain_demapper #(
    parameter SHIFT = 15  // sets the size of a soft bit's step
) (
    input clk,
    input rst_n,
    input in_valid,
    input signed [11:0] in_re,  // the cell with the channel's phase removed; 9 fraction bits
    input signed [11:0] in_im,
    input [10:0] in_gain,  // the channel's magnitude; 9 fraction bits
    input signed [9:0] in_snr,  // log2(1 / noise variance); 5 fraction bits
    output reg out_valid,
    output reg [4:0] soft0,
    output reg [4:0] soft1,
    output reg [4:0] soft2,
    output reg [4:0] soft3
);
  // Halfway between the levels 1 and 3, which is 2 / sqrt(10) of the gain.
  wire signed [12:0] threshold = (in_gain * 21'd648) >> 10;

  reg valid;
  reg signed [12:0] sign_re, sign_im, size_re, size_im;
  reg signed [11:0] gain;
  reg [5:0] shift;

  function [4:0] soft_bit(input signed [12:0] distance);
    reg signed [24:0] llr;
    begin
      llr = (distance * gain) >>> shift;
      llr = (llr + 1) >>> 1;
      soft_bit = llr > 15 ? 1 : llr < -15 ? 31 : 16 - llr;
    end
  endfunction

  wire signed [4:0] octaves = in_snr >>> 5;

  always @(posedge clk) begin
    sign_re <= in_re;
    sign_im <= in_im;
    size_re <= (in_re < 0 ? -in_re : in_re) - threshold;
    size_im <= (in_im < 0 ? -in_im : in_im) - threshold;
    gain <= in_gain;
    shift <= octaves > SHIFT ? 0 : SHIFT - octaves;

    soft0 <= soft_bit(sign_re);
    soft1 <= soft_bit(sign_im);
    soft2 <= soft_bit(size_re);
    soft3 <= soft_bit(size_im);
  end

  always @(posedge clk or negedge rst_n)
    if (!rst_n) {valid, out_valid} <= 0;
    else {valid, out_valid} <= {in_valid, valid};
endmodule
