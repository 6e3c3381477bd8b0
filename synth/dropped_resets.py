"""Give each register of our exported Verilog a switch that takes its reset away."""

import re
from collections import defaultdict
from typing import Any

from goldcell.synth.mutants import SELECT

_NAME = re.compile(r"\\\S+ |(?<![\w'$])[A-Za-z_][\w$]*")
_ASSIGN = re.compile(rf"^  assign ({_NAME.pattern}).*\n", re.MULTILINE)
_WIRE = re.compile(rf"^  wire (?:\[\d+:\d+\] )?({_NAME.pattern});\n", re.MULTILINE)
_PROCESS = re.compile(r"^  always @.*\n(?:    .*\n)+(?:  end\n)?", re.MULTILINE)
_TARGET = re.compile(rf"({_NAME.pattern})(\[[^\n]*?\])? <= ")


def _renamed(text: str, names: dict[str, str]) -> str:
    return _NAME.sub(lambda found: names.get(found[0], found[0]), text)


class _ResetLogic:
    """The wires that depend on ``rst``, as where Yosys has merged it with another clear."""

    def __init__(self, verilog: str) -> None:
        self._texts = {found[1]: found[0] for found in _WIRE.finditer(verilog)}
        self._reads: dict[str, set[str]] = defaultdict(set)
        for found in _ASSIGN.finditer(verilog):
            self._texts[found[1]] = self._texts.get(found[1], "") + found[0]
            self._reads[found[1]].update(_NAME.findall(found[0]))
        self.wires = {"rst"}
        while more := {w for w, reads in self._reads.items() if reads & self.wires} - self.wires:
            self.wires |= more

    def without_reset(self, process: str, number: int) -> str:
        """With its own copy of that logic, so that no other register loses its reset."""
        used = set(_NAME.findall(process)) & self.wires
        while more := {name for wire in used for name in self._reads[wire]} & self.wires - used:
            used |= more
        copies = {name: f"dropped_{number}_{n}" for n, name in enumerate(sorted(used))}
        gate = f"  wire {copies['rst']} = rst && !{SELECT.format(number)};\n"
        logic = "".join(self._texts[name] for name in copies if name != "rst")
        return gate + _renamed(logic + process, copies)


def with_dropped_resets(verilog: str) -> tuple[str, list[dict[str, Any]]]:
    """The design with a ``SELECT`` input for each register that has a reset, and their places."""
    logic, places = _ResetLogic(verilog), []

    def switched(process: re.Match[str]) -> str:
        if logic.wires.isdisjoint(_NAME.findall(process[0])):
            return process[0]
        target = _TARGET.search(process[0])
        assert target
        places.append(
            {
                "pin": "reset",
                "change": "dropped",
                "signal": target[1].strip("\\ ") + (target[2] or ""),
                "feeds": None,
                "line": verilog.count("\n", 0, process.start()) + 2,
                "text": process[0].splitlines()[1].strip(),
            }
        )
        return logic.without_reset(process[0], len(places) - 1)

    text = _PROCESS.sub(switched, verilog)
    selects = [SELECT.format(number) for number in range(len(places))]
    ports = "".join(f", {name}" for name in selects) + ");\n"
    return text.replace(");\n", ports + "".join(f"  input {x};\n" for x in selects), 1), places
