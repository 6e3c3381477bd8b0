// The metrics by their definitions. x holds up to four unsigned distances, the first lowest.
module metric_rules #(
    parameter METRIC = "", BITS = 1, DROP = 0,
    parameter LAMBDA0 = 0, GAMMA0 = 0, LAMBDA1 = 0, GAMMA1 = 0, FRAC_BITS = 0
) (input [4*BITS-1:0] x);
  wire [31:0] y;
  dut core (.x(x), .y(y));
  wire [BITS-1:0] a, b, c, d;
  assign {d, c, b, a} = x;

  function [31:0] larger(input [31:0] p, q);
    larger = p < q ? q : p;
  endfunction
  function [31:0] smaller(input [31:0] p, q);
    smaller = p < q ? p : q;
  endfunction
  function [31:0] squared(input [31:0] p);
    squared = p * p >> DROP;
  endfunction
  function [31:0] blend(input [31:0] p, q, lambda, gamma);
    blend = (lambda * larger(p, q) >> FRAC_BITS) + (gamma * smaller(p, q) >> FRAC_BITS);
  endfunction

  // max + (min - max/4) / 2 once min exceeds max/4, in eighths and then rounded half up
  wire [31:0] most = larger(a, b), least = smaller(a, b);
  wire [31:0] eighths = 4 * least > most ? 7 * most + 4 * least : 8 * most;

  always @*
    if (METRIC == "square") assert (y == squared(a));
    else if (METRIC == "euclidean") assert (y == squared(a) + squared(b));
    else if (METRIC == "manhattan") assert (y == (a + b) / 2);
    else if (METRIC == "two-branch") assert (y == (eighths + 4) / 8);
    else if (METRIC == "mimo euclidean")
      assert (y == (squared(a) + squared(b)) + (squared(c) + squared(d)));
    else if (METRIC == "mimo manhattan") assert (y == (a + b) + (c + d));
    else if (METRIC == "mimo four-parameter")
      assert (y == blend(blend(a, b, LAMBDA0, GAMMA0), blend(c, d, LAMBDA0, GAMMA0), LAMBDA1, GAMMA1));
    else assert (0);
endmodule
