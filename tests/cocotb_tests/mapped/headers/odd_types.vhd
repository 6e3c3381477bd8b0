library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package odd_types is
  type mode_t is (west, south, east, north);
  type setup_t is (halt, run);
  type pair_t is array (0 to 1) of signed(5 downto 0);
  type lanes_t is array (natural range <>) of std_logic_vector(6 downto 0);
end;
