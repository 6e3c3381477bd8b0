"""A user's core, ready to be judged: its files, its port map and the rules of comparison."""

from dataclasses import dataclass, replace
from pathlib import Path

from goldcell.cocotb_tests.design import Design, read_design
from goldcell.cocotb_tests.mapped.map_reader import read_port_map
from goldcell.cocotb_tests.mapped.port_map import PortMap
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
    lacking += [TLAST] * (not port_map.output.last and not port_map.output.first)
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

    @classmethod
    def read(
        cls,
        sources: list[Path],
        top: str,
        hdl: HdlOptions,
        ports: Path | None,
        rules: Comparison,
        output: Layout,
        *,
        has_tolerance: bool,
    ) -> "OwnRtl":
        if ports is None:
            return cls(read_design(sources, top, hdl), None, rules)
        port_map = read_port_map(ports)
        hdl = replace(
            hdl,
            parameters={**port_map.parameters, **hdl.parameters},
            defines={**port_map.defines, **hdl.defines},
        )
        design = read_design(sources, top, hdl)
        return cls(design, port_map, _rules(port_map, rules, output, has_tolerance))

    @property
    def takes_fading(self) -> bool:
        return not (self.port_map and self.port_map.lacks_gain)

    @property
    def suits_bulk_mode(self) -> bool:
        return self.port_map is None and self.rules.exact and not self.design.libraries
