-- DVB's baseband scrambler with goldcell's own ports, in VHDL-93.
library ieee;
use ieee.std_logic_1164.all;

entity scrambler is
  generic (SEED : std_logic_vector(1 to 15) := (others => '0'));
  port (
    clk, rst, s_axis_tvalid, s_axis_tlast, m_axis_tready : in std_logic;
    s_axis_tdata : in std_logic_vector(7 downto 0);
    s_axis_tready, m_axis_tvalid, m_axis_tlast : out std_logic;
    m_axis_tdata : out std_logic_vector(7 downto 0));
end;

architecture rtl of scrambler is
  signal state, next_state : std_logic_vector(1 to 15);
begin
  s_axis_tready <= m_axis_tready;
  m_axis_tvalid <= s_axis_tvalid;
  m_axis_tlast <= s_axis_tlast;

  process (state, s_axis_tdata)
    variable shifted : std_logic_vector(1 to 15);
  begin
    shifted := state;
    for n in 7 downto 0 loop
      shifted := (shifted(14) xor shifted(15)) & shifted(1 to 14);
      m_axis_tdata(n) <= s_axis_tdata(n) xor shifted(1);
    end loop;
    next_state <= shifted;
  end process;

  process (clk) begin
    if rising_edge(clk) then
      if s_axis_tvalid = '1' and m_axis_tready = '1' then
        if s_axis_tlast = '1' then state <= SEED; else state <= next_state; end if;
      end if;
      if rst = '1' then state <= SEED; end if;
    end if;
  end process;
end;
