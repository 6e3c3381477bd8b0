-- The BB scrambler, a bit in each clock, for testing the VHDL bench. The tests plant faults in it.
library ieee;
use ieee.std_logic_1164.all;

entity scrambler is
  port (
    clk, rst                    : in  std_logic;
    s_axis_tdata                : in  std_logic_vector(7 downto 0);
    s_axis_tuser                : in  std_logic_vector(3 downto 0);
    s_axis_tvalid, s_axis_tlast : in  std_logic;
    s_axis_tready               : out std_logic;
    m_axis_tdata                : out std_logic_vector(7 downto 0);
    m_axis_tuser                : out std_logic_vector(3 downto 0);
    m_axis_tvalid, m_axis_tlast : out std_logic;
    m_axis_tready               : in  std_logic);
end entity;

architecture rtl of scrambler is
  constant START : std_logic_vector(1 to 15) := "100101010000000";
  signal prbs    : std_logic_vector(1 to 15);
begin
  s_axis_tready <= not m_axis_tvalid or m_axis_tready;

  process (clk)
    variable feedback : std_logic;
  begin
    if rising_edge(clk) then
      feedback := prbs(14) xor prbs(15);
      if s_axis_tready then
        m_axis_tvalid <= s_axis_tvalid;
        m_axis_tlast  <= s_axis_tlast;
        m_axis_tuser  <= s_axis_tuser;
        m_axis_tdata  <= "0000000" & (s_axis_tdata(0) xor feedback);
        if s_axis_tvalid then
          prbs <= START when s_axis_tlast else feedback & prbs(1 to 14);
        end if;
      end if;
      if rst then
        m_axis_tvalid <= '0';
        prbs          <= START;
      end if;
    end if;
  end process;
end architecture;
