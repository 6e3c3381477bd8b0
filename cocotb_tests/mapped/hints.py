"""The keys of a port map that would explain a time-out."""

from collections.abc import Iterator

from goldcell.cocotb_tests.mapped.port_map import PortMap
from goldcell.cocotb_tests.passes import Pass
from goldcell.cocotb_tests.simulation import Counters
from goldcell.vectors.judge.comparison_rules import Comparison


def _of_a_later_pass(port_map: PortMap, played: Pass) -> Iterator[str]:
    """The first pass, from power-up and without stalls, went well."""
    if played.settings["stall"] and port_map.input.pauses != "never":
        yield "[input] pauses or idle, if the core minds a pause or junk between beats"
    if played.settings["stall"] and port_map.output.ready and port_map.output.holds:
        yield "[output] holds = false, if it works only while ready is high"
    if "reset" in played.about:
        yield "[control] reset_cycles, wait_after_reset or reset_midstream, if a reset is the cause"
    if "register" in played.about:
        yield "[control] power_up, if it relies on registers that start at zero"


def _of_a_short_output(port_map: PortMap, rules: Comparison, got: int, due: int) -> Iterator[str]:
    """The core has taken every beat."""
    source, sink = port_map.input, port_map.output
    ratio = round(due / got) if got else 1
    if ratio > 1 and abs(got * ratio - due) <= due // 50:
        yield f"words_per_beat or beats_per_word, as it gave one beat in {ratio}"
    more = "a larger " * bool(source.flush)
    yield f"{more}[input] flush, if it keeps its last words until more input comes"
    if not source.ready:
        yield "[input] ready, word_gap or frame_gap, if it misses beats while it is busy"
        yield "[control] wait_after_reset, if it misses the first ones"
    if not source.last and not source.first:
        yield "[input] first or last, if it waits for the edge of a frame"
    if sink.skip:
        yield "a smaller [output] skip"
    if rules.ignore_parity:
        yield "no ignore_parity, if it drops the parity"


def time_out_hints(
    port_map: PortMap, rules: Comparison, played: Pass, counters: Counters, is_first: bool
) -> Iterator[str]:
    got, due = counters["received"], played.settings["output_words"]
    if not is_first:
        yield from _of_a_later_pass(port_map, played)
    else:
        if not got:
            yield "a `!` on reset, enable, valid or ready, or a value in [tie], as nothing came out"
        if counters["sent"] < played.settings["input_words"]:
            yield "[input] min_frame_words or max_frame_words, if a frame's length stops it"
        elif got < due:
            yield from _of_a_short_output(port_map, rules, got, due)
        elif port_map.status.valid:
            yield '[status] valid; or at = "last" in [output], if it has no strobe for each frame'
    yield "[control] time_out, if it is only slow"
