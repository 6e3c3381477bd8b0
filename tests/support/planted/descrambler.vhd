-- A right BB descrambler of one register stage.
library ieee;
use ieee.std_logic_1164.all;

entity descrambler is
  port (
    clk, rst : in std_logic;
    s_axis_tdata : in std_logic_vector(7 downto 0);
    s_axis_tuser : in std_logic_vector(1 downto 0);
    s_axis_tlast, s_axis_tvalid : in std_logic;
    s_axis_tready : out std_logic;
    m_axis_tdata : out std_logic_vector(7 downto 0);
    m_axis_tuser : out std_logic_vector(1 downto 0);
    m_axis_tlast, m_axis_tvalid : out std_logic;
    m_axis_tready : in std_logic);
end entity;

architecture rtl of descrambler is
  constant seed : std_logic_vector(14 downto 0) := "000000010101001";
  signal state : std_logic_vector(14 downto 0);
  signal full, free : std_logic;
begin
  free <= not full or m_axis_tready;
  s_axis_tready <= free;
  m_axis_tvalid <= full;

  process (clk)
    variable stepped : std_logic_vector(14 downto 0);
  begin
    if rising_edge(clk) then
      stepped := state;
      for n in 1 to 8 loop
        stepped := stepped(13 downto 0) & (stepped(14) xor stepped(13));
      end loop;
      if free = '1' then
        full <= s_axis_tvalid;
        m_axis_tdata <= s_axis_tdata xor stepped(7 downto 0);
        m_axis_tuser <= s_axis_tuser;
        m_axis_tlast <= s_axis_tlast;
        if s_axis_tvalid = '1' then
          if s_axis_tlast = '1' then state <= seed; else state <= stepped; end if;
        end if;
      end if;
      if rst = '1' then
        full <= '0';
        state <= seed;
      end if;
    end if;
  end process;
end architecture;
