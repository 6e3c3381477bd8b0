// Once CYCLES clocks have passed since a reset, the output is the input of CYCLES clocks ago.
module delay_rules #(parameter CYCLES = 1) (input clk, reset, x);
  reg started = 0;
  wire rst = reset || !started;
  wire y;
  dut line (.clk(clk), .rst(rst), .x(x), .y(y));
  reg [CYCLES-1:0] past, filled = 0;
  always @(posedge clk) begin
    started <= 1;
    past <= {past, x};
    filled <= rst ? 0 : {filled, 1'b1};
  end
  always @* if (filled[CYCLES-1]) assert (y == past[CYCLES-1]);
endmodule
