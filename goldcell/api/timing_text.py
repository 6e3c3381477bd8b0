"""The data sheet's section on timing, from a run with no stalls."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the command line's help loads this module, and must not wait for numpy
    from goldcell.cocotb_tests.pace import Moves, Pace

_BEFORE, _AFTER = 1, 6
_NOT_MEASURED = "not measured; `goldcell verilog --measure` simulates for as long as that takes."


def _cycles(count: float) -> str:
    text = f"{count:.3g}" if count < 100 else f"{count:.0f}"
    return f"{text} cycle{'s' * (text != '1')}"


def _diagram(moves: "Moves", latency: int) -> list[str]:
    """The cycles around the first word in, and around the first word out."""
    start = min(moves.taken)
    near = {start + at + n for at in (0, latency) for n in range(-_BEFORE, _AFTER)}
    shown = sorted(cycle for cycle in near if cycle <= max(*moves.taken, *moves.given))
    half = (len(str(latency + _AFTER)) + 3) // 2
    rows = {
        "cycle": [str(cycle - start) if cycle >= start else "" for cycle in shown],
        "clk": ["-" * half + "_" * half] * len(shown),
    }
    for side, letter, port in ("s", "x", moves.taken), ("m", "y", moves.given):
        words = {cycle: f"{letter}{number}" for number, cycle in enumerate(port)}
        rows[f"{side}_axis_tvalid & tready"] = [2 * half * "_-"[x in port] for x in shown]
        rows[f"{side}_axis_tdata"] = [words.get(cycle, "") for cycle in shown]
    gaps = [" .. " * (cycle > start and cycle - 1 not in near) for cycle in shown]

    def line(cells: list[str]) -> str:
        return "".join(gap + x.ljust(2 * half) for gap, x in zip(gaps, cells, strict=True))

    return [f"{name:24}{line(cells)}".rstrip() for name, cells in rows.items()]


def timing_section(pace: "Pace | None") -> list[str]:
    latency, steady = (pace.latency, pace.throughput) if pace else (None, None)
    lines = [
        "## Timing",
        "",
        "A word moves at a rising edge of `clk` at which `tvalid` and `tready` are both high.",
        "Either side may stall for any time. These figures are simulated with no stall:",
        "the latency on the default stimulus, and the throughput on its usual frames alone.",
        "In a core that works in frames, both depend on the frames' length and errors.",
        "",
    ]
    if latency is None:
        lines.append(f"- Latency: {_NOT_MEASURED}")
    else:
        lines.append(f"- Latency: {_cycles(latency)} from the first word in to the first word out.")
    if steady is None:
        lines.append(f"- Throughput: {_NOT_MEASURED}")
    else:
        where = "within a frame" if steady.is_within_a_frame else "over frames"
        lines.append(
            f"- Throughput: {_cycles(steady.cycles_per_output)} for each output word, and "
            f"{_cycles(steady.cycles_per_input).split()[0]} for each input word, {where} of "
            f"{steady.frame_words} input words."
        )
    if pace is None or latency is None:
        # The rule of the handshake, with a stall on each side.
        diagram = [
            "clk                     --__--__--__--__--__--__--__",
            "tvalid                  ____------------____----____",
            "tready                  --------____----------------",
            "tdata                       x0  x1  x1      x2",
        ]
    else:
        diagram = _diagram(pace.start, latency)
    return [*lines, "", "Timing diagram:", "", "```text", *diagram, "```", ""]
