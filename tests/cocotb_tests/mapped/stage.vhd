-- The twin of stage.v.
library ieee;
use ieee.std_logic_1164.all;

entity stage is
  port (
    clk, rst, s_valid, s_last, m_ready : in std_logic;
    s_data : in std_logic_vector(7 downto 0);
    s_ready, m_valid, m_last : out std_logic;
    m_data : out std_logic_vector(7 downto 0));
end;

architecture rtl of stage is
begin
  s_ready <= m_ready;
  process (clk) begin
    if rising_edge(clk) then
      if rst = '1' then
        m_valid <= '0';
      elsif m_ready = '1' then
        m_valid <= s_valid;
        m_last <= s_last;
        m_data <= s_data;
      end if;
    end if;
  end process;
end;
