// A queue between two clocks. Each pointer crosses in Gray code, through two registers.
// Both resets must overlap while both clocks run.
module clock_crossing #(parameter WIDTH = 8, parameter ADDRESS_BITS = 4) (
  input  wire             i_clk, i_rst, i_valid,
  output wire             i_ready,
  input  wire [WIDTH-1:0] i_data,
  input  wire             o_clk, o_rst, o_ready,
  output reg              o_valid,
  output reg  [WIDTH-1:0] o_data
);
  localparam A = ADDRESS_BITS;
  reg [WIDTH-1:0] words [0:(1 << A) - 1];
  reg [A:0] written, written_gray, written_arriving, written_seen;
  reg [A:0] read, read_gray, read_arriving, read_seen;

  wire       writes = i_valid && i_ready && !i_rst;
  wire [A:0] next_written = written + {{A{1'b0}}, writes};
  assign i_ready = written_gray != {~read_seen[A:A-1], read_seen[A-2:0]};
  always @(posedge i_clk) begin
    if (writes) words[written[A-1:0]] <= i_data;
    {written, written_gray} <= {next_written, next_written ^ next_written >> 1};
    {read_seen, read_arriving} <= {read_arriving, read_gray};
    if (i_rst) {written, written_gray, read_seen, read_arriving} <= 0;
  end

  wire       is_free = o_ready || !o_valid;
  wire       reads = is_free && read_gray != written_seen;
  wire [A:0] next_read = read + {{A{1'b0}}, reads};
  always @(posedge o_clk) begin
    if (reads) o_data <= words[read[A-1:0]];
    if (is_free) o_valid <= reads;
    {read, read_gray} <= {next_read, next_read ^ next_read >> 1};
    {written_seen, written_arriving} <= {written_arriving, written_gray};
    if (o_rst) {o_valid, read, read_gray, written_seen, written_arriving} <= 0;
  end
endmodule
