-- The twin of odd_sum.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
library kit;
use kit.odd_types.all;

entity Odd_Sum is
  generic (STEP : natural := 0; NAME : string := "none");
  port (
    clock, reset_n, ce : in std_logic;
    setup : in setup_t;
    version : in integer range 1 to 7;
    chosen : in boolean;
    write_n : in bit;
    sop, eop : in std_ulogic;
    a : in unsigned(7 downto 0);
    b : in pair_t;
    mode : in mode_t;
    active : out boolean;
    filler, first, last : out std_logic;
    sum : out std_logic_vector(0 to 11);
    swapped : out lanes_t(1 downto 0);
    done : out std_logic;
    code : out natural range 0 to 7);
end;

architecture rtl of odd_sum is
  signal total : unsigned(11 downto 0);
  signal busy, mode_code, taken : natural;

  function as_output(negated : signed) return std_logic_vector is
  begin
    if negated > 0 then return '1' & std_logic_vector(negated); end if;
    return '0' & std_logic_vector(-negated);
  end;
begin
  process (clock, reset_n)
    variable take : boolean;
    variable next_total : unsigned(11 downto 0);
  begin
    if reset_n = '0' then
      active <= false; done <= '0'; busy <= 0; taken <= 0; last <= '0';
    elsif rising_edge(clock) and ce = '1' then
      take := chosen and write_n = '0' and busy = 0 and setup = run and version = 5 and NAME = "a b";
      next_total := (others => '0') when sop = '1' else total;
      next_total := next_total + a - 128;
      active <= take or busy = 2;
      filler <= '0' when take else '1';
      first <= sop;
      last <= eop when take else '0';
      done <= last;
      code <= mode_code when last = '1' else 0;
      if busy /= 0 then busy <= busy - 1; end if;
      if take then
        busy <= 5 when eop = '1' else 2;
        taken <= taken + 1;
        total <= next_total;
        for n in 0 to 11 loop sum(n) <= next_total(n); end loop;
        swapped <= (0 => as_output(b(1)), 1 => as_output(b(0)));
        mode_code <= STEP + 3 - mode_t'pos(mode);
      end if;
      -- more logic
    end if;
  end process;
  -- more blocks
end;
