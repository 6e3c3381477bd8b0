"""A user's core, ready to be judged: its files, its port map and the rules of comparison."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from goldcell.api.option_checks import optional_path
from goldcell.api.options import Pathlike
from goldcell.api.own_hdl import hdl_words
from goldcell.cocotb_tests.design import Design, read_design
from goldcell.cocotb_tests.mapped.map_reader import read_port_map
from goldcell.cocotb_tests.mapped.port_map import PortMap
from goldcell.cocotb_tests.node_bindings import Binding
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Layout
from goldcell.synth.hdl_options import HdlOptions
from goldcell.vectors.judge.comparison_rules import TLAST, Comparison


def _rules(port_map: PortMap, given: Comparison, output: Layout, has_tolerance: bool) -> Comparison:
    """The options win over ``[compare]``, and what either leaves out is left out."""
    with port_map.at("compare"):
        stated = Comparison(**port_map.compare)
        stated.check(output)
    known = [field.name for field in (*output.data, *output.user)]
    lacking = [name for name in port_map.lacking if name in known]
    if port_map.clocks and not port_map.output.last and not port_map.output.first:
        lacking.append(TLAST)
    # An option that says how closely to compare takes the place of any other way.
    closeness = given if has_tolerance or given.decisions or given.max_loss is not None else stated
    return replace(
        closeness,
        ignore=(*stated.ignore, *given.ignore, *lacking),
        ignore_parity=stated.ignore_parity or given.ignore_parity,
        ignore_failed=given.ignore_failed or (stated.ignore_failed and closeness.max_loss is None),
    )


@dataclass(frozen=True)
class OwnRtl:
    design: Design
    port_map: PortMap | None
    rules: Comparison
    nodes: Sequence[Binding] = ()

    @property
    def takes_fading(self) -> bool:
        return not (self.port_map and self.port_map.lacks_gain)

    @property
    def suits_bulk_mode(self) -> bool:
        return self.port_map is None and self.rules.exact and not self.design.libraries


@dataclass(frozen=True)
class DutOptions:
    """What the caller says of a core of their own, checked before its files are read."""

    hdl: HdlOptions
    rules: Comparison
    port_file: Path | None
    has_tolerance: bool
    """Even one of 0 overrules the port map."""

    @classmethod
    def checked(
        cls,
        hdl: HdlOptions,
        ports: Pathlike | None,
        ignore: str | Sequence[str],
        ignore_parity: bool,
        ignore_failed: bool,
        tolerance: int | None,
        decisions: bool,
        max_loss: float | None,
    ) -> "DutOptions":
        rules = Comparison(
            ignore=ignore,  # type: ignore[arg-type]
            ignore_parity=ignore_parity,
            ignore_failed=ignore_failed,
            tolerance=0 if tolerance is None else tolerance,
            decisions=decisions,
            max_loss=max_loss,
        )
        return cls(hdl, rules, optional_path("--ports", ports), tolerance is not None)

    @property
    def rule_words(self) -> dict[str, Any]:
        """The port map's file and the rules, as the options of a command line."""
        rules, default = self.rules, Comparison().to_keys()
        words: dict[str, Any] = {"--ports": self.port_file}
        for name, value in (rules.to_keys() | {"ignore": ",".join(rules.ignore)}).items():
            if value not in (default[name], ""):
                words[f"--{name.replace('_', '-')}"] = value
        overrules = self.port_file and self.has_tolerance
        return words | ({"--tolerance": rules.tolerance} if overrules else {})

    @property
    def words(self) -> list[tuple[str, Any]]:
        return [*self.rule_words.items(), *hdl_words(self.hdl)]

    def read(self, sources: list[Path], top: str, output: Layout) -> OwnRtl:
        if self.port_file is None:
            return OwnRtl(read_design(sources, top, self.hdl), None, self.rules)
        port_map = read_port_map(self.port_file)
        hdl = replace(
            self.hdl,
            parameters={**port_map.parameters, **self.hdl.parameters},
            defines={**port_map.defines, **self.hdl.defines},
        )
        design = read_design(sources, top, hdl)
        with port_map.at("nodes"):
            if port_map.nodes and design.libraries:
                raise InputError("nodes can be bound only in Verilog, and not in VHDL")
        rules = _rules(port_map, self.rules, output, self.has_tolerance)
        return OwnRtl(design, port_map if port_map.clocks else None, rules, port_map.nodes)
